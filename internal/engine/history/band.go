package history

import "github.com/keldysh-go/keldysh/internal/numeric/kernel"

// band has a block for each time and each point of a stencil. Single numbers lie by diagonals, so that a product runs along
// the times. Larger blocks lie by times, so that those of one time are one matrix.
type band struct {
	n, points, times int
	data             []complex128
}

func newBand(l *Layout) band {
	times := l.Rows | 4 // so that the diagonals do not lie in the same sets of the cache
	return band{n: l.N, points: l.Rule.Points, times: times, data: l.blocks(times * l.Rule.Points)}
}

func (b *band) at(time, point int) []complex128 {
	if b.n == 1 {
		return b.data[time+point*b.times:][:1]
	}
	return b.data[(time*b.points+point)*b.n*b.n:][:b.n*b.n]
}

// add adds Σ_d x_(k+d) band(j, d)† to block j of a list, for some times j. The first of those has k = first.
func (b *band) add(list, x []complex128, from, to, first int) {
	if from >= to {
		return
	}
	if b.n == 1 {
		kernel.Band{Terms: b.points, Stride: b.times, Conjugate: true}.Add(list[from:to], x[first:], b.data[from:])
		return
	}
	for j, size := from, b.n*b.n; j < to; j++ {
		kernel.MulAdjointAdd(list[j*size:], x[(first+j-from)*size:], b.data[j*b.points*size:], b.n, b.n, b.points*b.n, 1)
	}
}

// take sets the first times to those of a band, which may be this one, from a time on.
func (b *band) take(other *band, from, times int) {
	if b.n > 1 {
		size := b.points * b.n * b.n
		copy(b.data, other.data[from*size:][:times*size])
		return
	}
	for point := range b.points {
		copy(b.data[point*b.times:], other.data[from+point*other.times:][:times])
	}
}
