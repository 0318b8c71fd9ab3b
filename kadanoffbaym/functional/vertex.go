package functional

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// vertexTerms are the terms of the functional of the four-point vertex (van Leeuwen, Dahlen and Stan), with
// the T-matrix as the vertex and L' = 0:
//
//	Φc = -L_pp - L_ph + ½ Tr A² - Tr(Π v Π T)
//	L_pp = Tr[ln(1 + A) - A + A²/2],       A = -Π T
//	L_ph = ½ Tr[ln(1 - B) + B + B²/2],     B_pq,rs = Σ χ_pq,tu T_ts,ur(0)
//
// A and the last term must have the same T, or an error of third order remains.
type vertexTerms struct {
	pp, ph, halfSquare, closed float64
}

func (t vertexTerms) phi() float64 { return -t.pp - t.ph + t.halfSquare + t.closed }

func (e *evaluation) vertexTerms(all []*scattering) (t vertexTerms, err error) {
	t.ph, err = e.particleHole(all)
	if err == nil {
		e.particleParticle(&t, all)
	}
	return t, err
}

// particleParticle adds the terms that have A.
func (e *evaluation) particleParticle(t *vertexTerms, all []*scattering) {
	for _, s := range all {
		squares, closed := make([]float64, len(e.bosons.Weights)), make([]float64, len(e.bosons.Weights))
		t.pp += s.weight * e.traces.Sum(e.ctx, e.bosons, func(f int) float64 {
			pi := e.bosons.At(s.pi, f)
			ratio, vertex := s.ratio(pi), s.static
			if e.Functional == VertexMixed {
				vertex = s.tMatrix(ratio)
			}
			minusA := product(s.n, pi, vertex)
			squares[f], closed[f] = real(linalg.TraceProduct(s.n, minusA, minusA))/2, real(linalg.TraceProduct(s.n, ratio, minusA))
			lowOrders := real(linalg.Trace(s.n, minusA)) + squares[f]
			return lowOrders + linalg.LogOneMinus(s.n, minusA)
		})
		t.halfSquare += s.weight * floats.Dot(e.bosons.Weights, squares)
		t.closed += s.weight * floats.Dot(e.bosons.Weights, closed)
	}
}

// antisymmetric returns the elements T_pq,rs(0) for any orbitals.
func (e *evaluation) antisymmetric(all []*scattering) func(a, b pair) complex128 {
	type place struct {
		in    *scattering
		index int
		sign  float64
	}
	n := e.system.N
	places := make([]place, 4*n*n)
	of := func(p, q orbital) *place { return &places[p.site+n*(q.site+n*(p.spin+2*q.spin))] }
	for _, s := range all {
		for i, a := range s.pairs {
			*of(a[0], a[1]), *of(a[1], a[0]) = place{s, i, 1}, place{s, i, -1}
		}
	}
	return func(a, b pair) complex128 {
		left, right := of(a[0], a[1]), of(b[0], b[1])
		if left.in == nil || left.in != right.in {
			return 0
		}
		return linalg.Scaled(left.sign*right.sign, left.in.static[left.index+right.index*left.in.n])
	}
}

// excitations is the pairs of an electron and a hole that B connects with each other.
type excitations struct {
	name   string
	pairs  []pair
	weight float64
	vertex func(a, b pair) complex128
}

// excitations returns the excitations that flip the spin, in either direction, and those that keep it. If the spins
// are alike, the odd half of the latter is a third copy of the former.
func (e *evaluation) excitations(all []*scattering) []excitations {
	list := func(electron, hole int) (pairs []pair) {
		for at := range e.system.N * e.system.N {
			pairs = append(pairs, pair{{at % e.system.N, electron}, {at / e.system.N, hole}})
		}
		return pairs
	}
	t := e.antisymmetric(all)
	crossed := func(a, b pair) complex128 { return t(pair{a[0], b[1]}, pair{a[1], b[0]}) }
	if e.system.Spins() == 2 {
		return []excitations{{"spin", list(up, down), 2, crossed}, {"density", slices.Concat(list(up, up), list(down, down)), 1, crossed}}
	}
	return []excitations{{"spin", list(up, down), 3, crossed}, {"density", list(up, up), 1, func(a, b pair) complex128 {
		return crossed(a, b) + crossed(a, pair{{b[0].site, down}, {b[1].site, down}})
	}}}
}

// bubble is χ_pq,rs(τ) = G_pr(τ) G_sq(β - τ).
func (e *evaluation) bubble(pairs []pair) []complex128 {
	return e.propagator(pairs, func(node int, a, b pair) complex128 {
		return e.green(node, a[0], b[0]) * e.green(e.basis.Mirror(node), b[1], a[1])
	})
}

// particleHole returns L_ph.
func (e *evaluation) particleHole(all []*scattering) (sum float64, err error) {
	for _, x := range e.excitations(all) {
		n, chi, vertex := len(x.pairs), e.bubble(x.pairs), tabulate(x.pairs, x.vertex)
		if err := e.defined("particle-hole "+x.name, n, product(n, e.bosons.At(chi, 0), vertex)); err != nil {
			return 0, err
		}
		sum += x.weight / 2 * e.traces.Sum(e.ctx, e.bosons, func(f int) float64 {
			b := product(n, e.bosons.At(chi, f), vertex)
			lowOrders := real(linalg.Trace(n, b) + linalg.TraceProduct(n, b, b)/2)
			return lowOrders + linalg.LogOneMinus(n, b)
		})
	}
	return sum, nil
}
