package mps

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// Chain is a model laid out along a line. A site in a mixed state is followed by a partner that purifies it.
// Its methods are not safe for concurrent use.
type Chain struct {
	model   *model.Model
	initial model.Initial
	limit   int  // the bond dimension
	spins   bool // each bond is S·S in place of a hop

	length   int
	position []int // of each site
	partner  []int // the position of each site's partner, or -1
	layers   [][]carry

	driven, undriven *model.Hamiltonian
}

// link is two positions that the Hamiltonian joins.
type link struct {
	positions  [2]int // ascending
	sites      [2]int
	hop, spins bool
	v          float64
	mirror     bool    // it joins the partners of the sites
	local      [2]bool // it also has the terms of each site alone
}

// carry is the links from one position to the right, nearest first. They act while that site is swapped out to the last of them and back.
// The carries of one layer do not overlap.
type carry []link

func (c carry) span() (first, last int) { return c[0].positions[0], c[len(c)-1].positions[1] }

// NewChain lays a finite Hubbard model out. Its errors are of type *model.Error.
func NewChain(m *model.Model, initial model.Initial, bondDimension int) (*Chain, error) {
	switch {
	case m.Sites() < 2:
		return nil, &model.Error{Key: "model.sites", Reason: "a matrix-product state needs at least two sites"}
	case bondDimension < levels:
		return nil, &model.Error{Key: "method.bond_dimension", Reason: "must be at least 4, the number of states of one site"}
	case initial.Density != nil:
		return nil, &model.Error{Key: "initial.density", Reason: "a matrix-product state does not start from a given density matrix: that is not built; give occupations"}
	case m.KickTimes() != nil:
		return nil, &model.Error{Key: "method.field", Reason: "a matrix-product state takes no kick through dipoles: that is not built; give a short pulse"}
	}
	c := &Chain{model: m, initial: initial, limit: bondDimension, driven: m.Hamiltonian(), undriven: m.Hamiltonian()}
	c.position, c.partner = make([]int, m.Sites()), slices.Repeat([]int{-1}, m.Sites())
	for _, site := range narrowOrder(m.Sites(), m.Bonds()) {
		c.position[site], c.length = c.length, c.length+1
		if c.thermal() || initial.Product() && (math.Mod(initial.Up[site], 1) != 0 || math.Mod(initial.Down[site], 1) != 0) {
			c.partner[site], c.length = c.length, c.length+1
		}
	}
	c.layers = c.arrange(c.links(c.thermal()))
	return c, nil
}

func (c *Chain) thermal() bool { return !c.initial.Product() && !math.IsInf(c.initial.Beta, 1) }

// Complete reports whether the bond dimension holds any state.
func (c *Chain) Complete() bool { return float64(c.limit) >= math.Pow(levels, float64(c.length/2)) }

// narrowOrder returns the sites in an order that keeps the bonds short: the given one, or that of a breadth-first search. So a ring is
// folded, and a ladder goes rung by rung.
func narrowOrder(n int, bonds []model.Bond) []int {
	neighbours, best, position := make([][]int, n), make([]int, n), make([]int, n)
	for _, b := range bonds {
		neighbours[b.From], neighbours[b.To] = append(neighbours[b.From], b.To), append(neighbours[b.To], b.From)
	}
	stretch := func(order []int) (sum int) {
		for at, site := range order {
			position[site] = at
		}
		for _, b := range bonds {
			sum += (position[b.To] - position[b.From]) * (position[b.To] - position[b.From])
		}
		return sum
	}
	for site := range n {
		best[site] = site
		slices.SortStableFunc(neighbours[site], func(a, b int) int { return cmp.Compare(len(neighbours[a]), len(neighbours[b])) })
	}
	least := stretch(best)
	for start := 0; start < n && least > len(bonds); start++ {
		order := breadthFirst(neighbours, start)
		if sum := stretch(order); sum < least {
			best, least = order, sum
		}
	}
	return best
}

func breadthFirst(neighbours [][]int, start int) (order []int) {
	seen := make([]bool, len(neighbours))
	visit := func(site int) {
		if !seen[site] {
			seen[site], order = true, append(order, site)
		}
	}
	for at := range neighbours {
		for next := start; len(order) == at; next++ {
			visit(next % len(neighbours))
		}
		for _, site := range neighbours[order[at]] {
			visit(site)
		}
	}
	return order
}

