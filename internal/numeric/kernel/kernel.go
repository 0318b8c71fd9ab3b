// Package kernel holds the arithmetic that decides the program's speed: a complex
// matrix product, scaled vector sums and the checkpoints' predictor, on AVX-512, on AVX2,
// on NEON and in portable Go. The instruction set is chosen at start-up.
//
// Matrices are column-major slices of complex128. Every element of a result is summed in
// an order that depends only on the shapes, so results are reproducible on one machine.
package kernel

//go:generate go run -C gen . -out ../kernel_amd64.s -stubs ../stubs_amd64.go -pkg kernel
//go:generate go run -C gen ./neon ../kernel_arm64.s

import (
	"os"
	"strings"
)

// level is an instruction set.
type level int

const (
	portable level = iota
	avx2
	avx512
	neon
)

var levelNames = [...]string{"portable", "avx2", "avx512", "neon"}

// active is the best level of this CPU, or a lower one named by KELDYSH_KERNEL.
var active = func() level {
	levels := supported()
	for _, l := range levels {
		if strings.EqualFold(os.Getenv("KELDYSH_KERNEL"), levelNames[l]) {
			return l
		}
	}
	return levels[len(levels)-1]
}()

// Name is the instruction set in use.
func Name() string { return levelNames[active] }

// Shape describes C += Scale A B, or C += Scale A B† if Adjoint is set.
type Shape struct {
	Rows, Columns, Depth      int // C is Rows x Columns and A is Rows x Depth
	StrideC, StrideA, StrideB int // distances between stored columns
	Adjoint                   bool
	Scale                     float64
}

// strides are the distances in b along the depth and along the columns of C.
func (s *Shape) strides() (depth, column int) {
	if s.Adjoint {
		return s.StrideB, 1
	}
	return 1, s.StrideB
}

// Product adds the product that s describes to c. Meanwhile it draws ahead, which may be
// nil, into the cache for a later call.
func Product(s *Shape, c, a, b, ahead []complex128) {
	if s.Rows <= 0 || s.Columns <= 0 || s.Depth <= 0 {
		return
	}
	depth, column := s.strides()
	// The assembly trusts its arguments, so the far corners are checked here.
	_ = c[(s.Columns-1)*s.StrideC+s.Rows-1]
	_ = a[(s.Depth-1)*s.StrideA+s.Rows-1]
	_ = b[(s.Columns-1)*column+(s.Depth-1)*depth]
	product(s, c, a, b, ahead)
}

// MulAdd adds scale A B to C for packed matrices; C is rows x columns.
func MulAdd(c, a, b []complex128, rows, columns, depth int, scale float64) {
	Product(&Shape{rows, columns, depth, rows, rows, depth, false, scale}, c, a, b, nil)
}

// MulAdjointAdd adds scale A B† to C for packed matrices; B is columns x depth.
func MulAdjointAdd(c, a, b []complex128, rows, columns, depth int, scale float64) {
	Product(&Shape{rows, columns, depth, rows, rows, columns, true, scale}, c, a, b, nil)
}

// Axpy adds alpha x to y. The length of y counts.
func Axpy(y []complex128, alpha complex128, x []complex128) {
	axpy(y, alpha, x[:len(y)])
}

// Predict sets dst[i] = Σ_k weights[k] src[at + i - k stride], with the same bits on every CPU:
// the terms are added to +0 in order, and no multiplication is fused with an addition.
func Predict(dst, src []float64, at, stride int, weights []float64) {
	if len(weights) == 0 {
		clear(dst)
		return
	}
	_ = src[at-(len(weights)-1)*stride : at+len(dst) : len(src)]
	for i := predict(dst, src[at:], stride, weights); i < len(dst); i++ {
		sum := 0.0
		for k, w := range weights {
			sum += float64(w * src[at+i-k*stride]) // the conversion forbids fusing
		}
		dst[i] = sum
	}
}

func productPortable(s *Shape, c, a, b []complex128) {
	depth, column := s.strides()
	re, im := s.Scale, s.Scale
	if s.Adjoint {
		im = -im
	}
	for j := range s.Columns {
		out := c[j*s.StrideC:][:s.Rows]
		for k := range s.Depth {
			v := b[j*column+k*depth]
			axpyPortable(out, complex(re*real(v), im*imag(v)), a[k*s.StrideA:])
		}
	}
}

func axpyPortable(y []complex128, alpha complex128, x []complex128) {
	for i, v := range x[:len(y)] {
		y[i] += alpha * v
	}
}
