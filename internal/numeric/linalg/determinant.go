package linalg

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// panel is the number of columns that are eliminated before the rest of a matrix is updated.
const panel = 16

// LogOneMinus returns ln |det(1 - k)|, by Gaussian elimination with partial pivoting. It overwrites k.
func LogOneMinus(n int, k []complex128) (sum float64) {
	AddDiagonal(n, k, -1)
	for from := 0; from < n; from += panel {
		to := min(n, from+panel)
		for c := from; c < to; c++ {
			column, best := k[c*n:][:n], c
			for i := c + 1; i < n; i++ {
				if Abs2(column[i]) > Abs2(column[best]) {
					best = i
				}
			}
			for j := from; j < n && best != c; j++ {
				k[c+j*n], k[best+j*n] = k[best+j*n], k[c+j*n]
			}
			sum += math.Log(Abs2(column[c])) / 2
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
