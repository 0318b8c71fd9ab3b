package output

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// orbitals are the eigenstates φ_q of the undriven h + V_H, with their levels ε_q.
type orbitals struct{ levels, vectors []complex128 }

func hartreeField(system *meanfield.System, state *model.State) []complex128 {
	field := make([]complex128, system.Size())
	system.HartreeField(field, system.LocalBlocks(state))
	return field
}

// newOrbitals returns the orbitals of each block of an undriven system. The first sizeable element of each orbital is positive.
func newOrbitals(system *meanfield.System, state *model.State) (blocks []orbitals) {
	for field := range slices.Chunk(hartreeField(system, state), system.N*system.N) {
		levels, vectors := linalg.NewEigen(system.N).Decompose(field)
		for orbital := range slices.Chunk(vectors, system.N) {
			first := max(0, slices.IndexFunc(orbital, func(v complex128) bool { return cmplx.Abs(v) > 1e-3 }))
			phase := cmplx.Rect(1, -cmplx.Phase(orbital[first]))
			for i := range orbital {
				orbital[i] *= phase
			}
		}
		blocks = append(blocks, orbitals{levels: packing.Append(nil, levels...), vectors: vectors})
	}
	return blocks
}

// appendQuasiparticles appends ψ, Ξψ, G between the orbitals, and the levels:
//
//	ψ_q(j) = Σ_i φ*_q(i) G_ij,     (i ∂_t - ε_q - Ξ_q(j)) ψ_q(j) = 0
func (o *orbitals) appendQuasiparticles(entry, field []complex128, s propagate.Sample) []complex128 {
	n, size := s.G.N, len(s.G.Data)
	bras, slope, out := make([]complex128, size), slices.Clone(s.F.Data), make([]complex128, 3*size)
	linalg.Adjoint(n, bras, o.vectors, 1)
	kernel.MulAdd(slope, field, s.G.Data, n, n, n, 1)
	linalg.Mul(n, out, bras, s.G.Data)
	linalg.Mul(n, out[size:], bras, slope)
	for k, psi := range out[:size] {
		out[size+k] -= o.levels[k%n] * psi
	}
	linalg.Mul(n, out[2*size:], out, o.vectors)
	return append(append(entry, out...), o.levels...)
}
