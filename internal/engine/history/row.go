// Package history stores a two-time function G row by row and does the memory integrals
//
//	I(t_n, ·) = ∫ Σ(t_n, z) G(z, ·) dz
//
// over the contour. Only G has a history: the self-energy enters through one row.
//
// The retarded component is kept as G> - G<, which is smooth across the diagonal and, like
// G<, obeys X(t,t') = -X(t',t)†. Stencils may therefore reach beyond the diagonal.
package history

import (
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/propagate"
)

// Layout fixes the sizes of rows and how they are cut into parallel pieces.
type Layout struct {
	N    int // orbitals
	Rank int // imaginary-time nodes
	Rows int // real times
	Rule *stencil.Piecewise
}

// Row is a two-time function at one first time t, as lists of N x N blocks. Such a list is
// also one column-major matrix with N rows.
type Row struct {
	Lesser, Retarded []complex128 // at (t, t_j)
	Mixed            []complex128 // at (t, -iτ_a)
}

// NewRow returns a row with room for every time.
func (l *Layout) NewRow() *Row {
	return &Row{Lesser: l.blocks(l.Rows), Retarded: l.blocks(l.Rows), Mixed: l.blocks(l.Rank)}
}

func (l *Layout) blocks(count int) []complex128 { return make([]complex128, count*l.N*l.N) }

// Block returns block j of a list.
func (l *Layout) Block(list []complex128, j int) []complex128 { return l.Range(list, j, j+1) }

// Range returns the blocks from from up to, but without, to.
func (l *Layout) Range(list []complex128, from, to int) []complex128 {
	return list[from*l.N*l.N : to*l.N*l.N]
}

// Piece is a range of blocks of a row: of the mixed component, or of both real-time ones.
type Piece struct {
	Mixed    bool
	From, To int
}

// PieceLength is the length of a piece: enough work to pay for handing it out.
func (l *Layout) PieceLength() int {
	if l.N <= 2 {
		return l.group() / l.N / l.N
	}
	return 8 * parallel.Chunks(8, l.N)
}

// Pieces is the number of pieces that cover the mixed component and the given number of times.
func (l *Layout) Pieces(times int) int {
	return parallel.Chunks(l.Rank, l.PieceLength()) + parallel.Chunks(times, l.PieceLength())
}

// Piece returns the i-th of those pieces: the mixed ones come first.
func (l *Layout) Piece(i, times int) (p Piece) {
	size := l.PieceLength()
	if mixed := parallel.Chunks(l.Rank, size); i >= mixed {
		p.From, p.To = parallel.Span(i-mixed, times, size)
		return p
	}
	p.From, p.To = parallel.Span(i, l.Rank, size)
	p.Mixed = true
	return p
}

// Parts returns the elements of a row within a piece, as two lists of which one may be empty.
func (l *Layout) Parts(r *Row, p Piece) [2][]complex128 {
	if p.Mixed {
		return [2][]complex128{l.Range(r.Mixed, p.From, p.To)}
	}
	return [2][]complex128{l.Range(r.Lesser, p.From, p.To), l.Range(r.Retarded, p.From, p.To)}
}

// Length is the number of elements of a row with the given number of times.
func (l *Layout) Length(times int) int { return (2*times + l.Rank) * l.N * l.N }

// View lays a row with the given number of times over data, which has Length(times) elements.
func (l *Layout) View(data []complex128, times int) Row {
	return Row{Lesser: l.Range(data, 0, times), Retarded: l.Range(data, times, 2*times), Mixed: l.Range(data, 2*times, 2*times+l.Rank)}
}

// Copy copies the given number of times, and the mixed component.
func (l *Layout) Copy(dst, src *Row, times int) {
	copy(dst.Lesser, l.Range(src.Lesser, 0, times))
	copy(dst.Retarded, l.Range(src.Retarded, 0, times))
	copy(dst.Mixed, src.Mixed)
}

// Arrays returns a row with the given number of times for a checkpoint.
func (l *Layout) Arrays(row *Row, times int) []propagate.Array {
	size := l.N * l.N
	return []propagate.Array{
		{Data: row.Lesser[:times*size], Stride: size}, {Data: row.Retarded[:times*size], Stride: size}, {Data: row.Mixed},
	}
}

// RowFrom undoes Arrays, without copying. It returns nil after a mismatch.
func (l *Layout) RowFrom(c *packing.Cursor, times int) *Row {
	a, size := c.Take(3), l.N*l.N
	if !c.Require(packing.Shaped(a, times*size, times*size, l.Rank*size)) {
		return nil
	}
	return &Row{Lesser: a[0], Retarded: a[1], Mixed: a[2]}
}

// Clear zeroes the given number of times, and the mixed component.
func (l *Layout) Clear(row *Row, times int) {
	clear(l.Range(row.Lesser, 0, times))
	clear(l.Range(row.Retarded, 0, times))
	clear(row.Mixed)
}
