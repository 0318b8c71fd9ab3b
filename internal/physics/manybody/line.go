package manybody

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
)

// Line follows one block of G< or G> over the rows of any basis, with its derivative in t. With ψ_a the operator of a row,
//
//	G<_ab = i <x_b| ψ_a |s>,  x_b(t') = ψ_b s        G>_ab = -i <s| ψ_a |x_b>,  x_b(t') = ψ†_b s
//
// The derivative comes from H itself, so it holds for any interaction.
type Line struct {
	State // the x_b

	basis  *basis.Basis
	change Change
	links  []rowLink
}

// rowLink is a link for the rows of one spin.
type rowLink struct {
	link
	spin   int
	change Change // of the electrons, which in a row of holes is not that of the line
	sign   float64
}

// Mixes reports whether the state spreads over several numbers of the spins up.
func (s *State) Mixes() bool { return s.ensemble.mixing != unmixed }

// NewLine returns a line of zero states for a sector. If the basis is mixed, so must the state be. If the spins are Alike, it gives their mean.
func (s *State) NewLine(b *basis.Basis, of int, change Change, alike bool, pool *parallel.Pool) *Line {
	l, f := &Line{basis: b, change: change}, s.ensemble.fock
	var blocks []block
	var families []int // of the target of each link
	for _, first := range s.ensemble.families() {
		spins, weight := []int{basis.Up, basis.Down}, 1.0
		switch {
		case b.Mixed():
		case !alike || first.up == first.down:
			spins = spins[of:][:1]
		default:
			weight = 0.5
		}
		shared := len(blocks)
		for _, spin := range spins {
			own := change * Change(b.Charge(spin))
			for _, source := range first.family {
				to := sector{source.up + (1-spin)*int(own), source.down + spin*int(own)}
				if !f.holds(to) {
					continue
				}
				if len(blocks) == shared {
					blocks = append(blocks, block{sector: to, energies: slices.Repeat(first.energies, b.N)})
				}
				sign := float64(1 - 2*(spin&first.up)) // for passing the spins up of the family's first block
				l.links, families = append(l.links, rowLink{link{source, &block{sector: to}, weight}, spin, own, sign}), append(families, shared)
			}
			if !b.Mixed() {
				shared = len(blocks)
			}
		}
	}
	l.ensemble = newEnsemble(f, pool, blocks)
	l.psi = make([]complex128, l.ensemble.length)
	targets := l.ensemble.families()
	for i, own := range l.links {
		l.links[i].target = targets[families[i]].relative(own.target.sector)
	}
	return l
}

// Set starts the line from a state.
func (l *Line) Set(s *State) {
	clear(l.psi)
	for _, own := range l.links {
		for site := range l.basis.Sites {
			at := l.basis.Row(site, own.spin) * len(own.source.energies)
			own.each(site, own.change, s.psi, l.psi, func(sign float64, source, target []complex128, _, _ int) {
				for k, v := range source {
					target[at+k] = linalg.Scaled(sign*own.sign, v)
				}
			})
		}
	}
}

// Measure sets G and i ∂G/∂t at the time t, at which the line and the state must be. Only the work space of the line is used, and moved
// must be what Moved returns.
func (l *Line) Measure(g, slope []complex128, t float64, s *State, moved []complex128) {
	clear(g)
	clear(slope)
	if l.ensemble.length == 0 {
		return
	}
	n, movedX := l.basis.N, l.ensemble.vector(0)
	l.ensemble.moveTo(t)
	l.ensemble.apply(movedX, 0, 1, l.psi)
	l.ensemble.pool.For(l.basis.Sites, func(site, _ int) {
		for _, own := range l.links {
			a := l.basis.Row(site, own.spin)
			add := func(dst []complex128, factor float64, source, target []complex128) {
				own.each(site, own.change, source, target, func(sign float64, source, target []complex128, _, _ int) {
					for b := range n {
						dst[a+b*n] += linalg.Scaled(factor*sign*own.sign*own.weight, cmplxs.Dot(target[b*len(source):][:len(source)], source))
					}
				})
			}
			add(g, 1, s.psi, l.psi)
			add(slope, 1, moved, l.psi)
			add(slope, -1, s.psi, movedX)
		}
	})
	for at := range g {
		g[at], slope[at] = 1i*g[at], 1i*slope[at]
		if l.change == Add {
			g[at], slope[at] = cmplx.Conj(g[at]), -cmplx.Conj(slope[at])
		}
	}
}

// moveTo makes H that of a time. A negative one leaves it as it is, which at first is undriven.
func (e *ensemble) moveTo(t float64) {
	if t >= 0 {
		e.setTime(t)
	}
}

// Moved sets dst to H(t) times the state, for Line.Measure. Before any time has been set, a negative one stands for the undriven H.
func (s *State) Moved(dst []complex128, t float64) {
	s.ensemble.moveTo(t)
	s.ensemble.apply(dst, 0, 1, s.psi)
}
