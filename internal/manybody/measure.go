package manybody

import (
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/propagate"
)

// accumulate calls f for every row, and returns the sum of what it adds to its last argument.
func (e *ensemble) accumulate(size int, f func(b *block, up int, sums []complex128)) []complex128 {
	partials := make([]complex128, size*len(e.tasks))
	e.pool.For(len(e.tasks), func(task, _ int) {
		for t, up := e.tasks[task], e.tasks[task].from; up < t.to; up++ {
			f(t.block, up, partials[task*size:][:size])
		}
	})
	for task := 1; task < len(e.tasks); task++ {
		kernel.Axpy(partials[:size], 1, partials[task*size:])
	}
	return partials[:size]
}

// overlap sums conj(a) b over the states of one configuration in each of two rows.
func (b *block) overlap(rowA []complex128, downA int, rowB []complex128, downB int) complex128 {
	if states := len(b.energies); states > 1 {
		return cmplxs.Dot(rowA[downA*states:][:states], rowB[downB*states:][:states])
	}
	return cmplx.Conj(rowA[downA]) * rowB[downB]
}

func addToSites(sums []complex128, mask uint, v complex128) {
	for ; mask != 0; mask &= mask - 1 {
		sums[bits.TrailingZeros(mask)] += v
	}
}

// numbers returns <x|n_i|y> for each site.
func (e *ensemble) numbers(x, y []complex128) []complex128 {
	return e.accumulate(e.sites, func(b *block, up int, sums []complex128) {
		var total complex128
		rowX, rowY := b.row(x, up), b.row(y, up)
		for down, mask := range b.downs.masks {
			v := b.overlap(rowX, down, rowY, down)
			addToSites(sums, mask, v)
			total += v
		}
		addToSites(sums, b.ups.masks[up], total)
	})
}

// measure fills the stepper's part of a slice, under the present H.
func (e *ensemble) measure(s *propagate.Slice, psi []complex128) {
	n := e.sites
	sums := e.accumulate(n*n+n+1, func(b *block, up int, sums []complex128) {
		row, double, interaction := b.row(psi, up), sums[n*n:], &sums[n*n+n]
		for _, p := range b.ups.pairs[b.ups.pairStarts[up]:b.ups.pairStarts[up+1]] {
			sums[p.element] += linalg.Scaled(float64(p.sign), cmplxs.Dot(b.row(psi, int(p.target)), row))
		}
		for _, p := range b.downs.pairs {
			sums[p.element] += linalg.Scaled(float64(p.sign), b.overlap(row, int(p.target), row, int(p.source)))
		}
		for down, mask := range b.downs.masks {
			weight, both := b.overlap(row, down, row, down), mask&b.ups.masks[up]
			addToSites(double, both, weight)
			*interaction += linalg.Scaled(e.double[both]+b.intersite[up*len(b.downs.masks)+down], weight)
		}
	})
	copy(s.Density.Data, sums)
	linalg.AddAdjoint(n, s.Density.Data, 1, 1)
	for i, v := range e.numbers(psi, psi) {
		s.Density.Set(i, i, v)
		s.DoubleOccupancy[i] = real(sums[n*n+i])
	}
	s.InteractionEnergy = real(sums[n*n+n])

	// dn_i/dt = 2 Im <ψ|n_i H|ψ>, with the H that the state is evolved under.
	moved, kicked := e.vector(0), e.vector(1)
	e.apply(moved, 0, 1, psi)
	s.Asymmetry = math.Abs(imag(e.dot(psi, moved)))
	if s.Kick == nil {
		return
	}
	before := e.numbers(psi, moved)
	e.kick(kicked, psi, s.Kick)
	e.apply(moved, 0, 1, kicked)
	for i, after := range e.numbers(kicked, moved) {
		s.KickResponse[i] = 2 * imag(after-before[i])
	}
}

// kick sets y = exp(-i Σ angle_i n_i) x.
func (e *ensemble) kick(y, x []complex128, angles []float64) {
	sums, phases := make([]float64, 1<<e.sites), make([]complex128, 1<<e.sites)
	tabulate(sums, func(i int) float64 { return angles[i] })
	for mask, angle := range sums {
		phases[mask] = cmplx.Rect(1, -angle)
	}
	e.accumulate(0, func(b *block, up int, _ []complex128) {
		out, in, states := b.row(y, up), b.row(x, up), len(b.energies)
		for down, mask := range b.downs.masks {
			phase := phases[mask] * phases[b.ups.masks[up]]
			for k := down * states; k < (down+1)*states; k++ {
				out[k] = phase * in[k]
			}
		}
	})
}
