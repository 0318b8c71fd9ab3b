// Package exact evolves the many-body state of a small system: a grand-canonical thermal
// state from full diagonalisation, a ground state from the Lanczos method, or one of given occupations.
//
// The state is accurate to about 1e-11 per step at any dt, which only sets where it is measured. A drive that jumps
// or peaks between the steps must say so, in model.Drive.Breaks.
package exact

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Options are the settings of the solver.
type Options struct {
	// Threads is the number of cores to use; the results do not depend on it. Default: all.
	Threads int
}

// Stepper is the exact method: thermal states of up to 6 sites or orbitals, and ground states and
// given occupations on up to 12, or 10 with pairing or spins that mix. Fractional occupations are a mixture, which must not exceed 2²⁴
// amplitudes: any do on 7 sites.
//
// A ground state must not be degenerate, except in the direction of its spin, over which it is
// averaged. Initial.Seed is ignored.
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
	if err := cmp.Or(initial.Validate(m), descriptor.Exact.Check(m, initial), grid.Validate()); err != nil {
		return nil, err
	}
	if err := manybody.Check(m, initial); err != nil {
		return nil, err
	}
	return &Stepper{model: m, initial: initial, grid: grid, pool: parallel.New(o.Threads)}, nil
}

// Guarantees implements propagate.Stepper.
func (*Stepper) Guarantees() propagate.Laws { return propagate.Conserving }

// Describe implements propagate.Describer.
func (s *Stepper) Describe() propagate.Description {
	d := propagate.DescribeFreedom(s.initial.Freedom(s.model))
	d.Adaptive, d.Piecewise, d.Advice = true, true, manybody.SeedAdvice(s.initial)
	return d
}

// Start implements propagate.Stepper. For a ground state with a given number, and for given
// occupations, Mu is NaN. The result is the state before the model's Kick.
func (s *Stepper) Start(ctx context.Context) (e propagate.Equilibrium, err error) {
	s.state, e.Mu, err = manybody.Prepare(ctx, s.model, s.initial, s.pool)
	if err != nil {
		return e, err
	}
	e.Electrons, e.Energy = s.state.Initial()
	state := s.model.NewStateWith(s.initial.Freedom(s.model))
	s.state.Observe(&state)
	s.symmetrise(&state)
	e.State = &state
	s.state.KickAtZero()
	return e, nil
}

// symmetrise takes the mean over the spin-flipped states that are not kept.
func (s *Stepper) symmetrise(state *model.State) {
	if manybody.Alike(s.model, s.initial) {
		clear(state.Spin.Data)
	}
}

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	if err := s.advanceTo(slice.Step); err != nil {
		return err
	}
	s.state.Measure(slice)
	s.symmetrise(&slice.State)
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

// Integrate implements propagate.Integrator. It takes a copy of the state back over the step.
func (s *Stepper) Integrate(step int) (work float64, moved []float64, err error) {
	state := s.state.Clone()
	for k := s.step; k > step; k-- {
		if err := state.Evolve(s.grid.Time(k), s.grid.Time(k-1)); err != nil {
			return 0, nil, err
		}
	}
	work, moved, err = state.Integrate(s.grid.Time(step), s.grid.Time(step-1), s.initial.Spins(s.model))
	floats.Scale(-1, moved)
	return -work, moved, err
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
	steps := 1.3 * float64(s.grid.Steps) * max(1, size.Rate*s.grid.Dt)
	return propagate.Cost{
		Memory: 16*size.Length*size.Vectors + size.Tables, State: 16 * size.Length,
		KernelFlops: size.PrepareKernel + steps*size.EvolveKernel,
		PlainFlops:  size.Prepare + steps*size.Evolve, Power: 1,
	}
}
