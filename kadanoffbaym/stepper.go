package kadanoffbaym

import (
	"context"
	"errors"
	"fmt"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/internal/support"
	"github.com/keldysh-go/keldysh/internal/theory"
	"github.com/keldysh-go/keldysh/internal/thermal"
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Stepper solves the two-time equations. Time grows as the cube of the steps, and memory as their square.
type Stepper struct {
	setup
	problem *theory.Problem
	pool    *parallel.Pool
	engine  *twotime.Engine
}

// New checks its arguments; memory is taken, and the work begins, with Start. A nil self-energy
// leaves the mean field, with the model's leads and phonons.
func New(m *model.Model, initial model.Initial, grid contour.Grid, sigma selfenergy.SelfEnergy, o Options) (*Stepper, error) {
	if !theory.Known(sigma) {
		return nil, errors.New("a self-energy of your own must implement selfenergy.Local")
	}
	setup, err := newSetup(theory.Label(sigma), m, initial, grid, o)
	if err != nil {
		return nil, err
	}
	if o.Sampling.Any() && support.Of(m, initial)&^support.Intersite != 0 {
		return nil, &model.Error{Key: "output.field", Reason: "the exchange-correlation field is written for a finite lattice without spin, given occupations, leads or phonons"}
	}
	return &Stepper{setup: setup, problem: &theory.Problem{Model: m, Initial: initial, Dt: grid.Dt, SelfEnergy: sigma}, pool: parallel.New(o.Threads)}, nil
}

// Guarantees implements propagate.Stepper.
func (s *Stepper) Guarantees() propagate.Laws {
	if s.problem.SelfEnergy == nil {
		return propagate.Conserving
	}
	return s.problem.SelfEnergy.Guarantees()
}

// Describe implements propagate.Describer. A model with phonons has the columns
// energy_phonon and energy_electron_phonon.
func (s *Stepper) Describe() propagate.Description {
	return propagate.Description{Spins: s.initial.Spins(s.model), Columns: s.problem.Columns(), Advice: s.problem.Advice(s.grid)}
}

func (s *Stepper) thermal() *thermal.Problem {
	return &thermal.Problem{
		System: s.problem.System(), Build: s.problem.Build, Initial: s.initial,
		Tolerance: s.options.BasisTolerance, Reach: s.problem.Reach(), Pool: s.pool,
	}
}

func (s *Stepper) engineOptions() twotime.Options {
	return twotime.Options{Grid: s.grid, Order: s.options.Order, Tolerance: s.options.CorrectorTolerance, Pool: s.pool}
}

// Start implements propagate.Stepper. For given occupations, Mu is NaN.
func (s *Stepper) Start(ctx context.Context) (propagate.Equilibrium, error) {
	origin, err := s.thermal().Solve(ctx)
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	s.engine = twotime.New(s.problem.Build, origin, s.engineOptions())
	return twotime.Equilibrium(s.problem.Build, origin, s.pool), nil
}

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	err := s.engine.Advance(slice)
	if err == nil && s.options.Sampling.Any() {
		s.sample(slice)
	}
	return err
}

// Branch implements propagate.Brancher.
func (s *Stepper) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	return s.engine.Branch(kick, steps)
}

// Green returns G<(t_i, t_j) and G>(t_i, t_j), for one spin, at two steps that were taken. line counts
// the k points, if there are any, of the spin up and then, if it differs, of the spin down.
func (s *Stepper) Green(line, i, j int) (lesser, greater contour.Matrix, err error) {
	if s.engine == nil || s.engine.Newest() < 1 || min(i, j) < 0 || max(i, j) > s.engine.Newest() {
		return lesser, greater, fmt.Errorf("the run has not reached steps %d and %d", i, j)
	}
	lines := s.engine.Electrons()
	if line < 0 || line >= len(lines.G) {
		return lesser, greater, fmt.Errorf("there is no line %d among %d", line, len(lines.G))
	}
	lesser, greater = contour.NewMatrix(lines.N), contour.NewMatrix(lines.N)
	lines.Green(lesser.Data, greater.Data, line, i, j)
	return lesser, greater, nil
}
