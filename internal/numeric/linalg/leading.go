package linalg

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// Leading finds all eigenvalues of a Hermitian matrix, and then the vectors of as many of the largest as its caller wants.
// The zero value takes matrices of any size, and reuses its memory.
type Leading struct {
	reduced          Eigen
	values, work     []float64
	vectors, factors []float64
	swapped          []bool
	overlaps         []complex128
}

func resize[T any](list *[]T, length int) { *list = slices.Grow((*list)[:0], length)[:length] }

// Values returns the eigenvalues of an n x n matrix, descending. They are NaN if the matrix is not finite.
func (l *Leading) Values(n int, a []complex128) []float64 {
	e := &l.reduced
	e.n = n
	resize(&e.a, n*n)
	resize(&e.phases, n)
	resize(&e.work, n)
	resize(&e.values, n)
	resize(&e.offDiagonals, n)
	if !e.reduce(a) {
		e.fail()
		return e.values
	}
	l.values, l.work = append(l.values[:0], e.values...), append(l.work[:0], e.offDiagonals...)
	gonum.Implementation{}.Dsterf(n, l.values, l.work)
	slices.Reverse(l.values)
	return l.values
}

// Bras sets the count x n matrix dst to the adjoints of the first eigenvectors. Its rows are orthonormal to rounding, also where
// eigenvalues are too close to be told apart.
func (l *Leading) Bras(dst []complex128, count int) {
	e, n := &l.reduced, l.reduced.n
	resize(&l.vectors, n*count)
	resize(&l.overlaps, count)
	for j := range count {
		for i, v := range l.inverseIteration(j) {
			dst[j+i*count] = Scaled(v, cmplx.Conj(e.phases[i]))
		}
	}
	for k := n - 2; k >= 0; k-- {
		v, rest := e.a[k*n:][k+1:n], dst[(k+1)*count:]
		clear(l.overlaps)
		kernel.MulAdd(l.overlaps, rest, v, count, 1, len(v), 1)
		kernel.MulAdjointAdd(rest, l.overlaps, v, count, len(v), 1, -2)
	}
}

// inverseIteration returns vector j of the tridiagonal matrix, orthogonal to those before it.
func (l *Leading) inverseIteration(j int) []float64 {
	const iterations = 3
	n := l.reduced.n
	x, seed := l.vectors[j*n:][:n], uint32(j+1)
	for i := range x {
		seed = 1664525*seed + 1013904223
		x[i] = float64(int32(seed)) / (1 << 31)
	}
	l.factor(l.values[j])
	for iteration := range iterations + 1 {
		if iteration < iterations { // the last round only removes what rounding has left of the earlier vectors
			l.solve(x)
		}
		for k := range j {
			earlier := l.vectors[k*n:][:n]
			floats.AddScaled(x, -floats.Dot(x, earlier), earlier)
		}
		floats.Scale(1/math.Sqrt(floats.Dot(x, x)), x)
	}
	return x
}

// factor does Gaussian elimination with row exchanges on the tridiagonal matrix less a shift, in units of its norm. For each row it
// keeps the inverse pivot, the two elements beside the pivot, and the multiplier for the next row.
func (l *Leading) factor(shift float64) {
	const smallestPivot = 0x1p-52
	e, n := &l.reduced, l.reduced.n
	resize(&l.factors, 4*n)
	resize(&l.swapped, n)
	unit := 1 / max(math.Abs(l.values[0]), math.Abs(l.values[n-1]), 1e-150)
	e.offDiagonals[n-1] = 0
	row := [3]float64{unit * (e.values[0] - shift), unit * e.offDiagonals[0]}
	for i := range n {
		var next [3]float64
		if i+1 < n {
			next = [3]float64{unit * e.offDiagonals[i], unit * (e.values[i+1] - shift), unit * e.offDiagonals[i+1]}
		}
		l.swapped[i] = math.Abs(next[0]) > math.Abs(row[0])
		if l.swapped[i] {
			row, next = next, row
		}
		inverse := math.Copysign(1/max(math.Abs(row[0]), smallestPivot), row[0])
		multiplier := next[0] * inverse
		*(*[4]float64)(l.factors[4*i:]) = [4]float64{inverse, row[1], row[2], multiplier}
		row = [3]float64{next[1] - multiplier*row[1], next[2] - multiplier*row[2]}
	}
}

// solve applies the inverse of the factored matrix.
func (l *Leading) solve(x []float64) {
	for i := range len(x) - 1 {
		if l.swapped[i] {
			x[i], x[i+1] = x[i+1], x[i]
		}
		x[i+1] -= l.factors[4*i+3] * x[i]
	}
	var next, after float64
	for i := len(x) - 1; i >= 0; i-- {
		f := l.factors[4*i:][:3]
		x[i] = (x[i] - f[2]*after - f[1]*next) * f[0]
		next, after = x[i], next
	}
}
