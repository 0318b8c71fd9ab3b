package functional

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
)

// product returns a b.
func product(n int, a, b []complex128) []complex128 {
	c := make([]complex128, n*n)
	kernel.MulAdd(c, a, b, n, n, n, 1)
	return c
}

// panel is the number of columns that are eliminated before the rest of a matrix is updated.
const panel = 16

// logOneMinus returns ln |det(1 - k)|, by Gaussian elimination with partial pivoting. It overwrites k.
func logOneMinus(n int, k []complex128) (sum float64) {
	linalg.AddDiagonal(n, k, -1)
	for from := 0; from < n; from += panel {
		to := min(n, from+panel)
		for c := from; c < to; c++ {
			column, best := k[c*n:][:n], c
			for i := c + 1; i < n; i++ {
				if linalg.Abs2(column[i]) > linalg.Abs2(column[best]) {
					best = i
				}
			}
			for j := from; j < n && best != c; j++ {
				k[c+j*n], k[best+j*n] = k[best+j*n], k[c+j*n]
			}
			sum += math.Log(linalg.Abs2(column[c])) / 2
			for i, inverse := c+1, 1/column[c]; i < n; i++ {
				column[i] *= inverse
			}
			for j := c + 1; j < to; j++ {
				kernel.Axpy(k[j*n:][c+1:n], -k[c+j*n], column[c+1:])
			}
		}
		for j := to; j < n; j++ {
			for c := from; c < to-1; c++ {
				kernel.Axpy(k[j*n:][c+1:to], -k[c+j*n], k[c*n+c+1:])
			}
		}
		if to < n {
			shape := kernel.Shape{Rows: n - to, Columns: n - to, Depth: to - from, StrideC: n, StrideA: n, StrideB: n, Scale: -1}
			kernel.Product(&shape, k[to+to*n:], k[to+from*n:], k[from+to*n:], nil)
		}
	}
	return sum
}

// largestEigenvalue is that of a definite matrix times a Hermitian one, whose eigenvalues are real. A complex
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
		if m.Set(i, j, real(v)); size > n {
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
