package history

import (
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// strip holds the mixed component. It is narrow, so it is never compressed. Groups of panels are the
// parallel tasks, each with partial sums of its own.
type strip struct {
	n, columns     int
	size           int // of a panel
	group          int // rows in a group; a multiple of side, and of a Piece
	data, partials []complex128
}

func stripShape(l *Layout) strip {
	return strip{n: l.N, columns: l.N * l.Rank, size: parallel.Chunks(l.N*l.Rank, side) * tile, group: l.group()}
}

// sizes returns the lengths of data and partials. They are floats because an estimate must not overflow.
func (s *strip) sizes(times int) (data, partials float64) {
	return float64(parallel.Chunks(times*s.n, side)) * float64(s.size), float64(s.tasks(times)) * float64(s.n*(s.columns+s.group))
}

func newStrip(l *Layout) *strip {
	s := stripShape(l)
	data, partials := s.sizes(l.Rows)
	s.data, s.partials = machine.Allocate(int(data)), make([]complex128, int(partials))
	return &s
}

func (s *strip) move(list []complex128, time, from, to int, store bool) {
	eachRun(s.n, list, time, from, to, func(row, column, run int, outside []complex128) {
		moveRun(s.n, s.data[row/side*s.size+column/side*tile:], row, column, run, outside, store)
	})
}

func (s *strip) tasks(times int) int { return parallel.Chunks(times*s.n, s.group) }

// partial returns the sums of a group: over its columns, and over its rows, which belong to the lesser component.
func (s *strip) partial(i int) (across, down []complex128) {
	size := s.n * (s.columns + s.group)
	p := s.partials[i*size:][:size]
	return p[:s.n*s.columns], p[s.n*s.columns:]
}

func (s *strip) multiply(task, times int, x factors) {
	from, to := parallel.Span(task, times*s.n, s.group)
	across, down := s.partial(task)
	clear(across)
	clear(down)
	for row := from; row < to; row += side {
		for column := 0; column < s.columns; column += side {
			t := s.data[row/side*s.size+column*side:]
			both(s.n, t, min(side, to-row), min(side, s.columns-column),
				across[s.n*column:], x.lesser[s.n*row:], down[s.n*(row-from):], x.mixed[s.n*column:], 1, t[tile:min(2*tile, len(t))])
		}
	}
}

func (s *strip) collect(dst *Row, times int, p Piece) {
	from, to := p.From*s.n*s.n, p.To*s.n*s.n
	if !p.Mixed {
		own := p.From * s.n / s.group
		_, down := s.partial(own)
		sum := onto(dst.Lesser[from:to])
		sum.Add(1, down[from-own*s.group*s.n:])
		sum.Done()
		return
	}
	sum := onto(dst.Mixed[from:to])
	for i := range s.tasks(times) {
		across, _ := s.partial(i)
		sum.Add(1, across[from:])
	}
	sum.Done()
}
