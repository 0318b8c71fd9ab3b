package converge

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
)

// rung is a run with the step of the run file, halved so many times.
type rung struct {
	*Table
	level   int
	grid    contour.Grid
	seconds float64
}

// maxTimes bounds the rows that are kept of a run.
const maxTimes = 1 << 14

// Stride is the number of steps between two rows of a Table. As a power of two, it lets the rows of all runs meet.
func Stride(grid contour.Grid) int {
	stride := 1
	for grid.Steps/stride > maxTimes {
		stride *= 2
	}
	return stride
}

// distance is the largest difference of each observable, at the rows of the coarser run. Of those that are blurred
// it counts only from a time on.
func distance(coarse, fine *rung, from float64) []float64 {
	worst, stride := make([]float64, len(coarse.Names)), Stride(coarse.grid)
	for i, row := range coarse.Rows {
		step := (i * stride) << (fine.level - coarse.level)
		if step%Stride(fine.grid) != 0 {
			continue
		}
		early := coarse.grid.Time(i*stride) < from*(1-1e-12)
		for c, v := range fine.Rows[step/Stride(fine.grid)] {
			if early && slices.Contains(coarse.Blurred, c) {
				continue
			}
			if d := math.Abs(v - row[c]); d > worst[c] { // which an observable that is not defined never is
				worst[c] = d
			}
		}
	}
	return worst
}

// rounding is about what that leaves in each observable.
func (r *rung) rounding() []float64 {
	noise := slices.Repeat([]float64{1}, len(r.Names))
	for _, row := range r.Rows {
		for c, v := range row {
			if math.Abs(v) > noise[c] {
				noise[c] = math.Abs(v)
			}
		}
	}
	floats.Scale(1e-14*math.Sqrt(float64(r.grid.Steps+100)), noise)
	return noise
}

// ladder is runs at consecutive levels, the coarsest first.
type ladder struct {
	rungs []*rung
	from  float64   // the time from which the errors of blurred observables count
	floor []float64 // what the other tolerances leave in the finest run; nil until that is measured
}

func (l *ladder) finest() *rung { return l.rungs[len(l.rungs)-1] }

// change is what halving the step does to a rung.
func (l *ladder) change(i int) []float64 { return distance(l.rungs[i], l.rungs[i+1], l.from) }

// The bounds of the factor by which the error is taken to go on falling with each halving. The lower one allows
// for a part of low order that does not show yet.
const (
	fastestFall = 1.0 / 16
	slowestFall = 0.8
)

// remainder is the step error of the finest run: the sum of the geometric series that the last changes begin.
func (l *ladder) remainder() []float64 {
	n := len(l.rungs)
	last, least := l.change(n-2), max(fastestFall, math.Exp2(-float64(l.finest().Order)))
	falls := slices.Repeat([]float64{0.5}, len(last))
	if n > 2 {
		floats.DivTo(falls, last, l.change(n-3))
	}
	for c, fall := range falls {
		if last[c] > 0 {
			fall = min(max(fall, least), slowestFall)
			last[c] *= fall / (1 - fall)
		}
	}
	return last
}

// bars bounds the error of each observable of a rung, by its distance from the finest run and the error of that.
func (l *ladder) bars(i int) []float64 {
	bars := distance(l.rungs[i], l.finest(), l.from)
	floats.Add(bars, l.remainder())
	floats.Add(bars, l.rungs[i].rounding())
	if l.floor != nil {
		floats.Add(bars, l.floor)
	}
	return bars
}

// above is how far a change must lie above rounding to show an order.
const above = 30

// order is log₂ of the factor by which the changes fall, as near a rung as rounding allows,
// or nil. pick selects an observable, or the largest of all.
func (l *ladder) order(i int, pick func([]float64) float64) *float64 {
	for i = min(max(i, 1), len(l.rungs)-2); i >= 1; i-- {
		span := 1
		if l.finest().Order <= 3 { // the error depends on where a jump or a kink falls within its step
			span = min(i, 4)
		}
		before, after, noise := pick(l.change(i-span)), pick(l.change(i)), pick(l.rungs[i].rounding())
		if l.floor != nil {
			noise += pick(l.floor) / above
		}
		if min(before, after) > above*noise {
			return new(math.Log2(before/after) / float64(span))
		}
	}
	return nil
}
