package history

import (
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// dense is the bulk without compression. Each panel is contiguous, with a lesser and a retarded tile
// for each side columns, and a product reads them in the order of storage. Square groups of tiles are
// the parallel tasks, each with partial sums of its own.
type dense struct {
	n, group       int
	data, partials []complex128
}

// group is the number of rows and columns of a task: a multiple of side, and of a Piece.
func (l *Layout) group() int { return 32 * parallel.Chunks(8, l.N) * l.N }

// denseSizes returns the lengths of data and partials. They are floats because an estimate must not overflow.
func (l *Layout) denseSizes(times int) (data, partials float64) {
	panels, groups := float64(parallel.Chunks(times*l.N, side)), float64(parallel.Chunks(times*l.N, l.group()))
	return panels * (panels + 1) * tile, groups * (groups + 1) / 2 * float64(3*l.N*l.group())
}

func newDense(l *Layout, times int) *dense {
	data, partials := l.denseSizes(times)
	return &dense{n: l.N, group: l.group(), data: machine.Allocate(int(data)), partials: machine.Allocate(int(partials))}
}

// panel returns the data from the start of panel p on.
func (d *dense) panel(p int) []complex128 { return d.data[p*(p+1)*tile:] }

func (d *dense) move(list []complex128, component, time, from, to int, store bool) {
	eachRun(d.n, list, time, from, to, func(row, column, run int, outside []complex128) {
		moveRun(d.n, d.panel(row / side)[(2*(column/side)+component)*tile:], row, column, run, outside, store)
	})
}

// slide drops the first panels, and as many columns of tiles.
func (d *dense) slide(panels int) {
	p := 0
	for ; len(d.panel(p+panels)) > 0; p++ {
		copy(d.panel(p)[:2*(p+1)*tile], d.panel(p + panels)[2*panels*tile:])
	}
	clear(d.panel(p))
}

func (d *dense) tasks(times int) int {
	groups := parallel.Chunks(times*d.n, d.group)
	return groups * (groups + 1) / 2
}

// partial returns the sums of group (i, j): over its columns for both components, and over
// its rows, which belong to the lesser one.
func (d *dense) partial(i, j int) (lesserSum, retardedSum, rowSum []complex128) {
	size := d.n * d.group
	p := d.partials[(i*(i+1)/2+j)*3*size:]
	return p[:size], p[size : 2*size], p[2*size : 3*size]
}

// multiply does one task. The last tasks are the smallest, which evens out the threads.
func (d *dense) multiply(task, times int, x factors) {
	i, j := triangular(task)
	from, to := parallel.Span(i, times*d.n, d.group)
	lesserSum, retardedSum, rowSum := d.partial(i, j)
	clear(lesserSum)
	clear(retardedSum)
	clear(rowSum)
	for row := from; row < to; row += side {
		height, last := min(side, to-row), min((j+1)*d.group-side, row)
		tiles := d.panel(row / side)
		for column := j * d.group; column <= last; column += side {
			pair, next := tiles[2*column*side:], d.data[:0]
			switch {
			case column < last:
				next = pair[2*tile:][:tile]
			case row+side < to:
				next = d.panel(row/side + 1)[2*j*d.group*side:][:tile]
			}
			width, across, down := min(side, to-column), d.n*(column-j*d.group), rowSum[d.n*(row-from):]
			both(d.n, pair, height, width, lesserSum[across:], x.lesser[d.n*row:], down, x.lesser[d.n*column:], -1, pair[tile:][:tile])
			both(d.n, pair[tile:], height, width, retardedSum[across:], x.retarded[d.n*row:], down, x.advanced[d.n*column:], 1, next)
		}
	}
}

func (d *dense) collect(dst *Row, times int, p Piece) {
	groups, from, to := parallel.Chunks(times*d.n, d.group), p.From*d.n*d.n, p.To*d.n*d.n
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
	lesserTotal.Done()
	retardedTotal.Done()
}

// triangular returns the row and the column of an element of a triangle that is stored by rows.
func triangular(element int) (i, j int) {
	for j = element; j > i; i++ {
		j -= i + 1
	}
	return i, j
}
