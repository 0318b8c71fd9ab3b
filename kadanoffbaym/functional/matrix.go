package functional

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// product returns a b.
func product(n int, a, b []complex128) []complex128 {
	c := make([]complex128, n*n)
	kernel.MulAdd(c, a, b, n, n, n, 1)
	return c
}

// largestEigenvalue takes a definite matrix times a Hermitian one, whose eigenvalues are real. A complex
// matrix has those of the real one [Re -Im; Im Re].
func largestEigenvalue(n int, k []complex128) float64 {
	size, scale := n, linalg.MaxAbs(k)
	if math.IsNaN(scale) || math.IsInf(scale, 0) {
		return math.NaN()
	}
	if slices.ContainsFunc(k, func(v complex128) bool { return math.Abs(imag(v)) > 1e-10*scale }) {
		size = 2 * n
	}
	m := mat.NewDense(size, size, nil)
	for at, v := range k {
		i, j := at%n, at/n
		m.Set(i, j, real(v))
		if size > n {
			m.Set(n+i, n+j, real(v))
			m.Set(n+i, j, imag(v))
			m.Set(i, n+j, -imag(v))
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(m, mat.EigenNone) {
		return math.NaN()
	}
	largest := math.Inf(-1)
	for _, v := range eigen.Values(nil) {
		largest = max(largest, real(v))
	}
	return largest
}
