package model

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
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
	// Moments, in place of Seed, is <σ> at each site, in any direction.
	Moments []Vector
	// SeedPairs starts the search from a superconducting state.
	SeedPairs bool
	// BreakSymmetry lets a self-consistent method take the lowest state that it finds, even one that breaks
	// a symmetry of H, or that is not the one which the Seed leads to.
	BreakSymmetry bool

	// Up and Down, if not nil, stand in the place of all the rest: each site holds an electron of
	// that spin with this probability, without any correlation. Only a pairing field needs Mu then.
	Up, Down []float64
	// Density, in place of those two, has <c†_j c_i> at [i][j]: over the sites for both spins together, or over the
	// spins up and down of each site in turn. The state is Gaussian, and the same in every cell.
	Density [][]complex128
}

// Product reports whether the state is one of given occupations, of the sites or of other orbitals.
func (s Initial) Product() bool { return s.Up != nil || s.Down != nil || s.Density != nil }

// Seeded reports whether the search starts from an ordered state.
func (s Initial) Seeded() bool { return s.Seed != nil || s.Moments != nil || s.SeedPairs }

// Spins reports whether the two spins may differ in a run from this state.
func (s Initial) Spins(m *Model) bool { return s.Freedom(m).Spins }

// Freedom is what a run from this state needs.
func (s Initial) Freedom(m *Model) Freedom {
	f := m.Freedom()
	f.Transverse, f.Pairs = f.Transverse || s.Moments != nil, f.Pairs || s.SeedPairs
	if len(s.Density) == 2*m.sites {
		for i, row := range s.Density {
			for j, v := range row {
				f.Transverse = f.Transverse || (i+j)%2 == 1 && v != 0
			}
		}
	}
	f.Spins = f.Spins || s.Seeded() || !slices.Equal(s.Up, s.Down) || len(s.Density) == 2*m.sites
	return f
}

// Given is <c†_j c_i> of a Product state, over the spins up and down of each site in turn.
func (s Initial) Given(m *Model) contour.Matrix {
	rho := contour.NewMatrix(2 * m.sites)
	for i := range s.Up {
		rho.Set(2*i, 2*i, complex(s.Up[i], 0))
		rho.Set(2*i+1, 2*i+1, complex(s.Down[i], 0))
	}
	for i, row := range s.Density {
		for j, v := range row {
			v = (v + cmplx.Conj(s.Density[j][i])) / 2
			if len(row) == rho.N {
				rho.Set(i, j, v)
			} else {
				rho.Set(2*i, 2*j, v/2)
				rho.Set(2*i+1, 2*j+1, v/2)
			}
		}
	}
	return rho
}

// Validate reports, as an *Error, a state that the model cannot have.
func (s Initial) Validate(m *Model) error {
	if s.Product() {
		return s.validateProduct(m)
	}
	ground := math.IsInf(s.Beta, 1)
	switch {
	case !ground && !(s.Beta >= minBeta && s.Beta <= maxBeta):
		return errorf("initial.beta", "%g is not between %g and %g, nor inf", s.Beta/m.hbar, minBeta/m.hbar, maxBeta/m.hbar)
	case !(s.Electrons >= 0 && s.Electrons < float64(2*m.sites)):
		return errorf("initial.electrons", "%g is not between 0 and %d, the number that fills %d sites", s.Electrons, 2*m.sites, m.sites)
	case ground && s.Electrons != math.Trunc(s.Electrons) && !s.Freedom(m).Pairs:
		return errorf("initial.electrons", "a ground state has a whole number of electrons, not %g; use a finite beta", s.Electrons)
	case ground && (m.leads != nil || m.bethe || m.hasBath()):
		return errorf("initial.beta", "beta = inf needs a gap, which a lead, a bath or the Bethe lattice does not give; use a finite beta")
	case s.Electrons != 0 && m.leads != nil:
		return errorf("initial.electrons", "a system with leads has no fixed number; give their chemical potential mu")
	case s.Moments != nil:
		var sizes []float64
		for _, moment := range s.Moments {
			sizes = append(sizes, moment.length()*(1-1e-3)) // as of a unit vector with a few digits
		}
		if err := checkPerSite("initial.seed", sizes, m.sites, 0); err != nil {
			return err
		}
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
	case s.Beta != 0 || s.Mu != 0 && m.pairing == nil || s.Electrons != 0 || s.Seeded() || s.BreakSymmetry:
		return errorf(key, "given occupations stand in the place of beta, mu, electrons and seed")
	case m.leads != nil || m.phonons != nil || m.hasBath():
		return errorf(key, "leads, baths and phonons need a temperature; give beta and mu in place of occupations")
	case s.Density != nil:
		return s.validateDensity(m)
	}
	if err := checkPerSite(key+"_up", s.Up, m.sites, 0); err != nil {
		return err
	}
	return checkPerSite(key+"_down", s.Down, m.sites, 0)
}

func (s Initial) validateDensity(m *Model) error {
	const key, slack = "initial.density", 1e-6
	switch {
	case s.Up != nil || s.Down != nil:
		return errorf(key, "give either a density matrix or occupations")
	case len(s.Density) != m.sites && len(s.Density) != 2*m.sites:
		return errorf(key, "%d rows; give %d for both spins together, or %d for the spins up and down of each site in turn", len(s.Density), m.sites, 2*m.sites)
	case m.bethe:
		return errorf(key, "the Bethe lattice takes occupations, not a density matrix")
	}
	if bad := (*Error)(nil); errors.As(checkHermitian(s.Density), &bad) {
		return errorf(key, "%s", bad.Reason)
	}
	values := linalg.NewEigen(2 * m.sites).Values(s.Given(m).Data)
	if low, high := values[0], values[len(values)-1]; low < -slack || high > 1+slack {
		return errorf(key, "its orbitals hold from %.7g to %.7g electrons per spin, which is not between 0 and 1", low, high)
	}
	return checkEnergy("initial.mu", s.Mu)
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
	if m.bethe && m.sites == 2*m.orbitals {
		return append(slices.Repeat([]float64{1}, m.orbitals), slices.Repeat([]float64{-1}, m.orbitals)...)
	}
	signs := m.staggered(m.bonds)
	if signs == nil { // a bond that a drive switches on may join a sublattice to itself
		signs = m.staggered(m.bonds[:m.standing])
	}
	if signs == nil && m.cartesian { // and so may a longer hop
		return m.staggered(m.shortestBonds())
	}
	return signs
}

// shortestBonds are those between nearest neighbours.
func (m *Model) shortestBonds() (bonds []Bond) {
	shortest := math.Inf(1)
	for _, d := range m.displacements[:m.standing] {
		shortest = min(shortest, d.length())
	}
	for i, d := range m.displacements[:m.standing] {
		if d.length() <= 1.1*shortest {
			bonds = append(bonds, m.bonds[i])
		}
	}
	return bonds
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
