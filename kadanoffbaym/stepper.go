package kadanoffbaym

import (
	"cmp"
	"context"
	"sync"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Stepper solves the two-time equations. With a dense history, time grows as the cube of the steps and
// memory as their square; Options has two ways out.
type Stepper struct {
	setup
	problem    *theory.Problem
	pool       *parallel.Pool
	laws       func() propagate.Laws
	relaxation func() float64
	engine     *twotime.Engine
	sampler    *meanfield.System // gives h + V_H, which the samples leave out
}

// New checks its arguments; memory is taken, and the work begins, with Start. A nil self-energy
// leaves the mean field, with the model's leads and phonons.
func New(m *model.Model, initial model.Initial, grid contour.Grid, sigma selfenergy.SelfEnergy, o Options) (*Stepper, error) {
	setup, err := newSetup(m, initial, grid, o)
	if err != nil {
		return nil, err
	}
	s := &Stepper{setup: setup, pool: parallel.New(o.Threads), laws: selfenergy.Sum{Base: sigma}.Guarantees}
	s.relaxation = sync.OnceValue(func() float64 { return reservoir.Relaxation(s.problem.System()) })
	s.problem, err = theory.NewProblem(m, initial, grid.Dt, sigma)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(s.checkStorage(), s.checkSampling()); err != nil {
		return nil, err
	}
	return s, nil
}

// Guarantees implements propagate.Stepper.
func (s *Stepper) Guarantees() propagate.Laws { return s.laws() | propagate.MemoryTail }

// Describe implements propagate.Describer. A model with phonons has the columns
// energy_phonon and energy_electron_phonon.
func (s *Stepper) Describe() propagate.Description {
	d := s.problem.Describe(s.grid.Steps)
	d.Piecewise = s.engine == nil || !s.engine.Initial().Format1
	if d.Piecewise && reservoir.HasWide(s.model) {
		d.Cusps, d.Relaxation = s.exactBands(), s.relaxation()
	}
	if s.window() > 0 {
		d.Audited = propagate.MemoryTail
	}
	return d
}

// exactBands reports whether the run has wide bands that do not end.
func (s *Stepper) exactBands() bool { return reservoir.HasWide(s.model) && !s.problem.Strong() }

func (s *Stepper) thermal() *thermal.Problem {
	return s.problem.Thermal(s.tolerances().basis, s.pool)
}

func (s *Stepper) engineOptions(origin twotime.Origin) twotime.Options {
	o := twotime.Options{
		Grid: s.grid, Order: s.options.Order, Tolerance: s.tolerances().corrector, Pool: s.pool, Ranks: s.options.Ranks,
		Compression: s.compression(), Window: s.window(),
	}
	if !origin.Format1 {
		o.Seams, o.Forget, o.Classes = seams.Find(s.model, s.grid), s.forgets(), s.problem.Classes(origin.Density)
		// The functions have more than these, but a rule that is fitted to too much is worse than a polynomial one.
		spread, interaction := s.driven().QuickScales()
		o.Frequencies.Rows, o.Frequencies.Integrands = 0.8*spread, 1.25*(spread+min(interaction, spread/2))
	}
	switch {
	case s.options.CorrectorTolerance != Automatic:
	case origin.Format1:
		o.Tolerance, o.Compression.Single = Options{}.WithDefaults().CorrectorTolerance, false
	default:
		o.Energy = min(1e-5, s.stepError(s.driven().QuickScales())) * energies.Scale(s.model, []float64{0}) // at most a tenth of the audit's usual tolerance
	}
	return o
}

// Start implements propagate.Stepper. For given occupations, Mu is NaN.
func (s *Stepper) Start(ctx context.Context) (propagate.Equilibrium, error) {
	origin, err := s.thermal().Solve(ctx)
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	s.engine = twotime.New(s.problem.Build, origin, s.engineOptions(origin))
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

// Branch implements propagate.Brancher, for a dense history without a window.
func (s *Stepper) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	return s.engine.Branch(kick, steps)
}
