package model

import (
	"math"
	"slices"
)

// The position operator is the position of each site's atom, and dipoles for the rest. A field multiplies those in H. The atoms'
// positions enter likewise where the model is open, and as Peierls phases where it is periodic.

// addDipoles comes after the couplings, since a bond that only has a dipole makes no neighbours.
func (m *Model) addDipoles(spec Spec) error {
	for axis, list := range spec.Dipoles {
		if list != nil && (!m.cartesian || m.mesh == nil) {
			return errorf("model.dipoles", "dipole matrices are for a crystal with positions and vectors")
		}
		hops, err := m.hermitian("model.dipoles", list, math.Inf(1))
		if err != nil {
			return err
		}
		for _, h := range hops {
			m.dipoles[axis], m.dimensions = append(m.dipoles[axis], m.resolve(h)), max(m.dimensions, axis+1)
		}
		for site := range m.sites {
			if offset := m.offset(site)[axis]; offset != 0 {
				m.dipoles[axis] = append(m.dipoles[axis], element{target: site, weight: complex(offset, 0)})
			}
		}
	}
	return nil
}

// offset leads from a site's atom to the site. Phases that differ within a shell would enter its interaction.
func (m *Model) offset(site int) Vector { return m.positions[site].plus(-1, m.positions[m.Atom(site)]) }

// Span leads from the atom of a bond's From to that of its To.
func (m *Model) Span(bond int) Vector {
	if m.atoms == nil {
		return m.displacements[bond]
	}
	return m.displacements[bond].plus(1, m.offset(m.bonds[bond].From)).plus(-1, m.offset(m.bonds[bond].To))
}

// Dipoles reports whether the position has a part that no bond's current accounts for.
func (m *Model) Dipoles() bool {
	return slices.ContainsFunc(m.dipoles[:], func(list []element) bool { return list != nil })
}

// fieldParts resolves a field to what it adds to H, and the phases that its integral gives. The first part is never empty.
func (m *Model) fieldParts(key string, d drive, direction Vector) (parts []drive, _ error) {
	along, across := m.split(direction)
	strength := m.charge / m.hbar
	if along != (Vector{}) {
		if m.ambiguous {
			return nil, errorf(key+".term", "this model closes a ring and has longer hops, so a uniform field is ambiguous; use onsite or peierls drives")
		}
		phases := d
		phases.term, phases.integral = Peierls, newRunningIntegral(d.value, d.breaks)
		for bond := range m.bonds {
			if length := m.Span(bond).dot(along); length != 0 {
				phases.add(bond, strength*length)
			}
		}
		parts = append(parts, phases)
	}
	d.term = linear
	for site := 0; site < m.sites && across != (Vector{}) && m.molecule == nil; site++ {
		d.elements = append(d.elements, element{target: site, weight: complex(strength*m.positions[m.Atom(site)].dot(across), 0)})
	}
	for axis, list := range m.dipoles {
		for i := 0; i < len(list) && direction[axis] != 0; i++ {
			d.elements = append(d.elements, element{list[i].target, list[i].pauli, complex(strength*direction[axis], 0) * list[i].weight})
		}
	}
	if d.elements != nil || parts == nil {
		parts = append(parts, d)
	}
	return parts, nil
}

// Polarisation is the part of the electrons' summed position along an axis that lies in the dipoles.
func (h *Hamiltonian) Polarisation(axis int, s *State) float64 {
	return h.expectation(h.model.dipoles[axis], s)
}

// Position is the electrons' summed position along an axis. It means nothing where the model is Periodic.
func (h *Hamiltonian) Position(axis int, s *State) float64 {
	m, sum := h.model, h.Polarisation(axis, s)
	for site := range m.sites {
		sum += m.positions[m.Atom(site)][axis] * real(s.Density.At(site, site))
	}
	return sum
}

// Current is the sum of the particle currents of the bonds, each times its length along an axis; on an infinite lattice, per
// cell. It is the derivative of -H with respect to a Peierls phase. With Dipoles, the whole current also has the rate of the Polarisation.
func (h *Hamiltonian) Current(axis int, s *State) (sum float64) {
	for bond := range h.Hops {
		_, current := h.Flow(bond, s)
		sum += h.model.Span(bond)[axis] * current
	}
	return sum
}
