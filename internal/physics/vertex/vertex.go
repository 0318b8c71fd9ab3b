// Package vertex is the interaction, in whatever form a model has it:
//
//	½ Σ (pq|rs) c†_pσ c†_rσ' c_sσ' c_qσ
//
// An on-site U is (ii|ii), and an intersite V is (ii|jj). A shell also has (ab|ba) = (ab|ab) = J.
// The elements are real, and the same for all spins. Other
// packages take the mean field, the elements or the factors of a channel from here, and never ask for the form.
package vertex

import (
	"iter"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// Element is (pq|rs), with p and q in cell 0, and r and s in Cell.
type Element struct {
	P, Q, R, S int
	Cell       [3]int
	Value      float64
	Driven     bool // it is the U of its site, which may change with time
}

// Vertex follows the interaction of a Hamiltonian through time.
type Vertex struct {
	w     model.Interaction
	sites int
}

// New takes the interaction of a Hamiltonian, whose U it reads anew at every use.
func New(w model.Interaction) Vertex { return Vertex{w: w, sites: len(w.U)} }

// Elements visits the elements that are not always zero. The U of each site comes first.
func (v Vertex) Elements() iter.Seq[Element] {
	return func(yield func(Element) bool) {
		if v.Dense() {
			v.eachIntegral(yield)
			return
		}
		for i, u := range v.w.U {
			if !yield(Element{P: i, Q: i, R: i, S: i, Value: u, Driven: true}) {
				return
			}
		}
		v.eachBeyondU(yield)
	}
}

func (v Vertex) eachIntegral(yield func(Element) bool) {
	n := v.sites
	for at, value := range v.w.Integrals {
		if value != 0 && !yield(Element{P: at % n, Q: at / n % n, R: at / (n * n) % n, S: at / (n * n * n), Value: value}) {
			return
		}
	}
}

func (v Vertex) eachBeyondU(yield func(Element) bool) {
	for i, couplings := range v.w.V {
		for _, c := range couplings {
			if !yield(Element{P: i, Q: i, R: c.Site, S: c.Site, Cell: c.Cell, Value: c.Value}) {
				return
			}
		}
	}
	for _, x := range v.w.Exchange {
		for _, e := range [4][4]int{{x.A, x.B, x.B, x.A}, {x.B, x.A, x.A, x.B}, {x.A, x.B, x.A, x.B}, {x.B, x.A, x.B, x.A}} {
			if !yield(Element{P: e[0], Q: e[1], R: e[2], S: e[3], Value: x.J}) {
				return
			}
		}
	}
}

// At is (pq|rs) within the cell.
func (v Vertex) At(p, q, r, s int) (value float64) {
	n := v.sites
	switch {
	case v.Dense():
		return v.w.Integrals[p+n*(q+n*(r+n*s))]
	case p != q || r != s:
		for _, x := range v.w.Exchange {
			joins := func(i, j int) bool { return i == x.A && j == x.B || i == x.B && j == x.A }
			if joins(p, q) && joins(r, s) {
				value += x.J
			}
		}
		return value
	case p == r:
		return v.w.U[p]
	}
	for _, c := range v.w.Couplings(p) {
		if c.Site == r && c.Cell == [3]int{} {
			value += c.Value
		}
	}
	return value
}

// Dense reports whether any four orbitals may interact. The cost of an algorithm depends on that.
func (v Vertex) Dense() bool { return v.w.Integrals != nil }

// Count is the number of elements, or a bound on it.
func (v Vertex) Count() int {
	count := v.sites + len(v.w.Integrals) + 4*len(v.w.Exchange)
	for _, couplings := range v.w.V {
		count += len(couplings)
	}
	return count
}

// OnSite reports whether U is all of the interaction.
func (v Vertex) OnSite() bool { return v.w.V == nil && v.KeepsDensities() }

// WithinCell reports whether no element reaches another cell.
func (v Vertex) WithinCell() bool {
	for e := range v.eachBeyondU {
		if e.Cell != [3]int{} {
			return false
		}
	}
	return true
}

// KeepsDensities reports whether the interaction commutes with the density of every site.
func (v Vertex) KeepsDensities() bool { return !v.Dense() && v.w.Exchange == nil }

// Zero reports whether there is no interaction at present.
func (v Vertex) Zero() bool {
	for e := range v.Elements() {
		if e.Value != 0 {
			return false
		}
	}
	return true
}

// Strength is about the interaction of an electron at a site with one electron at each site that it is coupled to.
func (v Vertex) Strength(site int) float64 {
	sum := math.Abs(v.At(site, site, site, site))
	for _, c := range v.w.Couplings(site) {
		sum += math.Abs(c.Value)
	}
	for _, x := range v.w.Exchange {
		if x.A == site || x.B == site {
			sum += math.Abs(x.J)
		}
	}
	return sum
}

// Unit returns an interaction with U = 1 and nothing else. A self-energy with it at one end gives the derivative by U.
func (v Vertex) Unit() model.Interaction {
	return model.Interaction{U: slices.Repeat([]float64{1}, v.sites)}
}

// Partners lists the pairs of sites, each once, that exchange joins within the cell.
func (v Vertex) Partners() (pairs []model.Bond) {
	seen := map[model.Bond]bool{}
	for e := range v.Elements() {
		pair := model.Bond{From: e.P, To: e.S}
		if e.P < e.S && e.Cell == [3]int{} && !seen[pair] {
			pairs, seen[pair] = append(pairs, pair), true
		}
	}
	return pairs
}
