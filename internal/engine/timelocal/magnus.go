package timelocal

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// contactWork is what one goroutine needs for the blocks of a Contact.
type contactWork struct {
	u, spare      []complex128
	blocks        [][]complex128
	list, carried []complex128
	pivots        []int
}

func newContactWork(n, size, carried int) *contactWork {
	return &contactWork{
		u: make([]complex128, n*n), spare: make([]complex128, n*n), blocks: lists(6, n*n),
		list: make([]complex128, size), carried: make([]complex128, carried), pivots: make([]int, n),
	}
}

// propagator sets and returns u over a span, for the polynomial through the fields of a block. It is Magnus' formula of
// order 6 (Blanes, Casas and Ros, BIT 40, 434).
func (w *contactWork) propagator(c *Contact, a *Amplitudes, s *Span, first int) []complex128 {
	n, mean, slope, curvature := c.n, w.blocks[0], w.blocks[1], w.blocks[2]
	clear(mean)
	clear(slope)
	clear(curvature)
	for k := range s.points {
		early, middle, late := s.length*s.nodes[0][k], s.length*s.nodes[1][k], s.length*s.nodes[2][k]
		for at, v := range a.fields[c.slot(first+k)] {
			mean[at] += linalg.Scaled(middle, v)
			slope[at] += linalg.Scaled(math.Sqrt(15)/3*(late-early), v)
			curvature[at] += linalg.Scaled(10.0/3*(late-2*middle+early), v)
		}
	}
	if n == 1 {
		w.u[0] = cmplx.Exp(-1i * (mean[0] + curvature[0]/12))
		return w.u
	}
	// commute adds a multiple of -i [x, y], which is the commutator of two generators -i x and -i y.
	commute := func(dst, x, y []complex128, factor float64) {
		linalg.Mul(n, w.spare, x, y)
		kernel.MulAdd(w.spare, y, x, n, n, n, -1)
		kernel.Axpy(dst, complex(0, -factor), w.spare)
	}
	once, sum, exponent := w.blocks[3], w.blocks[4], w.blocks[5]
	clear(once)
	commute(once, mean, slope, 1)
	for at := range sum {
		sum[at], exponent[at] = 2*curvature[at]+once[at], mean[at]+curvature[at]/12
		once[at] -= 20*mean[at] + curvature[at]
	}
	commute(slope, mean, sum, -1.0/60)
	commute(exponent, once, slope, 1.0/240)
	propagator(n, w.u, exponent, 1, sum, w.spare)
	phase := cmplx.Rect(1, -real(linalg.Trace(n, exponent))/float64(n))
	for at := range w.u {
		w.u[at] *= phase
	}
	return w.u
}
