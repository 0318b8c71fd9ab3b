package kadanoffbaym

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// worker is the work space of one thread.
type worker struct {
	pair           Pair
	greater, block []complex128
	_              [64]byte // keeps two workers off one cache line
}

func newWorker(n int) *worker {
	room := func() []complex128 { return make([]complex128, n*n, n*n+8) }
	return &worker{
		pair:    Pair{Forward: contour.Matrix{N: n}, Backward: contour.Matrix{N: n, Data: room()}},
		greater: room(), block: room(),
	}
}

// evaluate sets sigma from G(z,z') = forward and G(z',z) = sign reverse†.
func (s *Stepper) evaluate(w *worker, sigma, forward, reverse []complex128, sign float64) {
	n := w.pair.Forward.N
	w.pair.Forward.Data = forward
	linalg.Adjoint(n, w.pair.Backward.Data, reverse, sign)
	s.selfEnergy.Evaluate(contour.Matrix{N: n, Data: sigma}, &w.pair)
}

func (s *Stepper) realVertex(step int) Vertex {
	return Vertex{
		Point:       contour.Point{Step: step, Time: s.grid.Time(step)},
		Interaction: model.Interaction{U: s.u[step*s.g.N:][:s.g.N], V: s.static.V},
	}
}

func (s *Stepper) imaginaryVertex(tau float64) Vertex {
	return Vertex{Point: contour.Point{Imaginary: true, Tau: tau}, Interaction: s.static}
}

// matsubaraSigma is the self-energy of the initial state: a contour function at (-iτ, 0) is i
// times the Matsubara function, and G(0, -iτ) = -i G(β-τ).
func (s *Stepper) matsubaraSigma(sigma, g, mirror []complex128, tau float64) {
	w := s.workers[0]
	w.pair.Left, w.pair.Right, w.pair.Later = s.imaginaryVertex(tau), s.imaginaryVertex(0), true
	for k := range g {
		w.greater[k], w.block[k] = 1i*g[k], 1i*mirror[k]
	}
	s.evaluate(w, sigma, w.greater, w.block, 1)
	for k := range sigma {
		sigma[k] *= -1i
	}
}

// buildSigma sets and weighs one piece of the self-energy of a row of G. A mixed piece reads
// all of the row's mixed component.
func (s *Stepper) buildSigma(w *worker, sigma *history.Operand, g *history.Row, left Vertex, p history.Piece) {
	l := &s.g.Layout
	w.pair.Left, w.pair.Later = left, false
	if p.Mixed {
		for a := p.From; a < p.To; a++ {
			w.pair.Right = s.imaginaryVertex(s.state.Basis.Tau(a))
			s.evaluate(w, l.Block(sigma.Mixed, a), l.Block(g.Mixed, a), l.Block(g.Mixed, s.state.Basis.Mirror(a)), 1)
		}
		return
	}
	for k := p.From; k < p.To; k++ {
		lesser := l.Block(g.Lesser, k)
		copy(w.greater, l.Block(g.Retarded, k))
		kernel.Axpy(w.greater, 1, lesser)
		w.pair.Right, w.pair.Later = s.realVertex(k), false
		s.evaluate(w, l.Block(sigma.Lesser, k), lesser, w.greater, -1)
		w.pair.Later = true
		s.evaluate(w, l.Block(sigma.Retarded, k), w.greater, lesser, -1)
	}
	kernel.Axpy(l.Range(sigma.Retarded, p.From, p.To), -1, l.Range(sigma.Lesser, p.From, p.To))
	s.g.Weigh(sigma, p)
}
