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
func (o *operands) band(_ *Shape, left int) int {
	p := (*byte)(unsafe.Pointer(o))
	switch {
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

func axpy(y []complex128, alpha complex128, x []complex128) {
	done := 0
	factors := factorsOf(alpha)
	switch {
	case active == avx512 && len(y) >= 4:
		axpyZ(&y[0], &x[0], len(y)/4, &factors)
		done = len(y) &^ 3
	case active == avx2 && len(y) >= 2:
		axpyY(&y[0], &x[0], len(y)/2, &factors)
		done = len(y) &^ 1
	}
	axpyPortable(y[done:], alpha, x[done:])
}

// combine returns how many elements it has done.
func combine(y []complex128, terms []term) (done int) {
	switch {
	case active == avx512 && len(y) >= 16:
		done = len(y) &^ 15
		combineZ(&y[0], elementBytes*done, (*byte)(unsafe.Pointer(&terms[0])), len(terms))
	case active != portable && len(y) >= 8:
		done = len(y) &^ 7
		combineY(&y[0], elementBytes*done, (*byte)(unsafe.Pointer(&terms[0])), len(terms))
	}
	return done
}

// predict returns how many elements it has done.
func predict(dst, src []float64, stride int, weights []float64) int {
	if active == portable || len(dst) < 16 {
		return 0
	}
	predictY(&dst[0], &src[0], len(dst)/16, 8*stride, &weights[0], len(weights))
	return len(dst) &^ 15
}
