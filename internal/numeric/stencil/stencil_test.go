package stencil

import (
	"math"
	"testing"
)

func TestRulesAreExactForPolynomials(t *testing.T) {
	for points := 2; points <= 10; points++ {
		degree := float64(points - 1)
		f := func(x float64) float64 { return math.Pow(0.1*x+0.3, degree) }
		primitive := func(x float64) float64 { return f(x) * (0.1*x + 0.3) / (0.1 * (degree + 1)) }
		apply := func(w []float64) (sum float64) {
			for k := range w {
				sum += w[k] * f(float64(k))
			}
			return sum
		}
		check := func(name string, got, want float64) {
			if !(math.Abs(got-want) < 1e-11*(1+math.Abs(want))) {
				t.Errorf("%s with %d points: %.15g, want %.15g", name, points, got, want)
			}
		}
		r := NewRule(points, 0.5)
		for n := range 25 {
			w := make([]float64, max(n, r.Points-1)+1)
			for k := range w {
				w[k] = r.Weight(n, k)
			}
			check("Weight", apply(w), 0.5*(primitive(float64(n))-primitive(0)))
		}
		check("Short", apply(r.Short(points-1, 1)), 0.5*(primitive(1)-primitive(degree)))
		check("Interpolation", apply(Interpolation(points, degree+1)), f(degree+1))
		check("Derivative", apply(Derivative(points, 0)), 0.1*degree*math.Pow(0.3, degree-1))
		sum := 0.0
		for a, w := range Stieltjes(points, degree-1, degree) {
			sum += f(float64(a)) * apply(w)
		}
		check("Stieltjes", sum, (math.Pow(f(degree), 2)-math.Pow(f(degree-1), 2))/2)
	}
}
