// Package quadrature is the Gauss-Legendre rule.
package quadrature

import "math"

// Legendre sets the nodes, ascending, and the weights of the rule on an interval. With n nodes, it is exact for
// polynomials of degree 2n - 1. Each node is found by Newton's method.
func Legendre(nodes, weights []float64, from, to float64) {
	n, centre, radius := len(nodes), (from+to)/2, (to-from)/2
	for i := range (n + 1) / 2 {
		x := math.Cos(math.Pi * (float64(i) + 0.75) / (float64(n) + 0.5))
		for step := 1.0; math.Abs(step) > 1e-10; { // the next step would be below rounding
			value, slope := polynomial(n, x)
			step = value / slope
			x -= step
		}
		_, slope := polynomial(n, x)
		weight := radius * 2 / ((1 - x) * (1 + x) * slope * slope)
		nodes[i], nodes[n-1-i], weights[i], weights[n-1-i] = centre-radius*x, centre+radius*x, weight, weight
	}
}

// polynomial returns P_n(x) and its derivative.
func polynomial(n int, x float64) (value, slope float64) {
	value, previous := x, 1.0
	for k := 2.0; k <= float64(n); k++ {
		value, previous = ((2*k-1)*x*value-(k-1)*previous)/k, value
	}
	return value, float64(n) * (previous - x*value) / ((1 - x) * (1 + x))
}

// Integral applies the rule with so many nodes to a function.
func Integral(f func(float64) float64, from, to float64, count int) (sum float64) {
	nodes, weights := make([]float64, count), make([]float64, count)
	Legendre(nodes, weights, from, to)
	for i, x := range nodes {
		sum += weights[i] * f(x)
	}
	return sum
}
