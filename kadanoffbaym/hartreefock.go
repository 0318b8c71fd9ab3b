package kadanoffbaym

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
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
	motion         *timelocal.Adams
	densities      [][]complex128 // a ring over steps
	phases, kicked []complex128
	step           int // the newest
	seams          *seams.Map
	rule           *stencil.Piecewise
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
	if o.Sampling.Any() || descriptor.FeaturesOf(m, initial)&descriptor.Memory != 0 {
		return nil, errors.New("samples, leads, phonons and the Bethe lattice need two-time functions; use New without a self-energy")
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
	s := hf.system
	hf.seams = seams.None(hf.grid)
	if !hf.format1 {
		hf.seams = seams.Find(hf.model, hf.grid)
	}
	hf.rule = hf.seams.Rule(hf.options.Order)
	hf.motion = timelocal.NewAdams(onGrid{s, hf.grid}, slices.Repeat([]int{s.N}, s.Blocks()), s.Size(), hf.rule.Full, parallel.New(hf.options.Threads))
	hf.densities, hf.phases, hf.kicked = make([][]complex128, hf.options.Order), make([]complex128, s.N), make([]complex128, s.Size())
	for i := range hf.densities {
		hf.densities[i] = make([]complex128, s.Size())
	}
}

func (hf *HartreeFock) density(step int) []complex128 { return hf.densities[step%len(hf.densities)] }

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
	copy(hf.density(0), state.Density)
	hf.motion.Accept(0, state.Density, nil)
	return meanfield.Equilibrium(slice, state.Mu), nil
}

// Step implements propagate.Stepper.
func (hf *HartreeFock) Step(s *propagate.Slice) error {
	if err := hf.solve(s.Step); err != nil {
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

func (hf *HartreeFock) advance(step int) error {
	rho, previous := hf.density(step), hf.density(step-1)
	if !hf.motion.Advance(step, rho, previous, nil) || !timelocal.Bounded(rho) {
		return hf.system.Diverged(hf.grid.Time(step), hf.grid.Dt, previous, "the density matrix grows without bound")
	}
	hf.motion.Accept(step, rho, nil)
	return nil
}

func (hf *HartreeFock) solve(step int) error {
	if step == 1 {
		if err := hf.solveFirstSteps(hf.rule.Segment(0), slices.Clone(hf.density(0))); err != nil {
			return err
		}
	}
	s := hf.rule.Segment(step)
	if step >= s.Head() {
		return hf.advance(step)
	}
	if step > s.First || s.Initial {
		return nil
	}
	atSeam := slices.Clone(hf.density(step - 1))
	hf.motion.Close(atSeam, hf.rule.Segment(step-1), step-1)
	for _, t := range hf.seams.At(step).Cuts {
		linalg.Transform(hf.system.N, atSeam, hf.system.KickAt(t))
	}
	return hf.solveFirstSteps(s, atSeam)
}

// solveFirstSteps solves those of a segment together.
func (hf *HartreeFock) solveFirstSteps(s *stencil.Segment, atSeam []complex128) error {
	next, change := make([]complex128, len(atSeam)), math.Inf(1)
	for step := s.First; step < s.Head(); step++ {
		copy(hf.density(step), atSeam)
	}
	for range twotime.StartIterations {
		for step := s.First; step < s.Head(); step++ {
			hf.motion.Accept(step, hf.density(step), nil)
		}
		if change < twotime.StartTolerance*(1+20*s.Lead) { // extrapolation has large weights, and so more rounding
			return nil
		}
		change = 0
		for step := s.First; step < s.Head(); step++ {
			hf.motion.Collocate(next, atSeam, s, s.First, step-s.First)
			change = max(change, linalg.Distance(next, hf.density(step)))
			copy(hf.density(step), next)
		}
		if !(change < 1e6) {
			break
		}
	}
	return hf.system.Diverged(hf.grid.Time(max(1, s.First)), hf.grid.Dt, atSeam, "the first steps do not converge")
}

// replay rebuilds the slopes from the densities.
func (hf *HartreeFock) replay() {
	for step := hf.step + 1 - len(hf.densities); step <= hf.step; step++ {
		hf.motion.Accept(step, hf.density(step), nil)
	}
}

// Branch implements propagate.Brancher.
func (hf *HartreeFock) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	if hf.step < propagate.LeadIn || !twotime.Branches(hf.rule, hf.step, steps) {
		return nil, twotime.ErrBranch
	}
	saved := make([][]complex128, len(hf.densities))
	for i, rho := range hf.densities {
		saved[i] = slices.Clone(rho)
	}
	undo := hf.motion.UseTrapezoid()
	defer func() {
		undo()
		hf.densities = saved
		hf.replay()
	}()

	hf.kick(hf.density(hf.step), kick)
	hf.motion.Accept(hf.step, hf.density(hf.step), nil)
	for step := hf.step + 1; step <= hf.step+steps; step++ {
		if err := hf.advance(step); err != nil {
			return nil, err
		}
		densities = append(densities, hf.system.Densities(hf.density(step)))
	}
	return densities, nil
}
