// Package exact evolves the many-body state of a small system: a grand-canonical thermal
// state from full diagonalisation, or a ground state from the Lanczos method.
//
// The state is accurate to about 1e-11 per step at any dt, which only sets where it is measured.
package exact

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// The largest systems.
const (
	maxThermalSites = 6
	maxGroundSites  = 12
)

// Options are the settings of the solver.
type Options struct {
	// Threads is the number of cores to use; the results do not depend on it. Default: all.
	Threads int
}

// Stepper is the exact method: thermal states of up to 6 sites, and ground states of up to 12.
// A ground state must not be degenerate, except in the direction of its spin.
type Stepper struct {
	initial model.Initial
	grid    contour.Grid
	pool    *parallel.Pool
	fock    *fock

	ensemble *ensemble
	psi      []complex128
	step     int
}

// New checks its arguments; the work begins with Start.
func New(m *model.Model, initial model.Initial, grid contour.Grid, o Options) (*Stepper, error) {
	if err := cmp.Or(initial.Validate(m), grid.Validate()); err != nil {
		return nil, err
	}
	if n := m.Sites(); n > maxGroundSites || n > maxThermalSites && !math.IsInf(initial.Beta, 1) {
		return nil, &model.Error{Key: "model.sites", Reason: fmt.Sprintf(
			"%d sites are too many for the exact method, which takes %d at a finite beta and %d at beta = inf", n, maxThermalSites, maxGroundSites)}
	}
	return &Stepper{initial: initial, grid: grid, pool: parallel.New(o.Threads), fock: newFock(m)}, nil
}

// Guarantees implements propagate.Stepper.
func (*Stepper) Guarantees() propagate.Laws { return propagate.Conserving }

// Start implements propagate.Stepper. For a ground state with a given number, Mu is NaN.
func (s *Stepper) Start(ctx context.Context) (propagate.Equilibrium, error) {
	prepare := s.prepareThermal
	if math.IsInf(s.initial.Beta, 1) {
		prepare = s.prepareGround
	}
	mu, err := prepare(ctx)
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	// From the eigenvalues, so that the audit tests the measurements against them.
	sums := s.ensemble.accumulate(2, func(b *block, up int, sums []complex128) {
		for k, v := range b.row(s.psi, up) {
			sums[0] += complex(linalg.Abs2(v)*float64(b.up+b.down), 0)
			sums[1] += complex(linalg.Abs2(v)*b.energies[k%len(b.energies)], 0)
		}
	})
	return propagate.Equilibrium{Mu: mu, Electrons: real(sums[0]), Energy: real(sums[1])}, nil
}

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	if err := s.advanceTo(slice.Step); err != nil {
		return err
	}
	s.ensemble.setTime(s.grid.Time(s.step))
	s.ensemble.measure(slice, s.psi)
	return nil
}

func (s *Stepper) advanceTo(step int) error {
	for ; s.step < step; s.step++ {
		if err := s.ensemble.evolve(s.psi, s.grid.Time(s.step), s.grid.Time(s.step+1)); err != nil {
			return err
		}
	}
	return nil
}

// Branch implements propagate.Brancher.
func (s *Stepper) Branch(kick []float64, steps int) ([][]float64, error) {
	e, psi := s.ensemble, make([]complex128, len(s.psi))
	e.kick(psi, s.psi, kick)
	densities := make([][]float64, steps)
	for k := range densities {
		if err := e.evolve(psi, s.grid.Time(s.step+k), s.grid.Time(s.step+k+1)); err != nil {
			return nil, err
		}
		for _, v := range e.numbers(psi, psi) {
			densities[k] = append(densities[k], real(v))
		}
	}
	return densities, nil
}

// Cost implements propagate.Estimator.
func (s *Stepper) Cost() propagate.Cost {
	f, length, start := s.fock, 0.0, 0.0
	if math.IsInf(s.initial.Beta, 1) {
		length = float64(f.dimension(balanced(cmp.Or(int(s.initial.Electrons), f.sites))))
		start = 500 * length
		if s.initial.Electrons == 0 {
			start *= 2
		}
	} else {
		for up := range f.sites + 1 {
			for down := range up + 1 {
				n := float64(f.dimension(sector{up, down}))
				length, start = length+n*n, start+n*n*n/2
			}
		}
	}
	products := 16.0 // per step, with the measurements
	if constant, _ := s.pure(0).survey(0, s.grid.Time(s.grid.Steps)); !constant {
		products = 36
	}
	perElement := 40 + 6*float64(len(f.bonds))
	return propagate.Cost{
		Memory: 16 * length * (krylovSize + 4), State: 16 * length,
		PlainFlops: perElement * (start + products*length*float64(s.grid.Steps)), Power: 1,
	}
}
