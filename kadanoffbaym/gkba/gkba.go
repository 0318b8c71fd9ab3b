// Package gkba steps the density matrix under the generalised Kadanoff-Baym ansatz with
// Hartree-Fock propagators. With u(t,t') the evolution under the Hartree-Fock field F,
//
//	G≶(t,t') = u(t,t') G≶(t',t')     for t >= t'
//	dρ/dt = -i [F, ρ] - (I + I†),    I(t) = ∫ (Σ>(t,t') G<(t',t) - Σ<(t,t') G>(t',t)) dt'
//
// The memory integral is replaced by an equation for the two-particle correlation (the G1-G2
// scheme), so time is linear in the steps and memory is constant. The error is O(dt⁶) or less; after a jump under
// a wide band, a small part of it is O(dt³).
package gkba

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/g1g2"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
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
	// Purify takes the negative eigenvalues off the densities of pairs after every step, against the instability of the ansatz.
	// It keeps the number and the energy, costs as the cube of the number of pairs, and lowers the order to 1.
	Purify bool
	// Follows prepares the stepper for Follow.
	Follows bool
	// Threads is the number of cores to use; the results do not depend on it. Default: all.
	Threads int
}

// heated is the occupation of a phonon, beyond what is due, that a run warns of.
const heated = 0.05

// NoSwitching is the Options.SwitchingTime that starts from the Hartree-Fock state.
const NoSwitching = -1

// Stepper is the GKBA for one self-energy.
type Stepper struct {
	initial    model.Initial
	grid       contour.Grid
	options    Options
	channel    *channel.Channel // nil is Hartree-Fock
	correlated bool             // beyond the mean field
	pool       *parallel.Pool
	relaxation func() float64
	switching  switching

	system      *meanfield.System
	correlation timelocal.Closure
	motion      *timelocal.Motion
	opened      *timelocal.Opened // steps the motion under wide bands; nil without any
	mu          float64
	follower    *follower // nil until Follow needs it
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
	s := &Stepper{
		initial: initial, grid: grid, options: o, channel: a.Channel, correlated: a.Channel != nil || m.Phonons() != nil,
		pool: parallel.New(o.Threads), system: meanfield.SystemOf(m, initial), left: -1,
	}
	s.relaxation = sync.OnceValue(func() float64 { return reservoir.Relaxation(meanfield.SystemOf(m, initial)) })
	s.correlation = g1g2.New(s.system, a.Channel, initial.Beta, s.pool)
	if o.Purify && a.Channel != nil || o.Follows { // only this closure has those
		s.correlation = g1g2.NewPairs(s.system, a.Channel, initial.Beta, s.pool)
	}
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
	if m := s.system.Model; s.open() {
		d.Columns, d.Open, d.Exempt, d.Cusps, d.Relaxation = reservoir.Columns(m), reservoir.Spread(m), reservoir.Exempt(m), true, s.relaxation()
	}
	if s.system.Model.Phonons() != nil {
		d.Columns = append(d.Columns, theory.PhononColumns...)
	}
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
	if s.open() { // the amplitudes of some sixty poles have a ring too
		amplitudes := 60 * size * reservoir.WideChannels(s.system.Model, s.system.Basis) / float64(s.system.N)
		past, plain = timelocal.OpenVectors-timelocal.Vectors, plain+50*amplitudes
		length += amplitudes
	}
	if pairs, ok := s.purifier().(*g1g2.Pairs); ok {
		stages = rungekutta.Stages
		plain += pairs.PurificationFlops() / stages
	}
	evaluations := stages * (float64(max(s.grid.Steps, propagate.LeadIn)) + s.switching.expectedSteps)
	return propagate.Cost{
		Memory: one.Memory + 16*(timelocal.Vectors+1+past)*length + 16*30*size, State: 16 * length * max(1, past-1),
		KernelFlops: evaluations * (one.KernelFlops + 32*size*float64(s.system.N)), PlainFlops: evaluations * plain, Power: 1,
	}
}

