package vertex

import (
	"iter"
	"math"
	"slices"
	"sync"

	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/model"
)

// Factors is a part of the interaction as Σ D_ab O†_a O_b, over operators O that each make or take a pair: two
// electrons, or an electron and a hole. D is real and symmetric.
type Factors struct {
	Hole      bool     // the second member of a pair is a hole
	Symmetry  Symmetry // that each pair is projected on
	Legs      [][2]int // the sectors of the two members, for each kind of pair
	Operators []Operator

	// Couplings returns the part of D that no drive changes: for each operator, its partners, whose Site is the number
	// of an operator. It is worked out on first use.
	Couplings func() [][]model.Coupling
	// Coupled reports whether there are any, and Dense whether they join all operators.
	Coupled, Dense bool
}

// Symmetry is the sign of a pair under the exchange of its members.
type Symmetry int

// The symmetries.
const (
	General       Symmetry = 0
	Symmetric     Symmetry = 1
	Antisymmetric Symmetry = -1
)

// Operator is a sum of pairs. Its diagonal element of D has PerU times the U of Site.
type Operator struct {
	Pairs []Pair
	Site  int
	PerU  float64
}

// Pair is two members with a weight.
type Pair struct {
	Legs    int // an index of Factors.Legs
	Members [2]Member
	Weight  float64
}

// Member is a row in a cell.
type Member struct {
	Row  int
	Cell [3]int
}

// sitePair is the sites of two members, of which the second lies in a cell.
type sitePair struct {
	first, second int
	cell          [3]int
}

// sitePairs visits the pairs of two electrons that the interaction takes, some more than once.
func (v Vertex) sitePairs() iter.Seq[sitePair] {
	return func(yield func(sitePair) bool) {
		if !v.Dense() {
			for e := range v.Elements() {
				if !yield(sitePair{e.Q, e.S, e.Cell}) {
					return
				}
			}
			return
		}
		for at := 0; at < v.sites*v.sites && yield(sitePair{first: at % v.sites, second: at / v.sites}); at++ {
		}
	}
}

// builder numbers the operators of some Factors.
type builder[Key comparable] struct {
	*Factors
	numbers map[Key]int
}

func newBuilder[Key comparable](v Vertex, f *Factors) builder[Key] {
	f.Coupled, f.Dense = !v.OnSite(), v.Dense()
	return builder[Key]{f, map[Key]int{}}
}

// enter returns the operator of a key, which it makes from the pairs if the key is new.
func (b builder[Key]) enter(key Key, pairs ...Pair) *Operator {
	number, known := b.numbers[key]
	if !known {
		number, b.Operators = len(b.Operators), append(b.Operators, Operator{Pairs: pairs})
		b.numbers[key] = number
	}
	return &b.Operators[number]
}

// couple sets Couplings, from a function that adds what one element gives to D.
func (b builder[Key]) couple(v Vertex, each func(e Element, add func(to, from Key, cell [3]int, value float64))) {
	b.Couplings = sync.OnceValue(func() [][]model.Coupling {
		type place struct {
			to, from int
			cell     [3]int
		}
		lists, positions := make([][]model.Coupling, len(b.Operators)), map[place]int{}
		add := func(to, from Key, cell [3]int, value float64) {
			p := place{b.numbers[to], b.numbers[from], cell}
			at, known := positions[p]
			if !known {
				at, lists[p.to] = len(lists[p.to]), append(lists[p.to], model.Coupling{Site: p.from, Cell: cell})
				positions[p] = at
			}
			lists[p.to][at].Value += value
		}
		for e := range v.Elements() {
			if !e.Driven {
				each(e, add)
			}
		}
		return lists
	})
}

// canonical returns the one order of two members that stands for both under a symmetry, with the first in cell 0, and the
// overlap of the given order with the normalised pair.
func (s Symmetry) canonical(members [2]Member) (_ [2]Member, overlap float64) {
	first, second := members[0], members[1]
	order := slices.Compare(second.Cell[:], first.Cell[:])
	if order == 0 {
		order = second.Row - first.Row
	}
	switch {
	case s == General:
		return members, 1
	case order == 0:
		return members, float64(1+s) / 2
	case order > 0:
		return members, 1 / math.Sqrt2
	}
	back := [3]int{-second.Cell[0], -second.Cell[1], -second.Cell[2]}
	return [2]Member{{Row: second.Row}, {Row: first.Row, Cell: back}}, float64(s) / math.Sqrt2
}

// Electrons returns the factors over pairs of electrons that have any of the given pairs of spins. All of those must lie in the
// same two sectors, and with a symmetry in one.
func (v Vertex) Electrons(b *basis.Basis, symmetry Symmetry, spins ...[2]int) *Factors {
	f := newBuilder[[2]Member](v, &Factors{Symmetry: symmetry, Legs: [][2]int{{b.Sector(spins[0][0]), b.Sector(spins[0][1])}}})
	project := func(p sitePair, spins [2]int) ([2]Member, float64) {
		return symmetry.canonical([2]Member{{Row: b.Row(p.first, spins[0])}, {Row: b.Row(p.second, spins[1]), Cell: p.cell}})
	}
	seen := map[sitePair]bool{}
	for p := range v.sitePairs() {
		for _, s := range spins {
			members, overlap := project(p, s)
			if overlap == 0 || seen[p] {
				continue
			}
			operator := f.enter(members, Pair{Members: members, Weight: 1 / math.Abs(overlap)})
			if p.first == p.second && p.cell == [3]int{} && !v.Dense() {
				operator.Site = p.first
				operator.PerU += b.Charge(s[0]) * b.Charge(s[1]) * overlap * overlap
			}
		}
		seen[p] = true
	}
	f.couple(v, func(e Element, add func(to, from [2]Member, cell [3]int, value float64)) {
		for _, s := range spins {
			to, left := project(sitePair{e.P, e.R, e.Cell}, s)
			from, right := project(sitePair{e.Q, e.S, e.Cell}, s)
			if left*right != 0 {
				add(to, from, [3]int{}, b.Charge(s[0])*b.Charge(s[1])*left*right*e.Value)
			}
		}
	})
	return f.Factors
}

