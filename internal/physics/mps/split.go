package mps

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// pair is two sites as one: the matrix of each two levels, at left + levels right.
type pair [levels * levels]*matrix

func (a *arena) join(left, right tensor) (p pair) {
	for at := range p {
		p[at] = a.addProduct(nil, left[at%levels], right[at/levels])
	}
	return p
}

// side is one of the two sites of a pair.
type side int

const (
	leftSide side = iota
	rightSide
)

const (
	// leastWeight is the share of a state below which rounding hides a Schmidt vector.
	leastWeight = 1e-15
	// sameWeight is the relative difference within which two weights belong to one multiplet.
	sameWeight = 1e-4
)

// splitter cuts pairs into two tensors. It is the work space of one goroutine.
type splitter struct {
	arena
	solvers []linalg.Leading
	sectors []sector
	weights []float64
}

// sector is the part of a pair that has one charge between its sites, as a dense matrix. The rows of that matrix
// are the side that becomes orthonormal.
type sector struct {
	charge  charge
	outer   [2][levels]int     // for each side and level, the sector of the outer bond, or -1
	offsets [2][levels + 1]int // and where that begins in the dense matrix
	dense   []complex128
	weights []float64
}

// findSectors lists the charges that both outer bonds can reach.
func (s *splitter) findSectors(outer [2]*bond) {
	var charges []charge
	for _, q := range outer[leftSide].charges {
		for _, added := range levelCharge {
			charges = append(charges, q+added)
		}
	}
	slices.Sort(charges)
	s.sectors = s.sectors[:0]
	for _, q := range slices.Compact(charges) {
		c := sector{charge: q}
		for at, b := range outer {
			for level, added := range levelCharge {
				index, found := slices.BinarySearch(b.charges, q+charge(2*at-1)*added)
				c.outer[at][level], c.offsets[at][level+1] = -1, c.offsets[at][level]
				if found {
					c.outer[at][level], c.offsets[at][level+1] = index, c.offsets[at][level]+b.sizes[index]
				}
			}
		}
		if c.offsets[rightSide][levels] > 0 {
			s.sectors = append(s.sectors, c)
		}
	}
	s.solvers = append(s.solvers, make([]linalg.Leading, max(0, len(s.sectors)-len(s.solvers)))...)
}

// gather fills the dense matrix of a sector.
func (s *splitter) gather(c *sector, p *pair, orthonormal side) {
	rows := c.offsets[orthonormal][levels]
	c.dense = s.zeros(rows * c.offsets[1-orthonormal][levels])
	strides := [2]int{rows, rows}
	strides[orthonormal] = 1
	for at, m := range p {
		left, right := at%levels, at/levels
		if c.outer[leftSide][left] < 0 || c.outer[rightSide][right] < 0 {
			continue
		}
		data, height := m.blocks[c.outer[leftSide][left]].data, m.rows.sizes[c.outer[leftSide][left]]
		for j := range len(data) / height {
			out := c.dense[c.offsets[leftSide][left]*strides[leftSide]+(c.offsets[rightSide][right]+j)*strides[rightSide]:]
			for i, v := range data[j*height:][:height] {
				out[i*strides[leftSide]] = v
			}
		}
	}
}

// reducedDensity returns the density matrix of the rows of a sector. schmidt, if it is not nil, weighs the left bond.
func (s *splitter) reducedDensity(c *sector, orthonormal side, schmidt [][]float64) []complex128 {
	rows, columns, state := c.offsets[orthonormal][levels], c.offsets[1-orthonormal][levels], c.dense
	if schmidt != nil {
		state = s.zeros(len(state))
		for level, index := range c.outer[leftSide] {
			for i := range c.offsets[leftSide][level+1] - c.offsets[leftSide][level] {
				at := (c.offsets[leftSide][level] + i) * rows
				kernel.Axpy(state[at:][:rows], complex(schmidt[index][i], 0), c.dense[at:])
			}
		}
	}
	rho := s.zeros(rows * rows)
	kernel.MulAdjointAdd(rho, state, state, rows, rows, columns, 1)
	return rho
}

