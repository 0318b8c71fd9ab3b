package history

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// lowRank is a matrix U V whose rows arrive in panels. The rows of V are orthonormal, and are only
// ever added to. So taking in a panel needs no decomposition of what is there, and nothing large
// moves in memory. That takes about a fifth more rows than the best choice, but the earlier panels
// of U have no part in the later rows, which makes up for it.
type lowRank struct {
	rank, height, width int
	u                   [][]complex128 // per panel its U†, column-major with the rank of its time
	v                   [][]complex128 // column-major slabs of some rows
}

// slabRows is the number of rows below which a slab takes in the next ones.
const slabRows = 32

// residual is a column-major matrix in chunks of equally many columns.
type residual struct {
	rows, columns int // of a chunk
	chunks        [][]complex128
}

// largestRow returns the index of the row with the largest norm, and that norm.
func (r residual) largestRow(norms []float64) (row int, norm float64) {
	clear(norms)
	for _, chunk := range r.chunks {
		for at := 0; at < len(chunk); at += r.rows {
			for i, v := range chunk[at:][:len(norms)] {
				norms[i] += linalg.Abs2(v)
			}
		}
	}
	norm = slices.Max(norms)
	return slices.Index(norms, norm), math.Sqrt(norm)
}

// project takes the components along some orthonormal rows off the residual, and returns them.
func (r residual) project(basis []complex128, count int) []complex128 {
	coefficients := make([]complex128, r.rows*count)
	for i, chunk := range r.chunks {
		kernel.MulAdjointAdd(coefficients, chunk, basis[i*r.columns*count:], r.rows, count, r.columns, 1)
	}
	for i, chunk := range r.chunks {
		kernel.MulAdd(chunk, coefficients, basis[i*r.columns*count:], r.rows, r.columns, count, -1)
	}
	return coefficients
}

// absorb appends a panel, whose residual it destroys, so that no row is off by a norm above the
// tolerance. The row that is furthest off gives the next row of V.
func (m *lowRank) absorb(r residual, tolerance float64) {
	var coefficients []complex128
	for _, slab := range m.v {
		coefficients = append(coefficients, r.project(slab, len(slab)/m.width)...)
	}
	var added [][]complex128
	var norms [side]float64
	for m.rank+len(added) < m.width {
		row, norm := r.largestRow(norms[:])
		if !(norm > tolerance) {
			break
		}
		vector := make([]complex128, m.width)
		for j := range vector {
			vector[j] = linalg.Scaled(1/norm, r.chunks[j/side][row+j%side*side])
		}
		// What is left of a row is small, so rounding has tilted it against the others.
		tilted := residual{rows: 1, columns: m.width, chunks: [][]complex128{vector}}
		for _, slab := range slices.Concat(m.v, added) {
			tilted.project(slab, len(slab)/m.width)
		}
		_, norm = tilted.largestRow(norms[:1])
		linalg.Scale(vector, 1/norm)
		linalg.FlushTiny(vector)
		coefficients, added = append(coefficients, r.project(vector, 1)...), append(added, vector)
	}
	m.widen(added)
	linalg.FlushTiny(coefficients)
	u := make([]complex128, len(coefficients))
	for at, c := range coefficients {
		u[at/side+at%side*m.rank] = cmplx.Conj(c)
	}
	m.u, m.height = append(m.u, u), m.height+side
}

