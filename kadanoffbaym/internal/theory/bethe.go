package theory

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// hybridisation is what the rest of a Bethe lattice gives each site. Half of its neighbours lie behind it, with the
// hopping a into the site, and half ahead, with the hopping b out of it. So a Peierls phase has a direction:
//
//	Δ(z,z') = ½ [a(z) a*(z') + b*(z) b(z')] G(z,z')
//
// G is that of the other sublattice, if there are two.
type hybridisation struct {
	system   *meanfield.System
	hopping  *twotime.Timeline[complex128] // of each site's bond ahead
	layout   *history.Layout
	spins    int // in one block
	orbitals int // of a site of the lattice
}

func newHybridisation(s *twotime.Space, system *meanfield.System) hybridisation {
	h := hybridisation{system: system, hopping: twotime.NewTimeline(s, system.H.Hops[:system.Sites]), layout: s.Layout(system.N), spins: system.N / system.Sites, orbitals: 1}
	if shells := system.Model.Shells(); shells != nil {
		h.orbitals = len(shells[0])
	}
	return h
}

// newHybridisation returns a hybridisation that follows the steps of the electrons.
func (e *electrons) newHybridisation() hybridisation {
	h := newHybridisation(e.space, e.system)
	e.steps = append(e.steps, h.setStep)
	return h
}

func (h hybridisation) setStep(step int) { copy(h.hopping.At(step), h.system.H.Hops) }

// neighbour is the site of the other sublattice. Its bond ahead is the given site's bond behind.
func (h hybridisation) neighbour(site int) int { return (site + h.orbitals) % h.system.Sites }

// addDelta adds Δ to a piece of a row.
func (h hybridisation) addDelta(dst, g *history.Row, p history.Piece) {
	now := h.system.H.Hops
	for site := range h.system.Sites {
		for spin := range h.spins {
			in, out := h.system.Convert(spin, now[h.neighbour(site)]), h.system.Convert(spin, now[site])
			h.addRow(dst, g, p, site, spin, in/2, cmplx.Conj(out)/2)
		}
	}
}

// setHalf sets a piece of a row to G a*. Its convolution with G gives the bond behind each site.
func (h hybridisation) setHalf(dst, g *history.Row, p history.Piece) {
	for _, part := range h.layout.Parts(dst, p) {
		clear(part)
	}
	for site := range h.system.Sites {
		for spin := range h.spins {
			h.addRow(dst, g, p, site, spin, 1, 0)
		}
	}
}

// addRow adds [behind a*(z') + ahead b(z')] G to the row of one site and spin.
func (h hybridisation) addRow(dst, g *history.Row, p history.Piece, site, spin int, behind, ahead complex128) {
	b, hops, other := h.system.Basis, h.hopping.Over(p), h.neighbour(site)
	to, from, size := h.layout.Parts(dst, p), h.layout.Parts(g, p), b.N*b.N
	for column := range h.spins * h.orbitals {
		end, right := site-site%h.orbitals+column/h.spins, column%h.spins
		otherEnd := h.neighbour(end)
		at, source := b.At(site, spin, end, right), b.At(other, spin, otherEnd, right)
		for j := 0; j < len(hops); j, at, source = j+b.Sites, at+size, source+size {
			factor := behind*cmplx.Conj(b.Convert(right, hops[j+otherEnd])) + ahead*b.Convert(right, hops[j+end])
			to[0][at] += factor * from[0][source]
			if !p.Mixed {
				to[1][at] += factor * from[1][source]
			}
		}
	}
}

// setHops fills the bonds of a slice from the convolution of setHalf with G, which is 2i <c†_To c_From>.
func (h hybridisation) setHops(slice *propagate.Slice, convolution []complex128) {
	b := h.system.Basis
	clear(slice.Hops[:b.Sites])
	for site := range b.Sites {
		for spin := range b.Spins() {
			slice.Hops[h.neighbour(site)] += linalg.Scaled(b.Copies(), b.Convert(spin, -0.5i*b.Diagonal(convolution, site, spin)))
		}
	}
}

func (h hybridisation) reach() float64 {
	oneBody, _ := h.system.Scales()
	return 2.5 * oneBody
}

// bethe is the hybridisation as a term.
type bethe struct {
	*electrons
	neighbours hybridisation
	delta      *twotime.Sweep
	half       func()
}

func newBethe(e *electrons) term {
	b, sectors := &bethe{electrons: e, neighbours: e.newHybridisation()}, twotime.Copies(e.system.Sectors)
	b.delta = e.space.NewSweep(e.system.N, sectors, func(i int, p history.Piece) { b.neighbours.addDelta(e.lines.Sigma[i], e.lines.G[i], p) })
	b.half = e.space.NewSweep(e.system.N, sectors, func(i int, p history.Piece) { b.neighbours.setHalf(e.lines.Sigma[i], e.lines.G[i], p) }).Apply
	return b
}

func (b *bethe) sigma(add bool) {
	b.prepare(add)
	b.delta.Apply()
}

// measure leaves the kinetic energy to the bonds. Half of each bond's is in the collision term of either end.
func (b *bethe) measure(m *measurement) {
	b.neighbours.setHops(m.slice, b.space.Probe(b.half))
	for site := range b.system.Sites {
		kinetic, _ := b.system.H.Flow(site, &m.slice.State)
		m.remaining[site] -= kinetic / 2
		m.remaining[b.neighbours.neighbour(site)] -= kinetic / 2
	}
}

func (b *bethe) traits() traits {
	return traits{reach: b.neighbours.reach, functional: Functional{Lines: 2, Energy: 1}}
}
