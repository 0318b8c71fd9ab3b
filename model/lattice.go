package model

import (
	"math/cmplx"
	"slices"
)

// symmetryTolerance admits matrices that are symmetric but for rounding.
const symmetryTolerance = 1e-12

// asymmetry is how far an element of some size may be from its mirror image: by the last digit of single
// precision, or by the rounding of its whole matrix.
func asymmetry(size, rounding float64) float64 { return max(symmetryTolerance, 2e-7*size, rounding) }

// largest is the size of a matrix's largest element that is within the bounds of an energy.
func largest[T any](rows [][]T, size func(T) float64) (most float64) {
	for _, row := range rows {
		for _, v := range row {
			if size(v) <= maxEnergy {
				most = max(most, size(v))
			}
		}
	}
	return most
}

func (m *Model) buildLattice(spec Spec) error {
	const key = "model.sites"
	if len(spec.Shape) == 0 {
		return errorf(key, "a model needs a lattice or a matrix h")
	}
	if spec.Periodic != nil && len(spec.Periodic) != len(spec.Shape) {
		return errorf("model.periodic", "%d values for %d axes", len(spec.Periodic), len(spec.Shape))
	}
	if err := checkEnergy("model.hopping", spec.Hopping); err != nil {
		return err
	}
	m.sites, m.shape, m.periodic = 1, slices.Clone(spec.Shape), make([]bool, len(spec.Shape))
	copy(m.periodic, spec.Periodic)
	if m.mesh != nil {
		if len(m.mesh) != len(m.shape) || len(m.shape) > 3 {
			return errorf("model.k_points", "%d values for %d axes", len(m.mesh), len(m.shape))
		}
		m.periodic = slices.Repeat([]bool{true}, len(m.shape))
	}
	for axis, length := range m.shape {
		switch {
		case length < 1:
			return errorf(key, "%d sites along an axis; there must be at least 1", length)
		case length > MaxSites/m.sites:
			return errorf(key, "more than %d sites, which is the limit", MaxSites)
		case length < 3 && m.periodic[axis] && m.mesh == nil:
			return errorf(key, "a periodic axis needs at least 3 sites, not %d; use an open chain", length)
		}
		m.sites *= length
	}
	m.onSite = make([]float64, m.sites)
	for site := range m.sites {
		stride := 1
		for axis, length := range m.shape {
			if x := m.coordinate(site, axis); x+1 < length || m.periodic[axis] {
				m.addBond(site, site+((x+1)%length-x)*stride, axis, complex(-spec.Hopping, 0))
				if m.mesh != nil && x+1 == length {
					m.bonds[len(m.bonds)-1].Cell[axis] = 1
				}
			}
			stride *= length
		}
	}
	return nil
}

// buildFromMatrix takes the sites to lie on a line, in order. A hop between the last and
// the first closes the line to a ring.
func (m *Model) buildFromMatrix(spec Spec) error {
	const key = "model.h"
	h, n := spec.H, len(spec.H)
	if spec.Shape != nil {
		return errorf(key, "give either a lattice or a matrix h, not both")
	}
	if m.mesh != nil {
		return errorf("model.k_points", "a matrix h is finite; an infinite lattice is a chain, square or cubic one, or a Wannier file")
	}
	if n < 1 || n > MaxSites {
		return errorf(key, "%d rows; there must be 1 to %d", n, MaxSites)
	}
	if err := checkSquare(key, h, n); err != nil {
		return err
	}
	m.sites, m.shape, m.periodic, m.onSite = n, []int{n}, []bool{false}, make([]float64, n)
	rounding := symmetryTolerance * largest(h, cmplx.Abs)
	for i := range n {
		for j := i; j < n; j++ {
			size := max(cmplx.Abs(h[i][j]), cmplx.Abs(h[j][i]))
			if err := checkEnergy(key, size); err != nil {
				return err
			}
			if cmplx.Abs(h[i][j]-cmplx.Conj(h[j][i])) > asymmetry(size, rounding) {
				return errorf(key, "not Hermitian: element (%d, %d) is %v, so (%d, %d) must be its complex conjugate, not %v",
					i+1, j+1, h[i][j], j+1, i+1, h[j][i])
			}
			forward := (h[j][i] + cmplx.Conj(h[i][j])) / 2
			switch {
			case i == j:
				m.onSite[i] = real(forward)
			case spec.Molecule != nil: // a field may join any two orbitals
				m.addBond(i, j, -1, forward)
			case forward != 0:
				m.addOnLine(i, j, forward)
			}
		}
	}
	return nil
}

// addOnLine adds the hop from a site i to a later site j of a line.
func (m *Model) addOnLine(i, j int, forward complex128) {
	switch j - i {
	case 1:
		m.addBond(i, j, 0, forward)
	case m.sites - 1:
		m.addBond(j, i, 0, cmplx.Conj(forward))
		m.periodic[0] = true
	default:
		m.addBond(i, j, -1, forward)
	}
}

func (m *Model) addBond(from, to, axis int, amplitude complex128) {
	m.bonds = append(m.bonds, Bond{From: from, To: to})
	m.axes, m.amplitudes = append(m.axes, axis), append(m.amplitudes, amplitude)
}

// coordinate is the position of a site along an axis, from 0.
func (m *Model) coordinate(site, axis int) int {
	for _, length := range m.shape[:axis] {
		site /= length
	}
	return site % m.shape[axis]
}

// length is how far a bond leads along an axis. A crystal has its orbitals at the origin of their cell.
func (m *Model) length(bond, axis int) float64 {
	switch m.axes[bond] {
	case axis:
		return 1
	case -1:
		return float64(m.bonds[bond].Cell[axis])
	}
	return 0
}
