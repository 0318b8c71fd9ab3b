package g1g2

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// Pairs is the closure of any channel. It works in the interaction picture, where c changes only
// by scattering. Its variables are the mean-field propagator u of each sector, with i du/dt = F u, and
// then, for each series, (u ⊗ u)† c (u ⊗ u).
type Pairs struct {
	frames
	series  []*series
	pool    *parallel.Pool
	z, work []complex128
}

// factor is what a leg of V, P or Q is made of.
type factor int

const (
	bare   factor = iota // u†
	filled               // u† ρ
	empty                // u† (1 - ρ)
)

// frames holds each factor for particles and for holes.
type frames struct {
	n, sectors       int
	particles, holes [3][]complex128
}

func (f *frames) size() int { return f.sectors * f.n * f.n }

func (f *frames) column(kind factor, hole bool, sector, row int) []complex128 {
	list := f.particles[kind]
	if hole {
		list = f.holes[kind]
	}
	return list[(sector*f.n+row)*f.n:][:f.n]
}

func (f *frames) set(u, rho []complex128) {
	p := &f.particles
	for at := 0; at < f.size(); at += f.n * f.n {
		linalg.Adjoint(f.n, p[bare][at:], u[at:], 1)
		linalg.Mul(f.n, p[filled][at:], p[bare][at:], rho[at:])
	}
	copy(p[empty], p[bare])
	kernel.Axpy(p[empty], -1, p[filled])
	conjugate(f.holes[bare], p[bare])
	conjugate(f.holes[filled], p[empty])
	conjugate(f.holes[empty], p[filled])
}

// NewPairs is New for a channel that is not nil.
func NewPairs(s *meanfield.System, c *channel.Channel, pool *parallel.Pool) *Pairs {
	p := &Pairs{frames: frames{n: s.N, sectors: s.Sectors}}
	for _, own := range c.Series(s.Vertex.Vertex, s.Basis) {
		p.series = append(p.series, &series{Series: own, symmetry: symmetry(own.Symmetry), share: own.Weight / s.Copies()})
	}
	p.pool = poolFor(p, pool)
	return p
}

func (p *Pairs) allocate() {
	if p.z != nil {
		return
	}
	list := func() []complex128 { return make([]complex128, p.size()) }
	p.z, p.work = list(), list()
	for kind := range p.particles {
		p.particles[kind], p.holes[kind] = list(), list()
	}
	for _, s := range p.series {
		s.allocate(&p.frames, p.pool.Threads())
	}
}

// Length implements timelocal.Closure.
func (p *Pairs) Length() int {
	length := p.size()
	for _, s := range p.series {
		length += s.dimension(p.n).length()
	}
	return length
}

// Cost implements timelocal.Closure.
func (p *Pairs) Cost() (c timelocal.Cost) {
	for _, s := range p.series {
		size := float64(s.dimension(p.n))
		elements := size * float64(len(s.Operators))
		c.Memory += 6 * 16 * elements
		c.KernelFlops += 8 * elements * (2*size + min(size, panelWidth))
		c.PlainFlops += 100 * elements
		if s.Dense {
			c.KernelFlops += 16 * elements * float64(len(s.Operators))
		}
	}
	return c
}

// Reset implements timelocal.Closure.
func (p *Pairs) Reset(c []complex128) {
	clear(c)
	for at := 0; at < p.size(); at += p.n * p.n {
		linalg.AddDiagonal(p.n, c[at:], 1)
	}
}

// Collide implements timelocal.Closure.
func (p *Pairs) Collide(collision, c []complex128, b *timelocal.Background) {
	p.allocate()
	p.set(c, b.Rho)
	clear(p.z)
	rest := c[p.size():]
	for _, s := range p.series {
		s.collide(p.z, rest, b, p.pool)
		rest = rest[s.size.length():]
	}
	for at := 0; at < p.size(); at += p.n * p.n {
		linalg.Mul(p.n, p.work[at:], c[at:], p.z[at:])
	}
	setCollision(p.n, collision, p.work)
}

// Slope implements timelocal.Closure. The mean level is taken off F, since the phase of u drops out of c.
func (p *Pairs) Slope(dc, c []complex128, b *timelocal.Background) {
	n, generator := p.n, p.work[:p.n*p.n]
	for at := 0; at < p.size(); at += n * n {
		multiple(generator, b.Field[at:], -1i)
		linalg.AddDiagonal(n, generator, linalg.Scaled(-1/float64(n), linalg.Trace(n, generator)))
		linalg.Mul(n, dc[at:], generator, c[at:])
	}
	rest := dc[p.size():]
	for _, s := range p.series {
		s.dc, rest = rest, rest[s.size.length():]
		p.pool.For(s.size.panels(), s.slope)
	}
}

// Double implements timelocal.Closure. It is the derivative of the energy by U, so in GW it includes an
// electron's interaction with itself.
func (p *Pairs) Double(_ []complex128, site int) (sum float64) {
	for _, s := range p.series {
		sum += s.double(site)
	}
	return sum
}

// Transform implements timelocal.Closure.
func (p *Pairs) Transform(c, unitary []complex128) {
	for at := 0; at < p.size(); at += p.n * p.n {
		linalg.Mul(p.n, c[at:], unitary, slices.Clone(c[at:][:p.n*p.n]))
	}
}

// Tidy implements timelocal.Closure. It keeps u unitary, by u ← (3 - u u†) u / 2.
func (p *Pairs) Tidy(c []complex128) {
	p.allocate()
	n := p.n
	for u := range slices.Chunk(c[:p.size()], n*n) {
		clear(p.work)
		linalg.AddDiagonal(n, p.work, 1.5)
		kernel.MulAdjointAdd(p.work, u, u, n, n, n, -0.5)
		linalg.Mul(n, p.z, p.work, u)
		copy(u, p.z)
	}
}

// Singlet returns c_{ij,kl} = <c†_k↑ c†_l↓ c_j↓ c_i↑> - ρ_ik ρ_jl on the sites, at i + n j + n² k + n³ p.
// It is for second Born or the T-matrix with an on-site U and spins that are alike.
func (p *Pairs) Singlet(c []complex128) []complex128 {
	n, size := p.n, p.series[0].dimension(p.n)
	place := func(pair int) (row int, weight float64) {
		a, b := min(pair%n, pair/n), max(pair%n, pair/n)
		weight = 1
		if a != b {
			weight = 1 / math.Sqrt2
		}
		return a + b*(b+1)/2, weight
	}
	full := make([]complex128, n*n*n*n)
	for right := range n * n {
		column, outer := place(right)
		for left := range n * n {
			row, inner := place(left)
			full[left+right*n*n] = linalg.Scaled(inner*outer, size.element(c[p.size():], row, column))
		}
	}
	transformPairs(n, full, c[:n*n])
	return full
}
