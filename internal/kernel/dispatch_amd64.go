//go:build amd64 && !purego

package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

func supported() level {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return portable
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL:
		return avx512
	}
	return avx2
}

// operands is the argument of the assembly products; gen/product.go has the same layout.
// Strides are in bytes.
type operands struct {
	c, a, b                     *complex128
	strideC, strideA            int
	depthStrideB, columnStrideB int
	columns, depth              int
	mask                        int
	ahead                       *complex128
	aheadStep                   int        // bytes per turn of the inner loop
	scale                       [4]float64 // factors of A Re(B), and of A Im(B) with its parts exchanged
}

const elementBytes = 16

func product(s *Shape, c, a, b, ahead []complex128) {
	if active == portable {
		productPortable(s, c, a, b)
		return
	}
	depth, column := s.strides()
	cross := s.Scale
	if s.Adjoint {
		cross = -cross
	}
	o := operands{
		b: &b[0], ahead: &b[0],
		strideC: elementBytes * s.StrideC, strideA: elementBytes * s.StrideA,
		depthStrideB: elementBytes * depth, columnStrideB: elementBytes * column,
		columns: s.Columns, depth: s.Depth,
		scale: [4]float64{s.Scale, s.Scale, -cross, cross},
	}
	// The first band of rows prefetches, spread evenly over its turns.
	bytesPerColumn := 0
	if len(ahead) > 0 {
		o.ahead, bytesPerColumn = &ahead[0], elementBytes*len(ahead)/(s.Columns*s.Depth)
	}
	p := (*byte)(unsafe.Pointer(&o))
	for row := 0; row < s.Rows; bytesPerColumn = 0 {
		o.c, o.a = &c[row], &a[row]
		switch left := s.Rows - row; {
		case active == avx512 && left > 4:
			rows := min(left, 8)
			o.mask, o.aheadStep = 1<<(2*(rows-4))-1, 4*bytesPerColumn
			productZ2(p)
			row += rows
		case active == avx512 && left > 2:
			o.mask, o.aheadStep = 1<<(2*left)-1, 8*bytesPerColumn
			productZ1(p)
			row += left
		case left >= 4:
			o.aheadStep = 2 * bytesPerColumn
			productY2(p)
			row += 4
		case left >= 2:
			o.aheadStep = 4 * bytesPerColumn
			productY1(p)
			row += 2
		default:
			o.aheadStep = 4 * bytesPerColumn
			productX1(p)
			row++
		}
	}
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
