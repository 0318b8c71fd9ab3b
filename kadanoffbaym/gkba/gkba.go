// Package gkba steps the density matrix under the generalised Kadanoff-Baym ansatz with
// Hartree-Fock propagators. With u(t,t') the evolution under the Hartree-Fock field F,
//
//	G≶(t,t') = u(t,t') G≶(t',t')     for t >= t'
//	dρ/dt = -i [F, ρ] - (I + I†),    I(t) = ∫ (Σ>(t,t') G<(t',t) - Σ<(t,t') G>(t',t)) dt'
//
// The memory integral is replaced by an equation for the two-particle correlation (the G1-G2
// scheme), so time is linear in the steps and memory is constant. The error is O(dt⁶) or less.
package gkba

import (
	"cmp"
	"context"
	"fmt"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/g1g2"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Options are the numerical settings. A zero selects the default.
type Options struct {
	// SwitchingTime is the time before t = 0 over which the correlation is switched on, or NoSwitching.
	// By default it follows from the Hartree-Fock gap. Given occupations are never switched, nor is a
	// model whose undriven interaction is zero.
	SwitchingTime float64
	// Threads is the number of cores to use; the results do not depend on it. Default: all.
	Threads int
}

// NoSwitching is the Options.SwitchingTime that starts from the Hartree-Fock state.
const NoSwitching = -1

// Stepper is the GKBA for one self-energy.
type Stepper struct {
	initial    model.Initial
	grid       contour.Grid
	options    Options
	correlated bool // beyond Hartree-Fock
	switching  switching

	system      *meanfield.System
	correlation timelocal.Closure
	motion      *timelocal.Motion
	eigen       *linalg.Eigen
	seams       *seams.Map
	spans       []seams.Span
	step        int // the newest
	left        int // the first step with an occupation outside [0, 1], or -1
}

// New checks its arguments; the work begins with Start. The self-energy is one of package
// selfenergy, or nil for Hartree-Fock. Errors of the input are *model.Error.
func New(m *model.Model, initial model.Initial, grid contour.Grid, sigma selfenergy.SelfEnergy, o Options) (*Stepper, error) {
	a, err := theory.Resolve(sigma)
	if err != nil || a.Own != nil || a.Cells != nil {
		return nil, &model.Error{Key: "method.self_energy", Reason: fmt.Sprintf(
			"the GKBA has no time-local form for %T; it takes nil, SecondBorn, GW, TMatrix and TMatrixPH, as values", sigma)}
	}
	if err := cmp.Or(initial.Validate(m), descriptor.GKBA(a.Channel).Check(m, initial), grid.Validate()); err != nil {
		return nil, err
	}
	s := &Stepper{initial: initial, grid: grid, options: o, correlated: a.Channel != nil, system: meanfield.SystemOf(m, initial), left: -1}
	s.correlation = g1g2.New(s.system, a.Channel, parallel.New(o.Threads))
	if err := s.planSwitching(); err != nil {
		return nil, err
	}
	return s, nil
}

// Guarantees implements propagate.Stepper. Beyond Hartree-Fock, the ansatz does not keep the
// occupations within [0, 1].
func (s *Stepper) Guarantees() propagate.Laws {
	if s.correlated {
		return propagate.Conserving &^ propagate.Occupations
	}
	return propagate.Conserving
}

// Describe implements propagate.Describer.
func (s *Stepper) Describe() propagate.Description {
	d := propagate.DescribeFreedom(s.system.Kind.Freedom())
	d.Advice, d.Unstable, d.Piecewise = s.advice(), s.correlated, true
	return d
}

// Cost implements propagate.Estimator.
func (s *Stepper) Cost() propagate.Cost {
	one, size := s.correlation.Cost(), float64(s.system.Size())
	length := size + float64(s.correlation.Length())
	plain := one.PlainFlops + 20*length + 300*size + 10*float64(s.system.Spins()*s.system.Vertex.Count())
	stages, past := float64(rungekutta.Stages), timelocal.PastVectors(s.correlation)
	if past > 0 {
		stages = 2.5
	}
	evaluations := stages * (float64(max(s.grid.Steps, propagate.LeadIn)) + s.switching.expectedSteps)
	return propagate.Cost{
		Memory: one.Memory + 16*(timelocal.Vectors+1+past)*length + 16*30*size, State: 16 * length * max(1, past-1),
		KernelFlops: evaluations * (one.KernelFlops + 32*size*float64(s.system.N)), PlainFlops: evaluations * plain, Power: 1,
	}
}

// Start implements propagate.Stepper. Mu is that of the Hartree-Fock state, and NaN for given occupations.
func (s *Stepper) Start(ctx context.Context) (e propagate.Equilibrium, err error) {
	s.system, s.step, s.left = meanfield.NewSystem(s.system.Model, s.system.Kind), 0, -1 // undriven
	state, err := thermal.HartreeFock(ctx, s.system, s.initial)
	if err != nil {
		return e, err
	}
	s.allocate(state.Density)
	s.system.SetFrame(state.Mu)
	switched, err := s.switchOn(ctx, state)
	if err != nil {
		return e, err
	}
	slice := s.system.NewSlice()
	s.motion.Measure(slice)
	e = meanfield.Equilibrium(slice, state.Mu)
	e.Switching = switched
	s.motion.Changed()
	s.motion.Transform(s.system.Kick())
	return e, nil
}

func (s *Stepper) allocate(rho []complex128) {
	s.motion, s.eigen = timelocal.NewMotion(s.system, s.correlation, rho), linalg.NewEigen(s.system.N)
	s.seams = seams.Find(s.system.Model, s.grid)
}

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	for ; s.step < slice.Step; s.step++ {
		if err := s.advance(s.step); err != nil {
			return err
		}
	}
	s.watchOccupations()
	s.system.SetTime(s.grid.Time(s.step))
	s.motion.Measure(slice)
	return nil
}

// advance goes from a step to the next.
func (s *Stepper) advance(step int) error {
	s.spans = s.seams.Spans(s.spans, step)
	for _, span := range s.spans {
		if span.Cut {
			s.motion.Transform(s.system.KickAt(span.To))
			s.motion.Changed()
		} else {
			s.motion.Step(span.Length, func(share float64) { s.system.SetTime(span.Time(share)) })
		}
	}
	if !timelocal.Bounded(s.motion.Y[:s.system.Size()]) {
		return s.diverged(s.grid.Time(step + 1))
	}
	return nil
}

// Branch implements propagate.Brancher, at the full order.
func (s *Stepper) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	defer s.motion.Save()()
	s.motion.Kick(kick)
	for k := range steps {
		if err := s.advance(s.step + k); err != nil {
			return nil, err
		}
		densities = append(densities, s.system.Densities(s.motion.Rho()))
	}
	return densities, nil
}
