package model

import "math"

// The range of a finite inverse temperature.
const (
	minBeta = 1e-6
	maxBeta = 1e6
)

// Initial is the state exp(-Beta (H - Mu N)) of the undriven Hamiltonian.
type Initial struct {
	Beta      float64 // +Inf is the ground state, which must have a gap
	Mu        float64
	Electrons float64 // if not 0, Mu is chosen to give this mean number, both spins counted
}

// Validate reports, as an *Error, a state that the model cannot have.
func (s Initial) Validate(m *Model) error {
	switch ground := math.IsInf(s.Beta, 1); {
	case !ground && !(s.Beta >= minBeta && s.Beta <= maxBeta):
		return errorf("initial.beta", "%g is not between %g and %g, nor inf", s.Beta, minBeta, maxBeta)
	case !(s.Electrons >= 0 && s.Electrons < float64(2*m.sites)):
		return errorf("initial.electrons", "%g is not between 0 and %d, the number that fills %d sites", s.Electrons, 2*m.sites, m.sites)
	case ground && s.Electrons != math.Trunc(s.Electrons):
		return errorf("initial.electrons", "a ground state has a whole number of electrons, not %g; use a finite beta", s.Electrons)
	}
	return checkEnergy("initial.mu", s.Mu)
}
