package timelocal

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
)

// The first points of a segment are iterated until they change by less than StartTolerance.
const (
	StartTolerance  = 2e-14
	StartIterations = 300
)

// Implicit steps equations without a memory by Adams' formula, from seam to seam. Its y begins with the blocks of a system.
type Implicit struct {
	*Adams
	Values [][]complex128 // y, in a ring over steps
	Rule   *stencil.Piecewise

	system    *meanfield.System
	seams     *seams.Map
	collision []complex128                  // that the dynamics sets with its Field; may be nil
	transform func(y, unitary []complex128) // applies a kick
	tidy      func(y []complex128)          // follows a step; may be nil
}

// NewImplicit takes the formula for the rule's full order.
func NewImplicit(a *Adams, s *meanfield.System, cuts *seams.Map, rule *stencil.Piecewise) *Implicit {
	return &Implicit{
		Adams: a, Values: lists(rule.Points, len(a.Field)), Rule: rule, system: s, seams: cuts,
		transform: func(y, unitary []complex128) { linalg.Transform(s.N, y, unitary) },
	}
}

// Value returns y at one of the last steps.
func (m *Implicit) Value(step int) []complex128 { return m.Values[step%len(m.Values)] }

// Begin takes y at step 0.
func (m *Implicit) Begin(y []complex128) {
	copy(m.Value(0), y)
	m.acceptFirst(&stencil.Segment{Rule: &stencil.Rule{Points: 1}})
}

// Solve finds y at the step after the newest.
func (m *Implicit) Solve(step int) error {
	if step == 1 {
		if err := m.solveFirst(m.Rule.Segment(0), slices.Clone(m.Value(0))); err != nil {
			return err
		}
	}
	s := m.Rule.Segment(step)
	if step >= s.Head() {
		return m.Step(step)
	}
	if step > s.First || s.Initial {
		return nil
	}
	atSeam := slices.Clone(m.Value(step - 1))
	m.Close(atSeam, m.Rule.Segment(step-1), step-1)
	for _, t := range m.seams.At(step).Cuts {
		if kick := m.system.KickAt(t); kick != nil {
			m.transform(atSeam, kick)
		}
	}
	return m.solveFirst(s, atSeam)
}

// Step is Solve for a step after the first points of its segment.
func (m *Implicit) Step(step int) error {
	y, previous := m.Value(step), m.Value(step-1)
	if !m.Advance(step, y, previous, m.collision) || !Bounded(y[:m.system.Size()]) {
		return m.system.Diverged(float64(step)*m.rule.Dt, m.rule.Dt, previous, "the density matrix grows without bound")
	}
	if m.tidy != nil {
		m.tidy(y)
	}
	m.Accept(step, y, m.collision)
	return nil
}

func (m *Implicit) acceptFirst(s *stencil.Segment) {
	for step := s.First; step < s.Head() && m.contact != nil; step++ {
		m.At(step, m.Value(step))
		m.contact.Enter(step, m.Field)
	}
	if m.contact != nil {
		m.contact.Open(s, s.First)
	}
	for step := s.First; step < s.Head(); step++ {
		m.Accept(step, m.Value(step), m.collision)
	}
}

// solveFirst solves the first steps of a segment together.
func (m *Implicit) solveFirst(s *stencil.Segment, atSeam []complex128) error {
	next, change := make([]complex128, len(atSeam)), math.Inf(1)
	tolerance := max(StartTolerance, 10*m.tolerance) * (1 + 20*s.Lead) // extrapolation has large weights, and so more rounding
	for step := s.First; step < s.Head(); step++ {
		copy(m.Value(step), atSeam)
	}
	for range StartIterations {
		m.acceptFirst(s)
		if change < tolerance {
			return nil
		}
		change = 0
		for step := s.First; step < s.Head(); step++ {
			m.Collocate(next, atSeam, s, s.First, step-s.First)
			change = max(change, linalg.Distance(next, m.Value(step)))
			copy(m.Value(step), next)
		}
		if !(change < 1e6) {
			break
		}
	}
	return m.system.Diverged(float64(max(1, s.First))*m.rule.Dt, m.rule.Dt, atSeam, "the first steps do not converge")
}

// Kept returns the lists that a checkpoint must hold.
func (m *Implicit) Kept() [][]complex128 {
	kept := slices.Clone(m.Values)
	for i := 0; m.contact != nil && i < len(m.contact.Blocks); i++ {
		kept = append(kept, slices.Concat(m.contact.Kept(m.contact.Blocks[i]), [][]complex128{m.contact.Blocks[i].AtSeam})...)
	}
	return kept
}

// Replay rebuilds the slopes, once those lists have been filled with what they had at a step.
func (m *Implicit) Replay(newest int) {
	if s := m.Rule.Segment(newest); m.contact != nil {
		m.contact.Restored(float64(s.First) - s.Lead)
	}
	for step := max(0, newest+1-len(m.Values)); step <= newest; step++ {
		m.Accept(step, m.Value(step), m.collision)
	}
}
