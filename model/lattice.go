package model

import (
	"cmp"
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
	if err := m.place(spec); err != nil {
		return err
	}
	for site := range m.sites {
		stride := 1
		for axis, length := range m.shape {
			if x := m.coordinate(site, axis); x+1 < length || m.periodic[axis] {
				b := Bond{From: site, To: site + ((x+1)%length-x)*stride}
				if m.mesh != nil && x+1 == length {
					b.Cell[axis] = 1
				}
				m.addHop(Hop{Bond: b, Amplitude: complex(-spec.Hopping, 0)})
			}
			stride *= length
		}
	}
	return nil
}

// buildFromMatrix takes the sites to lie on a line, in order, unless they have positions.
func (m *Model) buildFromMatrix(spec Spec) error {
	const key = "model.h"
	h, n := spec.H, len(spec.H)
	switch {
	case spec.Shape != nil:
		return errorf(key, "give either a lattice or a matrix h, not both")
	case m.mesh != nil && spec.Vectors == nil:
		return errorf("model.k_points", "a matrix h is finite, unless model.vectors repeat it")
	case n < 1 || n > MaxSites:
		return errorf(key, "%d rows; there must be 1 to %d", n, MaxSites)
	}
	m.sites, m.shape, m.periodic = n, []int{n}, []bool{false}
	if err := cmp.Or(checkHermitian(h), m.place(spec)); err != nil {
		return err
	}
	m.line = !m.cartesian && spec.Molecule == nil
	for i := range n {
		for j := i; j < n; j++ {
			forward := (h[j][i] + cmplx.Conj(h[i][j])) / 2
			if forward != 0 || spec.Molecule != nil { // a field may join any two orbitals of a molecule
				m.addHop(Hop{Bond: Bond{From: i, To: j}, Amplitude: forward})
			}
		}
	}
	return nil
}

func checkHermitian(h [][]complex128) error {
	const key = "model.h"
	if err := checkSquare(key, h, len(h)); err != nil {
		return err
	}
	rounding := symmetryTolerance * largest(h, cmplx.Abs)
	for i := range h {
		for j := i; j < len(h); j++ {
			size := max(cmplx.Abs(h[i][j]), cmplx.Abs(h[j][i]))
			if err := checkEnergy(key, size); err != nil {
				return err
			}
			if cmplx.Abs(h[i][j]-cmplx.Conj(h[j][i])) > asymmetry(size, rounding) {
				return errorf(key, "not Hermitian: element (%d, %d) is %v, so (%d, %d) must be its complex conjugate, not %v",
					i+1, j+1, h[i][j], j+1, i+1, h[j][i])
			}
		}
	}
	return nil
}

// coordinate is the position of a site along an axis, from 0.
func (m *Model) coordinate(site, axis int) int {
	for _, length := range m.shape[:axis] {
		site /= length
	}
	return site % m.shape[axis]
}
