package quadrature

import (
	"math"
	"slices"
	"testing"
)

func TestEveryRuleIsExactUpToItsDegree(t *testing.T) {
	for n := 1; n <= 300; n += 1 + n/40 {
		nodes, weights := make([]float64, n), make([]float64, n)
		Legendre(nodes, weights, 0, 1)
		if !slices.IsSorted(nodes) {
			t.Errorf("the %d nodes do not ascend", n)
		}
		for _, degree := range []float64{0, 1, float64(n), float64(2*n - 1)} {
			got := (degree + 1) * Integral(func(x float64) float64 { return math.Pow(x, degree) }, 0, 1, n)
			if !(math.Abs(got-1) < 2e-15*float64(n+1)) {
				t.Errorf("%d nodes miss the degree %g by %.1e", n, degree, got-1)
			}
		}
	}
}
