// Package stencil derives the weights of polynomial rules on the unit grid 0, 1, 2, ...
package stencil

import (
	"math"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
)

// Interpolation returns the weights that give, at x, the polynomial through the first points.
func Interpolation(points int, x float64) []float64 {
	w := make([]float64, points)
	for i := range w {
		w[i] = cardinal(points, i, -1, x)
	}
	return w
}

// Derivative is like Interpolation, for the polynomial's slope.
func Derivative(points int, x float64) []float64 {
	w := make([]float64, points)
	for i := range w {
		for k := range points {
			if k != i {
				w[i] += cardinal(points, i, k, x) / float64(i-k)
			}
		}
	}
	return w
}

// cardinal is the Lagrange polynomial of point i, without the factor of point skip.
func cardinal(points, i, skip int, x float64) float64 {
	v := 1.0
	for k := range points {
		if k != i && k != skip {
			v *= (x - float64(k)) / float64(i-k)
		}
	}
	return v
}

// gauss calls f at nodes that integrate a product of two polynomials over a span exactly.
func gauss(points int, from, to float64, f func(x, weight float64)) {
	x, w := make([]float64, points), make([]float64, points)
	quadrature.Legendre(x, w, from, to)
	for k := range x {
		f(x[k], w[k])
	}
}

// Integral returns the weights of the polynomial's integral between two grid points.
func Integral(points, from, to int) []float64 {
	sign := 1.0
	if from > to {
		from, to, sign = to, from, -1
	}
	w := make([]float64, points)
	for i := from; i < to; i++ {
		addIntegral(w, sign, float64(i), float64(i+1))
	}
	return w
}

// Partial is Integral over a span of about one step or less, which may lie beside the points.
func Partial(points int, from, to float64) []float64 {
	w := make([]float64, points)
	addIntegral(w, 1, from, to)
	return w
}

func addIntegral(w []float64, factor, from, to float64) {
	gauss(len(w), from, to, func(x, weight float64) {
		for k := range w {
			w[k] += factor * weight * cardinal(len(w), k, -1, x)
		}
	})
}

// Stieltjes returns w such that ∫ f dg over such a span is Σ w[a][b] f(a) g(b).
func Stieltjes(points int, from, to float64) [][]float64 {
	w := make([][]float64, points)
	for a := range w {
		w[a] = make([]float64, points)
	}
	gauss(points, from, to, func(x, weight float64) {
		slopes := Derivative(points, x)
		for a, value := range Interpolation(points, x) {
			for b, slope := range slopes {
				w[a][b] += weight * value * slope
			}
		}
	})
	return w
}

// Gregory returns the end corrections δ of Gregory's rule: the integral from 0 to n, for
// n >= points-1, has the weights 1 + δ[k] + δ[n-k].
func Gregory(points int) []float64 {
	g, delta := make([]float64, points), make([]float64, points)
	for d := range points {
		g[d] = 1 / float64(d+2)
		for k := range d {
			g[d] -= g[k] / float64(d-k+1)
		}
		for i, sign := 0, -1.0; i <= d; i, sign = i+1, -sign {
			delta[i] += sign * g[d] * float64(combin.Binomial(d, i))
		}
	}
	return delta
}

// Rule integrates over a grid of spacing Dt with stencils of Points points.
type Rule struct {
	Points int
	Dt     float64
	Ends   []float64 // Gregory's corrections, times Dt
	short  [][][]float64
}

// NewRule tabulates the weights.
func NewRule(points int, dt float64) *Rule {
	r := &Rule{Points: points, Dt: dt, Ends: Gregory(points), short: make([][][]float64, points)}
	for k := range r.Ends {
		r.Ends[k] *= dt
	}
	fromZero := make([][]float64, points)
	for to := range points {
		fromZero[to] = Integral(points, 0, to)
	}
	for from := range points {
		for to := range points {
			w := make([]float64, points)
			for k := range w {
				w[k] = dt * (fromZero[to][k] - fromZero[from][k])
			}
			r.short[from] = append(r.short[from], w)
		}
	}
	return r
}

// Short returns the weights of the integral between two points of one stencil.
func (r *Rule) Short(from, to int) []float64 { return r.short[from][to] }

// End is the correction at distance d from an end of a long interval.
func (r *Rule) End(d int) float64 {
	if d < r.Points {
		return r.Ends[d]
	}
	return 0
}

// Weight is the factor of point k in the integral from 0 to n, for k <= max(n, Points-1): a short
// interval borrows points beyond its end.
func (r *Rule) Weight(n, k int) float64 {
	if n < r.Points-1 {
		return r.short[0][n][k]
	}
	return r.Dt + r.End(k) + r.End(n-k)
}

// RoundStep returns the largest of 1, 2, 2.5 and 5 times a power of ten that is at most dt.
func RoundStep(dt float64) float64 {
	power := math.Pow(10, 1-math.Floor(math.Log10(dt)))
	for _, digits := range []float64{100, 50, 25, 20} {
		if digits <= dt*power*(1+1e-12) {
			return digits / power
		}
	}
	return 10 / power
}
