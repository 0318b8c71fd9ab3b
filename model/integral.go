package model

import (
	"math"
	"sort"
	"sync"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
)

// runningIntegral is ∫ f from 0 to t. It keeps the sums up to fixed times, among them the breaks
// of f, so a value does not depend on which times were asked for before.
type runningIntegral struct {
	f      func(float64) float64
	breaks func(from, to float64) []Break // may be nil
	x, w   [10]float64
	mutex  sync.Mutex
	marks  []mark
}

// mark is the integral up to a time.
type mark struct{ time, sum float64 }

const (
	markSpacing = 1.0 / 16 // in time where the breaks are not known, and else as a share of the time
	firstMark   = 0x1p-40
)

func newRunningIntegral(f func(float64) float64, breaks func(from, to float64) []Break) *runningIntegral {
	r := &runningIntegral{f: f, breaks: breaks, marks: make([]mark, 1, 1024)}
	quadrature.Legendre(r.x[:], r.w[:], 0, 1)
	return r
}

func (r *runningIntegral) at(t float64) float64 {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for r.marks[len(r.marks)-1].time <= t {
		r.addSpan()
	}
	later := sort.Search(len(r.marks), func(k int) bool { return r.marks[k].time > t })
	last := r.marks[max(0, later-1)]
	return last.sum + r.over(last.time, t)
}

func (r *runningIntegral) addSpan() {
	from := r.marks[len(r.marks)-1].time
	if r.breaks == nil {
		r.addMark(from + markSpacing)
		return
	}
	to := max(firstMark, from+from*markSpacing)
	for _, b := range r.breaks(from, to) {
		r.addMark(b.Time)
	}
	r.addMark(to)
}

func (r *runningIntegral) addMark(t float64) {
	last := r.marks[len(r.marks)-1]
	r.marks = append(r.marks, mark{t, last.sum + r.over(last.time, t)})
}

func (r *runningIntegral) over(from, to float64) float64 {
	if math.Abs(to-from) <= 1e-14*math.Abs(to) { // f may be 0/0 at a break
		return 0
	}
	return r.refine(from, to, r.gauss(from, to), 30)
}

// refine halves an interval until that no longer changes its integral.
func (r *runningIntegral) refine(from, to, whole float64, depth int) float64 {
	middle := (from + to) / 2
	left, right := r.gauss(from, middle), r.gauss(middle, to)
	if depth == 0 || !(math.Abs(left+right-whole) > 1e-13*(1+math.Abs(whole))) {
		return left + right
	}
	return r.refine(from, middle, left, depth-1) + r.refine(middle, to, right, depth-1)
}

func (r *runningIntegral) gauss(from, to float64) (sum float64) {
	for k, x := range r.x {
		sum += r.w[k] * r.f(from+x*(to-from))
	}
	return sum * (to - from)
}
