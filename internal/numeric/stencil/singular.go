package stencil

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// This file has the rules for what a wide band brings: logarithms, and exponentials that no grid resolves.

// Power is the function x^P ln^Logs x of a positive x, and its limit at 0.
type Power struct{ P, Logs int }

// At is its value.
func (f Power) At(x float64) float64 {
	if x == 0 && f != (Power{}) {
		return 0
	}
	v := math.Pow(x, float64(f.P))
	for range f.Logs {
		v *= math.Log(x)
	}
	return v
}

// Integral is that from 0, for at most one logarithm.
func (f Power) Integral(x float64) float64 {
	p := float64(f.P + 1)
	return (Power{f.P + 1, f.Logs}.At(x) - float64(f.Logs)*math.Pow(x, p)/p) / p
}

// Powers returns so many functions: x ln x, x² ln x and so on up to a number of them, and plain powers for the rest.
func Powers(count, logarithms int) (list []Power) {
	for p := range count - logarithms {
		list = append(list, Power{P: p})
	}
	for p := range logarithms {
		list = append(list, Power{p + 1, 1})
	}
	return list
}

// Exact returns the smallest weights at so many points first, first + 1, ... that give each function its value of a linear functional.
func Exact(functions []Power, points int, first float64, value func(Power) float64) []float64 {
	n := len(functions)
	system, values := mat.NewDense(n, points, nil), mat.NewVecDense(n, nil)
	for i, f := range functions {
		scale := math.Pow(first+float64(points), -float64(f.P))
		for k := range points {
			system.Set(i, k, scale*f.At(first+float64(k)))
		}
		values.SetVec(i, scale*value(f))
	}
	var weights mat.VecDense
	_ = weights.SolveVec(system, values) // it only reports a poor condition; the solution is backward stable all the same
	return weights.RawVector().Data
}

// CuspReach is the number of steps from a cusp to the first point of a stencil beyond which a polynomial rule does as well as Cusped.
const CuspReach = 7

// Cusped is Partial for a function that also has the terms x ln x and x² ln x, where x counts from lead steps before the first point.
func Cusped(points int, lead, from, to float64) []float64 {
	return Exact(Powers(min(points, MaxPoints), min(2, points/3)), points, lead, func(f Power) float64 { return f.Integral(max(0, lead+to)) - f.Integral(max(0, lead+from)) })
}

// Decaying is Partial with the factor exp(-rate |x - from|), over any span and in either direction. Its weights are those of a positive length.
func Decaying(points int, from, to, rate float64) []float64 {
	const nodes, steepest, negligible = 16, 8, 40
	w, length := make([]float64, points), math.Abs(to-from)
	if rate*length > negligible {
		length = negligible / rate
	}
	panels := math.Ceil(rate*length/steepest + 1e-9)
	for panel := 0.0; panel < panels && length > 0; panel++ {
		gauss(nodes, length*panel/panels, length*(panel+1)/panels, func(y, weight float64) {
			weight *= math.Exp(-rate * y)
			for i := range w {
				w[i] += weight * cardinal(points, i, -1, from+math.Copysign(y, to-from))
			}
		})
	}
	return w
}

// Interval is a rule for the integral between two grid points.
type Interval struct {
	From, To    int
	First, Last int // the points that it reads
	Weight      func(point int) float64
}

// A cusp is faded out smoothly over fadeSteps, so that only its neighbourhood needs summing.
const fadeSteps = 32

// fadedCusp is x ln|x| and x θ(-x), so faded, and their integrals from 0.
type fadedCusp struct{ values, integrals [2]float64 }

// fadedCusps has those at the whole numbers from -fadeSteps on.
var fadedCusps = sync.OnceValue(func() []fadedCusp {
	table := make([]fadedCusp, 2*fadeSteps+1)
	cusps := func(x float64) [2]float64 {
		fade := math.Exp(-math.Pow(x/12, 4))
		return [2]float64{fade * math.Copysign(1, x) * Power{1, 1}.At(math.Abs(x)), fade * min(x, 0)}
	}
	for _, sign := range []int{-1, 1} {
		var sums [2]float64
		for to, from := 0x1p-20, 0.0; to <= fadeSteps; from, to = to, min(2*to, to+1) {
			gauss(12, from, to, func(x, weight float64) {
				for i, v := range cusps(float64(sign) * x) {
					sums[i] += float64(sign) * weight * v
				}
			})
			if to >= 1 {
				entry := &table[fadeSteps+sign*int(to)]
				entry.values, entry.integrals = cusps(float64(sign)*to), sums
			}
		}
	}
	return table
})

// Missed returns by how much the integrals of x ln|x| and of x θ(-x) exceed the rule's sums, where x counts from a point.
func (r Interval) Missed(point int) (logarithm, kink float64) {
	table := fadedCusps()
	place := func(k int) int { return fadeSteps + min(max(k-point, -fadeSteps), fadeSteps) }
	var missed [2]float64
	for i := range missed {
		missed[i] = table[place(r.To)].integrals[i] - table[place(r.From)].integrals[i]
	}
	for k := max(r.First, point-fadeSteps); k <= min(r.Last, point+fadeSteps); k++ {
		weight, values := r.Weight(k), &table[place(k)].values
		missed[0], missed[1] = missed[0]-weight*values[0], missed[1]-weight*values[1]
	}
	return missed[0], missed[1]
}
