package g1g2

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
)

// Lattice is the Correlation for U and V. It works in the interaction picture, where c changes only
// by scattering. Its variables are the mean-field propagator u of each spin, with i du/dt = F u, and
// then the channels of (u ⊗ u)† c (u ⊗ u).
type Lattice struct {
	frames
	channels []*channel
	pool     *parallel.Pool
	z, work  []complex128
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
	n, spins         int
	particles, holes [3][]complex128
}

func (f *frames) size() int { return f.spins * f.n * f.n }

func (f *frames) column(kind factor, l leg, site int) []complex128 {
	list := f.particles[kind]
	if l.hole {
		list = f.holes[kind]
	}
	return list[(l.spin*f.n+site)*f.n:][:f.n]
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

// NewLattice is NewCorrelation for a lattice and a self-energy that is not nil.
func NewLattice(s *meanfield.System, sigma selfenergy.SelfEnergy, pool *parallel.Pool) *Lattice {
	l := &Lattice{frames: frames{n: s.N, spins: s.Spins}, channels: channels(sigma, s.H.Interaction, s.Spins)}
	l.pool = poolFor(l, pool)
	return l
}

func (l *Lattice) allocate() {
	if l.z != nil {
		return
	}
	list := func() []complex128 { return make([]complex128, l.size()) }
	l.z, l.work = list(), list()
	for kind := range l.particles {
		l.particles[kind], l.holes[kind] = list(), list()
	}
	for _, ch := range l.channels {
		ch.allocate(&l.frames)
	}
}

// Length implements Correlation.
func (l *Lattice) Length() int {
	length := l.size()
	for _, ch := range l.channels {
		length += ch.dimension(l.n).length()
	}
	return length
}

// Cost implements Correlation.
func (l *Lattice) Cost() (c Cost) {
	for _, ch := range l.channels {
		size := float64(ch.dimension(l.n))
		elements := size * float64(len(ch.vertices))
		c.Memory += 6 * 16 * elements
		c.KernelFlops += 8 * elements * (2*size + min(size, panelWidth))
		c.PlainFlops += 100 * elements
	}
	return c
}

// Reset implements Correlation.
func (l *Lattice) Reset(c []complex128) {
	clear(c)
	for at := 0; at < l.size(); at += l.n * l.n {
		linalg.AddDiagonal(l.n, c[at:], 1)
	}
}

// Collide implements Correlation.
func (l *Lattice) Collide(j, c []complex128, b *Background) {
	l.allocate()
	l.set(c, b.Rho)
	clear(l.z)
	rest := c[l.size():]
	for _, ch := range l.channels {
		ch.collide(l.z, rest, b, l.pool)
		rest = rest[ch.size.length():]
	}
	for at := 0; at < l.size(); at += l.n * l.n {
		linalg.Mul(l.n, j[at:], c[at:], l.z[at:])
	}
}

// Slope implements Correlation. The mean level is taken off F, since the phase of u drops out of c.
func (l *Lattice) Slope(dc, c []complex128, b *Background) {
	n, generator := l.n, l.work[:l.n*l.n]
	for at := 0; at < l.size(); at += n * n {
		multiple(generator, b.Field[at:], -1i)
		linalg.AddDiagonal(n, generator, linalg.Scaled(-1/float64(n), linalg.Trace(n, generator)))
		linalg.Mul(n, dc[at:], generator, c[at:])
	}
	rest := dc[l.size():]
	for _, ch := range l.channels {
		ch.dc, rest = rest, rest[ch.size.length():]
		l.pool.For(ch.size.panels(), ch.slope)
	}
}

// Double implements Correlation. It is the derivative of the energy by U, so in GW it includes an
// electron's interaction with itself.
func (l *Lattice) Double(_ []complex128, site int) (sum float64) {
	for _, ch := range l.channels {
		sum += ch.double(site)
	}
	return sum
}

// Transform implements Correlation.
func (l *Lattice) Transform(c, unitary []complex128) {
	for at := 0; at < l.size(); at += l.n * l.n {
		linalg.Mul(l.n, c[at:], unitary, slices.Clone(c[at:][:l.n*l.n]))
	}
}

// Tidy implements Correlation. It keeps u unitary, by u ← (3 - u u†) u / 2.
func (l *Lattice) Tidy(c []complex128) {
	l.allocate()
	n := l.n
	for u := range slices.Chunk(c[:l.size()], n*n) {
		clear(l.work)
		linalg.AddDiagonal(n, l.work, 1.5)
		kernel.MulAdjointAdd(l.work, u, u, n, n, n, -0.5)
		linalg.Mul(n, l.z, l.work, u)
		copy(u, l.z)
	}
}

// Singlet returns c_{ij,kl} = <c†_k↑ c†_l↓ c_j↓ c_i↑> - ρ_ik ρ_jl on the sites, at i + n j + n² k + n³ l.
// It is for second Born or the T-matrix with an on-site U and spins that are alike.
func (l *Lattice) Singlet(c []complex128) []complex128 {
	n, size := l.n, l.channels[0].dimension(l.n)
	place := func(pair int) (row int, weight float64) {
		a, b := min(pair%n, pair/n), max(pair%n, pair/n)
		if weight = 1; a != b {
			weight = 1 / math.Sqrt2
		}
		return a + b*(b+1)/2, weight
	}
	full := make([]complex128, n*n*n*n)
	for right := range n * n {
		column, outer := place(right)
		for left := range n * n {
			row, inner := place(left)
			full[left+right*n*n] = linalg.Scaled(inner*outer, size.element(c[l.size():], row, column))
		}
	}
	transformPairs(n, full, c[:n*n])
	return full
}
