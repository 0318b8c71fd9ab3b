package g1g2

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// Pairs is the closure of any channel, and of phonons. It works in the interaction picture, where c changes only
// by scattering. Its variables are the mean-field propagator u of each block, with i du/dt = F u, and
// then, for each series and each total momentum, (u ⊗ u)† c (u ⊗ u). Those of the phonons come last.
type Pairs struct {
	frames
	series  []*series
	phonons phonons
	parts   []part // the series, and then the modes
	places  []int  // of each part's variables
	length  int

	pool, inner *parallel.Pool // on a mesh the parts share the threads, and else each has them all
	z, work     []complex128

	// The arguments of the tasks, which are bound once.
	c, dc                  []complex128
	background             *timelocal.Background
	collidePart, slopePart func(task, worker int)
}

// part is some variables of Pairs that have an equation of their own.
type part interface {
	length() int
	cost() timelocal.Cost
	allocate(workers int)
	// collide must come before the others.
	collide(c []complex128, b *timelocal.Background, pool *parallel.Pool)
	// addCollision adds its part of u† J.
	addCollision(z []complex128)
	setSlope(dc []complex128, pool *parallel.Pool)
	// addDamping adds the part of the slope that wide bands give.
	addDamping(dc []complex128, pool *parallel.Pool)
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
	*basis.Basis
	particles, holes [3][]complex128
}

func (f *frames) column(kind factor, hole bool, block, row int) []complex128 {
	list := f.particles[kind]
	if hole {
		list = f.holes[kind]
	}
	return list[(block*f.N+row)*f.N:][:f.N]
}

func (f *frames) set(u, rho []complex128) {
	p := &f.particles
	for at := 0; at < f.Size(); at += f.N * f.N {
		linalg.Adjoint(f.N, p[bare][at:], u[at:], 1)
		linalg.Mul(f.N, p[filled][at:], p[bare][at:], rho[at:])
	}
	copy(p[empty], p[bare])
	kernel.Axpy(p[empty], -1, p[filled])
	conjugate(f.holes[bare], p[bare])
	conjugate(f.holes[filled], p[empty])
	conjugate(f.holes[empty], p[filled])
}

// NewPairs takes a channel, which may be nil, and the beta of any phonons.
func NewPairs(s *meanfield.System, c *channel.Channel, beta float64, pool *parallel.Pool) *Pairs {
	const endless = 1 << 50 // variables, which no machine holds
	p := &Pairs{frames: frames{Basis: s.Basis}, length: s.Size()}
	if c != nil {
		for _, own := range c.Series(s.Vertex.Vertex, s.Basis) {
			for momentum := range s.Momenta {
				p.series = append(p.series, newSeries(own, &p.frames, momentum))
				p.parts = append(p.parts, p.series[len(p.series)-1])
			}
		}
	}
	p.phonons = newPhonons(s.Model, &p.frames, beta)
	for _, m := range p.phonons.modes {
		p.parts = append(p.parts, m)
	}
	for _, own := range p.parts {
		p.places, p.length = append(p.places, p.length), min(p.length+own.length(), endless)
	}
	p.phonons.at = p.length
	if p.phonons.Phonons != nil {
		p.length += s.Sites
	}
	p.pool, p.inner = serial, poolFor(p, pool)
	if s.Momenta > 1 && p.Cost().KernelFlops > SharedFlops/100 { // each part stays with one thread
		p.pool, p.inner = pool, serial
	}
	return p
}

func (p *Pairs) allocate() {
	if p.z != nil {
		return
	}
	list := func() []complex128 { return make([]complex128, p.Size()) }
	p.z, p.work = list(), list()
	for kind := range p.particles {
		p.particles[kind], p.holes[kind] = list(), list()
	}
	for _, own := range p.parts {
		own.allocate(p.inner.Threads())
	}
	p.collidePart = func(i, _ int) { p.parts[i].collide(p.c[p.places[i]:], p.background, p.inner) }
	p.slopePart = func(i, _ int) { p.parts[i].setSlope(p.dc[p.places[i]:], p.inner) }
}

// Length implements timelocal.Closure.
func (p *Pairs) Length() int { return p.length }

