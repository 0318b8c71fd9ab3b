package theory

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
)

// setting is what a correlation reads and writes, per spin.
type setting struct {
	*electrons
	g, sigma []twotime.Argument
}

func (s setting) formula(out, in []twotime.Argument, set func(*twotime.Run)) *twotime.Formula {
	return s.space.NewFormula(out, in, s.system.Model.KPoints(), set)
}

// opposite is the index of the other spin.
func (e *electrons) opposite(spin int) int { return e.system.Spins - 1 - spin }

// correlate is the one place that maps a self-energy to its equations.
func (p *Problem) correlate(sigma selfenergy.SelfEnergy, s setting) correlation {
	w := s.system.H.Interaction
	switch sigma := sigma.(type) {
	case selfenergy.GW:
		if w.Integrals != nil {
			p.once.Do(func() { p.factors = factorise(s.system.N, w.Integrals) })
			return newLadder(s, p.factors.channel(s))
		}
		return newLadder(s, densityChannel(s))
	case selfenergy.TMatrix:
		return newLadder(s, pairChannel(s))
	case selfenergy.TMatrixPH:
		return newLadder(s, spinChannel(s))
	case Projected:
		return newProjection(p, s, sigma)
	case selfenergy.Local:
		if _, secondBorn := sigma.(selfenergy.SecondBorn); secondBorn && w.V == nil && w.Integrals == nil {
			return newOnSiteSecondBorn(s)
		}
		return newPointwise(s, sigma)
	}
	return nil
}

// applied is a correlation that is one formula.
type applied struct {
	*twotime.Formula
	left model.Interaction
}

func (a *applied) evaluate(left model.Interaction) {
	a.left = left
	a.Apply()
}

// newOnSiteSecondBorn is Σ↑_ij = U_i U_j G↑_ij G↓_ij Ḡ↓_ji, for whole runs at once.
func newOnSiteSecondBorn(s setting) correlation {
	a := &applied{}
	a.Formula = s.formula(s.sigma, s.g, func(r *twotime.Run) {
		left, right := a.left.U, s.u.Over(r.Piece)
		for spin, out := range r.Out {
			own, other, back := r.Forward[spin][:len(out)], r.Forward[s.opposite(spin)][:len(out)], r.Reverse[s.opposite(spin)][:len(out)]
			i, j := 0, 0
			for k := range out {
				out[k] = linalg.Scaled(r.Sign[0]*left[i]*right[j], own[k]*other[k]*conj(back[k]))
				if i++; i == len(left) {
					i, j = 0, j+1
				}
			}
		}
	})
	return a
}

func conj(v complex128) complex128 { return complex(real(v), -imag(v)) }

// newPointwise calls a self-energy for one pair of times after another.
func newPointwise(s setting, sigma selfenergy.Local) correlation {
	a, n, spins := &applied{}, s.system.N, s.system.Spins
	type worker struct {
		pair     selfenergy.Pair
		backward [2]contour.Matrix
		_        [64]byte // keeps two workers off one cache line
	}
	workers := make([]worker, s.space.Pool.Threads())
	for i := range workers {
		for spin := range spins {
			workers[i].backward[spin] = contour.Matrix{N: n, Data: make([]complex128, n*n, n*n+8)}
		}
	}
	a.Formula = s.formula(s.sigma, s.g, func(r *twotime.Run) {
		w := &workers[r.Worker]
		p := &w.pair
		p.Left, p.Later = selfenergy.Vertex{Point: s.space.Point(false, s.space.Step), Interaction: a.left}, r.Later
		p.Right.Interaction = s.system.H.Interaction
		for j := r.From; j < r.To; j++ {
			block := func(list []complex128) contour.Matrix { return contour.Matrix{N: n, Data: list[(j-r.From)*n*n:][:n*n]} }
			p.Right.Point, p.Right.Interaction.U = s.space.Point(r.Mixed, j), s.u.Over(history.Piece{Mixed: r.Mixed, From: j, To: j + 1})
			for spin := range spins {
				linalg.Adjoint(n, w.backward[spin].Data, block(r.Reverse[spin]).Data, r.Sign[spin])
			}
			for spin := range spins {
				p.Spin = model.Spin(spins - 1 - 2*spin)
				p.Forward, p.OppositeForward = block(r.Forward[spin]), block(r.Forward[s.opposite(spin)])
				p.Backward, p.OppositeBackward = w.backward[spin], w.backward[s.opposite(spin)]
				sigma.Evaluate(block(r.Out[spin]), p)
			}
		}
	})
	return a
}
