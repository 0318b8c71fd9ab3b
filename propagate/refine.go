package propagate

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Integrator is a Stepper that follows the state between the times of the grid, so that its dt need not resolve anything.
type Integrator interface {
	// Integrate returns the work of the drives, and the electrons that have moved along each bond, from the
	// step before to this one; with a pairing field, then those that it has brought to each site. That is one of the last LeadIn. The stepper stays as it is.
	Integrate(step int) (work float64, moved []float64, err error)
}

// integrals are the work and the currents of an Integrator over the step that ends at a slice.
type integrals struct {
	step  int
	work  float64
	moved []float64
	err   error
}

// refine asks the stepper at most once for each step. The result is nil if that is no Integrator.
func (r *Run) refine(step int) *integrals {
	stepper, ok := r.Stepper.(Integrator)
	if !ok || step == 0 {
		return nil
	}
	if i := &r.refined; i.step != step {
		i.step = step
		i.work, i.moved, i.err = stepper.Integrate(step)
	}
	return &r.refined
}

// refineSums replaces the work of one step and the electrons from a pairing field, as the grid has them, by those of an Integrator
// if they do not match the changes of the energy and the number. Those changes only decide which of the two is taken, so the balances remain tests.
func (r *Run) refineSums(work, paired float64, before, after *Slice) (_, _ float64, _ error) {
	const mismatch = 1e-10 // of the energy's size, that the grid may leave in a step
	if _, ok := r.Stepper.(Integrator); !ok {
		return work, paired, nil
	}
	size := math.Abs(after.OneBodyEnergy) + math.Abs(after.InteractionEnergy)
	change, gain := after.Energy()-before.Hamiltonian.OneBodyEnergy(&before.State)-before.InteractionEnergy, 0.0
	if after.Hamiltonian.Pairing != nil {
		gain = after.Electrons() - before.Electrons()
		change -= r.equilibrium.Mu * gain
	}
	if math.Abs(change-work) <= mismatch*size && math.Abs(gain-paired) <= mismatch {
		return work, paired, nil
	}
	i := r.refine(after.Step)
	if i.err != nil {
		return 0, 0, i.err
	}
	return i.work, floats.Sum(i.moved[len(after.Hamiltonian.Hops):]), nil
}

// Moved returns the electrons that have moved along each bond since the step before, as an Integrator finds them.
// It is nil for any other stepper. It costs some ten steps, and is for where the grid does not resolve the currents.
func (s *Slice) Moved() []float64 {
	i := s.run.refine(s.Step)
	if i == nil || i.err != nil {
		return nil
	}
	return i.moved
}