// Start implements propagate.Stepper. Mu is that of the Hartree-Fock state, and NaN for given occupations.
func (s *Stepper) Start(ctx context.Context) (e propagate.Equilibrium, err error) {
	s.system, s.step, s.left, s.follower = meanfield.NewSystem(s.system.Model, s.system.Kind), 0, -1, nil // undriven
	state, err := s.meanField(ctx)
	if err != nil {
		return e, err
	}
	s.allocate(state.Mu)
	s.motion.Reset(state.Density[:s.system.Size()])
	switched, err := s.switchOn(ctx, state)
	if err != nil {
		return e, err
	}
	slice := s.system.NewSlice()
	s.motion.Measure(slice)
	e = meanfield.Equilibrium(slice, state.Mu)
	e.Switching = switched
	if pairs, ok := s.correlation.(*g1g2.Pairs); ok && s.open() && pairs.Heating(s.motion.Y[s.system.Size():]) > heated {
		e.Warnings = append(e.Warnings, "under the GKBA the width of the levels heats the phonons far above the temperature of the reservoirs, even without a drive; kbe keeps them at it")
	}
	s.motion.Changed()
	s.motion.Transform(s.system.Kick())
	s.begin()
	return e, nil
}

func (s *Stepper) open() bool { return reservoir.HasWide(s.system.Model) }

// meanField is the Hartree-Fock state. With wide bands it comes from the imaginary branch of the two-time equations.
func (s *Stepper) meanField(ctx context.Context) (*thermal.State, error) {
	if !s.open() {
		return thermal.HartreeFock(ctx, s.system, s.initial)
	}
	p, err := theory.NewProblem(s.system.Model, s.initial, s.grid.Dt, nil)
	if err != nil {
		return nil, err
	}
	origin, err := p.Thermal(theory.WideTolerance, s.pool).Solve(ctx)
	return &thermal.State{Origin: origin, Beta: s.initial.Beta}, err
}

func (s *Stepper) purifier() timelocal.Purifier {
	if purifier, ok := s.correlation.(timelocal.Purifier); ok && s.options.Purify {
		return purifier
	}
	return nil
}

// allocate leaves the state to be set.
func (s *Stepper) allocate(mu float64) {
	s.system.SetFrame(mu)
	s.mu, s.motion, s.eigen = mu, timelocal.NewMotion(s.system, s.correlation, make([]complex128, s.system.Size())), linalg.NewEigen(s.system.N)
	s.seams = seams.Find(s.system.Model, s.grid)
	s.motion.Purifier = s.purifier()
	if s.motion.Purifier != nil { // its slopes have no smooth past
		s.motion.Past = nil
	}
	if s.open() {
		s.motion.Open(reservoir.NewWide(s.system, reservoir.Ensemble{Beta: s.initial.Beta, Mu: mu}, s.grid.Dt), s.pool)
	}
}

// begin follows the state at t = 0.
func (s *Stepper) begin() {
	if s.open() {
		s.opened = s.motion.On(0, s.grid.Dt, s.seams, func(step int) { s.system.SetTime(s.grid.Time(step)) })
	}
}

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	for ; s.step < slice.Step; s.step++ {
		if err := s.advance(s.step); err != nil {
			return err
		}
	}
	if s.opened != nil {
		s.opened.Measure(slice)
	} else {
		s.system.SetTime(s.grid.Time(s.step))
		s.motion.Measure(slice)
	}
	s.watchOccupations()
	return nil
}

// advance goes from a step to the next.
func (s *Stepper) advance(step int) error {
	if s.opened == nil {
		return s.move(s.motion, step, step+1)
	}
	err := s.opened.Solve(step + 1)
	if err != nil && s.left >= 0 {
		return s.diverged(s.grid.Time(step + 1))
	}
	return err
}

// move takes a motion from a step to the next, or to the one before.
func (s *Stepper) move(m *timelocal.Motion, from, to int) error {
	s.spans = s.seams.Spans(s.spans, min(from, to))
	if to < from {
		slices.Reverse(s.spans)
	}
	for _, span := range s.spans {
		switch {
		case span.Cut:
			kick := s.system.KickAt(span.To)
			for at := 0; at < len(kick) && to < from; at += s.system.N * s.system.N {
				linalg.Adjoint(s.system.N, kick[at:], slices.Clone(kick[at:][:s.system.N*s.system.N]), 1)
			}
			m.Transform(kick)
			m.Changed()
		case to < from:
			m.Step(-span.Length, func(share float64) { s.system.SetTime(span.Time(1 - share)) })
		default:
			m.Step(span.Length, func(share float64) { s.system.SetTime(span.Time(share)) })
		}
	}
	if !timelocal.Bounded(m.Rho()) {
		return s.diverged(s.grid.Time(to))
	}
	return nil
}

// Branch implements propagate.Brancher, at the full order.
func (s *Stepper) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	if s.opened != nil {
		return nil, errors.New("a kick on a contact starts a current of its own, so a run with a wide band has no branch")
	}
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
