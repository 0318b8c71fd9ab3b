package model

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"
)

// runningIntegral is ∫ f from 0 to t. It keeps the sums up to fixed marks, so a value does
// not depend on which times were asked for before.
type runningIntegral struct {
	f     func(float64) float64
	x, w  [10]float64
	mutex sync.Mutex
	marks []float64
}

const markSpacing = 1.0 / 16

func newRunningIntegral(f func(float64) float64) *runningIntegral {
	r := &runningIntegral{f: f, marks: make([]float64, 1, 1024)}
	quad.Legendre{}.FixedLocations(r.x[:], r.w[:], 0, 1)
	return r
}

func (r *runningIntegral) at(t float64) float64 {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	last := int(t / markSpacing)
	for k := len(r.marks); k <= last; k++ {
		r.marks = append(r.marks, r.marks[k-1]+r.over(float64(k-1)*markSpacing, float64(k)*markSpacing))
	}
	return r.marks[last] + r.over(float64(last)*markSpacing, t)
}

func (r *runningIntegral) over(from, to float64) float64 {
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
