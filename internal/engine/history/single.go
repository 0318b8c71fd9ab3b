package history

import (
	"math"
	"sync"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// single is the dense bulk in single precision, for runs whose step has a far larger error. It takes half the memory, and its
// products half the time. The rows are rounded before anything is derived from them, so it holds them without loss.
type single struct {
	n, group int // the latter in panels
	tiles    []kernel.Tile
	x        [3][]kernel.Strip // the factors, per panel and row; see prepare
	partials []kernel.Strip
}

// singleNoise bounds the norm of the rounding of a row within a block of a hierarchy.
const singleNoise = 4e-7

// round keeps the products of two numbers clear of the subnormal ones.
func round(v float64) float32 {
	if math.Abs(v) < 1e-18 {
		return 0
	}
	return float32(v)
}

// Round makes the real-time numbers of a step ones that the function can store, and leaves no tiny one.
func (f *Function) Round(list []complex128, mixed bool) {
	if _, rounds := f.bulk.(*single); !rounds || mixed {
		linalg.FlushTiny(list)
		return
	}
	for i, v := range list {
		list[i] = complex(float64(round(real(v))), float64(round(imag(v))))
	}
}

// Rounds reports whether that loses digits.
func (f *Function) Rounds() bool {
	_, rounds := f.bulk.(*single)
	return rounds
}

func newSingle(l *Layout, times int) *single {
	s, panels := &single{n: l.N, group: l.group() / side}, parallel.Chunks(times*l.N, side)
	s.tiles, s.partials = machine.Large[kernel.Tile](panels*(panels+1)), make([]kernel.Strip, 3*s.n*s.group*s.tasks(times))
	for i := range s.x {
		s.x[i] = make([]kernel.Strip, panels*s.n)
	}
	return s
}

func (s *single) tile(panel, column, component int) *kernel.Tile {
	return &s.tiles[panel*(panel+1)+2*column+component]
}

func (s *single) move(list []complex128, component, time, from, to int, store bool) {
	n := s.n
	eachRun(n, list, time, from, to, func(row, column, run int, outside []complex128) {
		strip := &s.tile(row/side, column/side, component)[row%side]
		re, im := strip[0][column%side:][:run], strip[1][column%side:][:run]
		if store {
			for k := range re {
				re[k], im[k] = float32(real(outside[k*n])), float32(imag(outside[k*n]))
			}
			return
		}
		for k := range re {
			outside[k*n] = complex(float64(re[k]), float64(im[k]))
		}
	})
}

// prepare takes a piece of the factors. The adjoint of G< enters with a minus sign, and that of G^R without. So the
// third factor changes its sign, and the sums over the columns are subtracted.
func (s *single) prepare(x factors, p Piece) {
	n := s.n
	for which, list := range [3][]complex128{x.lesser, x.retarded, x.advanced} {
		sign := [3]float64{1, 1, -1}[which]
		eachRun(n, list[p.From*n*n:], 0, p.From, min(p.To, len(s.x[0])/n*side/n), func(i, column, run int, outside []complex128) {
			strip := &s.x[which][column/side*n+i]
			re, im := strip[0][column%side:][:run], strip[1][column%side:][:run]
			for k := range re {
				re[k], im[k] = round(sign*real(outside[k*n])), round(sign*imag(outside[k*n]))
			}
		})
	}
}

func (s *single) tasks(times int) int {
	groups := parallel.Chunks(times*s.n, s.group*side)
	return groups * (groups + 1) / 2
}

// partial returns the sums of group (i, j), as those of dense.
func (s *single) partial(i, j int) (sums [3][]kernel.Strip) {
	for k := range sums {
		sums[k] = s.partials[(3*(i*(i+1)/2+j)+k)*s.n*s.group:][:s.n*s.group]
	}
	return sums
}

// spareLanes has cleared ones.
var spareLanes = sync.Pool{New: func() any { return new([]kernel.Lanes) }}

func (s *single) multiply(task, times int, _ factors) {
	i, j := triangular(task)
	n, sums, room := s.n, s.partial(i, j), spareLanes.Get().(*[]kernel.Lanes)
	defer spareLanes.Put(room)
	if len(*room) < n {
		*room = make([]kernel.Lanes, n)
	}
	clear(sums[lesser])
	clear(sums[retarded])
	from, to := parallel.Span(i, parallel.Chunks(times*n, side), s.group)
	for panel := from; panel < to; panel++ {
		height, last := min(side, times*n-panel*side), min((j+1)*s.group-1, panel)
		for column := j * s.group; column <= last; column++ {
			for c := range 2 {
				t, next := s.tile(panel, column, c), s.tile(panel, min(last, column+c), 1-c)
				if c == 1 && column == last && panel+1 < to {
					next = s.tile(panel+1, j*s.group, lesser)
				}
				y, x, xAdjoint := sums[c][(column-j*s.group)*n:], s.x[c][panel*n:], s.x[2*c][column*n:]
				for row := range n {
					t.Both(height, &y[row], &x[row], &(*room)[row], &xAdjoint[row], next, row, n)
				}
			}
		}
		for row := range n {
			(*room)[row].Drain(&sums[2][(panel-from)*n+row])
		}
	}
}

func (s *single) collect(dst *Row, times int, p Piece) {
	n, groups, own := s.n, parallel.Chunks(times*s.n, s.group*side), p.From*s.n/(s.group*side)
	for c, list := range [2][]complex128{dst.Lesser, dst.Retarded} {
		eachRun(n, list[p.From*n*n:], 0, p.From, p.To, func(row, column, run int, outside []complex128) {
			var total kernel.Strip
			at := (column/side-own*s.group)*n + row
			add := func(strip *kernel.Strip, sign float32) {
				for k := range side {
					total[0][k] += sign * strip[0][k]
					total[1][k] += sign * strip[1][k]
				}
			}
			total = s.partial(own, own)[c][at]
			for i := own + 1; i < groups; i++ {
				add(&s.partial(i, own)[c][at], 1)
			}
			for j := 0; j <= own && c == lesser; j++ {
				add(&s.partial(own, j)[2][at], -1)
			}
			re, im := total[0][column%side:][:run], total[1][column%side:][:run]
			for k := range re {
				outside[k*n] += complex(float64(re[k]), float64(im[k]))
			}
		})
	}
}

// packSingles puts two numbers that have been rounded into the bits of one, in place.
func packSingles(list []complex128) []complex128 {
	bits := func(v complex128) float64 {
		return math.Float64frombits(uint64(math.Float32bits(float32(real(v)))) | uint64(math.Float32bits(float32(imag(v))))<<32)
	}
	for i := 0; i < len(list); i += 2 {
		list[i/2] = complex(bits(list[i]), bits(list[min(i+1, len(list)-1)]))
	}
	return list[:(len(list)+1)/2]
}

// unpackSingles undoes that.
func unpackSingles(dst, packed []complex128) {
	for i := range dst {
		bits := math.Float64bits([2]float64{real(packed[i/2]), imag(packed[i/2])}[i%2])
		dst[i] = complex(float64(math.Float32frombits(uint32(bits))), float64(math.Float32frombits(uint32(bits>>32))))
	}
}
