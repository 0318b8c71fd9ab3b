package history

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/machine"
	"github.com/keldysh-go/keldysh/internal/parallel"
)

// A tile is side x side elements: 16 KiB, which stays in the first-level cache between its
// two uses.
const (
	side = 32
	tile = side * side
)

// dense holds the blocks below the diagonal, and the mixed component, without weights. It
// sees them as plain matrices whose rows and columns run over times and orbitals.
//
// Each panel of side rows is contiguous: its mixed tiles, then a lesser and a retarded tile
// for each side columns. A product reads each tile from memory once, for both X(t,t') and
// X(t',t), in the order of storage. A tile holds its adjoint, so that a new row is written in
// long runs.
//
// Square groups of tiles are the parallel tasks. Each writes partial sums of its own, which
// collect adds in a fixed order.
type dense struct {
	n, mixedColumns int
	mixedSize       int // elements of the mixed tiles of a panel
	group           int // rows and columns in a group; a multiple of side, and of a Piece
	data            []complex128

	partials, mixedPartials []complex128
}

// factors are the rows that multiply the history, each with N rows.
type factors struct {
	lesser   []complex128 // times G<, on both sides of the diagonal, and times G^⌉
	retarded []complex128 // times G^R
	advanced []complex128 // times G^A, into the lesser component
	mixed    []complex128 // times the adjoint of G^⌉, into the lesser component
}

func denseShape(l *Layout) dense {
	return dense{n: l.N, mixedColumns: l.N * l.Rank, mixedSize: parallel.Chunks(l.N*l.Rank, side) * tile, group: 4 * l.PieceLength() * l.N}
}

// sizes returns the lengths of data, partials and mixedPartials. They are floats because an
// estimate must not overflow.
func (d *dense) sizes(times int) (data, partials, mixedPartials float64) {
	panels, groups := float64(parallel.Chunks(times*d.n, side)), float64(parallel.Chunks(times*d.n, d.group))
	return panels * (float64(d.mixedSize) + (panels+1)*tile),
		groups * (groups + 1) / 2 * float64(3*d.n*d.group),
		groups * float64(d.n*(d.mixedColumns+d.group))
}

func newDense(l *Layout) *dense {
	d := denseShape(l)
	data, partials, mixedPartials := d.sizes(l.Rows)
	d.data, d.partials = machine.Allocate(int(data)), machine.Allocate(int(partials))
	d.mixedPartials = make([]complex128, int(mixedPartials))
	return &d
}

// panel returns the data from the start of panel p on.
func (d *dense) panel(p int) []complex128 { return d.data[p*(d.mixedSize+(p+1)*tile):] }

// The components, as move addresses them.
const (
	lesser = iota
	retarded
	mixed
)

// move copies blocks from..to of one component of a time row into the store, or out of it.
// list starts at block from.
func (d *dense) move(list []complex128, component, time, from, to int, store bool) {
	n := d.n
	for column := from * n; column < to*n; {
		run, at := min(to*n-column, side-column%side), column/side*tile+column%side
		if component != mixed {
			at += d.mixedSize + (column/side+component)*tile
		}
		for i := range n {
			row := time*n + i
			inside, outside := d.panel(row / side)[at+row%side*side:][:run], list[(column-from*n)*n+i:]
			if store {
				for k := range inside {
					inside[k] = cmplx.Conj(outside[k*n])
				}
			} else {
				for k, v := range inside {
					outside[k*n] = cmplx.Conj(v)
				}
			}
		}
		column += run
	}
}

// tasks is the number of calls of multiply that cover the given number of time rows.
func (d *dense) tasks(times int) int {
	groups := parallel.Chunks(times*d.n, d.group)
	return groups * (groups + 3) / 2
}

// partial returns the sums of group (i, j): over its columns for both components, and over
// its rows, which belong to the lesser one.
func (d *dense) partial(i, j int) (lesserSum, retardedSum, rowSum []complex128) {
	size := d.n * d.group
	p := d.partials[(i*(i+1)/2+j)*3*size:]
	return p[:size], p[size : 2*size], p[2*size : 3*size]
}

// mixedPartial is the same for the mixed columns of the rows of group i.
func (d *dense) mixedPartial(i int) (mixedSum, rowSum []complex128) {
	size := d.n * (d.mixedColumns + d.group)
	p := d.mixedPartials[i*size:][:size]
	return p[:d.n*d.mixedColumns], p[d.n*d.mixedColumns:]
}

