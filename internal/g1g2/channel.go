package g1g2

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/model"
)

// channel is a block of c that has an equation of its own. On a lattice the interaction in it has
// a low rank, w = L D L†, with a column of L for each vertex. In the interaction picture
//
//	i dc/dt = (Q - P) D (P + c V)† - h.c.
//
// where V, P and Q are L times 1, ρ₁ρ₂ and (1 - ρ₁)(1 - ρ₂), taken to that picture. Without
// the ladder there is no c V. For a hole, ρ and 1 - ρ change places and are conjugated.
type channel struct {
	symmetry symmetry
	legs     [][2]leg // the space is the direct sum of the pairs of these
	vertices []vertex
	ladder   bool
	copies   float64 // the energy is copies tr(D V† c V)

	*channelWork
}

// leg is one member of a pair.
type leg struct {
	spin int
	hole bool
}

// vertex is a pair of sites at which the two legs interact. D has perU U on the diagonal of a
// vertex on one site, and the couplings in its column, whose Site is the number of a vertex.
type vertex struct {
	sites     [2]int
	perU      float64
	couplings []model.Coupling
}

// channelWork holds matrices with a column for each vertex, or with a row if they are adjoints.
type channelWork struct {
	size                hermitian
	vAdjoint, cvAdjoint []complex128
	cv, p, difference   []complex128 // c V, P and Q - P
	partner             []complex128 // i (P + c V) D
	ends                []complex128 // of each vertex, for each leg, c V D contracted with the other leg

	frames     *frames
	background *Background
	c, dc      []complex128
	// The tasks are bound once, so that an evaluation allocates nothing.
	begin, multiply, finish, slope func(task, worker int)
}

func (ch *channel) dimension(n int) hermitian {
	return hermitian(len(ch.legs) * ch.symmetry.dimension(n))
}

func (ch *channel) allocate(f *frames) {
	size := ch.dimension(f.n)
	matrix := func() []complex128 { return make([]complex128, int(size)*len(ch.vertices)) }
	ch.channelWork = &channelWork{
		size: size, frames: f, vAdjoint: matrix(), cvAdjoint: matrix(), cv: matrix(), p: matrix(), difference: matrix(), partner: matrix(),
		ends: make([]complex128, 2*len(ch.legs)*f.n*len(ch.vertices)),
	}
	ch.begin, ch.multiply, ch.finish, ch.slope = ch.beginVertex, ch.multiplyPanel, ch.finishVertex, ch.slopePanel
}

func (ch *channel) column(matrix []complex128, v int) []complex128 {
	return matrix[v*int(ch.size):][:ch.size]
}

func (ch *channel) end(v, pair, side int) []complex128 {
	return ch.ends[(2*(v*len(ch.legs)+pair)+side)*ch.frames.n:][:ch.frames.n]
}

// collide adds the channel's part of u† J to z, which has a block for each spin.
func (ch *channel) collide(z, c []complex128, b *Background, pool *parallel.Pool) {
	ch.c, ch.background = c, b
	pool.For(len(ch.vertices), ch.begin)
	pool.For(ch.size.panels(), ch.multiply)
	pool.For(len(ch.vertices), ch.finish)
	n := ch.frames.n
	weight := complex(ch.copies*float64(ch.frames.spins)/2, 0)
	for v, vertex := range ch.vertices {
		for pair, legs := range ch.legs {
			for side, l := range legs {
				end := ch.end(v, pair, side)
				if l.hole {
					conjugate(end, end)
				}
				kernel.Axpy(z[(l.spin*n+vertex.sites[side])*n:][:n], weight, end)
			}
		}
	}
}

// fill sets a column of V, P or Q.
func (ch *channel) fill(dst []complex128, v int, kind factor) {
	sites, length := ch.vertices[v].sites, len(dst)/len(ch.legs)
	for pair, legs := range ch.legs {
		ch.symmetry.project(dst[pair*length:], ch.frames.column(kind, legs[0], sites[0]), ch.frames.column(kind, legs[1], sites[1]))
	}
}

func (ch *channel) beginVertex(v, _ int) {
	p, difference := ch.column(ch.p, v), ch.column(ch.difference, v)
	ch.fill(p, v, bare)
	for row, x := range p {
		ch.vAdjoint[v+row*len(ch.vertices)] = cmplx.Conj(x)
	}
	ch.fill(p, v, filled)
	ch.fill(difference, v, empty)
	kernel.Axpy(difference, -1, p)
}

func (ch *channel) multiplyPanel(panel, _ int) {
	ch.size.multiply(ch.cvAdjoint, panel, ch.vAdjoint, ch.c)
	from, to, _ := ch.size.span(panel)
	for v := range ch.vertices {
		out := ch.column(ch.cv, v)
		for row := from; row < to; row++ {
			out[row] = cmplx.Conj(ch.cvAdjoint[v+row*len(ch.vertices)])
		}
	}
}

// addInteracted adds column v of scale X D to a sum.
func (ch *channel) addInteracted(sum *kernel.Sum, scale complex128, x []complex128, v int) {
	vertex, b := &ch.vertices[v], ch.background
	scale = linalg.Scaled(b.Coupling, scale)
	if vertex.perU != 0 {
		sum.Add(linalg.Scaled(vertex.perU*b.Interaction.U[vertex.sites[0]], scale), ch.column(x, v))
	}
	for _, c := range vertex.couplings {
		sum.Add(linalg.Scaled(c.Value, scale), ch.column(x, c.Site))
	}
}

func (ch *channel) finishVertex(v, _ int) {
	out, sites := ch.column(ch.partner, v), ch.vertices[v].sites
	sum := kernel.Into(out)
	ch.addInteracted(&sum, 1, ch.cv, v)
	sum.Done()
	for pair, legs := range ch.legs {
		ch.symmetry.contract(ch.end(v, pair, 0), ch.end(v, pair, 1), out[pair*len(out)/len(ch.legs):],
			ch.frames.column(bare, legs[0], sites[0]), ch.frames.column(bare, legs[1], sites[1]))
	}
	if ch.ladder {
		sum.Add(1i, out)
	}
	ch.addInteracted(&sum, 1i, ch.p, v)
	sum.Done()
}

// slopePanel begins with the tallest, so that the threads end together.
func (ch *channel) slopePanel(task, _ int) {
	ch.size.setSum(ch.dc, ch.size.panels()-1-task, ch.difference, ch.partner)
}

// double is the derivative of the channel's energy by the U of a site. The vertices on one site
// come first, if there are any.
func (ch *channel) double(site int) float64 {
	if ch.vertices[0].perU == 0 {
		return 0
	}
	var sum complex128
	for row, x := range ch.column(ch.cv, site) {
		sum += ch.vAdjoint[site+row*len(ch.vertices)] * x
	}
	return ch.copies * ch.vertices[site].perU * real(sum)
}

func conjugate(dst, src []complex128) {
	for i, v := range src {
		dst[i] = cmplx.Conj(v)
	}
}
