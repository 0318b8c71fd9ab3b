package g1g2

import (
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
)

// channels splits the correlation of a self-energy on a lattice, for one block of spins or two.
func channels(sigma selfenergy.SelfEnergy, w model.Interaction, spins int) []*channel {
	switch sigma.(type) {
	case selfenergy.GW:
		return []*channel{densityChannel(w, spins)}
	case selfenergy.TMatrixPH: // U n↑ n↓ is -U S⁺ S⁻
		return []*channel{{legs: [][2]leg{{{}, {spin: spins - 1, hole: true}}}, vertices: onSite(w, -1), ladder: true, copies: 1}}
	case selfenergy.TMatrix:
		ladder := particleChannels(w, spins)[0]
		ladder.ladder = true
		return []*channel{ladder}
	}
	return particleChannels(w, spins)
}

// densityChannel has pairs of a particle and a hole of one spin, and D = v. If the spins are alike,
// only the sum of the two interacts, with D = 2 v.
func densityChannel(w model.Interaction, spins int) *channel {
	factor := 2 / float64(spins)
	ch := &channel{vertices: onSite(w, factor), ladder: true, copies: 0.5}
	for spin := range spins {
		ch.legs = append(ch.legs, [2]leg{{spin: spin}, {spin: spin, hole: true}})
	}
	for i := range ch.vertices {
		for _, c := range w.Couplings(i) {
			c.Value *= factor
			ch.vertices[i].couplings = append(ch.vertices[i].couplings, c)
		}
	}
	return ch
}

// particleChannels are the singlet and the triplet or, if the spins differ, ↑↓, ↑↑ and ↓↓. Only
// the first feels U.
func particleChannels(w model.Interaction, spins int) []*channel {
	first := &channel{symmetry: symmetric, legs: [][2]leg{{{}, {spin: spins - 1}}}, copies: 1}
	copies := 3.0
	if spins == 2 {
		first.symmetry, copies = general, 1
	}
	first.vertices = appendIntersite(onSite(w, 1), w, first.symmetry)
	list := []*channel{first}
	for spin := 0; spin < spins && w.V != nil; spin++ {
		list = append(list, &channel{
			symmetry: antisymmetric, legs: [][2]leg{{{spin: spin}, {spin: spin}}}, vertices: appendIntersite(nil, w, antisymmetric), copies: copies,
		})
	}
	return list
}

func onSite(w model.Interaction, perU float64) (vertices []vertex) {
	for i := range w.U {
		vertices = append(vertices, vertex{sites: [2]int{i, i}, perU: perU})
	}
	return vertices
}

// appendIntersite adds a vertex for each element of V. With a symmetry, one stands for both orders
// of its sites.
func appendIntersite(vertices []vertex, w model.Interaction, s symmetry) []vertex {
	for i, couplings := range w.V {
		for _, c := range couplings {
			if s != general {
				if c.Value *= 2; c.Site < i {
					continue
				}
			}
			vertices = append(vertices, vertex{sites: [2]int{i, c.Site}, couplings: []model.Coupling{{Site: len(vertices), Value: c.Value}}})
		}
	}
	return vertices
}