// multiply does one task. The last tasks are the smallest, which evens out the threads.
func (d *dense) multiply(task, times int, x *factors) {
	rows := times * d.n
	groups := parallel.Chunks(rows, d.group)
	i := 0
	for ; i < groups && task > i+1; i++ {
		task -= i + 2
	}
	from, to := parallel.Span(i, rows, d.group)
	if task == 0 {
		d.multiplyMixed(i, from, to, x)
		return
	}
	j := task - 1
	lesserSum, retardedSum, rowSum := d.partial(i, j)
	clear(lesserSum)
	clear(retardedSum)
	clear(rowSum)
	for row := from; row < to; row += side {
		height, last := min(side, to-row), min((j+1)*d.group-side, row)
		tiles := d.panel(row / side)[d.mixedSize:]
		for column := j * d.group; column <= last; column += side {
			pair, next := tiles[2*column*side:], d.data[:0]
			switch {
			case column < last:
				next = pair[2*tile:][:tile]
			case row+side < to:
				next = d.panel(row/side + 1)[d.mixedSize+2*j*d.group*side:][:tile]
			}
			width, across, down := min(side, to-column), d.n*(column-j*d.group), rowSum[d.n*(row-from):]
			d.both(pair, height, width, lesserSum[across:], x.lesser[d.n*row:], down, x.lesser[d.n*column:], -1, pair[tile:][:tile])
			d.both(pair[tile:], height, width, retardedSum[across:], x.retarded[d.n*row:], down, x.advanced[d.n*column:], 1, next)
		}
	}
}

func (d *dense) multiplyMixed(i, from, to int, x *factors) {
	mixedSum, rowSum := d.mixedPartial(i)
	clear(mixedSum)
	clear(rowSum)
	for row := from; row < to; row += side {
		panel := d.panel(row / side)
		for column := 0; column < d.mixedColumns; column += side {
			width, next := min(side, d.mixedColumns-column), d.data[:0]
			switch {
			case column+side < d.mixedColumns:
				next = panel[(column+side)*side:][:tile]
			case row+side < to:
				next = d.panel(row/side + 1)[:tile]
			}
			d.both(panel[column*side:], min(side, to-row), width,
				mixedSum[d.n*column:], x.lesser[d.n*row:], rowSum[d.n*(row-from):], x.mixed[d.n*column:], 1, next)
		}
	}
}

// both adds x T to y and sign xAdjoint T† to yAdjoint, and fetches the next tile meanwhile.
func (d *dense) both(t []complex128, height, width int, y, x, yAdjoint, xAdjoint []complex128, sign float64, next []complex128) {
	s := kernel.Shape{Rows: d.n, Columns: width, Depth: height, StrideC: d.n, StrideA: d.n, StrideB: side, Adjoint: true, Scale: 1}
	kernel.Product(&s, y, x, t, next[:len(next)/2])
	s.Columns, s.Depth, s.Adjoint, s.Scale = height, width, false, sign
	kernel.Product(&s, yAdjoint, xAdjoint, t, next[len(next)/2:])
}

// collect adds the products, after all tasks, to one piece of dst.
func (d *dense) collect(dst *Row, times int, p Piece) {
	groups, from, to := parallel.Chunks(times*d.n, d.group), p.From*d.n*d.n, p.To*d.n*d.n
	if p.Mixed {
		sum := onto(dst.Mixed[from:to])
		for i := range groups {
			mixedSum, _ := d.mixedPartial(i)
			sum.Add(1, mixedSum[from:])
		}
		sum.Done()
		return
	}
	own := p.From * d.n / d.group
	offset := from - own*d.group*d.n
	lesserTotal, retardedTotal := onto(dst.Lesser[from:to]), onto(dst.Retarded[from:to])
	for i := own; i < groups; i++ {
		lesserSum, retardedSum, _ := d.partial(i, own)
		lesserTotal.Add(1, lesserSum[offset:])
		retardedTotal.Add(1, retardedSum[offset:])
	}
	for j := range own + 1 {
		_, _, rowSum := d.partial(own, j)
		lesserTotal.Add(1, rowSum[offset:])
	}
	_, rowSum := d.mixedPartial(own)
	lesserTotal.Add(1, rowSum[offset:])
	lesserTotal.Done()
	retardedTotal.Done()
}

// onto starts a sum that adds to y.
func onto(y []complex128) kernel.Sum {
	sum := kernel.Into(y)
	sum.Add(1, y)
	return sum
}