// Cost implements timelocal.Closure.
func (p *Pairs) Cost() (c timelocal.Cost) {
	for _, own := range p.parts {
		one := own.cost()
		c = timelocal.Cost{Memory: c.Memory + one.Memory, KernelFlops: c.KernelFlops + one.KernelFlops, PlainFlops: c.PlainFlops + one.PlainFlops}
	}
	return c
}

// Reset implements timelocal.Closure.
func (p *Pairs) Reset(c, rho []complex128) {
	clear(c)
	for at := 0; at < p.Size(); at += p.N * p.N {
		linalg.AddDiagonal(p.N, c[at:], 1)
	}
	p.resetPhonons(c, rho)
}

// Collide implements timelocal.Closure.
func (p *Pairs) Collide(collision, c []complex128, b *timelocal.Background) {
	for site, mean := range p.means(c) {
		p.AddLocal(b.Field, site, 2*p.phonons.Coupling[site]*real(mean))
	}
	p.collideParts(c, b)
	p.sumParts(collision, c, p.parts)
}

func (p *Pairs) collideParts(c []complex128, b *timelocal.Background) {
	p.allocate()
	p.set(c, b.Rho)
	p.c, p.background = c, b
	p.pool.For(len(p.parts), p.collidePart)
}

func (p *Pairs) sumParts(collision, u []complex128, parts []part) {
	clear(p.z)
	for _, own := range parts {
		own.addCollision(p.z)
	}
	for at := 0; at < p.Size(); at += p.N * p.N {
		linalg.Mul(p.N, p.work[at:], u[at:], p.z[at:])
	}
	setCollision(p.N, collision, p.work)
}

func (p *Pairs) meanLevel(field []complex128, sector int) (sum complex128) {
	for k := range p.Momenta {
		sum += linalg.Trace(p.N, p.Block(field, sector, k))
	}
	return linalg.Scaled(1/float64(p.N*p.Momenta), sum)
}

// Slope implements timelocal.Closure. The mean level of each sector is taken off F, since that phase of u drops out of c.
func (p *Pairs) Slope(dc, c []complex128, b *timelocal.Background) {
	n, generator := p.N, p.work[:p.N*p.N]
	for sector := range p.Sectors {
		level := p.meanLevel(b.Field, sector)
		for k := range p.Momenta {
			multiple(generator, p.Block(b.Field, sector, k), -1i)
			linalg.AddDiagonal(n, generator, 1i*level)
			linalg.Mul(n, p.Block(dc, sector, k), generator, p.Block(c, sector, k))
		}
	}
	p.dc = dc
	p.pool.For(len(p.parts), p.slopePart)
	for site, mean := range p.means(c) {
		density := p.Occupation(b.Rho, site, basis.Up) + p.Occupation(b.Rho, site, basis.Down)
		p.means(dc)[site] = complex(0, -p.phonons.Frequency)*mean + complex(0, -p.phonons.Coupling[site]*density-b.Forces[site])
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
	for at := 0; at < p.Size(); at += p.N * p.N {
		linalg.Mul(p.N, c[at:], unitary[at%len(unitary):], slices.Clone(c[at:][:p.N*p.N]))
	}
}

// Tidy implements timelocal.Closure. It keeps u unitary, by u ← (3 - u u†) u / 2.
func (p *Pairs) Tidy(c []complex128) {
	p.allocate()
	n := p.N
	for at := 0; at < p.Size(); at += n * n {
		u := c[at:][:n*n]
		clear(p.work[:n*n])
		linalg.AddDiagonal(n, p.work, 1.5)
		kernel.MulAdjointAdd(p.work, u, u, n, n, n, -0.5)
		linalg.Mul(n, p.z, p.work, u)
		copy(u, p.z)
	}
}

// Singlet returns c_{ij,kl} = <c†_k↑ c†_l↓ c_j↓ c_i↑> - ρ_ik ρ_jl on the sites, at i + n j + n² k + n³ p.
// It is for second Born or the T-matrix with an on-site U and spins that are alike.
func (p *Pairs) Singlet(c []complex128) []complex128 {
	n, size := p.N, p.series[0].size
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
			full[left+right*n*n] = linalg.Scaled(inner*outer, size.element(c[p.Size():], row, column))
		}
	}
	transformPairs(n, full, c[:n*n])
	return full
}
