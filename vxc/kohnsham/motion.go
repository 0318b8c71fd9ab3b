package kohnsham

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// load sets the orbitals, X and ρ of each channel.
func (s *Stepper) load(y []complex128) {
	for _, c := range s.channels {
		c.loadOwn(c.part(y))
	}
}

// slope sets dy/dt, and leaves ρ, u and the whole field at that time.
func (s *Stepper) slope(dy, y []complex128, t float64) {
	t = min(t, s.lattice.end) // rounding must not take it across a cut
	s.load(y)
	s.lattice.SetTime(t)
	s.lattice.HartreeField(s.fields, s.rhos)
	for _, c := range s.channels {
		c.ownSlope(c.part(dy), t)
	}
}

// restrainAll is restrain for each channel.
func (s *Stepper) restrainAll(y []complex128, t float64) (err error) {
	for _, c := range s.channels {
		err = cmp.Or(err, c.restrain(c.part(y), t))
	}
	return err
}

func (s *Stepper) singular(t float64, u []float64, more string) error {
	cause := "the Kohn-Sham potential is singular"
	if c, ok := s.channels[0].theory.(constrained); ok {
		cause = c.failure()
	}
	return &propagate.DivergenceError{Time: t, Cause: fmt.Sprintf("%s on %s%s", cause, s.lattice.steepest(u), more)}
}

const (
	stepTolerance = 1e-10 // between a step and its two halves, whose own error is 63 times smaller
	maxHalvings   = 40
	maxAttempts   = 4000 // in one step
)

// halving is the progress of one step.
type halving struct {
	attempts, depth int
	reached         float64
}

// reach takes the state to a step from the one before, or to just after t = 0.
func (s *Stepper) reach(step int) error {
	s.spans = append(s.spans[:0], seams.Span{Cut: true})
	if step > 0 {
		s.spans = s.seams().Spans(s.spans, step-1)
	}
	for _, span := range s.spans {
		if err := s.first().prepare(span); err != nil {
			return err
		}
		if err := s.advance(s.y, span); err != nil {
			return err
		}
	}
	return nil
}

// branchOn takes a copy of the state from a step to the next.
func (s *Stepper) branchOn(y []complex128, step int) error {
	for _, span := range s.seams().Spans(nil, step) {
		if err := s.advance(y, span); err != nil {
			return err
		}
	}
	return nil
}

// advance takes y across a span, or as far as it gets. A jump of the bonds may call for a pulse in the potential.
func (s *Stepper) advance(y []complex128, span seams.Span) error {
	if span.Cut {
		s.lattice.SetTime(span.To)
		if !s.lattice.moving {
			return nil
		}
		return s.restrainAll(y, span.To)
	}
	s.lattice.end = span.To
	defer func() { s.lattice.end = math.Inf(1) }()
	t, dt := span.From, span.Length
	progress := halving{reached: t}
	if s.halve(y, s.stepped(y, t, dt), t, dt, 0, &progress) {
		return nil
	}
	s.slope(make([]complex128, len(y)), y, progress.reached)
	if progress.depth < maxHalvings/2 {
		width := cmplxs.Norm(s.fields, math.Inf(1))
		return &propagate.DivergenceError{Time: progress.reached, Cause: "the Hamiltonian is too large for the step", Dt: stencil.RoundStep(min(dt/100, 1/width))}
	}
	u := slices.Clone(s.wildest().u)
	s.lattice.SetTime(progress.reached + math.Ldexp(dt, -progress.depth))
	if h := s.lattice.H; slices.ContainsFunc(h.Drives, func(v float64) bool { return !(math.Abs(v) < 1e9) }) || slices.ContainsFunc(h.Hops, cmplx.IsNaN) {
		return &propagate.DivergenceError{Time: progress.reached, Cause: "a drive is singular or not finite"}
	}
	return s.singular(progress.reached, u, "")
}

func (s *Stepper) stepped(y []complex128, t, dt float64) []complex128 {
	next := slices.Clone(y)
	s.integrator.Step(next, t, dt, s.slope)
	return next
}

// halve advances y by dt, given the result of doing so at once, and reports whether it got there.
func (s *Stepper) halve(y, whole []complex128, t, dt float64, depth int, p *halving) bool {
	half := s.stepped(y, t, dt/2)
	both := s.stepped(half, t+dt/2, dt/2)
	p.attempts, p.depth = p.attempts+1, depth
	if linalg.Distance(both, whole) <= stepTolerance {
		copy(y, both)
		p.reached = t + dt
		return true
	}
	return depth < maxHalvings && p.attempts < maxAttempts &&
		s.halve(y, half, t, dt/2, depth+1, p) && s.halve(y, s.stepped(y, t+dt/2, dt/2), t+dt/2, dt/2, depth+1, p)
}

// wildest is the channel whose potential varies most.
func (s *Stepper) wildest() *channel {
	spread := func(c *channel) float64 { return floats.Max(c.u) - floats.Min(c.u) }
	if last := s.channels[len(s.channels)-1]; !(spread(last) <= spread(s.channels[0])) {
		return last
	}
	return s.channels[0]
}
