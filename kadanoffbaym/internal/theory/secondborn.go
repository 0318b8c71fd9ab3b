package theory

import (
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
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
			triple(out, own, other, back)
			if len(left) == 1 {
				for k, u := range right {
					out[k] = linalg.Scaled(r.Sign[0]*left[0]*u, out[k])
				}
				continue
			}
			for j, u := range right {
				column := out[j*len(left):][:len(left)]
				for i, v := range column {
					column[i] = linalg.Scaled(r.Sign[0]*u*left[i], v)
				}
			}
		}
	})}
}

// triple sets out to the product of x, y and the complex conjugate of z, element by element.
func triple(out, x, y, z []complex128) {
	var room [64]complex128
	clear(out)
	for at := 0; at < len(out); at += len(room) {
		pair := room[:min(len(room), len(out)-at)]
		clear(pair)
		kernel.Band{Terms: 1}.Add(pair, x[at:], y[at:])
		kernel.Band{Terms: 1, Conjugate: true}.Add(out[at:][:len(pair)], pair, z[at:])
	}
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
