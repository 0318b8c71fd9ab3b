package model

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Symmetric reports whether an infinite lattice, with each of its drives, stays the same if every lattice vector R is replaced by
// the matrix times R, while the orbitals and the spins keep their places in the cell.
func (m *Model) Symmetric(matrix [3][3]int) bool {
	turn := func(cell [3]int) (turned [3]int) {
		for i, row := range matrix {
			turned[i] = row[0]*cell[0] + row[1]*cell[1] + row[2]*cell[2]
		}
		return turned
	}
	images := make([]image, 0, 8)
	for _, b := range m.bonds {
		b.Cell = turn(b.Cell)
		bond, reversed := m.find(b)
		if bond < 0 {
			return false
		}
		images = append(images, image{bond, reversed})
	}
	for _, amplitudes := range m.amplitudes {
		if !invariant(images, amplitudes) {
			return false
		}
	}
	for _, couplings := range m.v {
		for _, c := range couplings {
			c.Cell = turn(c.Cell)
			if !slices.ContainsFunc(couplings, func(o Coupling) bool {
				return o.Site == c.Site && o.Cell == c.Cell && near(complex(o.Value, 0), complex(c.Value, 0), c.Value)
			}) {
				return false
			}
		}
	}
	for _, d := range m.drives {
		if !m.elementsInvariant(images, d.elements) || d.term == Peierls && !m.phasesInvariant(images, d) {
			return false
		}
	}
	return m.mesh != nil && !slices.ContainsFunc(m.pulses, func(p pulse) bool { return !m.elementsInvariant(images, p.elements) })
}

// image is the bond that another is turned into.
type image struct {
	bond     int
	reversed bool
}

// near allows for the rounding of numbers of a size.
func near(a, b complex128, size float64) bool { return cmplx.Abs(a-b) <= 1e-14*max(size, -size) }

// invariant is for a Hermitian operator, with one value for each bond or none at all.
func invariant(images []image, values []complex128) bool {
	size := linalg.MaxAbs(values)
	for bond, v := range values {
		if images[bond].reversed {
			v = cmplx.Conj(v)
		}
		if !near(v, values[images[bond].bond], size) {
			return false
		}
	}
	return true
}

func (m *Model) elementsInvariant(images []image, elements []element) bool {
	for p := range SigmaZ + 1 {
		values := make([]complex128, len(images))
		for _, e := range elements {
			if e.target >= m.sites && e.pauli == p {
				values[e.target-m.sites] += e.weight
			}
		}
		if !invariant(images, values) {
			return false
		}
	}
	return true
}

func (m *Model) phasesInvariant(images []image, d drive) bool {
	values := make([]complex128, len(images))
	for k, bond := range d.targets {
		values[bond] += complex(0, d.weights[k])
	}
	return invariant(images, values)
}
