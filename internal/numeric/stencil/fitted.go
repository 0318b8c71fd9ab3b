package stencil

import "math"

// A polynomial rule is most exact at the frequency 0, where it is least needed. A fitted one is exact for 1, t and three pairs of
// frequencies up to a highest. It has the same points and the same order, but a far smaller error over that range.
//
// A rule is a polynomial in the shift z = 1 + u. The exact operation is a power series in u; a polynomial rule is what is left of that after
// dividing by u⁸, and a fitted one after dividing by the polynomial that vanishes at its frequencies.

// FittedPoints is the number of points of a fitted rule.
const FittedPoints = 8

// fittedNodes are the frequencies, as shares of the highest. They spread the error evenly.
var fittedNodes = [...]float64{0.55, 0.82, 0.98}

// maxPhase bounds the highest frequency times the step, so that seriesTerms are enough.
const (
	maxPhase    = 0.6
	seriesTerms = 100
)

// stepSeries is that of the integral over the first step, u / ln(1 + u).
func stepSeries() []float64 {
	c := make([]float64, seriesTerms+1)
	c[0] = 1
	for n := 1; n < len(c); n++ {
		for k, sign := 1, 1.0; k <= n; k, sign = k+1, -sign {
			c[n] += sign * c[n-k] / float64(k+1)
		}
	}
	return c
}

// fit returns the weights of a series, which it overwrites, for the highest phase per step.
func fit(series []float64, phase float64) []float64 {
	divisor := []float64{0, 0, 1}
	for _, node := range fittedNodes {
		s := 4 * math.Pow(math.Sin(node*min(phase, maxPhase)/2), 2) // u² + s u + s vanishes at both signs of the frequency
		product := make([]float64, len(divisor)+2)
		for i, c := range divisor {
			product[i], product[i+1], product[i+2] = product[i]+s*c, product[i+1]+s*c, c
		}
		divisor = product
	}
	for n := len(series) - 1; n >= FittedPoints; n-- {
		for i, c := range divisor[:FittedPoints] {
			series[n-FittedPoints+i] -= series[n] * c
		}
	}
	weights := series[:FittedPoints:FittedPoints]
	for first := range FittedPoints - 1 { // from powers of u to those of z
		for k := FittedPoints - 2; k >= first; k-- {
			weights[k] -= weights[k+1]
		}
	}
	return weights
}

// FittedStep returns the weights of the integral from 0 to 1.
func FittedStep(phase float64) []float64 { return fit(stepSeries(), phase) }

// FittedGregory is Gregory, fitted.
func FittedGregory(phase float64) []float64 {
	series := stepSeries()[1:]
	for i := range series {
		series[i] = -series[i]
	}
	return fit(series, phase)
}

// FittedForecast returns the weights of the integral from -1 to 0.
func FittedForecast(phase float64) []float64 {
	series := stepSeries() // which is to be divided by z
	for n := 1; n < len(series); n++ {
		series[n] -= series[n-1]
	}
	return fit(series, phase)
}
