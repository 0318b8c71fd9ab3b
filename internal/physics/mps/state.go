// Package mps holds many-body states of chains as products of matrices, in blocks of conserved numbers of both spins. It finds ground
// states by the density-matrix renormalisation group and thermal ones by purification, evolves them by two-site gates, and measures
// their one- and two-particle Green functions.
package mps

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"
)

// State is a matrix-product state. Its tensors are orthonormal from the right, and its bonds have the Schmidt values.
// Neither ever changes in place, so copies share them.
type State struct {
	chain     *Chain
	tensors   []tensor
	amplitude float64   // its norm; the tensors have 1
	discarded []float64 // the sum at each bond
}

var splitters = sync.Pool{New: func() any { return new(splitter) }}

// borrow returns an empty work space, to be put back into splitters.
func borrow() *splitter {
	s, _ := splitters.Get().(*splitter)
	s.reset()
	return s
}

// productState has each position in the given level.
func (c *Chain) productState(occupied []int) *State {
	s, left := &State{chain: c, amplitude: 1, discarded: make([]float64, c.length)}, edge(0)
	for _, level := range occupied {
		right := edge(left.charges[0] + levelCharge[level])
		t := newTensor(left, right)
		t[level].data[0] = 1
		s.tensors, left = append(s.tensors, t), right
	}
	return s
}

// Clone returns an independent copy.
func (s *State) Clone() *State {
	return &State{s.chain, slices.Clone(s.tensors), s.amplitude, slices.Clone(s.discarded)}
}

// Discarded is the weight that truncation has taken from the bond that lost most.
func (s *State) Discarded() float64 { return slices.Max(s.discarded) }

// Balanced reports whether the state has equally many electrons of both spins, partners included.
func (s *State) Balanced() bool {
	total := s.end().charges[0]
	return total/oneUp == total%oneUp
}

func (s *State) end() *bond { return s.tensors[len(s.tensors)-1][0].columns }

// update applies a gate, or nothing if that is nil, to a position and the next. No Schmidt value is inverted (Hastings, J. Math.
// Phys. 50, 095207).
func (s *State) update(position int, g *gate, limit int) {
	work := borrow()
	defer splitters.Put(work)
	p := work.join(s.tensors[position], s.tensors[position+1])
	if g != nil {
		var turned pair
		for at, factor := range g {
			turned[at%len(p)] = work.addScaled(turned[at%len(p)], factor, p[at/len(p)])
		}
		p = turned
	}
	tensors, discarded := work.split(&p, rightSide, true, limit)
	copy(s.tensors[position:], tensors[:])
	s.discarded[position] += discarded
}

// normalise restores the form of a state after an operation that is not unitary. It leaves the amplitude alone.
func (s *State) normalise() {
	for position := len(s.tensors) - 2; position >= 0; position-- {
		s.update(position, nil, s.chain.limit)
	}
	for position := range len(s.tensors) - 1 {
		s.update(position, nil, s.chain.limit)
	}
}

// weigh multiplies the state by factor(site)ⁿ at each site of the model.
func (s *State) weigh(factor func(site int) complex128) *State {
	weighed := s.Clone()
	for site, position := range s.chain.position {
		weighed.tensors[position] = s.tensors[position].apply(weighted(factor(site)))
	}
	return weighed
}

// Kicked returns the state after exp(-i Σ angle_i n_i).
func (s *State) Kicked(angles []float64) *State {
	return s.weigh(func(site int) complex128 { return cmplx.Rect(1, -angles[site]) })
}

// Applied returns the excitation of a site times the state. The result can be measured, but not evolved.
func (s *State) Applied(site int, e Excitation) *State {
	o, change, at := e.operator, e.change, s.chain.position[site]
	x, applied := s.Clone(), s.tensors[at].applySigned(o)
	for position, left := at, s.tensors[at][0].rows; position < len(s.tensors); position++ {
		old, right := s.tensors[position], *s.tensors[position][0].columns
		right.charges = slices.Clone(right.charges)
		for i := range right.charges {
			right.charges[i] += change
		}
		if position == at {
			old = applied
		}
		x.tensors[position], left = newTensor(left, &right), &right
		for level, m := range old {
			if m != nil {
				copy(x.tensors[position][level].data, m.data)
			}
		}
	}
	return x
}

// Excited is Applied, in the form that can be evolved. A result that vanishes has the amplitude 0.
func (s *State) Excited(site int, e Excitation) *State {
	x := s.Applied(site, e)
	weight := real(Between(x, x).Overlap())
	if weight < leastWeight {
		x = s.Clone()
		x.amplitude = 0
		return x
	}
	x.amplitude = math.Sqrt(weight)
	x.normalise()
	return x
}
