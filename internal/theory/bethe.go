package theory

import (
	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// hybridisation is what the rest of a Bethe lattice gives one site. Half of its bonds carry the
// hopping a and half its conjugate, so a Peierls phase has a direction:
//
//	Δ(z,z') = Re[a(z) a*(z')] G(z,z')
type hybridisation struct {
	h       *model.Hamiltonian
	hopping *twotime.Timeline[complex128]
	layout  *history.Layout
}

func newHybridisation(s *twotime.Space, h *model.Hamiltonian) hybridisation {
	return hybridisation{h: h, hopping: twotime.NewTimeline(s, h.Hops), layout: s.Layout(1)}
}

func (b hybridisation) setStep(step int) {
	copy(b.hopping.At(step), b.h.Hops)
}

// addDelta adds Δ to a piece of a row.
func (b hybridisation) addDelta(dst, g *history.Row, p history.Piece) {
	a, other := b.h.Hops[0], b.hopping.Over(p)
	for c, out := range b.layout.Parts(dst, p) {
		for j, v := range b.layout.Parts(g, p)[c] {
			out[j] += linalg.Scaled(real(a)*real(other[j])+imag(a)*imag(other[j]), v)
		}
	}
}

// setHalf sets a piece of a row to G a*. Its convolution with G is 2i <c†_To c_From>.
func (b hybridisation) setHalf(dst, g *history.Row, p history.Piece) {
	other := b.hopping.Over(p)
	for c, out := range b.layout.Parts(dst, p) {
		for j, v := range b.layout.Parts(g, p)[c] {
			out[j] = conj(other[j]) * v
		}
	}
}

// bethe is the hybridisation as a part.
type bethe struct {
	hybridisation
	*electrons
	delta *twotime.Sweep
	half  func()
}

func newBethe(e *electrons) part {
	e.bethe = newHybridisation(e.space, e.system.H)
	e.steps = append(e.steps, e.bethe.setStep)
	b, spins := &bethe{hybridisation: e.bethe, electrons: e}, twotime.Copies(e.system.Spins)
	b.delta = e.space.NewSweep(1, spins, func(spin int, p history.Piece) { b.addDelta(e.lines.Sigma[spin], e.lines.G[spin], p) })
	b.half = e.space.NewSweep(1, spins, func(spin int, p history.Piece) { b.setHalf(e.lines.Sigma[spin], e.lines.G[spin], p) }).Apply
	return b
}

func (b *bethe) add() { b.delta.Apply() }

func (b *bethe) measure(slice *propagate.Slice, _ []complex128, collision []float64) {
	slice.Hops[0] = -0.5i * b.onSite(b.space.Probe(b.half), 0)
	kinetic, _ := b.h.Flow(0, &slice.State)
	collision[0] -= kinetic
}
