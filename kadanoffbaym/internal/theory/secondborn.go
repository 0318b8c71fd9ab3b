package theory

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
)

// secondBorn is that channel as one formula, where that is cheaper than its series.
type secondBorn struct {
	*twotime.Formula
	kernelFlops, plainFlops float64
}

func (t secondBorn) sigma(add bool)       { t.Apply(add) }
func (secondBorn) measure(m *measurement) { m.interaction() }

func (t secondBorn) traits() traits {
	return traits{functional: secondOrder, kernelFlops: t.kernelFlops, plainFlops: t.plainFlops}
}

// newOnSiteSecondBorn is Σ↑_ij = U_i U_j G↑_ij G↓_ij Ḡ↓_ji, for whole runs at once.
func newOnSiteSecondBorn(s setting) term {
	return secondBorn{Formula: s.formula(s.out, s.g, func(r *twotime.Run) {
		left, right := s.left.U, s.u.Over(r.Piece)
		for spin, out := range r.Out {
			opposite := len(r.Out) - 1 - spin
			own, other, back := r.Forward[spin][:len(out)], r.Forward[opposite][:len(out)], r.Reverse[opposite][:len(out)]
			i, j := 0, 0
			for k := range out {
				out[k] = linalg.Scaled(r.Sign[0]*left[i]*right[j], own[k]*other[k]*cmplx.Conj(back[k]))
				i++
				if i == len(left) {
					i, j = 0, j+1
				}
			}
		}
	})}
}

// newFiniteSecondBorn sums over the sites of a finite system, for one pair of times after another.
func newFiniteSecondBorn(s setting) term {
	t, v, n := secondBorn{Formula: newPointwise(s, selfenergy.SecondBorn{}, nil)}, s.system.Vertex, float64(s.system.N)
	if v.Dense() {
		t.kernelFlops, t.plainFlops = float64(s.system.Sectors*s.system.Sectors)*32*n*n*n*n*n, 10*n*n*n*n
	} else {
		t.plainFlops = 100 * float64(s.system.Size()*v.Count()) / n
	}
	return t
}
