package mps

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// charge counts the electrons of both spins. Charges add as integers do.
type charge int

const (
	oneUp   charge = 1 << 12
	oneDown charge = 1
)

func (q charge) odd() bool { return (q/oneUp+q)&1 == 1 }

// bond is the space between two sites, as a list of sectors. A sector's charge is that of all sites to the left.
type bond struct {
	charges []charge // ascending
	sizes   []int
	schmidt [][]float64 // of each sector
}

// edge is the bond at an end of the chain, or within a product state.
func edge(q charge) *bond { return &bond{[]charge{q}, []int{1}, [][]float64{{1}}} }

// matrix maps between two bonds, and has elements only where the charge of a column is that of its row plus shift.
// A nil matrix is zero.
type matrix struct {
	rows, columns *bond
	shift         charge
	blocks        []block // for each sector of the rows
	data          []complex128
}

// block is the dense part of a matrix in one sector of its rows.
type block struct {
	column int // its sector, or -1 if there is none
	data   []complex128
}

// arena hands out zeroed memory, which is valid until the next reset. The nil arena is the heap.
type arena struct {
	numbers  []complex128
	blocks   []block
	matrices []matrix
}

func take[T any](store *[]T, count int) []T {
	if len(*store)+count > cap(*store) {
		*store = make([]T, 0, 2*cap(*store)+count)
	}
	from := len(*store)
	*store = (*store)[:from+count]
	part := (*store)[from : from+count : from+count]
	clear(part)
	return part
}

func (a *arena) reset() { *a = arena{a.numbers[:0], a.blocks[:0], a.matrices[:0]} }

func (a *arena) zeros(count int) []complex128 { return take(&a.numbers, count) }

// matrix returns a matrix of zeros.
func (a *arena) matrix(rows, columns *bond, shift charge) *matrix {
	if a == nil {
		a = new(arena)
	}
	m, column, length := &take(&a.matrices, 1)[0], 0, 0
	*m = matrix{rows: rows, columns: columns, shift: shift, blocks: take(&a.blocks, len(rows.charges))}
	for row, q := range rows.charges {
		for column < len(columns.charges) && columns.charges[column] < q+shift {
			column++
		}
		m.blocks[row].column = -1
		if column < len(columns.charges) && columns.charges[column] == q+shift {
			m.blocks[row].column, length = column, length+rows.sizes[row]*columns.sizes[column]
		}
	}
	m.place(a.zeros(length))
	return m
}

// place lays the blocks over the beginning of a list, and returns the rest of that.
func (m *matrix) place(data []complex128) []complex128 {
	rest := data
	for row, b := range m.blocks {
		if b.column >= 0 {
			size := m.rows.sizes[row] * m.columns.sizes[b.column]
			m.blocks[row].data, rest = rest[:size], rest[size:]
		}
	}
	m.data = data[:len(data)-len(rest)]
	return rest
}

// addProduct returns c + x y. It works in place unless c is nil.
func (a *arena) addProduct(c, x, y *matrix) *matrix {
	if x == nil || y == nil {
		return c
	}
	if c == nil {
		c = a.matrix(x.rows, y.columns, x.shift+y.shift)
	}
	for row, left := range x.blocks {
		if left.column < 0 || y.blocks[left.column].column < 0 {
			continue
		}
		right := y.blocks[left.column]
		kernel.MulAdd(c.blocks[row].data, left.data, right.data, x.rows.sizes[row], y.columns.sizes[right.column], y.rows.sizes[left.column], 1)
	}
	return c
}

// addScaled returns c + factor x. It works in place unless c is nil.
func (a *arena) addScaled(c *matrix, factor complex128, x *matrix) *matrix {
	if x == nil || factor == 0 {
		return c
	}
	if c == nil {
		c = a.matrix(x.rows, x.columns, x.shift)
	}
	kernel.Axpy(c.data, factor, x.data)
	return c
}

func (m *matrix) adjoint() *matrix {
	adjoint := (*arena)(nil).matrix(m.columns, m.rows, -m.shift)
	for row, b := range m.blocks {
		if b.column < 0 {
			continue
		}
		out, height, width := adjoint.blocks[b.column].data, m.rows.sizes[row], m.columns.sizes[b.column]
		for j := range width {
			for i, v := range b.data[j*height:][:height] {
				out[j+i*width] = cmplx.Conj(v)
			}
		}
	}
	return adjoint
}

// trace is tr(x y).
func trace(x, y *matrix) (sum complex128) {
	if x == nil || y == nil || x.shift+y.shift != 0 {
		return 0
	}
	for row, b := range x.blocks {
		if b.column < 0 {
			continue
		}
		other, height, width := y.blocks[b.column].data, x.rows.sizes[row], x.columns.sizes[b.column]
		for j := range width {
			for i, v := range b.data[j*height:][:height] {
				sum += v * other[j+i*width]
			}
		}
	}
	return sum
}

// joint is the matrix 1 between two edges.
func joint(rows, columns *bond) *matrix {
	m := (*arena)(nil).matrix(rows, columns, columns.charges[0]-rows.charges[0])
	m.data[0] = 1
	return m
}

// size is the dimension of a bond.
func (b *bond) size() (sum int) {
	for _, size := range b.sizes {
		sum += size
	}
	return sum
}
