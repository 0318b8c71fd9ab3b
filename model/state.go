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
	DoubleOccupancy []float64      // NaN where the method does not define it
}

// NewState returns a state of zeros, with a Spin if the spins are to be told apart.
func (m *Model) NewState(spins bool) State {
	s := State{Density: contour.NewMatrix(m.sites), DoubleOccupancy: make([]float64, m.sites)}
	if spins {
		s.Spin = contour.NewMatrix(m.sites)
	}
	if m.mesh != nil || m.bethe {
		s.Hops = make([]complex128, len(m.bonds))
	}
	return s
}

// Electrons is the total number.
func (s *State) Electrons() (sum float64) {
	for i := range s.Density.N {
		sum += real(s.Density.At(i, i))
	}
	return sum
}

// hop is <c†_To c_From> of a bond.
func (h *Hamiltonian) hop(bond int, s *State) complex128 {
	if s.Hops != nil {
		return s.Hops[bond]
	}
	b := &h.model.bonds[bond]
	return s.Density.At(b.From, b.To)
}

// Flow returns the kinetic energy of a bond, given by its index, and the particle current from From to To.
func (h *Hamiltonian) Flow(bond int, s *State) (kinetic, current float64) {
	v := h.Hops[bond] * h.hop(bond, s)
	return 2 * real(v), 2 * imag(v)
}

// OneBodyEnergy is <h>, with the core energy of a molecule.
func (h *Hamiltonian) OneBodyEnergy(s *State) (energy float64) {
	if c := h.model.molecule; c != nil {
		energy = c.Core
	}
	for i := range h.OneBody.N {
		energy += real(h.OneBody.At(i, i) * s.Density.At(i, i))
	}
	for i, v := range h.Splitting {
		energy += v * real(s.Spin.At(i, i))
	}
	for bond := range h.Hops {
		kinetic, _ := h.Flow(bond, s)
		energy += kinetic
	}
	return energy
}

// Conjugates returns, for one drive, the parameter q through which it enters H, and <∂H/∂q>. The
// drive's work is ∫ force dq. A bias has no force: it works on its lead, not on the system.
func (h *Hamiltonian) Conjugates(drive int, s *State) (q, force float64) {
	d, n := &h.model.drives[drive], h.OneBody.N
	for k, target := range d.targets {
		w := d.weights[k]
		switch {
		case d.spin != Both:
			force += w * (real(s.Density.At(target, target)) + float64(d.spin)*real(s.Spin.At(target, target))) / 2
		case d.term == OnSite || d.term == position && target < n:
			force += w * real(s.Density.At(target, target))
		case d.term == position:
			force += 2 * w * real(h.hop(target-n, s))
		case d.term == HubbardU:
			force += w * s.DoubleOccupancy[target]
		case d.term == Hopping:
			force -= 2 * w * real(cmplx.Rect(1, h.phases[target])*h.hop(target, s))
		case d.term == Peierls:
			_, current := h.Flow(target, s)
			force -= w * current
		}
	}
	return h.coordinates[drive], force
}

// Current is the sum of the particle currents along an axis of an infinite lattice, per cell: the
// derivative of -H with respect to a Peierls phase.
func (h *Hamiltonian) Current(axis int, s *State) (sum float64) {
	for bond := range h.Hops {
		_, current := h.Flow(bond, s)
		sum += h.model.length(bond, axis) * current
	}
	return sum
}
