package manybody

import (
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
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
func (e *ensemble) numbers(x, y []complex128) []complex128 { return e.spinNumbers(x, y, model.Both) }

// spinNumbers is numbers for some electrons.
func (e *ensemble) spinNumbers(x, y []complex128, spin model.Spin) []complex128 {
	return e.accumulate(e.sites, func(b *block, up int, sums []complex128) {
		var total complex128
		rowX, rowY := b.row(x, up), b.row(y, up)
		for down, mask := range b.downs.masks {
			v := b.overlap(rowX, down, rowY, down)
			if spin != model.Up {
				addToSites(sums, mask, v)
			}
			total += v
		}
		if spin != model.Down {
			addToSites(sums, b.ups.masks[up], total)
		}
	})
}

// labels returns the means of the blocks' numbers and of their energies, with a molecule's core energy.
func (e *ensemble) labels(psi []complex128) (electrons, energy float64) {
	sums := e.accumulate(2, func(b *block, up int, sums []complex128) {
		for k, v := range b.row(psi, up) {
			sums[0] += complex(linalg.Abs2(v)*float64(b.up+b.down), 0)
			sums[1] += complex(linalg.Abs2(v)*b.energies[k%len(b.energies)], 0)
		}
	})
	if c := e.model.Molecule(); c != nil {
		energy = c.Core
	}
	return real(sums[0]), energy + real(sums[1]) + e.frame*real(sums[0])
}

// observe fills a state, and returns the energy of U, V and the shells under the present H.
func (e *ensemble) observe(s *model.State, psi []complex128) (interaction float64) {
	n := e.sites
	// The upper triangles of ρ↑ and ρ↓, and then n↑, n↓, the double occupancy and the energy.
	sums := e.accumulate(2*n*n+3*n+1, func(b *block, up int, sums []complex128) {
		row, rhoDown, local := b.row(psi, up), sums[n*n:], sums[2*n*n:]
		for _, p := range b.ups.pairs[b.ups.pairStarts[up]:b.ups.pairStarts[up+1]] {
			sums[p.element] += linalg.Scaled(float64(p.sign), cmplxs.Dot(b.row(psi, int(p.target)), row))
		}
		for _, p := range b.downs.pairs {
			rhoDown[p.element] += linalg.Scaled(float64(p.sign), b.overlap(row, int(p.target), row, int(p.source)))
		}
		var total complex128
		for down, mask := range b.downs.masks {
			weight, both := b.overlap(row, down, row, down), mask&b.ups.masks[up]
			addToSites(local[n:], mask, weight)
			addToSites(local[2*n:], both, weight)
			local[3*n] += linalg.Scaled(e.double[both]+b.intersite[up*len(b.downs.masks)+down], weight)
			total += weight
		}
		addToSites(local, b.ups.masks[up], total)
	})
	local := sums[2*n*n:]
	for i := range n {
		sums[i*(n+1)], sums[n*n+i*(n+1)], s.DoubleOccupancy[i] = local[i]/2, local[n+i]/2, real(local[2*n+i])
	}
	for sign, rho := range []contour.Matrix{s.Density, s.Spin} {
		copy(rho.Data, sums)
		kernel.Axpy(rho.Data, complex(float64(1-2*sign), 0), sums[n*n:])
		linalg.AddAdjoint(rho.N, rho.Data, 1, 1)
	}
	return real(local[3*n]) + e.observeTerms(s, psi)
}

// measure fills the stepper's part of a slice, under the present H.
func (e *ensemble) measure(s *propagate.Slice, psi []complex128) {
	s.InteractionEnergy = e.observe(&s.State, psi)
	moved, kicked := e.vector(0), e.vector(1)
	e.apply(moved, 0, 1, psi)
	mean := e.dot(psi, moved)
	s.Asymmetry = math.Abs(imag(mean))
	if e.molecule != nil {
		_, takenOff := e.labels(psi)
		s.InteractionEnergy = real(mean) + takenOff - e.h.OneBodyEnergy(&s.State)
	}
	if s.Kick == nil {
		return
	}
	// dn_i/dt = 2 Im <ψ|n_i H|ψ>, with the H that the state is evolved under.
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
