package basis

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// Cells holds a matrix X(R) for some lattice vectors, and transforms it from and to its blocks X(k). It goes one axis at a time,
// so a k point costs as much as the cells along one axis, not as all of them.
type Cells struct {
	basis  *Basis
	steps  [3][]int        // the different ones along each axis, modulo the mesh
	places [3][]int        // of each of those in the list, by its value
	ahead  [3][]complex128 // exp(ikR) along each axis
	back   [3][]complex128 // its inverse
	data   []complex128    // by cell, then sector
	stages [2][]complex128
}

// NewCells has room for the cell 0, the given ones and their opposites.
func (b *Basis) NewCells(cells [][3]int) *Cells {
	c, count := &Cells{basis: b}, 1
	for axis, length := range b.mesh {
		steps := []int{0}
		for _, cell := range cells {
			steps = append(steps, modulo(cell[axis], length), modulo(-cell[axis], length))
		}
		slices.Sort(steps)
		steps = slices.Compact(steps)
		c.steps[axis], count = steps, count*len(steps)
		c.ahead[axis], c.back[axis] = make([]complex128, length*len(steps)), make([]complex128, length*len(steps))
		c.places[axis] = make([]int, length)
		for k := range length {
			for r, step := range steps {
				c.places[axis][step] = r
				phase := cmplx.Rect(1, 2*math.Pi*float64(k*step%length)/float64(length))
				c.ahead[axis][r+k*len(steps)], c.back[axis][k+r*length] = phase, cmplx.Conj(phase)/complex(float64(length), 0)
			}
		}
	}
	c.data = make([]complex128, count*b.Sectors*b.N*b.N)
	return c
}

func modulo(n, length int) int {
	n %= length
	if n < 0 {
		n += length
	}
	return n
}

// At returns X(R), in the layout of a local part. Without a mesh, all cells are one.
func (c *Cells) At(cell [3]int) []complex128 {
	index, size := 0, c.basis.Sectors*c.basis.N*c.basis.N
	for axis := len(c.basis.mesh) - 1; axis >= 0; axis-- {
		index = index*len(c.steps[axis]) + c.places[axis][modulo(cell[axis], c.basis.mesh[axis])]
	}
	return c.data[index*size:][:size]
}

// Clear sets every X(R) to zero.
func (c *Cells) Clear() { clear(c.data) }

// stage returns work space of zeros.
func (c *Cells) stage(number, length int) []complex128 {
	space := &c.stages[number%2]
	*space = slices.Grow((*space)[:0], length)[:length]
	clear(*space)
	return *space
}

// ToMomenta sets a list to X(k).
func (c *Cells) ToMomenta(list []complex128) {
	b, size := c.basis, c.basis.N*c.basis.N
	if b.Momenta == 1 {
		copy(list, c.data)
		return
	}
	for sector := range b.Sectors {
		from, inner := c.stage(1, len(c.data)/b.Sectors), size
		for cell := range len(from) / size {
			copy(from[cell*size:][:size], c.data[(cell*b.Sectors+sector)*size:])
		}
		for axis, length := range b.mesh {
			steps, to := len(c.steps[axis]), list[sector*b.Momenta*size:][:b.Momenta*size]
			if axis+1 < len(b.mesh) {
				to = c.stage(axis, len(from)/steps*length)
			} else {
				clear(to)
			}
			along(to, from, c.ahead[axis], inner, length, steps)
			from, inner = to, inner*length
		}
	}
}

// FromMomenta sets X(R) from a list.
func (c *Cells) FromMomenta(list []complex128) {
	b, size := c.basis, c.basis.N*c.basis.N
	for sector := range b.Sectors {
		from, inner := list[sector*b.Momenta*size:][:b.Momenta*size], b.Momenta*size
		for axis, length := range slices.Backward(b.mesh) {
			steps := len(c.steps[axis])
			to := c.stage(axis, len(from)/length*steps)
			inner /= length
			along(to, from, c.back[axis], inner, steps, length)
			from = to
		}
		for cell := range len(from) / size {
			copy(c.data[(cell*b.Sectors+sector)*size:][:size], from[cell*size:])
		}
	}
}

// along adds the product with a matrix, along an axis whose neighbours lie inner apart.
func along(to, from, matrix []complex128, inner, columns, depth int) {
	const panel = 256 // rows that stay in the cache
	for outer := range len(from) / (inner * depth) {
		for row := 0; row < inner; row += panel {
			shape := kernel.Shape{Rows: min(panel, inner-row), Columns: columns, Depth: depth, StrideC: inner, StrideA: inner, StrideB: depth, Scale: 1}
			kernel.Product(&shape, to[outer*inner*columns+row:], from[outer*inner*depth+row:], matrix, nil)
		}
	}
}
