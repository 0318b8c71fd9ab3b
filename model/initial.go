package model

import (
	"math"
	"slices"
)

// The range of a finite inverse temperature.
const (
	minBeta = 1e-6
	maxBeta = 1e6
)

// Initial is the state exp(-Beta (H - Mu N)) of the undriven Hamiltonian, or one of given occupations.
type Initial struct {
	Beta      float64 // +Inf is the ground state, which must have a gap
	Mu        float64
	Electrons float64 // if not 0, Mu is chosen to give this mean number, both spins counted

	// Seed, if not nil, is n↑ - n↓ at each site. A self-consistent method starts its search there,
	// and may find a solution that breaks the symmetry between the spins.
	Seed []float64
	// BreakSymmetry lets a self-consistent method take the lowest state that it finds, even one that breaks
	// a symmetry of H, or that is not the one which the Seed leads to.
	BreakSymmetry bool

	// Up and Down, if not nil, stand in the place of all the rest: each site holds an electron of
	// that spin with this probability, without any correlation.
	Up, Down []float64
}

// Product reports whether the state is one of given occupations.
func (s Initial) Product() bool { return s.Up != nil || s.Down != nil }

// Spins reports whether the two spins may differ in a run from this state.
func (s Initial) Spins(m *Model) bool {
	return m.splitting != nil || s.Seed != nil || !slices.Equal(s.Up, s.Down)
}

// Validate reports, as an *Error, a state that the model cannot have.
func (s Initial) Validate(m *Model) error {
	if s.Product() {
		return s.validateProduct(m)
	}
	ground := math.IsInf(s.Beta, 1)
	switch {
	case !ground && !(s.Beta >= minBeta && s.Beta <= maxBeta):
		return errorf("initial.beta", "%g is not between %g and %g, nor inf", s.Beta, minBeta, maxBeta)
	case !(s.Electrons >= 0 && s.Electrons < float64(2*m.sites)):
		return errorf("initial.electrons", "%g is not between 0 and %d, the number that fills %d sites", s.Electrons, 2*m.sites, m.sites)
	case ground && s.Electrons != math.Trunc(s.Electrons):
		return errorf("initial.electrons", "a ground state has a whole number of electrons, not %g; use a finite beta", s.Electrons)
	case ground && (m.leads != nil || m.bethe):
		return errorf("initial.beta", "beta = inf needs a gap, which a lead or the Bethe lattice does not give; use a finite beta")
	case s.Electrons != 0 && m.leads != nil:
		return errorf("initial.electrons", "a system with leads has no fixed number; give their chemical potential mu")
	case s.Seed != nil:
		if err := checkPerSite("initial.seed", s.Seed, m.sites, -1); err != nil {
			return err
		}
	}
	return checkEnergy("initial.mu", s.Mu)
}

func (s Initial) validateProduct(m *Model) error {
	const key = "initial.occupations"
	switch {
	case s.Beta != 0 || s.Mu != 0 || s.Electrons != 0 || s.Seed != nil || s.BreakSymmetry:
		return errorf(key, "given occupations stand in the place of beta, mu, electrons and seed")
	case m.leads != nil || m.phonons != nil:
		return errorf(key, "leads and phonons need a temperature; give beta and mu in place of occupations")
	}
	if err := checkPerSite(key+"_up", s.Up, m.sites, 0); err != nil {
		return err
	}
	return checkPerSite(key+"_down", s.Down, m.sites, 0)
}

func checkPerSite(key string, values []float64, sites int, low float64) error {
	if len(values) != sites {
		return errorf(key, "%d values for %d sites", len(values), sites)
	}
	for i, v := range values {
		if !(v >= low && v <= 1) {
			return errorf(key, "%g at site %d is not between %g and 1", v, i+1, low)
		}
	}
	return nil
}

// Staggered returns +1 and -1 on the two sublattices, +1 at the first site, or nil if the lattice
// or its cell is not bipartite.
func (m *Model) Staggered() []float64 {
	signs := m.staggered(m.bonds)
	if signs == nil { // a bond that a drive switches on may join a sublattice to itself
		return m.staggered(m.bonds[:m.standing])
	}
	return signs
}

func (m *Model) staggered(bonds []Bond) []float64 {
	signs := make([]float64, m.sites)
	for first := 0; first >= 0; first = slices.Index(signs, 0) {
		signs[first] = 1
		for grown := true; grown; {
			grown = false
			for _, b := range bonds {
				if (signs[b.From] == 0) != (signs[b.To] == 0) {
					signs[b.From], signs[b.To], grown = signs[b.From]-signs[b.To], signs[b.To]-signs[b.From], true
				}
			}
		}
	}
	if slices.ContainsFunc(bonds, func(b Bond) bool { return signs[b.From] == signs[b.To] }) {
		return nil
	}
	return signs
}
