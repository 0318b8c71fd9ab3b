package g1g2

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// The densities of two particles and of two holes, ρ₁ρ₂ + c and (1 - ρ₁)(1 - ρ₂) + c, have no negative eigenvalue. The ansatz lets
// some appear, and they drive its instability. Purification takes them off c, but for the part that carries
// energy (after Joost, Schlünzen, Ohldag, Bonitz, Lackner and Březinová, Phys. Rev. B 105, 165155).

// Purify implements timelocal.Purifier.
func (p *Pairs) Purify(c, rho []complex128) {
	p.allocate()
	p.set(c, rho)
	p.pool.For(len(p.series), func(i, _ int) { p.series[i].purify(c[p.places[i]:]) })
}

// PurificationFlops is about the work of Purify.
func (p *Pairs) PurificationFlops() (flops float64) {
	for _, s := range p.series {
		flops += 100 * math.Pow(float64(s.size), 3)
	}
	return flops
}

func (s *series) purify(c []complex128) {
	size := int(s.size)
	change, density, negative, eigen := make([]complex128, size*size), make([]complex128, size*size), make([]complex128, size*size), linalg.NewEigen(size)
	for _, kind := range []factor{filled, empty} {
		for at := range density {
			density[at] = s.size.element(c, at%size, at/size)
		}
		s.addUncorrelated(density, kind)
		if !linalg.Positive(size, negative, density, 1, 1e-12) {
			eigen.Decompose(density)
			eigen.Function(negative, func(value float64) float64 { return min(value, 0) })
			kernel.Axpy(change, -1, negative)
		}
	}
	span := s.span()
	count := len(span) / size
	half, core := make([]complex128, len(span)), make([]complex128, count*count)
	kernel.MulAdd(half, change, span, size, count, size, 1)
	kernel.MulAdd(core, adjoint(nil, span, size), half, count, count, size, 1)
	clear(half)
	kernel.MulAdd(half, span, core, size, count, count, 1)
	kernel.MulAdjointAdd(change, half, span, size, size, count, -1)
	linalg.AddAdjoint(size, change, 1, 0.5)
	s.size.add(c, change)
}

// addUncorrelated adds ρ₁ρ₂, or the same of the holes, to a full matrix.
func (s *series) addUncorrelated(matrix []complex128, kind factor) {
	n, size := s.frames.N, int(s.size)
	left, right := make([]complex128, size*n*n), make([]complex128, size*n*n)
	for at := range len(s.Legs) * len(s.links) {
		legs, l := at/len(s.links), &s.links[at%len(s.links)]
		clear(left)
		clear(right)
		for pair := range n * n {
			s.put(s.part(s.column(left, pair), legs), l, s.leg(kind, legs, l, 0, pair%n), s.leg(kind, legs, l, 1, pair/n), 1, 0)
			s.put(s.part(s.column(right, pair), legs), l, s.leg(bare, legs, l, 0, pair%n), s.leg(bare, legs, l, 1, pair/n), 1, 0)
		}
		kernel.MulAdjointAdd(matrix, left, right, size, size, n*n, 1)
	}
}

// span returns orthonormal columns that span those of V.
func (s *series) span() (columns []complex128) {
	v := make([]complex128, s.size)
	for operator := range s.Operators {
		s.fill(v, operator, bare, 0)
		for other := range slices.Chunk(columns, len(v)) {
			kernel.Axpy(v, -kernel.Dot(v, other), other)
		}
		if norm := real(kernel.Dot(v, v)); norm > 1e-16 { // on a small mesh two operators may be the same
			linalg.Scale(v, 1/math.Sqrt(norm))
			columns = append(columns, v...)
		}
	}
	return columns
}
