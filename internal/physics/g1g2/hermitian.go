package g1g2

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
)

// hermitian is the order of a Hermitian matrix that is stored in panels of columns, each from the
// top down to the end of its diagonal block. That halves the memory and the work.
type hermitian int

const panelWidth = 24

func (h hermitian) panels() int { return parallel.Chunks(int(h), panelWidth) }

// span returns the columns of a panel, whose height is to, and where it is stored.
func (h hermitian) span(panel int) (from, to, at int) {
	from, to = parallel.Span(panel, int(h), panelWidth)
	return from, to, from * (from + panelWidth) / 2
}

func (h hermitian) length() int {
	from, to, at := h.span(h.panels() - 1)
	return at + (to-from)*to
}

func (h hermitian) element(c []complex128, row, column int) complex128 {
	if row > column {
		return cmplx.Conj(h.element(c, column, row))
	}
	from, to, at := h.span(column / panelWidth)
	return c[at+row+(column-from)*to]
}

// panel returns the elements of one.
func (h hermitian) panel(c []complex128, panel int) []complex128 {
	from, to, at := h.span(panel)
	return c[at:][:(to-from)*to]
}

// add adds a full matrix.
func (h hermitian) add(c, full []complex128) {
	for column := range int(h) {
		from, to, at := h.span(column / panelWidth)
		kernel.Axpy(c[at+(column-from)*to:][:to], 1, full[column*int(h):])
	}
}

// addSum adds a multiple of A B† + B A† to one panel of c.
func (h hermitian) addSum(c []complex128, panel int, a, b []complex128, scale float64) {
	from, to, _ := h.span(panel)
	out := h.panel(c, panel)
	shape := kernel.Shape{Rows: to, Columns: to - from, Depth: len(a) / int(h), StrideC: to, StrideA: int(h), StrideB: int(h), Adjoint: true, Scale: scale}
	kernel.Product(&shape, out, a, b[from:], nil)
	kernel.Product(&shape, out, b, a[from:], nil)
}

// multiply sets the columns of dst = A c that belong to one panel.
func (h hermitian) multiply(dst []complex128, panel int, a, c []complex128) {
	from, to, at := h.span(panel)
	rows := len(a) / int(h)
	out := dst[from*rows : to*rows]
	clear(out)
	kernel.MulAdd(out, a, c[at:], rows, to-from, to, 1)
	for later := panel + 1; later < h.panels(); later++ {
		first, height, at := h.span(later)
		shape := kernel.Shape{Rows: rows, Columns: to - from, Depth: height - first, StrideC: rows, StrideA: rows, StrideB: height, Adjoint: true, Scale: 1}
		kernel.Product(&shape, out, a[first*rows:], c[at+from:], nil)
	}
}
