//go:build unix

package kernel

import (
	"math/cmplx"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// fenced returns memory between two pages that can be neither read nor written.
func fenced[T any](t *testing.T) []T {
	const size = 1 << 16
	page := os.Getpagesize()
	memory, err := unix.Mmap(-1, 0, size+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := unix.Munmap(memory); err != nil {
			t.Error(err)
		}
	})
	if err := unix.Mprotect(memory[page:page+size], unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	var element T
	return unsafe.Slice((*T)(unsafe.Pointer(&memory[page])), size/unsafe.Sizeof(element))
}

// placer copies values to one end of fenced memory.
type placer[T any] func(memory, values []T) []T

// atEachFence runs a test on each level, with the operands against the lower and the upper fence.
func atEachFence[T any](t *testing.T, test func(*testing.T, placer[T])) {
	eachLevel(t, func(t *testing.T) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		test(t, func(memory, values []T) []T { return append(memory[:0], values...) })
		test(t, func(memory, values []T) []T { return append(memory[len(memory)-len(values):][:0], values...) })
	})
}

func near(a, b complex128) bool { return cmplx.Abs(a-b) < 1e-12 }

// spaced is a random matrix that ends with its last element, and has NaN between its columns.
func spaced(r *rand.Rand, rows, columns, stride int) []complex128 {
	m := random(r, (columns-1)*stride+rows)
	for i := range m {
		if i%stride >= rows {
			m[i] = cmplx.NaN()
		}
	}
	return m
}

func TestProductStaysWithinItsOperands(t *testing.T) {
	forA, forB, forC := fenced[complex128](t), fenced[complex128](t), fenced[complex128](t)
	atEachFence(t, func(t *testing.T, place placer[complex128]) {
		r := rand.New(rand.NewPCG(11, 12))
		for range 1500 {
			s := randomShape(r)
			height, width := s.Depth, s.Columns
			if s.Adjoint {
				height, width = width, height
			}
			a, b := place(forA, spaced(r, s.Rows, s.Depth, s.StrideA)), place(forB, spaced(r, height, width, s.StrideB))
			want := random(r, (s.Columns-1)*s.StrideC+s.Rows)
			c := place(forC, want)
			productPortable(&s, want, a, b)
			Product(&s, c, a, b, b[r.IntN(len(b)+1):])
			if !slices.EqualFunc(c, want, near) {
				t.Fatalf("%+v: got %v, want %v", s, c, want)
			}
		}
	})
}

func TestAxpyAndSumStayWithinTheirOperands(t *testing.T) {
	forX, forY := fenced[complex128](t), fenced[complex128](t)
	atEachFence(t, func(t *testing.T, place placer[complex128]) {
		r := rand.New(rand.NewPCG(13, 14))
		for n := range 50 {
			want := random(r, n)
			x, y := place(forX, random(r, n)), place(forY, want)
			axpyPortable(want, 3-1i, x)
			Axpy(y, 1+2i, x)
			sum := Into(y)
			sum.Add(1, y)
			sum.Add(2-3i, x)
			sum.Done()
			if !slices.EqualFunc(y, want, near) {
				t.Fatalf("length %d: got %v, want %v", n, y, want)
			}
		}
	})
}

func TestPredictStaysWithinItsOperands(t *testing.T) {
	forDst, forSrc, forWeights := fenced[float64](t), fenced[float64](t), fenced[float64](t)
	atEachFence(t, func(t *testing.T, place placer[float64]) {
		const stride = 3
		squares := make([]float64, 100)
		for i := range squares {
			squares[i] = float64(i * i)
		}
		for n := range 50 {
			dst := place(forDst, make([]float64, n))
			Predict(dst, place(forSrc, squares[:2*stride+n]), 2*stride, stride, place(forWeights, []float64{3, -3, 1}))
			if want := squares[3*stride:][:n]; !slices.Equal(dst, want) {
				t.Fatalf("length %d: the parabola continues with %v, want %v", n, dst, want)
			}
		}
	})
}

func TestBandAndDotStayWithinTheirOperands(t *testing.T) {
	forX, forY, forZ := fenced[complex128](t), fenced[complex128](t), fenced[complex128](t)
	atEachFence(t, func(t *testing.T, place placer[complex128]) {
		r := rand.New(rand.NewPCG(17, 18))
		for n := 1; n < 50; n++ {
			b := Band{Terms: 1 + n%8, Stride: n + n%3, Conjugate: n%2 == 0}
			want := random(r, n)
			x, y, z := place(forX, random(r, n+b.Terms-1)), place(forY, want), place(forZ, spaced(r, n, b.Terms, b.Stride))
			b.Add(y, x, z)
			var dot complex128
			for j := range want {
				for d := range b.Terms {
					factor := z[j+d*b.Stride]
					if b.Conjugate {
						factor = cmplx.Conj(factor)
					}
					want[j] += x[j+d] * factor
				}
				dot += y[j] * cmplx.Conj(x[b.Terms-1+j])
			}
			if got := Dot(y, x[b.Terms-1:]); !slices.EqualFunc(y, want, near) || !near(got, dot) {
				t.Fatalf("%+v: got %v and %v, want %v and %v", b, y, got, want, dot)
			}
		}
	})
}
