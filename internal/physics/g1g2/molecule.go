package g1g2

import (
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// molecule is second Born for general integrals w_{ij,kl} = (ik|jl). Its variables are a tensor d for
// each pair of spins, at i + n j + n² k + n³ l, which obeys the equation of c. For opposite spins
// it is c, and for equal ones c_{ij,kl} = d_{ij,kl} - d_{ij,lk}. Every product sums over one index,
// or makes a matrix, so it costs n⁵.
type molecule struct {
	n, spins  int
	integrals []float64
	pool      *parallel.Pool

	w, same     []complex128 // the vertex of J for opposite spins, and for equal ones
	half, whole []complex128 // w ρ₂ and -i w ρ₁ρ₂
	partial     []complex128 // J, for each last index of d
	factors     []complex128 // the five matrices that Slope multiplies by
}

func newMolecule(s *meanfield.System, pool *parallel.Pool) *molecule {
	m := &molecule{n: s.N, spins: s.Sectors, integrals: s.H.Interaction.Integrals}
	m.pool = poolFor(m, pool)
	return m
}

func (m *molecule) allocate() {
	if m.w != nil {
		return
	}
	n, tensor := m.n, func() []complex128 { return make([]complex128, len(m.integrals)) }
	m.w, m.same, m.half, m.whole, m.partial = tensor(), tensor(), tensor(), tensor(), make([]complex128, n*n*n)
	m.factors = make([]complex128, 5*n*n)
	direct := 2 / float64(m.spins) // if the spins are alike, one d stands for both partners
	for at := range m.w {
		i, j, k, l := at%n, at/n%n, at/(n*n)%n, at/(n*n*n)
		v := m.integrals[i+n*(k+n*(j+n*l))]
		m.w[at], m.same[at] = complex(v, 0), complex(direct*v-m.integrals[i+n*(l+n*(j+n*k))], 0)
	}
}

func (m *molecule) tensor(c []complex128, first, second int) []complex128 {
	return c[(first*m.spins+second)*len(m.integrals):][:len(m.integrals)]
}

func (m *molecule) block(list []complex128, spin int) []complex128 {
	return list[spin*m.n*m.n:][:m.n*m.n]
}

func (m *molecule) Length() int { return m.spins * m.spins * len(m.integrals) }

func (m *molecule) Cost() timelocal.Cost {
	length := float64(m.Length())
	return timelocal.Cost{Memory: 4 * 16 * float64(len(m.integrals)), KernelFlops: 7 * 8 * float64(m.n) * length, PlainFlops: 40 * length}
}

func (*molecule) Reset(c, _ []complex128) { clear(c) }
func (*molecule) Tidy([]complex128)       {}

// Collide has J_ip = Σ c_{ij,kl} w_{kl,pj}.
func (m *molecule) Collide(collision, c []complex128, b *timelocal.Background) {
	m.allocate()
	n, cube := m.n, m.n*m.n*m.n
	j := m.factors[:m.spins*n*n] // free until Slope
	clear(j)
	for spin := range m.spins {
		m.pool.For(n, func(l, _ int) {
			out := m.block(m.partial, l)
			clear(out)
			for other := range m.spins {
				vertex := m.w
				if other == spin {
					vertex = m.same
				}
				kernel.MulAdjointAdd(out, m.tensor(c, spin, other)[l*cube:], vertex[l*cube:], n, n, n*n, b.Coupling)
			}
		})
		for l := range n {
			kernel.Axpy(m.block(j, spin), 1, m.block(m.partial, l))
		}
	}
	setCollision(n, collision, j)
}

func (m *molecule) Slope(dc, c []complex128, b *timelocal.Background) {
	n, pairs, cube := m.n, m.n*m.n, m.n*m.n*m.n
	matrix := func(k int) []complex128 { return m.block(m.factors, k) }
	field1, field2, right, left1, left2 := matrix(0), matrix(1), matrix(2), matrix(3), matrix(4)
	for second := range m.spins {
		rho := m.block(b.Rho, second)
		m.pool.For(n, func(k, _ int) {
			for l := range n {
				clear(m.half[k*pairs+l*cube:][:pairs])
			}
			shape := kernel.Shape{Rows: pairs, Columns: n, Depth: n, StrideC: cube, StrideA: cube, StrideB: n, Scale: b.Coupling}
			kernel.Product(&shape, m.half[k*pairs:], m.w[k*pairs:], rho, nil)
		})
		// The transpose of a Hermitian matrix is its conjugate.
		conjugate(field2, m.block(b.Field, second))
		multiple(field2, field2, -1i)
		conjugate(left2, rho)
		linalg.Scale(left2, -1)
		for first := range m.spins {
			multiple(field1, m.block(b.Field, first), -1i)
			multiple(right, m.block(b.Rho, first), -1i)
			multiple(left1, m.block(b.Rho, first), -1)
			d, x := m.tensor(c, first, second), m.tensor(dc, first, second)
			m.pool.For(n, func(l, _ int) {
				out, whole := x[l*cube:][:cube], m.whole[l*cube:][:cube]
				clear(whole)
				kernel.MulAdd(whole, m.half[l*cube:], right, pairs, n, n, 1)
				copy(out, whole)
				addOnEach(n, out, whole, left1, left2)
				addOnEach(n, out, d[l*cube:], field1, field2)
			})
			linalg.AddAdjoint(pairs, x, 1, 1)
		}
	}
}

// addOnEach adds (A ⊗ 1 + 1 ⊗ Bᵀ) x to y, for matrices with n² rows.
func addOnEach(n int, y, x, a, b []complex128) {
	kernel.MulAdd(y, a, x, n, len(y)/n, n, 1)
	for at := 0; at < len(y); at += n * n {
		kernel.MulAdd(y[at:], x[at:], b, n, n, n, 1)
	}
}

func (m *molecule) Double(c []complex128, site int) float64 {
	return real(m.tensor(c, 0, m.spins-1)[site*(1+m.n)*(1+m.n*m.n)])
}

func (m *molecule) Transform(c, unitary []complex128) {
	for at := 0; at < len(c); at += len(m.integrals) {
		transformPairs(m.n, c[at:][:len(m.integrals)], unitary)
	}
}

// transformPairs replaces a Hermitian matrix c over pairs by (U ⊗ U) c (U ⊗ U)†.
func transformPairs(n int, c, u []complex128) {
	half := make([]complex128, len(c))
	multiplyFromRight := func() {
		clear(half)
		kernel.MulAdjointAdd(half, c, u, n*n*n, n, n, 1)
		clear(c)
		for at := 0; at < len(c); at += n * n * n {
			kernel.MulAdjointAdd(c[at:], half[at:], u, n*n, n, n, 1)
		}
	}
	multiplyFromRight()
	linalg.Adjoint(n*n, half, c, 1)
	copy(c, half)
	multiplyFromRight()
}
