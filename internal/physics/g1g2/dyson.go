package g1g2

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// Dyson is the real-time Dyson expansion (Reeves and Vlček, Phys. Rev. Lett. 133, 226902): G≷(t,t') = i g at one t', from Dyson's
// equation with the self-energy of the ansatz. It is a closure that carries g along with the correlation c.
//
// The memory integral is replaced by Ψ, which is c with one leg left at t'. In each series, and for the other member of that leg's pair,
//
//	i dΨ/dt = (Q + c V) D (g ⊗ ρ)† + (P + c V) D (g ⊗ (1 - ρ))† + (Q - P) D V† Ψ
//
// with c V and the last term only if the series is resummed. Ψ takes the place of c in the collision term of g.
// After the variables of Pairs come g< and g> of each block, the phase of each sector that u leaves out, and each Ψ†.
type Dyson struct {
	*Pairs
	strands [][]*strand // of each series
	length  int
	g       []complex128 // u g, for each block
}

// strand is the Ψ† for one member of the pairs of some legs. Its rows run over the other member's, the columns of g, and the links.
type strand struct {
	*series
	legs, side int
	factor     float64 // counts the other side too, if that gives the same
	at, rows   int
	entries    [][]entry // of each operator

	// For each operator: Ψ† V, the same times D, and the factors in front of (Q - P)† and of the series' partner†.
	projected, interacted, inner, outer []complex128
	collision                           []complex128 // the rows of J† that each link gives, for the columns of g
}

// entry is a pair of an operator, with the member that g stands for first.
type entry struct {
	own, other int // rows
	amplitudes []complex128
}

// NewDyson follows a closure without phonons or wide bands.
func NewDyson(p *Pairs) *Dyson {
	d := &Dyson{Pairs: p, length: p.length + 2*p.Size() + p.Sectors}
	for _, s := range p.series {
		var strands []*strand
		for legs, sectors := range s.Legs {
			sides := 2
			if s.symmetry != general || s.Hole && sectors[0] == sectors[1] {
				sides = 1
			}
			for side := range sides {
				strands = append(strands, &strand{series: s, legs: legs, side: side, factor: 2 / float64(sides), at: d.length, rows: 2 * p.Momenta * p.N * p.N})
				d.length += strands[len(strands)-1].rows * int(s.size)
			}
		}
		d.strands = append(d.strands, strands)
	}
	return d
}

// Length implements timelocal.Closure.
func (d *Dyson) Length() int { return d.length }

// Cost implements timelocal.Closure.
func (d *Dyson) Cost() timelocal.Cost {
	c := d.Pairs.Cost()
	for _, s := range slices.Concat(d.strands...) {
		c.KernelFlops += 24 * float64(s.rows) * float64(s.size) * float64(len(s.Operators))
	}
	return c
}

func (s *strand) allocate() {
	matrix := func() []complex128 { return make([]complex128, s.rows*len(s.Operators)) }
	s.projected, s.interacted, s.inner, s.outer, s.collision = matrix(), matrix(), matrix(), matrix(), make([]complex128, s.rows)
	for _, o := range s.Operators {
		var entries []entry
		add := func(members [2]vertex.Member, weight float64) {
			e := entry{members[s.side].Row, members[1-s.side].Row, s.phasesOf(members)}
			linalg.Scale(e.amplitudes, weight)
			entries = append(entries, e)
		}
		for _, p := range o.Pairs {
			switch {
			case p.Legs != s.legs:
			case s.symmetry == general:
				add(p.Members, p.Weight)
			default:
				add(p.Members, p.Weight/2)
				add([2]vertex.Member{p.Members[1], p.Members[0]}, float64(s.symmetry)*p.Weight/2)
			}
		}
		s.entries = append(s.entries, entries)
	}
}

func (d *Dyson) columns(c []complex128) []complex128 { return c[d.Pairs.length:][:2*d.Size()] }
func (d *Dyson) phases(c []complex128) []complex128  { return c[d.Pairs.length+2*d.Size():][:d.Sectors] }

// Begin makes the present time t'. The variables of Pairs must be set.
func (d *Dyson) Begin(c, rho []complex128) {
	d.allocate()
	d.set(c, rho)
	n := d.N
	for at := 0; at < d.Size(); at += n * n {
		g := d.columns(c)[2*at:]
		copy(g, d.particles[filled][at:][:n*n])
		multiple(g[n*n:][:n*n], d.particles[empty][at:], -1)
	}
	clear(d.phases(c))
	if d.g == nil {
		d.g = make([]complex128, 2*d.Size())
		for _, s := range slices.Concat(d.strands...) {
			s.allocate()
		}
	}
	for i, strands := range d.strands {
		for _, s := range strands {
			s.begin(c[s.at:], c[d.places[i]:])
		}
	}
}