// links lists the links by their positions. Every site has one. mirrored adds those between the partners.
func (c *Chain) links(mirrored bool) (links []link) {
	index := map[[2]int]int{}
	between := func(i, j int) *link {
		if c.position[i] > c.position[j] {
			i, j = j, i
		}
		if _, known := index[[2]int{i, j}]; !known {
			index[[2]int{i, j}], links = len(links), append(links, link{positions: [2]int{c.position[i], c.position[j]}, sites: [2]int{i, j}, spins: c.spins})
		}
		return &links[index[[2]int{i, j}]]
	}
	joined := make([]bool, len(c.position))
	for _, b := range c.model.Bonds() {
		between(b.From, b.To).hop, joined[b.From], joined[b.To] = true, true, true
	}
	for site := range c.position {
		for _, v := range c.undriven.Interaction.Couplings(site) {
			between(site, v.Site).v = v.Value
		}
		if !joined[site] {
			between(site, max(site-1, 1-site))
		}
	}
	for _, l := range links {
		if mirrored {
			l.mirror, l.positions = true, [2]int{c.partner[l.sites[0]], c.partner[l.sites[1]]}
			links = append(links, l)
		}
	}
	slices.SortFunc(links, func(a, b link) int { return slices.Compare(a.positions[:], b.positions[:]) })
	return links
}

// arrange puts the links into layers, and gives the terms of each single site to its first link.
func (c *Chain) arrange(links []link) (layers [][]carry) {
	var ends []int
	for len(links) > 0 {
		count := 1
		for count < len(links) && links[count].positions[0] == links[0].positions[0] {
			count++
		}
		first, last := carry(links[:count]).span()
		layer := slices.IndexFunc(ends, func(end int) bool { return end < first })
		if layer < 0 {
			layer, layers, ends = len(ends), append(layers, nil), append(ends, 0)
		}
		layers[layer], ends[layer], links = append(layers[layer], links[:count]), last, links[count:]
	}
	served := make([]bool, c.length)
	for _, own := range slices.Concat(layers...) {
		for i := range own {
			for end, position := range own[i].positions {
				own[i].local[end], served[position] = !served[position], true
			}
		}
	}
	return layers
}

// term is a product of operators at the two positions of a link. If they are fermionic, the sites between them have the parity.
type term struct {
	operators [2]operator
	value     complex128
}

// hopTerms is value c†_left c_right and its adjoint, for one spin.
func hopTerms(spin int, value complex128) []term {
	return []term{
		{[2]operator{create[spin].times(parity), annihilate[spin]}, value},
		{[2]operator{parity.times(annihilate[spin]), create[spin]}, cmplx.Conj(value)},
	}
}

// terms returns a link's part of H - μN. The partners get the negative of its image, in which electrons and holes trade places. That
// keeps a thermal state at rest, so that only a drive entangles it further (Karrasch, Bardarson and Moore, Phys. Rev. Lett. 108, 227206).
func (l link) terms(h *model.Hamiltonian, mu float64) (terms []term) {
	if l.spins {
		return []term{{[2]operator{spinZ, spinZ}, 1}, {[2]operator{raise, lower}, 0.5}, {[2]operator{lower, raise}, 0.5}}
	}
	counted, sign, flipped := density, 1.0, 0
	if l.mirror {
		counted, sign, flipped = vacancy, -1, levels-1
	}
	for spin := 0; spin < 2 && l.hop; spin++ {
		terms = append(terms, hopTerms(spin, h.OneBody.At(l.sites[0], l.sites[1]))...)
	}
	if l.v != 0 {
		terms = append(terms, term{[2]operator{counted, counted}, complex(sign*l.v, 0)})
	}
	for end, site := range l.sites {
		if !l.local[end] {
			continue
		}
		t, level, splitting := term{[2]operator{identity, identity}, complex(sign, 0)}, real(h.OneBody.At(site, site))-mu, 0.0
		if h.Splitting != nil {
			splitting = h.Splitting[site]
		}
		for at, energy := range [levels]float64{0, level + splitting, level - splitting, 2*level + h.Interaction.U[site]} {
			t.operators[end].factors[at^flipped] = complex(energy, 0)
		}
		terms = append(terms, t)
	}
	return terms
}

// scale is the largest energy that a hop has to deal with, in the undriven Hamiltonian.
func (c *Chain) scale() (largest float64) {
	h := c.undriven
	for _, b := range c.model.Bonds() {
		energy := 4*cmplx.Abs(h.OneBody.At(b.To, b.From)) + cmplx.Abs(h.OneBody.At(b.To, b.To)-h.OneBody.At(b.From, b.From))
		largest = max(largest, energy+h.SplitSize(b.To)+h.SplitSize(b.From))
	}
	interaction := 0.0
	for site, u := range h.Interaction.U {
		u = math.Abs(u) + h.SplitSize(site)
		for _, v := range h.Interaction.Couplings(site) {
			u += math.Abs(v.Value)
		}
		interaction = max(interaction, u)
	}
	return cmp.Or(largest+interaction, 1)
}
