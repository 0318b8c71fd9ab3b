package wannier

import (
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// pairing, relative to the range of the levels, admits the splitting that Wannier functions without
// enforced symmetry leave in a Kramers pair.
const pairing = 1e-3

// Paired reports whether all levels come in pairs at the eight k that equal -k. Those of spinors do,
// unless the crystal is magnetic.
func (h *Hamiltonian) Paired() bool {
	n := h.orbitals
	if n%2 != 0 {
		return false
	}
	eigen, matrix := linalg.NewEigen(n), make([]complex128, n*n)
	for corner := range 8 {
		clear(matrix)
		for _, l := range h.labels {
			turns := l[0]*(corner&1) + l[1]*(corner>>1&1) + l[2]*(corner>>2)
			matrix[l[3]-1+n*(l[4]-1)] += linalg.Scaled(float64(1-2*(turns&1)), h.elements[l].value)
		}
		levels := eigen.Values(matrix)
		slack := max(pairing*(levels[n-1]-levels[0]), 10*rounding)
		for i := 0; i < n; i += 2 {
			if levels[i+1]-levels[i] > slack {
				return false
			}
		}
	}
	return true
}
