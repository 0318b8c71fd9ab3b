package mps

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
)

// Sandwich measures operators between two states of one chain.
type Sandwich struct {
	chain       *Chain
	bra, ket    []tensor  // the first as adjoints
	left, right []*matrix // the overlap of all that lies to one side of each bond
	scale       complex128
	scratch     arena
}

// Between returns the sandwich <bra| |ket>. It does not rely on the form of the states, which truncation disturbs.
func Between(bra, ket *State) *Sandwich {
	n := len(ket.tensors)
	w := &Sandwich{chain: ket.chain, ket: slices.Clone(ket.tensors), scale: complex(bra.amplitude*ket.amplitude, 0)}
	for _, t := range bra.tensors {
		w.bra = append(w.bra, t.adjoint())
	}
	w.left, w.right = make([]*matrix, n+1), make([]*matrix, n+1)
	w.left[0], w.right[n] = joint(bra.tensors[0][0].rows, ket.tensors[0][0].rows), joint(ket.end(), bra.end())
	for p := range n {
		w.left[p+1] = transfer(nil, &w.scratch, nil, w.bra[p], w.left[p], w.ket[p])
		w.right[n-1-p] = transfer(nil, &w.scratch, nil, w.ket[n-1-p], w.right[n-p], w.bra[n-1-p])
	}
	return w
}

// Mean returns the sandwich that gives the mean values in a state.
func (s *State) Mean() *Sandwich {
	w := Between(s, s)
	w.scale /= w.Overlap()
	return w
}

// Scale is the factor of all values; in a Mean, the inverse of what truncation has left of the norm.
func (w *Sandwich) Scale() complex128 { return w.scale }

// Overlap is <bra|ket>.
func (w *Sandwich) Overlap() complex128 { return w.scale * trace(w.left[0], w.right[0]) }

// endings returns, at the position of each site, all that lies from there to the right, with an operator on that site.
func (w *Sandwich) endings(o operator) []*matrix {
	list := make([]*matrix, len(w.ket))
	for _, p := range w.chain.position {
		list[p] = transfer(nil, &w.scratch, nil, w.ket[p].applySigned(o), w.right[p+1], w.bra[p])
	}
	return list
}

func (w *Sandwich) each(endings []*matrix) (values []complex128) {
	for _, p := range w.chain.position {
		values = append(values, w.scale*trace(w.left[p], endings[p]))
	}
	return values
}

// faded is the size at which a correlation along the chain is not followed further.
const faded = 1e-13

// follow puts an operator on a site, and visits each site to its right up to a position. Each ending gives a value there.
func (w *Sandwich) follow(o operator, site, last int, visit func(site int, value func(endings []*matrix) complex128)) {
	work, spare, first := borrow(), borrow(), w.chain.position[site]
	defer splitters.Put(work)
	defer splitters.Put(spare)
	carried, sites := w.left[first], w.chain.sites()
	for p := first; p < last; p++ {
		ket := w.ket[p]
		if p == first {
			ket = ket.applySigned(o)
		}
		carried = transfer(&work.arena, &spare.arena, nil, w.bra[p], carried, ket)
		if carried == nil || linalg.MaxAbs(carried.data) < faded {
			return
		}
		if sites[p+1] >= 0 {
			visit(sites[p+1], func(endings []*matrix) complex128 { return w.scale * trace(carried, endings[p+1]) })
		}
	}
}

// sites returns the site at each position, and -1 for a partner.
func (c *Chain) sites() []int {
	sites := slices.Repeat([]int{-1}, c.length)
	for site, p := range c.position {
		sites[p] = site
	}
	return sites
}

// Densities returns <n_i> of one spin.
func (w *Sandwich) Densities(spin int) (n []float64) {
	for _, v := range w.each(w.endings(number[spin])) {
		n = append(n, real(v))
	}
	return n
}

// DensityMatrix returns <c†_j c_i> of one spin at i + j sites. The bra must be the ket.
func (w *Sandwich) DensityMatrix(spin int, pool *parallel.Pool) []complex128 {
	n, endings := len(w.chain.position), w.endings(annihilate[spin])
	rho := make([]complex128, n*n)
	pool.For(n, func(j, _ int) {
		w.follow(create[spin], j, len(w.ket)-1, func(i int, value func([]*matrix) complex128) { rho[i+j*n] = value(endings) })
	})
	linalg.AddAdjoint(n, rho, 1, 1)
	for i, v := range w.Densities(spin) {
		rho[i*(n+1)] = complex(v, 0)
	}
	return rho
}

// Visitor takes <n_k O_i>, where n_k has the given spin.
type Visitor func(i, k, spin int, value complex128)

// Electron returns <c_i> of one spin, and visits <n_k c_i>: for all sites if everywhere is set, and else at least where U and V act.
// Values that it leaves out there are zero.
func (w *Sandwich) Electron(spin int, everywhere bool, visit Visitor) []complex128 {
	return w.withDensities(annihilate[spin], everywhere, visit)
}

// DensityPairs visits <n_k n_i> where U and V act, for one spin at the site i.
func (w *Sandwich) DensityPairs(spin int, visit Visitor) { w.withDensities(number[spin], false, visit) }

func (w *Sandwich) withDensities(o operator, everywhere bool, visit Visitor) []complex128 {
	c, own := w.chain, w.endings(o)
	var counted [2][]*matrix
	for spin, n := range number {
		for i, value := range w.each(w.endings(n.times(o))) {
			visit(i, i, spin, value)
		}
		if everywhere || c.undriven.Interaction.V != nil {
			counted[spin] = w.endings(n)
		}
	}
	for site, last := range c.position {
		for _, v := range c.undriven.Interaction.Couplings(site) {
			last = max(last, c.position[v.Site])
		}
		if everywhere {
			last = c.length - 1
		}
		w.follow(o, site, last, func(k int, value func([]*matrix) complex128) {
			for spin, endings := range counted {
				visit(site, k, spin, value(endings))
			}
		})
		for spin, n := range number {
			w.follow(n, site, last, func(i int, value func([]*matrix) complex128) { visit(i, site, spin, value(own)) })
		}
	}
	return w.each(own)
}
