package history

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
)

// lowRank is a matrix U V whose rows arrive in panels. The rows of V are orthonormal, and are only
// ever added to, so taking in a panel needs no decomposition of what is there.
type lowRank struct {
	rank, height, width int
	u, v                []complex128 // U† and V, column-major with rank rows
}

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

// absorb appends the rows of a residual, which it destroys, so that none is off by a norm above the
// tolerance. The row that is furthest off gives the next row of V.
func (m *lowRank) absorb(r residual, tolerance float64) {
	coefficients, norms := r.project(m.v, m.rank), make([]float64, r.rows)
	var added [][]complex128
	for m.rank+len(added) < m.width {
		row, norm := r.largestRow(norms)
		if !(norm > tolerance) {
			break
		}
		vector := make([]complex128, m.width)
		for j := range vector {
			vector[j] = linalg.Scaled(1/norm, r.chunks[j/r.columns][row+j%r.columns*r.rows])
		}
		// What is left of a row is small, so rounding has tilted it against the others.
		tilted := residual{rows: 1, columns: m.width, chunks: [][]complex128{vector}}
		tilted.project(m.v, m.rank)
		for _, other := range added {
			tilted.project(other, 1)
		}
		_, norm = tilted.largestRow(norms[:1])
		linalg.Scale(vector, 1/norm)
		linalg.FlushTiny(vector)
		coefficients, added = append(coefficients, r.project(vector, 1)...), append(added, vector)
	}
	m.widen(added)
	linalg.FlushTiny(coefficients)
	for i := range r.rows {
		for k := range m.rank {
			m.u = append(m.u, cmplx.Conj(coefficients[i+k*r.rows]))
		}
	}
	m.height += r.rows
}

// widen adds rows to V, of which the rows so far have nothing.
func (m *lowRank) widen(added [][]complex128) {
	if len(added) == 0 {
		return
	}
	rank := m.rank + len(added)
	u, v := make([]complex128, rank*m.height, rank*(m.height+side)), make([]complex128, rank*m.width)
	for i := range m.height {
		copy(u[i*rank:], m.u[i*m.rank:][:m.rank])
	}
	for j := range m.width {
		copy(v[j*rank:], m.v[j*m.rank:][:m.rank])
		for k, vector := range added {
			v[m.rank+k+j*rank] = vector[j]
		}
	}
	m.rank, m.u, m.v = rank, u, v
}

// tighten chooses the rows of V anew among all rows at once, which takes fewer than panel by panel.
func (m *lowRank) tighten(tolerance float64) {
	if m.rank == 0 {
		return
	}
	u, inner := make([]complex128, len(m.u)), lowRank{width: m.rank}
	for at, value := range m.u {
		u[at/m.rank+at%m.rank*m.height] = cmplx.Conj(value)
	}
	inner.absorb(residual{rows: m.height, columns: m.rank, chunks: [][]complex128{u}}, tolerance)
	v := make([]complex128, inner.rank*m.width)
	kernel.MulAdd(v, inner.v, m.v, inner.rank, m.width, m.rank, 1)
	linalg.FlushTiny(v)
	m.rank, m.u, m.v = inner.rank, inner.u, v
}

// at is one element.
func (m *lowRank) at(row, column int) (sum complex128) {
	v := m.v[column*m.rank:][:m.rank]
	for k, u := range m.u[row*m.rank:][:m.rank] {
		sum += cmplx.Conj(u) * v[k]
	}
	return sum
}

// both adds x U V to y and sign xAdjoint V† U† to yAdjoint, for n rows of each. It goes through V once, in
// stretches that stay in the cache between their two uses. work has room for 2 n rank elements.
func (m *lowRank) both(n int, y, x, yAdjoint, xAdjoint []complex128, sign float64, work []complex128) {
	r := m.rank
	if r == 0 {
		return
	}
	forward, backward, stretch := work[:n*r], work[n*r:2*n*r], max(side, 1024/r&^7)
	clear(work[:2*n*r])
	for at := 0; at < m.height; at += stretch {
		kernel.MulAdjointAdd(forward, x[n*at:], m.u[r*at:], n, r, min(stretch, m.height-at), 1)
	}
	for at := 0; at < m.width; at += stretch {
		length := min(stretch, m.width-at)
		kernel.MulAdd(y[n*at:], forward, m.v[r*at:], n, length, r, 1)
		kernel.MulAdjointAdd(backward, xAdjoint[n*at:], m.v[r*at:], n, r, length, 1)
	}
	kernel.MulAdd(yAdjoint, backward, m.u, n, m.height, r, sign)
}