// SpinFlips returns the interaction between opposite spins, over pairs of an electron of the spin up and a hole of the
// spin down. The spins must not be mixed.
func (v Vertex) SpinFlips(b *basis.Basis) *Factors {
	f := newBuilder[sitePair](v, &Factors{Hole: true, Legs: [][2]int{{b.Sector(basis.Up), b.Sector(basis.Down)}}})
	for p := range v.sitePairs() {
		operator := f.enter(p, Pair{Members: [2]Member{{Row: p.first}, {Row: p.second, Cell: p.cell}}, Weight: 1})
		if p.first == p.second && p.cell == [3]int{} && !v.Dense() {
			operator.Site, operator.PerU = p.first, -1
		}
	}
	f.couple(v, func(e Element, add func(to, from sitePair, cell [3]int, value float64)) {
		add(sitePair{e.P, e.S, e.Cell}, sitePair{e.Q, e.R, e.Cell}, [3]int{}, -e.Value)
	})
	return f.Factors
}

// Densities returns twice the interaction, over the Hermitian operators Σ_σ (c†_pσ c_qσ + c†_qσ c_pσ) for p < q, and n_p.
func (v Vertex) Densities(b *basis.Basis) *Factors {
	f := newBuilder[[2]int](v, newDensities(b))
	if v.Dense() {
		for q := range v.sites {
			for p := range q + 1 {
				f.enter([2]int{p, q}, bilinear(b, p, q)...)
			}
		}
	} else {
		for e := range v.Elements() {
			key := [2]int{min(e.P, e.Q), max(e.P, e.Q)}
			operator := f.enter(key, bilinear(b, key[0], key[1])...)
			if e.Driven {
				operator.Site, operator.PerU = e.P, 1
			}
		}
	}
	f.couple(v, func(e Element, add func(to, from [2]int, cell [3]int, value float64)) {
		if e.P <= e.Q && e.R <= e.S {
			add([2]int{e.P, e.Q}, [2]int{e.R, e.S}, e.Cell, e.Value)
		}
	})
	return f.Factors
}

// SiteDensities returns the operators n_i without an interaction, for whatever else couples to them.
func SiteDensities(b *basis.Basis) *Factors {
	f := newDensities(b)
	for i := range b.Sites {
		f.Operators = append(f.Operators, Operator{Pairs: bilinear(b, i, i)})
	}
	return f
}

func newDensities(b *basis.Basis) *Factors {
	f := &Factors{Hole: true}
	for sector := range b.Sectors {
		f.Legs = append(f.Legs, [2]int{sector, sector})
	}
	return f
}

// bilinear returns the pairs of one operator of Densities. A sector that stands for both spins counts twice in a loop.
func bilinear(b *basis.Basis, p, q int) (pairs []Pair) {
	for spin := range b.Spins() {
		pair := Pair{Legs: b.Sector(spin), Members: [2]Member{{Row: b.Row(p, spin)}, {Row: b.Row(q, spin)}}, Weight: b.Charge(spin) * math.Sqrt(b.Copies())}
		pairs = append(pairs, pair)
		if p != q {
			slices.Reverse(pair.Members[:])
			pairs = append(pairs, pair)
		}
	}
	return pairs
}

// Diagonal reports whether operator i has only pairs with both members in row i, with the same weights for every i.
func (f *Factors) Diagonal(rows int) bool {
	for i, o := range f.Operators {
		onRow := func(p, first Pair) bool {
			return p.Members == [2]Member{{Row: i}, {Row: i}} && p.Legs == first.Legs && p.Weight == first.Weight
		}
		if !slices.EqualFunc(o.Pairs, f.Operators[0].Pairs, onRow) {
			return false
		}
	}
	return len(f.Operators) == rows
}

// Angle is the phase that exp(-i Σ angle_i n_i) takes off an operator.
func (f *Factors) Angle(b *basis.Basis, angles []float64, operator int) float64 {
	members := f.Operators[operator].Pairs[0].Members
	first, second := b.Angle(angles, members[0].Row), b.Angle(angles, members[1].Row)
	if f.Hole {
		return first - second
	}
	return first + second
}

// Neutral reports whether no kick turns any operator.
func (f *Factors) Neutral() bool {
	turns := func(o Operator) bool {
		return len(o.Pairs) == 1 && o.Pairs[0].Members[0].Row != o.Pairs[0].Members[1].Row
	}
	return f.Hole && !slices.ContainsFunc(f.Operators, turns)
}
