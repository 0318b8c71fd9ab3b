package theory

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// This file has the two formulas of any diagram that is built from pairs. With the members p and q of the operators
// a and b, with G for G(z,z') and Ḡ for G(z',z), and without the weights,
//
//	two electrons:       P_ab = i G_pp' G_qq',      Σ_pp' = -i W_ab Ḡ_q'q,     Σ_qq' = -i W_ab Ḡ_p'p
//	electron and hole:   P_ab = -i G_pp' Ḡ_q'q,     Σ_pp' = i W_ab G_qq',      Σ_qq' = i G_pp' W̄_ba
//
// Σ is the derivative of tr(W P) by G.

// element is one of the blocks of an output or of a view, which have a size.
type element struct{ list, at, size int32 }

// product adds i weight x y to an output.
type product struct {
	out, x, y element
	backward  bool // y is taken at (z',z), and transposed
	weight    float64
}

// products is a formula that is a list of those. If the operators are diagonal, each product stands for all elements of a block.
type products struct {
	*twotime.Formula
	list     []product
	diagonal bool
}

func (p *products) evaluate(r *twotime.Run) {
	for _, out := range r.Out {
		clear(out)
	}
	for i := range p.list {
		t := &p.list[i]
		out, x, y, weight := r.Out[t.out.list], r.Forward[t.x.list], r.Forward[t.y.list], t.weight
		if t.backward {
			y, weight = r.Reverse[t.y.list], weight*r.Sign[t.y.list]
		}
		if p.diagonal {
			addAll(out, x, y, weight, t.backward)
			continue
		}
		for o, a, b := t.out.at, t.x.at, t.y.at; int(o) < len(out); o, a, b = o+t.out.size, a+t.x.size, b+t.y.size {
			second := y[b]
			if t.backward {
				second = cmplx.Conj(second)
			}
			out[o] += timesI(weight, x[a]*second)
		}
	}
}

func addAll(out, x, y []complex128, weight float64, conjugate bool) {
	var room [64]complex128
	for at := 0; at < len(out); at += len(room) {
		product := room[:min(len(room), len(out)-at)]
		clear(product)
		kernel.Band{Terms: 1, Conjugate: conjugate}.Add(product, x[at:], y[at:])
		kernel.Axpy(out[at:][:len(product)], complex(0, weight), product)
	}
}

func timesI(weight float64, v complex128) complex128 {
	return linalg.Scaled(weight, complex(-imag(v), real(v)))
}

// link is a pair of the operator a at z, with one of the operator b at z'.
type link struct {
	a, b     int
	sectors  [2]int
	from, to [2]vertex.Member // the members at z and at z'
	weight   float64
}

// shift is the lattice vector that the propagator of one member has beyond that of the pair.
func (l *link) shift(side int) [3]int { return minus(l.from[side].Cell, l.to[side].Cell) }

func minus(a, b [3]int) [3]int { return [3]int{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }

// member returns the element of a block of n rows that joins one member at z to that at z'.
func (l *link) member(list, side, n int) element {
	return element{int32(list), int32(l.from[side].Row + n*l.to[side].Row), int32(n * n)}
}

// pair returns the element of a block over so many operators.
func (l *link) pair(list, operators int) element {
	return element{int32(list), int32(l.a + operators*l.b), int32(operators * operators)}
}

// eachLink visits the links of some factors; of diagonal ones, only those of the first operator. A symmetry is imposed at z' alone.
func eachLink(f *vertex.Factors, diagonal bool, visit func(*link)) {
	operators := f.Operators
	if diagonal {
		operators = operators[:1]
	}
	for b, right := range operators {
		for a, left := range operators {
			for _, to := range right.Pairs {
				for _, from := range left.Pairs {
					if from.Legs == to.Legs {
						project(f.Symmetry, link{a, b, f.Legs[to.Legs], from.Members, to.Members, from.Weight * to.Weight}, visit)
					}
				}
			}
		}
	}
}

func project(symmetry vertex.Symmetry, l link, visit func(*link)) {
	if symmetry == vertex.General || l.to[0] == l.to[1] {
		visit(&l)
		return
	}
	l.weight /= 2
	visit(&l)
	l.to[0], l.to[1], l.weight = l.to[1], l.to[0], float64(symmetry)*l.weight
	visit(&l)
}

// bosons is a function over the operators of some factors.
func bosons(rows []*history.Row, f *vertex.Factors) twotime.Argument {
	return twotime.Argument{Rows: rows, N: len(f.Operators), Statistics: dlr.Bosons, Whole: spansCells(f)}
}

// spansCells reports whether an operator has a member in another cell. A rotation of the lattice then takes it to another operator.
func spansCells(f *vertex.Factors) bool {
	for _, o := range f.Operators {
		for _, p := range o.Pairs {
			if p.Members[0].Cell != [3]int{} || p.Members[1].Cell != [3]int{} {
				return true
			}
		}
	}
	return false
}

// newBubble returns the formula that sets the rows of P.
func newBubble(s setting, f *vertex.Factors, rows []*history.Row) *products {
	n, operators := s.system.N, len(f.Operators)
	p := &products{diagonal: f.Diagonal(n)}
	p.Formula = s.formula([]twotime.Argument{bosons(rows, f)}, s.g, p.evaluate)
	if s.space.Dry {
		return p
	}
	eachLink(f, p.diagonal, func(l *link) {
		line := func(side int) element { return l.member(p.View(l.sectors[side], l.shift(side)), side, n) }
		t := product{out: l.pair(0, operators), x: line(0), y: line(1), backward: f.Hole, weight: l.weight}
		if f.Hole {
			t.weight = -t.weight
		}
		p.list = append(p.list, t)
	})
	return p
}

// newClosing returns the formula of Σ from the rows of W, for a diagram with a weight in Φ.
func newClosing(s setting, f *vertex.Factors, rows []*history.Row, weight float64) *products {
	n, operators := s.system.N, len(f.Operators)
	p := &products{diagonal: f.Diagonal(n)}
	p.Formula = s.formula(s.out, append(slices.Clip(s.g), bosons(rows, f)), p.evaluate)
	if s.space.Dry {
		return p
	}
	eachLink(f, p.diagonal, func(l *link) {
		sides := 2
		if l.sectors[0] == l.sectors[1] && (f.Hole || p.diagonal) { // both members give the same
			sides = 1
		}
		for side := range sides {
			back := minus([3]int{}, l.shift(side))
			w := l.pair(p.View(len(s.g), back), operators)
			other := l.member(p.View(l.sectors[1-side], minus(l.shift(1-side), l.shift(side))), 1-side, n)
			t := product{out: l.member(l.sectors[side], side, n), x: w, y: other, weight: weight / s.system.Copies() * l.weight * 2 / float64(sides)}
			switch {
			case !f.Hole:
				t.backward, t.weight = true, -t.weight
			case side == 1:
				t.x, t.y, t.backward = other, w, true
			}
			p.list = append(p.list, t)
		}
	})
	return p
}

// productFlops is about the work of a bubble and a closing, for one pair of times and one k point.
func productFlops(f *vertex.Factors, rows int) float64 {
	if f.Diagonal(rows) {
		return 0 // the cost of a function has room for that
	}
	pairs := 0.0
	for _, o := range f.Operators {
		pairs += float64(len(o.Pairs))
	}
	return 150 * pairs * pairs / float64(len(f.Legs))
}