// dropColumns takes the first ones off the matrix. The rows of V are made orthonormal again in their order, so that an
// early panel still needs only the early ones. One of which nothing is left goes.
func (m *lowRank) dropColumns(columns int, tolerance float64) {
	old := *m
	*m = lowRank{height: old.height, width: old.width - columns}
	var kept [][]complex128
	adjoint, ranks := make([]complex128, old.rank*old.rank), []int{0} // of the old rows in terms of the new; how many of those the first ones need
	for _, slab := range old.v {
		for row, rows := 0, len(slab)/old.width; row < rows; row++ {
			vector, coefficients := make([]complex128, m.width), adjoint[(len(ranks)-1)*old.rank:]
			for j := range vector {
				vector[j] = slab[row+(columns+j)*rows]
			}
			for range 2 { // once more, for a row of which little is left
				for i, other := range kept {
					overlap := kernel.Dot(vector, other)
					kernel.Axpy(vector, -overlap, other)
					coefficients[i] += cmplx.Conj(overlap)
				}
			}
			if norm := math.Sqrt(real(kernel.Dot(vector, vector))); norm > max(tolerance/100, 1e-13) && len(kept) < m.width {
				linalg.Scale(vector, 1/norm)
				linalg.FlushTiny(vector)
				coefficients[len(kept)], kept = complex(norm, 0), append(kept, vector)
			}
			ranks = append(ranks, len(kept))
		}
	}
	m.widen(kept)
	for _, u := range old.u {
		before, after := len(u)/side, ranks[len(u)/side]
		turned := make([]complex128, after*side)
		kernel.Product(&kernel.Shape{Rows: after, Columns: side, Depth: before, StrideC: after, StrideA: old.rank, StrideB: before, Scale: 1}, turned, adjoint, u, nil)
		linalg.FlushTiny(turned)
		m.u = append(m.u, turned)
	}
}

// widen adds rows to V.
func (m *lowRank) widen(added [][]complex128) {
	if len(added) == 0 {
		return
	}
	var old []complex128
	if last := len(m.v) - 1; last >= 0 && len(m.v[last]) < slabRows*m.width {
		old, m.v = m.v[last], m.v[:last]
	}
	before := len(old) / m.width
	rows := before + len(added)
	slab := make([]complex128, rows*m.width)
	for j := range m.width {
		copy(slab[j*rows:], old[j*before:][:before])
		for k, vector := range added {
			slab[before+k+j*rows] = vector[j]
		}
	}
	m.v, m.rank = append(m.v, slab), m.rank+len(added)
}

// at is one element.
func (m *lowRank) at(row, column int) (sum complex128) {
	panel := m.u[row/side]
	u := panel[row%side*len(panel)/side:][:len(panel)/side]
	for _, slab := range m.v {
		rows := len(slab) / m.width
		used := min(rows, len(u))
		sum, u = sum+cmplxs.Dot(u[:used], slab[column*rows:][:used]), u[used:]
	}
	return sum
}

// both adds x U V to y and sign xAdjoint V† U† to yAdjoint, for n rows of each. It goes through V once, in
// stretches that stay in the cache between their two uses. work has room for 2 n rank elements.
func (m *lowRank) both(n int, y, x, yAdjoint, xAdjoint []complex128, sign float64, work []complex128) {
	forward, backward := work[:n*m.rank], work[n*m.rank:2*n*m.rank]
	clear(work[:2*n*m.rank])
	for p, u := range m.u {
		shape := kernel.Shape{Rows: n, Columns: len(u) / side, Depth: side, StrideC: n, StrideA: n, StrideB: len(u) / side, Adjoint: true, Scale: 1}
		kernel.Product(&shape, forward, x[n*side*p:], u, m.u[min(p+1, len(m.u)-1)])
	}
	first := 0
	for _, slab := range m.v {
		r := len(slab) / m.width
		for at, stretch := 0, max(side, tile/r&^7); at < m.width; at += stretch {
			length := min(stretch, m.width-at)
			next := slab[r*(at+length) : min(len(slab), r*(at+2*length))]
			shape := kernel.Shape{Rows: n, Columns: length, Depth: r, StrideC: n, StrideA: n, StrideB: r, Scale: 1}
			kernel.Product(&shape, y[n*at:], forward[n*first:], slab[r*at:], next[:len(next)/2])
			shape.Columns, shape.Depth, shape.Adjoint = r, length, true
			kernel.Product(&shape, backward[n*first:], xAdjoint[n*at:], slab[r*at:], next[len(next)/2:])
		}
		first += r
	}
	for p, u := range slices.Backward(m.u) { // the last are still in the cache
		kernel.MulAdd(yAdjoint[n*side*p:], backward, u, n, side, len(u)/side, sign)
	}
}

// elements is the number that are stored.
func (m *lowRank) elements() int {
	count := m.rank * m.width
	for _, u := range m.u {
		count += len(u)
	}
	return count
}
