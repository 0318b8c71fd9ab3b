// Package exact evolves the many-body state of a small system: a grand-canonical thermal
// state from full diagonalisation, or a ground state from the Lanczos method.
//
// The state is accurate to about 1e-11 per step at any dt, which only sets where it is measured.
package exact

import (
	"cmp"
	"context"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/manybody"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/internal/support"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Options are the settings of the solver.
type Options struct {
	// Threads is the number of cores to use; the results do not depend on it. Default: all.
	Threads int
}

// Stepper is the exact method: thermal states of up to 6 sites, and ground states of up to 12.
// A ground state must not be degenerate, except in the direction of its spin.
type Stepper struct {
	model   *model.Model
	initial model.Initial
	grid    contour.Grid
	pool    *parallel.Pool

	state *manybody.State
	step  int
}

// New checks its arguments; the work begins with Start.
func New(m *model.Model, initial model.Initial, grid contour.Grid, o Options) (*Stepper, error) {
	if err := cmp.Or(initial.Validate(m), support.Check("exact", m, initial), grid.Validate(), manybody.Check(m, initial)); err != nil {
		return nil, err
	}
	return &Stepper{model: m, initial: initial, grid: grid, pool: parallel.New(o.Threads)}, nil
}

// Guarantees implements propagate.Stepper.
func (*Stepper) Guarantees() propagate.Laws { return propagate.Conserving }

// Start implements propagate.Stepper. For a ground state with a given number, Mu is NaN.
func (s *Stepper) Start(ctx context.Context) (e propagate.Equilibrium, err error) {
	if s.state, e.Mu, err = manybody.Prepare(ctx, s.model, s.initial, s.pool); err != nil {
		return e, err
	}
	e.Electrons, e.Energy = s.state.Initial()
	return e, nil
}

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	if err := s.advanceTo(slice.Step); err != nil {
		return err
	}
	s.state.Measure(slice)
	return nil
}

func (s *Stepper) advanceTo(step int) error {
	for ; s.step < step; s.step++ {
		if err := s.evolve(s.state, s.step); err != nil {
			return err
		}
	}
	return nil
}

// evolve takes a state from a step to the next.
func (s *Stepper) evolve(state *manybody.State, step int) error {
	return state.Evolve(s.grid.Time(step), s.grid.Time(step+1))
}

// Branch implements propagate.Brancher.
func (s *Stepper) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	state := s.state.Clone()
	state.Kick(kick)
	for k := range steps {
		if err := s.evolve(state, s.step+k); err != nil {
			return nil, err
		}
		densities = append(densities, state.Densities())
	}
	return densities, nil
}

// Cost implements propagate.Estimator.
func (s *Stepper) Cost() propagate.Cost {
	size := manybody.Estimate(s.model, s.initial, s.grid.Time(s.grid.Steps))
	return propagate.Cost{
		Memory: 16 * size.Length * size.Vectors, State: 16 * size.Length,
		PlainFlops: size.Prepare + 1.3*size.Evolve*float64(s.grid.Steps), Power: 1,
	}
}
