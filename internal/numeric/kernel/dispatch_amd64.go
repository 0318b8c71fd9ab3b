//go:build amd64 && !purego

package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// supported lists the levels of this CPU, the best last.
func supported() []level {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return []level{portable}
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL:
		return []level{portable, avx2, avx512}
	}
	return []level{portable, avx2}
}

// band multiplies the first of the rows that are left, and returns how many.
func (o *operands) band(s *Shape, left int) int {
	p := (*byte)(unsafe.Pointer(o))
	switch {
	case s.isThin():
		o.thin(s)
		return left
	case active == avx512 && left > 4:
		rows := min(left, 8)
		o.mask = 1<<(2*(rows-4)) - 1
		productZ2(p)
		return rows
	case active == avx512 && left > 2:
		o.mask = 1<<(2*left) - 1
		productZ1(p)
		return left
	case left >= 4:
		productY2(p)
		return 4
	case left >= 2:
		productY1(p)
		return 2
	}
	productX1(p)
	return 1
}

// isThin says whether the rows are packed and do not fill a vector. Without the adjoint, thin sums in
// an order of its own, so the answer must then depend on neither the depth nor the columns.
func (s *Shape) isThin() bool {
	return (s.Rows == 1 || s.Rows == 2 && active == avx512) && s.StrideA == s.Rows && s.StrideC == s.Rows &&
		(!s.Adjoint || s.Columns > 2)
}

// thin multiplies with vectors along the stored columns of B.
func (o *operands) thin(s *Shape) {
	length := s.Depth
	if s.Adjoint {
		length = s.Columns
	}
	span := 2 // elements of B in a vector
	if active == avx512 && s.Rows == 1 {
		span = 4
	}
	last := (length-1)&(span-1) + 1
	o.mask, o.maskB = 1<<(2*last*s.Rows)-1, 1<<(2*last)-1
	p := (*byte)(unsafe.Pointer(o))
	switch {
	case active == avx2 && s.Adjoint:
		thinAdjointY1(p)
	case active == avx2:
		thinY1(p)
	case s.Rows == 1 && s.Adjoint:
		thinAdjointZ1(p)
	case s.Rows == 1:
		thinZ1(p)
	case s.Adjoint:
		thinAdjointZ2(p)
	default:
		thinZ2(p)
	}
}

func axpy(y []complex128, alpha complex128, x []complex128) {
	factors := factorsOf(alpha)
	switch {
	case active == portable || len(y) < 2:
		axpyPortable(y, alpha, x)
	case active == avx512:
		axpyZ(&y[0], &x[0], elementBytes*len(y), &factors)
	default:
		axpyY(&y[0], &x[0], elementBytes*len(y), &factors)
	}
}

// combine returns how many elements it has done.
func combine(y []complex128, terms []term) (done int) {
	switch {
	case active == portable || len(y) == 0:
		return 0
	case active == avx512:
		combineZ(&y[0], elementBytes*len(y), (*byte)(unsafe.Pointer(&terms[0])), len(terms))
	default:
		combineY(&y[0], elementBytes*len(y), (*byte)(unsafe.Pointer(&terms[0])), len(terms))
	}
	return len(y)
}

func band(b *Band, y, x, z []complex128) {
	scale := [4]float64{1, 1, -1, 1}
	if b.Conjugate {
		scale[2], scale[3] = 1, -1
	}
	switch active {
	case avx512:
		bandZ(&y[0], &x[0], &z[0], elementBytes*len(y), elementBytes*b.Stride, b.Terms, &scale)
	case avx2:
		bandY(&y[0], &x[0], &z[0], elementBytes*len(y), elementBytes*b.Stride, b.Terms, &scale)
	default:
		bandPortable(b, y, x, z)
	}
}

// predict returns how many elements it has done.
func predict(dst, src []float64, stride int, weights []float64) int {
	if active == portable || len(dst) < 16 {
		return 0
	}
	predictY(&dst[0], &src[0], len(dst)/16, 8*stride, &weights[0], len(weights))
	return len(dst) &^ 15
}

// dot returns the sum over the first elements, and their number.
func dot(x, z []complex128) (sum complex128, done int) {
	if active == portable || len(x) < 8 {
		return 0, 0
	}
	var sums [4]complex128
	dotY(&sums, &x[0], &z[0], len(x)/8)
	crossed := sums[2] + sums[3]
	return sums[0] + sums[1] + complex(imag(crossed), -real(crossed)), len(x) &^ 7
}

func both(t *Tile, height int, y, x *Strip, sums *Lanes, xAdjoint, ahead *Strip, parts int) {
	switch active {
	case avx512:
		singleZ(&t[0][0][0], &y[0][0], &x[0][0], &sums[0], &xAdjoint[0][0], height, &ahead[0][0], 256/parts)
	case avx2:
		singleY(&t[0][0][0], &y[0][0], &x[0][0], &sums[0], &xAdjoint[0][0], height, &ahead[0][0], 128/parts)
	default:
		bothPortable(t, height, y, x, sums, xAdjoint)
	}
}
