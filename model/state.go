package model

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
)

// State is what the observables of a model derive from; on an infinite lattice, per cell.
type State struct {
	Density         contour.Matrix // <c†_j c_i> in element (i, j), summed over spin
	Spin            contour.Matrix // the same for the spin up less the spin down; empty if they are alike
	Hops            []complex128   // on an infinite lattice, <c†_To c_From> of each bond, summed over spin
	Displacements   []float64      // <b_i + b†_i>, if the Phonons ask for them
	DoubleOccupancy []float64      // NaN where the method does not define it

	Transverse [2]contour.Matrix // <c†_j σ c_i> for x and y; empty unless the spins are coherent
	SpinHops   [3][]complex128   // as Hops, with each Pauli matrix that the Hamiltonian has on its bonds
	Pairs      contour.Matrix    // <c_j↓ c_i↑>, in the frame that turns with the chemical potential; empty if there are none
}

// NewState returns a state of zeros, with a Spin if the spins are to be told apart, and with all that the Hamiltonian needs.
func (m *Model) NewState(spins bool) State { return m.NewStateWith(Freedom{Spins: spins}) }

// NewStateWith is NewState for any freedom.
func (m *Model) NewStateWith(f Freedom) State {
	s, needed := State{Density: contour.NewMatrix(m.sites), DoubleOccupancy: make([]float64, m.sites)}, m.Freedom()
	if f.Spins || needed.Spins {
		s.Spin = contour.NewMatrix(m.sites)
	}
	if f.Transverse || needed.Transverse {
		s.Transverse = [2]contour.Matrix{contour.NewMatrix(m.sites), contour.NewMatrix(m.sites)}
	}
	if f.Pairs || needed.Pairs {
		s.Pairs = contour.NewMatrix(m.sites)
	}
	if m.phonons != nil && m.phonons.Displacements {
		s.Displacements = make([]float64, m.sites)
	}
	if m.mesh == nil && !m.bethe {
		return s
	}
	s.Hops = make([]complex128, len(m.bonds))
	for axis := range s.SpinHops {
		if m.spinfulBonds[SigmaX+Pauli(axis)] {
			s.SpinHops[axis] = make([]complex128, len(m.bonds))
		}
	}
	return s
}

// Matrix is <c†_j σ c_i> in element (i, j). It is empty if that vanishes.
func (s *State) Matrix(p Pauli) contour.Matrix {
	switch p {
	case Identity:
		return s.Density
	case SigmaZ:
		return s.Spin
	}
	return s.Transverse[p-SigmaX]
}

// Bonds is Hops, or one of SpinHops.
func (s *State) Bonds(p Pauli) []complex128 {
	if p == Identity {
		return s.Hops
	}
	return s.SpinHops[p-SigmaX]
}

// Electrons is the total number.
func (s *State) Electrons() (sum float64) {
	for i := range s.Density.N {
		sum += real(s.Density.At(i, i))
	}
	return sum
}

// hop is <c†_To σ c_From> of a bond.
func (h *Hamiltonian) hop(bond int, p Pauli, s *State) complex128 {
	if s.Hops != nil {
		return s.Bonds(p)[bond]
	}
	b := &h.model.bonds[bond]
	return s.Matrix(p).At(b.From, b.To)
}

// Flow returns the kinetic energy of a bond, given by its index, and the particle current from From to To.
func (h *Hamiltonian) Flow(bond int, s *State) (kinetic, current float64) {
	v := h.Hops[bond] * h.hop(bond, Identity, s)
	for axis := range h.SpinHops {
		if h.SpinHops[axis] != nil {
			v += h.SpinHops[axis][bond] * h.hop(bond, SigmaX+Pauli(axis), s)
		}
	}
	return 2 * real(v), 2 * imag(v)
}

// PairFlow returns the energy of the pairing field at a site, and the pairs per time that it brings there.
func (h *Hamiltonian) PairFlow(site int, s *State) (energy, current float64) {
	v := h.Pairing[site] * cmplx.Conj(s.Pairs.At(site, site))
	return 2 * real(v), 2 * imag(v)
}

// OneBodyEnergy is <h>, with the pairing field and any force on the phonons, and with the core energy of a molecule.
func (h *Hamiltonian) OneBodyEnergy(s *State) (energy float64) {
	for site, x := range s.Displacements {
		energy += h.PhononForces[site] * x
	}
	if c := h.model.molecule; c != nil {
		energy = c.Core
	}
	for i := range h.OneBody.N {
		energy += real(h.OneBody.At(i, i) * s.Density.At(i, i))
	}
	for axis, field := range h.Zeeman {
		for i, v := range field {
			energy += v * real(s.Matrix(SigmaX+Pauli(axis)).At(i, i))
		}
	}
	for bond := range h.Hops {
		kinetic, _ := h.Flow(bond, s)
		energy += kinetic
	}
	for site := range h.Pairing {
		pairing, _ := h.PairFlow(site, s)
		energy += pairing
	}
	return energy
}

// expectation is the mean of an operator, whose bonds have the present Peierls phases.
func (h *Hamiltonian) expectation(elements []element, s *State) (sum float64) {
	n := h.OneBody.N
	for _, e := range elements {
		if e.target < n {
			sum += real(e.weight) * real(s.Matrix(e.pauli).At(e.target, e.target))
		} else {
			sum += 2 * real(e.weight*h.turns[e.target-n]*h.hop(e.target-n, e.pauli, s))
		}
	}
	return sum
}

// Coordinates is the number of parameters through which the drives enter H. Each drive has one, in their order.
// Further ones belong to fields that enter both by their value and by their integral.
func (h *Hamiltonian) Coordinates() int { return len(h.coordinates) }

// Conjugates returns one of those parameters q, and <∂H/∂q>. The drives' work is the sum of ∫ force dq.
// A bias has no force: it works on its lead, not on the system.
func (h *Hamiltonian) Conjugates(drive int, s *State) (q, force float64) {
	d := &h.model.drives[drive]
	force = h.expectation(d.elements, s)
	for k, target := range d.targets {
		w := d.weights[k]
		switch d.term {
		case HubbardU:
			force += w * s.DoubleOccupancy[target]
		case Phonon:
			force += w * s.Displacements[target]
		case Pairing:
			force += 2 * w * real(s.Pairs.At(target, target))
		case Peierls:
			_, current := h.Flow(target, s)
			force -= w * current
		}
	}
	return h.coordinates[drive], force
}
