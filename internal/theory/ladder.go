package theory

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/model"
)

// channel is a geometric series of diagrams:
//
//	χ = P + sign P v χ,     W = v χ v
type channel struct {
	n, charge int // of χ
	sign      float64
	fixed     []float64 // the diagonal of v, if it is not U

	bubble func(*twotime.Run) // P from G of each spin
	close  func(*twotime.Run) // Σ of each spin, from those and W
}

// loop sets out = factor X_ij Y_ji(z',z), or adds that, for two inputs of a run.
func loop(out []complex128, add bool, factor complex128, r *twotime.Run, x, y int) {
	forward, back := r.Forward[x][:len(out)], r.Reverse[y][:len(out)]
	if factor = linalg.Scaled(r.Sign[y], factor); !add {
		clear(out)
	}
	for k := range out {
		out[k] += factor * forward[k] * conj(back[k])
	}
}

// parallel sets out = i X_ij Y_ij.
func parallel(out []complex128, r *twotime.Run, x, y int) {
	a, b := r.Forward[x][:len(out)], r.Forward[y][:len(out)]
	for k := range out {
		v := a[k] * b[k]
		out[k] = complex(-imag(v), real(v))
	}
}

// polarisation sets P = -i Σ_s G_ij Ḡ_ji.
func polarisation(out []complex128, r *twotime.Run, spins int) {
	for spin := range spins {
		loop(out, spin > 0, complex(0, -2/float64(spins)), r, spin, spin)
	}
}

// densityChannel is that of selfenergy.GW.
func densityChannel(s setting) channel {
	spins := s.system.Spins
	return channel{
		n: s.system.N, sign: 1,
		bubble: func(r *twotime.Run) { polarisation(r.Out[0], r, spins) },
		close: func(r *twotime.Run) {
			for spin, out := range r.Out {
				parallel(out, r, spin, spins)
			}
		},
	}
}

// pairChannel is that of selfenergy.TMatrix.
func pairChannel(s setting) channel {
	return channel{
		n: s.system.N, sign: 1, charge: 2,
		bubble: func(r *twotime.Run) { parallel(r.Out[0], r, 0, s.opposite(0)) },
		close: func(r *twotime.Run) {
			for spin, out := range r.Out {
				loop(out, false, -1i, r, len(r.Out), s.opposite(spin))
			}
		},
	}
}

// spinChannel is that of selfenergy.TMatrixPH. The spin down takes the ladder backwards.
func spinChannel(s setting) channel {
	return channel{
		n: s.system.N, sign: -1,
		bubble: func(r *twotime.Run) { loop(r.Out[0], false, -1i, r, 0, s.opposite(0)) },
		close: func(r *twotime.Run) {
			if parallel(r.Out[0], r, s.opposite(0), len(r.Out)); len(r.Out) == 2 {
				loop(r.Out[1], false, 1i, r, 0, 2)
			}
		},
	}
}

// ladder sums a channel, with one χ for each momentum. If G is local and v is not, P is the same at
// every momentum and W is their mean.
type ladder struct {
	channel
	space    *twotime.Space
	layout   *history.Layout
	chi      *twotime.Volterra
	screened []*history.Row // W
	diagonal *twotime.Timeline[float64]
	static   [][]complex128 // per momentum, the part of v that V gives
	local    []*history.Row // P and then W, if those are local and v is not
	left     model.Interaction

	closing     *twotime.Formula
	dress, mean *twotime.Sweep
}

func newLadder(s setting, c channel) correlation {
	l := &ladder{channel: c, space: s.space, layout: s.space.Layout(c.n), diagonal: s.u, static: intersite(s)}
	set := twotime.Mesh(1, max(len(l.static), len(s.g[0].Rows)))
	if c.fixed != nil {
		l.diagonal = twotime.NewTimeline(s.space, c.fixed)
	}
	var bubble *twotime.Formula
	kernels := s.space.NewSweep(c.n, set, l.setKernel)
	l.chi = s.space.NewVolterra(twotime.Kind{N: c.n, Statistics: dlr.Bosons, Charge: c.charge}, set, func() {
		bubble.Apply()
		kernels.Apply()
	})
	l.screened, l.dress = s.space.NewRows(c.n, set), s.space.NewSweep(c.n, set, l.setScreened)
	p, w := twotime.Argument{Rows: l.chi.Q, N: c.n, Statistics: dlr.Bosons}, twotime.Argument{Rows: l.screened, N: c.n, Statistics: dlr.Bosons}
	if set.Count > len(s.g[0].Rows) {
		l.local = s.space.NewRows(c.n, twotime.Copies(1))
		p.Rows, w.Rows = l.local, l.local
		l.mean = s.space.NewSweep(c.n, twotime.Copies(1), func(_ int, p history.Piece) { average(l.layout, l.local[0], l.screened, p) })
	}
	bubble, l.closing = s.formula([]twotime.Argument{p}, s.g, c.bubble), s.formula(s.sigma, append(slices.Clip(s.g), w), c.close)
	return l
}

// intersite returns V at each momentum, or nil if there is none.
func intersite(s setting) (static [][]complex128) {
	n, w := s.system.N, s.system.H.Interaction
	for k := 0; k < s.system.Momenta && w.V != nil; k++ {
		static = append(static, make([]complex128, n*n))
		for i := range n {
			for _, c := range w.V[i] {
				static[k][i+c.Site*n] += linalg.Scaled(c.Value, conj(s.system.Phases(c.Cell)[k]))
			}
		}
	}
	return static
}

func (l *ladder) evaluate(left model.Interaction) {
	l.left = left
	l.chi.Solve()
	if l.dress.Apply(); l.local != nil {
		l.mean.Apply()
		l.space.SumRows(l.n, l.local)
	}
	l.closing.Apply()
}

// timesVertex sets a piece of dst to that of x times v at the second argument.
func (l *ladder) timesVertex(dst, x *history.Row, q int, p history.Piece, sign float64) {
	n, diagonal := l.n, l.diagonal.Over(p)
	for c, out := range l.layout.Parts(dst, p) {
		in := l.layout.Parts(x, p)[c]
		for j := 0; j*n < len(out); j++ {
			for i, v := range in[j*n:][:n] {
				out[i+j*n] = linalg.Scaled(sign*diagonal[j], v)
			}
		}
		for at := 0; at < len(out) && l.static != nil; at += n * n {
			kernel.MulAdd(out[at:], in[at:], l.static[q], n, n, n, sign)
		}
	}
}

func (l *ladder) setKernel(q int, p history.Piece) {
	if l.local != nil {
		broadcast(l.layout, l.chi.Q[q:q+1], l.local[0], p)
	}
	l.timesVertex(l.chi.K[q], l.chi.Q[q], q, p, l.sign)
}

func (l *ladder) setScreened(q int, p history.Piece) {
	half := l.chi.K[q] // free once χ is solved
	l.timesVertex(half, l.chi.X[q], q, p, 1)
	for c, out := range l.layout.Parts(l.screened[q], p) {
		in := l.layout.Parts(half, p)[c]
		if copy(out, in); l.fixed != nil {
			linalg.ScaleRows(out, l.fixed)
		} else {
			linalg.ScaleRows(out, l.left.U)
		}
		if l.left.V != nil {
			kernel.MulAdd(out, l.static[q], in, l.n, len(out)/l.n, l.n, 1)
		}
	}
}
