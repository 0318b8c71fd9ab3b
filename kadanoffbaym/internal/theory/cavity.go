package theory

import (
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// cavity is the hybridisation Δ that the rest of a lattice gives each cell. With T the part of h that lies
// outside the cells, and <...> the mean over k cut to the cells, <T G> = Δ * <G>, and so
//
//	Δ = <T G T> - <T G> * Δ
type cavity struct {
	space   *twotime.Space
	system  *meanfield.System
	layout  *history.Layout
	outside []int
	delta   *twotime.Volterra               // per sector
	hops    []*twotime.Timeline[complex128] // T per k point of this rank

	g       []*history.Row // of the lattice; the theory sets it
	product []*history.Row
	local   []complex128 // <h>
	sums    *twotime.Sweep
}

func newCavity(s *twotime.Space, system *meanfield.System) *cavity {
	n, sectors := system.N, twotime.Copies(system.Sectors)
	b := &cavity{space: s, system: system, layout: s.Layout(n), outside: outsideCells(system.Basis, system.Vertex.Cells), product: s.NewRows(n, sectors), local: make([]complex128, n*n)}
	b.sums = s.NewSweep(n, sectors, b.sum)
	b.delta = s.NewVolterra(twotime.Kind{N: n, Statistics: dlr.Fermions}, sectors, func() {
		b.sums.Apply()
		if system.Momenta > 1 {
			s.SumRows(n, b.delta.K)
			s.SumRows(n, b.delta.Q)
		}
	})
	if s.Dry {
		return b
	}
	b.setLocal()
	b.hops = make([]*twotime.Timeline[complex128], system.Momenta)
	for k := range b.hops {
		if s.Has(twotime.Mesh(1, system.Momenta), k) {
			b.hops[k] = twotime.NewTimeline(s, b.hop(make([]complex128, n*n), k))
		}
	}
	return b
}

// localPart sets dst to the mean over k of one sector's blocks, cut to the cells.
func (b *cavity) localPart(dst, blocks []complex128, sector int) {
	clear(dst)
	for k := range b.system.Momenta {
		kernel.Axpy(dst, complex(1/float64(b.system.Momenta), 0), b.system.Block(blocks, sector, k))
	}
	for _, at := range b.outside {
		if at%(b.system.N+1) != 0 { // a site in no cell keeps its level, which nothing reads
			dst[at] = 0
		}
	}
}

func (b *cavity) setLocal() { b.localPart(b.local, b.system.OneBody(), 0) }

func (b *cavity) hop(dst []complex128, k int) []complex128 {
	copy(dst, b.system.Block(b.system.OneBody(), 0, k))
	kernel.Axpy(dst, -1, b.local)
	return dst
}

func (b *cavity) setStep(step int) {
	b.setLocal()
	for k, t := range b.hops {
		if t != nil {
			b.hop(t.At(step), k)
		}
	}
}

// addTimesHops adds a piece of a list, with each block times T at its own time, to another.
func (b *cavity) addTimesHops(dst, list []complex128, k int, p history.Piece, scale float64) {
	n, hops := b.system.N, b.hops[k].Over(p)
	if n == 1 {
		for j, v := range list {
			dst[j] += linalg.Scaled(scale*real(hops[j]), v)
		}
		return
	}
	for at := 0; at < len(list); at += n * n {
		kernel.MulAdd(dst[at:], list[at:], hops[at:], n, n, n, scale)
	}
}

func (b *cavity) sum(sector int, p history.Piece) {
	l, set, now := b.layout, twotime.Mesh(1, b.system.Momenta), history.Piece{From: b.space.Step, To: b.space.Step + 1}
	for c, product := range l.Parts(b.product[sector], p) {
		first, second := l.Parts(b.delta.K[sector], p)[c], l.Parts(b.delta.Q[sector], p)[c]
		clear(first)
		clear(second)
		for k, g := range b.g[sector*len(b.hops):][:len(b.hops)] {
			if g != nil {
				weight := b.space.Weight(set, k)
				clear(product)
				history.Multiply(l.N, product, b.hops[k].Over(now), l.Parts(g, p)[c])
				kernel.Axpy(first, complex(-weight, 0), product)
				b.addTimesHops(second, product, k, p, weight)
			}
		}
	}
	cut(l, b.delta.K[sector], p, b.outside)
	cut(l, b.delta.Q[sector], p, b.outside)
}

// IPT is iterated perturbation theory: second Born with the Weiss function 𝒢 in place of the local G,
//
//	(i ∂_z - <h + Σ_HF>) 𝒢 = δ + Δ * 𝒢
//
// It has no Φ functional.
type IPT struct{}

// weiss is the localFunction 𝒢. It declares those lines, and what it returns sets their self-energy.
func weiss(e *electrons, _ []int) (g []*history.Row, set func()) {
	lines := e.space.NewLines(e.lines.Kind, twotime.Copies(e.system.Sectors))
	hybridise := weissOnLattice
	if e.system.Model.Bethe() {
		hybridise = weissOnBethe
	}
	setDelta := hybridise(e, lines)
	return lines.G, func() {
		setDelta()
		if e.leads != nil {
			e.leads.addTo(lines.Sigma)
		}
	}
}

func weissOnBethe(e *electrons, lines *twotime.Lines) (set func()) {
	l, neighbours := e.space.Layout(lines.N), e.newHybridisation()
	e.fields = append(e.fields, func(field, _ []complex128) { copy(lines.Of(field), field) })
	return e.space.NewSweep(lines.N, lines.Set(), func(sector int, p history.Piece) {
		for _, part := range l.Parts(lines.Sigma[sector], p) {
			clear(part)
		}
		neighbours.addDelta(lines.Sigma[sector], e.lines.G[sector], p)
	}).Apply
}

func weissOnLattice(e *electrons, lines *twotime.Lines) (set func()) {
	l, b := e.space.Layout(lines.N), newCavity(e.space, e.system)
	b.g, e.steps = e.lines.G, append(e.steps, b.setStep)
	e.fields = append(e.fields, func(field, _ []complex128) {
		for sector := range e.system.Sectors {
			b.localPart(l.Block(lines.Of(field), sector), field, sector)
		}
	})
	return func() {
		b.delta.Solve()
		for sector, delta := range b.delta.X {
			l.Copy(lines.Sigma[sector], delta, e.space.Times)
		}
	}
}