// threshold returns the least weight that is kept, the sum of those that are, and the share of the others. It splits no multiplet,
// since that would break the state's symmetry.
func (s *splitter) threshold(limit int) (least, kept, discarded float64) {
	slices.Sort(s.weights)
	slices.Reverse(s.weights)
	count := min(limit, len(s.weights))
	for count > 1 && s.weights[count-1] < leastWeight*s.weights[0] {
		count--
	}
	for whole := count; whole < len(s.weights) && 2*whole > count; whole-- {
		if s.weights[whole] < (1-sameWeight)*s.weights[whole-1] {
			count = whole
			break
		}
	}
	for i, weight := range s.weights {
		if i < count {
			kept += weight
		} else if weight >= leastWeight*s.weights[0] {
			discarded += weight
		}
	}
	return s.weights[count-1], kept, discarded / (kept + discarded)
}

// split returns two tensors whose product is the pair, normalised, as nearly as a bond of the limit's size allows. One of them is
// orthonormal. If weigh is set, the state is the pair times the Schmidt values of its left bond, and the right side must be the orthonormal one.
func (s *splitter) split(p *pair, orthonormal side, weigh bool, limit int) (tensors [2]tensor, discarded float64) {
	outer, middle := [2]*bond{p[0].rows, p[0].columns}, new(bond)
	var schmidt [][]float64
	if weigh {
		schmidt = outer[leftSide].schmidt
	}
	s.findSectors(outer)
	s.weights = s.weights[:0]
	for i := range s.sectors {
		c := &s.sectors[i]
		s.gather(c, p, orthonormal)
		c.weights = s.solvers[i].Values(c.offsets[orthonormal][levels], s.reducedDensity(c, orthonormal, schmidt))
		c.weights = c.weights[:min(len(c.weights), c.offsets[1-orthonormal][levels])]
		s.weights = append(s.weights, c.weights...)
	}
	least, kept, discarded := s.threshold(limit)
	for i := range s.sectors {
		c := &s.sectors[i]
		var values []float64
		for _, weight := range c.weights {
			if weight >= least && limit > 0 {
				values, limit = append(values, math.Sqrt(weight/kept)), limit-1
			}
		}
		c.weights = values
		if values != nil {
			middle.charges, middle.sizes, middle.schmidt = append(middle.charges, c.charge), append(middle.sizes, len(values)), append(middle.schmidt, values)
		}
	}
	tensors = [2]tensor{newTensor(outer[leftSide], middle), newTensor(middle, outer[rightSide])}
	index := 0
	for i := range s.sectors {
		if c := &s.sectors[i]; c.weights != nil {
			s.project(c, &s.solvers[i], orthonormal, 1/math.Sqrt(kept), tensors, index)
			index++
		}
	}
	return tensors, discarded
}

func newTensor(left, right *bond) (t tensor) {
	for level, added := range levelCharge {
		t[level] = (*arena)(nil).matrix(left, right, added)
	}
	return t
}

// project fills one sector of the middle bond in both tensors.
func (s *splitter) project(c *sector, solver *linalg.Leading, orthonormal side, scale float64, tensors [2]tensor, index int) {
	count, rows, columns := len(c.weights), c.offsets[orthonormal][levels], c.offsets[1-orthonormal][levels]
	var parts [2][]complex128 // with the middle bond as their rows
	vectors, rest := s.zeros(count*rows), s.zeros(count*columns)
	solver.Bras(vectors, count)
	kernel.MulAdd(rest, vectors, c.dense, count, columns, rows, scale)
	for at, v := range vectors {
		vectors[at] = cmplx.Conj(v)
	}
	parts[orthonormal], parts[1-orthonormal] = vectors, rest
	for level := range levels {
		copy(tensors[rightSide][level].blocks[index].data, parts[rightSide][count*c.offsets[rightSide][level]:])
		from, height := c.offsets[leftSide][level], c.offsets[leftSide][level+1]-c.offsets[leftSide][level]
		for i := range height {
			out := tensors[leftSide][level].blocks[c.outer[leftSide][level]].data
			for j, v := range parts[leftSide][(from+i)*count:][:count] {
				out[i+j*height] = v
			}
		}
	}
}
