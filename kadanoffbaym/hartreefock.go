package kadanoffbaym

import (
	"context"
	"errors"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/stencil"
	"github.com/keldysh-go/keldysh/internal/thermal"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// HartreeFock is the stepper without a correlation self-energy. Its equations have no memory
// and close on the density matrix, so time is linear in the steps and memory constant.
type HartreeFock struct {
	setup
	motion    *meanfield.Motion
	densities [][]complex128 // per spin; a ring over steps
	phases    []complex128
	step      int // the newest
}

// NewHartreeFock checks its arguments; the work begins with Start.
func NewHartreeFock(m *model.Model, initial model.Initial, grid contour.Grid, o Options) (*HartreeFock, error) {
	s, err := newSetup(m, initial, grid, o)
	if err != nil {
		return nil, err
	}
	if o.Sampling.Any() {
		return nil, errors.New("NewHartreeFock has no two-time functions to sample; vxc.Exchange has")
	}
	return &HartreeFock{setup: s}, nil
}

// Guarantees implements propagate.Stepper.
func (*HartreeFock) Guarantees() propagate.Laws { return propagate.Conserving }

func (hf *HartreeFock) allocate() {
	n := hf.model.Sites()
	hf.motion = meanfield.NewMotion(hf.model, stencil.NewRule(hf.options.Order, hf.grid.Dt))
	hf.densities, hf.phases = make([][]complex128, hf.options.Order), make([]complex128, n)
	for i := range hf.densities {
		hf.densities[i] = make([]complex128, n*n)
	}
}

func (hf *HartreeFock) density(step int) []complex128 { return hf.densities[step%len(hf.densities)] }

// Start implements propagate.Stepper.
func (hf *HartreeFock) Start(ctx context.Context) (propagate.Equilibrium, error) {
	h := hf.model.Hamiltonian()
	state, err := thermal.HartreeFock(ctx, h, hf.initial)
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	hf.allocate()
	for step, rho := range hf.densities {
		copy(rho, state.Density)
		hf.motion.Accept(step, rho, nil)
	}
	return equilibrium(h, state, 0), nil
}

func equilibrium(h *model.Hamiltonian, s *thermal.State, correlationEnergy float64) propagate.Equilibrium {
	oneBody := 2 * real(linalg.TraceProduct(h.OneBody.N, h.OneBody.Data, s.Density))
	return propagate.Equilibrium{
		Mu: s.Mu, Electrons: s.Electrons(),
		Energy: oneBody + meanfield.Energy(h.Interaction, s.Density) + correlationEnergy,
	}
}

// Step implements propagate.Stepper.
func (hf *HartreeFock) Step(s *propagate.Slice) error {
	var err error
	switch {
	case s.Step >= hf.options.Order:
		err = hf.advance(s.Step)
	case s.Step == 1:
		err = hf.solveFirstSteps()
	}
	if err != nil {
		return err
	}
	hf.step = s.Step
	hf.motion.Measure(s, hf.density(s.Step))
	if s.Kick != nil {
		meanfield.Phases(hf.phases, s.Kick)
		hf.motion.Respond(s, hf.density(s.Step), hf.phases, nil)
	}
	return nil
}

func (hf *HartreeFock) advance(step int) error {
	rho, previous := hf.density(step), hf.density(step-1)
	if !hf.motion.Advance(step, rho, previous, nil) || !meanfield.Bounded(rho) {
		return hf.motion.Diverged(step, previous, "the density matrix grows without bound")
	}
	hf.motion.Accept(step, rho, nil)
	return nil
}

func (hf *HartreeFock) solveFirstSteps() error {
	next := make([]complex128, len(hf.densities[0]))
	for range startIterations {
		change := 0.0
		for step, rho := range hf.densities {
			hf.motion.Collocate(step, next, hf.densities[0])
			change = max(change, linalg.Distance(next, rho))
			copy(rho, next)
		}
		for step, rho := range hf.densities {
			hf.motion.Accept(step, rho, nil)
		}
		if change < startTolerance {
			return nil
		}
		if !(change < 1e6) {
			break
		}
	}
	return hf.motion.Diverged(1, hf.densities[0], "the first steps do not converge")
}
