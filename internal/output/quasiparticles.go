package output

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/packing"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// orbitals are the eigenstates φ_q of the undriven h + V_H, with their levels ε_q.
type orbitals struct{ levels, vectors []complex128 }

func hartreeField(h *model.Hamiltonian, density contour.Matrix) []complex128 {
	field, rho := make([]complex128, len(density.Data)), slices.Clone(density.Data)
	linalg.Scale(rho, 0.5)
	meanfield.HartreeField(field, h, rho)
	return field
}

// newOrbitals makes the first sizeable element of each orbital positive.
func newOrbitals(h *model.Hamiltonian, density contour.Matrix) *orbitals {
	levels, vectors := linalg.NewEigen(density.N).Decompose(hartreeField(h, density))
	for orbital := range slices.Chunk(vectors, density.N) {
		first := max(0, slices.IndexFunc(orbital, func(v complex128) bool { return cmplx.Abs(v) > 1e-3 }))
		phase := cmplx.Rect(1, -cmplx.Phase(orbital[first]))
		for i := range orbital {
			orbital[i] *= phase
		}
	}
	return &orbitals{levels: packing.Append(nil, levels...), vectors: vectors}
}

// appendQuasiparticles appends ψ, Ξψ, G between the orbitals, and the levels:
//
//	ψ_q(j) = Σ_i φ*_q(i) G_ij,     (i ∂_t - ε_q - Ξ_q(j)) ψ_q(j) = 0
func (o *orbitals) appendQuasiparticles(entry []complex128, slice *propagate.Slice, s propagate.Sample) []complex128 {
	n, size := s.G.N, len(s.G.Data)
	bras, slope, out := make([]complex128, size), slices.Clone(s.F.Data), make([]complex128, 3*size)
	linalg.Adjoint(n, bras, o.vectors, 1)
	kernel.MulAdd(slope, hartreeField(slice.Hamiltonian, slice.Density), s.G.Data, n, n, n, 1)
	linalg.Mul(n, out, bras, s.G.Data)
	linalg.Mul(n, out[size:], bras, slope)
	for k, psi := range out[:size] {
		out[size+k] -= o.levels[k%n] * psi
	}
	linalg.Mul(n, out[2*size:], out, o.vectors)
	return append(append(entry, out...), o.levels...)
}
