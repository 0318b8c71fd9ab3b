package propagate

import "math"

// Integrator is a Stepper that follows the state between the times of the grid, so that its dt need not resolve anything.
type Integrator interface {
	// Integrate returns the work of the drives, and the electrons that have moved along each bond, from the
	// step before to this one. That is one of the last LeadIn. The stepper stays as it is.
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

// refineWork replaces the work of one step, as the grid has it, by that of an Integrator if it does not match the
// change of the energy. That change only decides which of the two is taken, so the energy balance remains a test.
func (r *Run) refineWork(work float64, before, after *Slice) (float64, error) {
	const mismatch = 1e-10 // of the energy's size, that the grid may leave in a step
	if _, ok := r.Stepper.(Integrator); !ok {
		return work, nil
	}
	size := math.Abs(after.OneBodyEnergy) + math.Abs(after.InteractionEnergy)
	change := after.Energy() - before.Hamiltonian.OneBodyEnergy(&before.State) - before.InteractionEnergy
	if math.Abs(change-work) <= mismatch*size {
		return work, nil
	}
	i := r.refine(after.Step)
	return i.work, i.err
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