func (s *strand) begin(psi, c []complex128) {
	n, size := s.frames.N, int(s.size)
	kets, identity := make([]complex128, s.rows*size), make([]complex128, n*n)
	linalg.AddDiagonal(n, identity, 1)
	for row := range s.rows {
		l, other := &s.links[row/(2*n*n)], identity[row%n*n:][:n]
		members := [2][]complex128{other, other}
		members[s.side] = s.leg(bare, s.legs, l, s.side, row/n%n)
		s.put(s.part(s.column(kets, row), s.legs), l, members[0], members[1], 1, 0)
	}
	bras := adjoint(nil, kets, size)
	for panel := range s.size.panels() {
		s.size.multiply(psi, panel, bras, c)
	}
}

// Slope implements timelocal.Closure.
func (d *Dyson) Slope(dc, c []complex128, b *timelocal.Background) {
	d.Pairs.Slope(dc, c, b)
	n := d.N
	d.setColumns(c)
	d.pool.For(len(d.strands), func(i, _ int) {
		for _, s := range d.strands[i] {
			s.setSlope(dc[s.at:][:s.rows*int(s.size)], c[s.at:], d.g)
		}
	})
	collision := d.g
	clear(collision)
	for _, strands := range d.strands {
		for _, s := range strands {
			for k := range s.links {
				kernel.Axpy(collision[s.block(s.legs, &s.links[k], s.side)*2*n*n:][:2*n*n], -1i, s.collision[k*2*n*n:])
			}
		}
	}
	clear(d.columns(dc))
	for at := 0; at < d.Size(); at += n * n {
		kernel.MulAdd(d.columns(dc)[2*at:], d.particles[bare][at:], collision[2*at:], n, 2*n, n, 1)
	}
	for sector := range d.Sectors {
		d.phases(dc)[sector] = d.meanLevel(b.Field, sector)
	}
}

// setColumns takes g out of the interaction picture, but for the phase.
func (d *Dyson) setColumns(c []complex128) {
	clear(d.g)
	for at, n := 0, d.N; at < d.Size(); at += n * n {
		kernel.MulAdd(d.g[2*at:], c[at:], d.columns(c)[2*at:], n, 2*n, n, 1)
	}
}

// setSlope also sets the strand's collision.
func (s *strand) setSlope(slope, psi, g []complex128) {
	size, count := int(s.size), len(s.Operators)
	clear(s.projected)
	kernel.MulAdjointAdd(s.projected, psi, s.vAdjoint, s.rows, count, size, 1)
	s.timesInteraction(s.interacted, s.projected, 1)
	if !s.resum {
		clear(s.projected)
	}
	clear(s.outer)
	clear(s.collision)
	for operator, entries := range s.entries {
		for _, e := range entries {
			for k := range s.links {
				s.addEntry(operator, e, k, g)
			}
		}
	}
	s.timesInteraction(s.inner, s.projected, 1i)
	clear(slope)
	kernel.MulAdjointAdd(slope, s.inner, s.difference, s.rows, size, count, 1)
	kernel.MulAdjointAdd(slope, s.outer, s.partner, s.rows, size, count, -1)
}

func (s *strand) timesInteraction(dst, x []complex128, scale complex128) {
	for operator := range s.Operators {
		sum := kernel.Into(dst[operator*s.rows:][:s.rows])
		s.addInteracted(&sum, scale, x, operator)
		sum.Done()
	}
}

// addEntry adds g ⊗ ρ to projected, g ⊗ 1 to outer, and its part to the collision. As a hole, g stands in the place of ρ - 1, and is conjugated.
func (s *strand) addEntry(operator int, e entry, k int, g []complex128) {
	n, l, hole := s.frames.N, &s.links[k], s.Hole && s.side == 1
	own := g[s.block(s.legs, l, s.side)*2*n*n:]
	bareOther, filledOther := s.leg(bare, s.legs, l, 1-s.side, e.other), s.leg(filled, s.legs, l, 1-s.side, e.other)
	for j := range 2 * n {
		at, value := operator*s.rows+(2*n*k+j)*n, cmplx.Conj(own[e.own+j*n])
		if hole {
			value = -cmplx.Conj(value)
		}
		value *= e.amplitudes[k]
		var trace complex128
		for b, v := range bareOther {
			s.projected[at+b] += value * filledOther[b]
			s.outer[at+b] += value * v
			trace += cmplx.Conj(s.interacted[at+b]) * v
		}
		trace *= linalg.Scaled(s.share()*s.factor, e.amplitudes[k])
		if hole {
			trace = cmplx.Conj(trace)
		}
		s.collision[2*n*n*k+e.own+j*n] += trace
	}
}

// Green visits G< and G> of each block.
func (d *Dyson) Green(c []complex128, visit func(block int, lesser, greater []complex128)) {
	d.setColumns(c)
	for block, size := 0, d.N*d.N; block < d.Blocks(); block++ {
		g := d.g[2*block*size:][:2*size]
		multiple(g, g, 1i*cmplx.Exp(-1i*d.phases(c)[block/d.Momenta]))
		visit(block, g[:size], g[size:])
	}
}

// serial is for loops within a task.
var serial = parallel.New(1)
