package kadanoffbaym

import (
	"context"
	"errors"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// HartreeFock is the stepper without any self-energy beyond the mean field. Its equations have no
// memory and close on the density matrix, so time is linear in the steps and memory constant.
type HartreeFock struct {
	setup
	system         *meanfield.System
	motion         *timelocal.Implicit
	phases, kicked []complex128
	step           int  // the newest
	format1        bool // the run was begun with checkpoints of that format, and goes on stepping across seams
}

// NewHartreeFock checks its arguments; the work begins with Start.
func NewHartreeFock(m *model.Model, initial model.Initial, grid contour.Grid, o Options) (*HartreeFock, error) {
	s, err := newSetup(m, initial, grid, o)
	if err == nil {
		err = descriptor.KadanoffBaym(nil).Check(m, initial)
	}
	if err != nil {
		return nil, err
	}
	if o.Sampling.Any() || descriptor.FeaturesOf(m, initial)&descriptor.Environment != 0 {
		return nil, errors.New("samples, leads, baths, phonons and the Bethe lattice need two-time functions; use New without a self-energy")
	}
	return &HartreeFock{setup: s, system: meanfield.SystemOf(m, initial)}, nil
}

// Guarantees implements propagate.Stepper.
func (*HartreeFock) Guarantees() propagate.Laws { return propagate.Conserving }

// Describe implements propagate.Describer.
func (hf *HartreeFock) Describe() propagate.Description {
	d := propagate.DescribeFreedom(hf.system.Kind.Freedom())
	d.Piecewise = !hf.format1
	return d
}

// onGrid is a system as timelocal.Dynamics.
type onGrid struct {
	*meanfield.System
	grid contour.Grid
}

func (d onGrid) SetStep(step int) { d.SetTime(d.grid.Time(step)) }

func (hf *HartreeFock) allocate() {
	s, cuts := hf.system, seams.None(hf.grid)
	if !hf.format1 {
		cuts = seams.Find(hf.model, hf.grid)
	}
	rule := cuts.Rule(hf.options.Order)
	adams := timelocal.NewAdams(onGrid{s, hf.grid}, slices.Repeat([]int{s.N}, s.Blocks()), s.Size(), rule.Full, parallel.New(hf.options.Threads))
	hf.motion, hf.phases, hf.kicked = timelocal.NewImplicit(adams, s, cuts, rule), make([]complex128, s.N), make([]complex128, s.Size())
}

func (hf *HartreeFock) density(step int) []complex128 { return hf.motion.Value(step) }

// Start implements propagate.Stepper. For given occupations, Mu is NaN.
func (hf *HartreeFock) Start(ctx context.Context) (propagate.Equilibrium, error) {
	undriven := meanfield.NewSystem(hf.model, hf.system.Kind)
	state, err := thermal.HartreeFock(ctx, undriven, hf.initial)
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	slice := undriven.NewSlice()
	undriven.Measure(slice, state.Density)
	linalg.Transform(undriven.N, state.Density, undriven.Kick())
	hf.allocate()
	hf.system.SetFrame(state.Mu)
	hf.motion.Begin(state.Density)
	return meanfield.Equilibrium(slice, state.Mu), nil
}

// Step implements propagate.Stepper.
func (hf *HartreeFock) Step(s *propagate.Slice) error {
	if err := hf.motion.Solve(s.Step); err != nil {
		return err
	}
	hf.step = s.Step
	hf.system.SetTime(s.Time)
	hf.system.Measure(s, hf.density(s.Step))
	if s.Kick != nil {
		copy(hf.kicked, hf.density(s.Step))
		hf.kick(hf.kicked, s.Kick)
		hf.motion.Respond(s, hf.system, hf.kicked, nil)
	}
	return nil
}

func (hf *HartreeFock) kick(rho []complex128, angles []float64) {
	hf.system.KickPhases(hf.phases, angles)
	hf.system.Rotate(rho, hf.phases)
}

// Branch implements propagate.Brancher.
func (hf *HartreeFock) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	if hf.step < propagate.LeadIn || !twotime.Branches(hf.motion.Rule, hf.step, steps) {
		return nil, twotime.ErrBranch
	}
	saved := make([][]complex128, len(hf.motion.Values))
	for i, rho := range hf.motion.Values {
		saved[i] = slices.Clone(rho)
	}
	undo := hf.motion.UseTrapezoid()
	defer func() {
		undo()
		hf.motion.Values = saved
		hf.motion.Replay(hf.step)
	}()

	hf.kick(hf.density(hf.step), kick)
	hf.motion.Accept(hf.step, hf.density(hf.step), nil)
	for step := hf.step + 1; step <= hf.step+steps; step++ {
		if err := hf.motion.Step(step); err != nil {
			return nil, err
		}
		densities = append(densities, hf.system.Densities(hf.density(step)))
	}
	return densities, nil
}
