// Package linalg is the dense complex linear algebra that gonum lacks. Matrices are
// square column-major slices unless a routine says otherwise.
package linalg

import (
	"math"
	"math/cmplx"
	"unsafe"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// Mul sets c = a b.
func Mul(n int, c, a, b []complex128) {
	clear(c[:n*n])
	kernel.MulAdd(c, a, b, n, n, n, 1)
}

// Adjoint sets dst = scale src†. The two must not overlap.
func Adjoint(n int, dst, src []complex128, scale float64) {
	for j := range n {
		for i, v := range src[j*n:][:n] {
			dst[j+i*n] = complex(scale*real(v), -scale*imag(v))
		}
	}
}

// AddAdjoint replaces a by scale (a + sign a†).
func AddAdjoint(n int, a []complex128, sign, scale float64) {
	for j := range n {
		for i := range j + 1 {
			v := Scaled(scale, a[i+j*n]+Scaled(sign, cmplx.Conj(a[j+i*n])))
			a[j+i*n], a[i+j*n] = Scaled(sign, cmplx.Conj(v)), v
		}
	}
}

// Asymmetry is the largest element of a - sign a†.
func Asymmetry(n int, a []complex128, sign float64) float64 {
	worst := 0.0
	for j := range n {
		for i := range j + 1 {
			worst = max(worst, Abs2(a[i+j*n]-Scaled(sign, cmplx.Conj(a[j+i*n]))))
		}
	}
	return math.Sqrt(worst)
}

// AddDiagonal adds v to each diagonal element.
func AddDiagonal(n int, a []complex128, v complex128) {
	for i := range n {
		a[i*(n+1)] += v
	}
}

// Trace is the sum of the diagonal.
func Trace(n int, a []complex128) (sum complex128) {
	for i := range n {
		sum += a[i*(n+1)]
	}
	return sum
}

// TraceProduct is tr(a b).
func TraceProduct(n int, a, b []complex128) (sum complex128) {
	for j := range n {
		for i := range n {
			sum += a[i+j*n] * b[j+i*n]
		}
	}
	return sum
}

// Scaled is the product of a real and a complex number.
func Scaled(s float64, v complex128) complex128 { return complex(s*real(v), s*imag(v)) }

// Abs2 is |v|².
func Abs2(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

// Scale multiplies a vector by s.
func Scale(v []complex128, s float64) {
	for i := range v {
		v[i] = Scaled(s, v[i])
	}
}

// ScaleColumns multiplies each column of a matrix with n rows by its factor.
func ScaleColumns(n int, a []complex128, factors []float64) {
	for j, factor := range factors {
		Scale(a[j*n:][:n], factor)
	}
}

// ScaleRows multiplies each row of a matrix, with any number of columns, by its factor.
func ScaleRows(a []complex128, factors []float64) {
	for at := 0; at < len(a) && len(factors) > 0; at += len(factors) {
		column := a[at:][:len(factors)]
		for i, factor := range factors {
			column[i] = Scaled(factor, column[i])
		}
	}
}

// FlushTiny zeroes the parts of a vector that are below 1e-60. A Green function that decays would
// otherwise reach numbers whose fourth power is subnormal, and some CPUs take a hundred times as long for those.
func FlushTiny(v []complex128) {
	parts := unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(v))), 2*len(v))
	for i, x := range parts {
		if math.Abs(x) < 1e-60 {
			parts[i] = 0
		}
	}
}

// MaxAbs is the largest real or imaginary part of a vector, or NaN if it holds one.
func MaxAbs(v []complex128) float64 {
	// Without their sign, floats order like their bits, with NaN on top.
	var re, im uint64
	for _, x := range v {
		re = max(re, math.Float64bits(real(x))<<1)
		im = max(im, math.Float64bits(imag(x))<<1)
	}
	return math.Float64frombits(max(re, im) >> 1)
}

// Distance is the largest modulus of a - b, or NaN if there is one.
func Distance(a, b []complex128) float64 {
	worst := 0.0
	for i, v := range a {
		worst = max(worst, Abs2(v-b[i]))
	}
	return math.Sqrt(worst)
}

// Invert replaces a by its inverse, by Gauss-Jordan elimination on columns with partial
// pivoting. pivots is work space of length n. A singular matrix leaves non-finite elements.
// The result is the determinant, which may overflow.
func Invert(n int, a []complex128, pivots []int) (determinant complex128) {
	determinant = 1
	for k := range n {
		best := k
		for j := k + 1; j < n; j++ {
			if Abs2(a[k+j*n]) > Abs2(a[k+best*n]) {
				best = j
			}
		}
		pivots[k] = best
		column := a[k*n:][:n]
		for i := range column {
			column[i], a[i+best*n] = a[i+best*n], column[i]
		}
		determinant *= column[k]
		if best != k {
			determinant = -determinant
		}
		inverse := 1 / column[k]
		column[k] = 1
		for i := range column {
			column[i] *= inverse
		}
		for j := range n {
			if factor := a[k+j*n]; j != k {
				a[k+j*n] = 0
				kernel.Axpy(a[j*n:][:n], -factor, column)
			}
		}
	}
	for k := n - 1; k >= 0; k-- {
		for j := range n {
			a[k+j*n], a[pivots[k]+j*n] = a[pivots[k]+j*n], a[k+j*n]
		}
	}
	return determinant
}

// Positive reports whether factor a + shift is positive definite, by Cholesky's elimination on the lower triangle of a.
// work has the size of a.
func Positive(n int, work, a []complex128, factor, shift float64) bool {
	for j := range n {
		column := work[j*n+j : (j+1)*n]
		for i, v := range a[j*n+j:][:len(column)] {
			column[i] = Scaled(factor, v)
		}
		for k := range j {
			earlier := work[k*n+j:][:len(column)]
			weight := Scaled(real(work[k*(n+1)]), cmplx.Conj(earlier[0]))
			for i, v := range earlier {
				column[i] -= weight * v
			}
		}
		pivot := real(column[0]) + shift
		if !(pivot > 0) {
			return false
		}
		column[0] = complex(1/pivot, 0)
	}
	return true
}
