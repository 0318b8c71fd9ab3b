package kohnsham

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

// solve replaces b by the solution of a x = b, and overwrites the row-major a. A singular matrix leaves NaN.
func solve(a, b []float64) {
	n, lapack := len(b), gonum.Implementation{}
	pivots := make([]int, n)
	if !lapack.Dgetrf(n, n, a, n, pivots) {
		floats.AddConst(math.NaN(), b)
		return
	}
	lapack.Dgetrs(blas.NoTrans, n, 1, a, n, pivots, b, 1)
}

// SolveUpToConstant is for a symmetric matrix whose rows add up to zero. It replaces b by the
// solution of a x = b that has no mean, and overwrites a. The mean of b is ignored.
func SolveUpToConstant(a, b []float64) {
	constant := floats.Norm(a, math.Inf(1)) / float64(len(b))
	if len(b) == 1 {
		constant = 1
	}
	floats.AddConst(-constant, a)
	floats.AddConst(-mean(b), b)
	solve(a, b)
	floats.AddConst(-mean(b), b)
}

func mean(v []float64) float64 { return floats.Sum(v) / float64(len(v)) }

// largest is the largest modulus, or NaN if there is one.
func largest(v []float64) (worst float64) {
	for _, x := range v {
		worst = max(worst, math.Abs(x))
	}
	return worst
}
