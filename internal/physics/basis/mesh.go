package basis

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// A matrix that joins a row in cell 0 to a column in cell R has the blocks X(k) = Σ_R X(R) exp(ik·R).
// Its local part is X(0), which has one block for each sector.

// Phases returns exp(-ik·R) at each k point.
func (b *Basis) Phases(cell [3]int) []complex128 {
	if b.phases[cell] == nil {
		phases := make([]complex128, b.Momenta)
		for k := range phases {
			turns, rest := 0.0, k
			for axis, length := range b.mesh {
				turns, rest = turns+float64(rest%length*cell[axis]%length)/float64(length), rest/length
			}
			phases[k] = cmplx.Rect(1, -2*math.Pi*turns)
		}
		b.phases[cell] = phases
	}
	return b.phases[cell]
}

// NewLocal returns a local part of zeros.
func (b *Basis) NewLocal() []complex128 { return make([]complex128, b.Sectors*b.N*b.N) }

// LocalAt is At for a local part.
func (b *Basis) LocalAt(i, spinI, j, spinJ int) int {
	return b.Sector(spinI)*b.N*b.N + b.At(i, spinI, j, spinJ)
}

// Average sets the local part of a list.
func (b *Basis) Average(local, list []complex128) {
	size := b.N * b.N
	for sector := range b.Sectors {
		sum := local[sector*size:][:size]
		copy(sum, b.Block(list, sector, 0))
		for k := 1; k < b.Momenta; k++ {
			kernel.Axpy(sum, 1, b.Block(list, sector, k))
		}
		if b.Momenta > 1 {
			linalg.Scale(sum, 1/float64(b.Momenta))
		}
	}
}

// Spread adds a local matrix to a list.
func (b *Basis) Spread(list, local []complex128) {
	size := b.N * b.N
	for sector := range b.Sectors {
		own := local[sector*size:][:size]
		for k := range b.Momenta {
			block := b.Block(list, sector, k)
			if size >= 16 { // long enough for the kernel
				kernel.Axpy(block, 1, own)
				continue
			}
			for at, v := range own {
				block[at] += v
			}
		}
	}
}

// Between returns an element of X(R).
func (b *Basis) Between(list []complex128, sector, at int, cell [3]int) (sum complex128) {
	list = list[sector*b.Momenta*b.N*b.N+at:]
	for k, phase := range b.Phases(cell) {
		sum += phase * list[k*b.N*b.N]
	}
	return linalg.Scaled(1/float64(b.Momenta), sum)
}

// AddBetween adds to an element of X(R).
func (b *Basis) AddBetween(list []complex128, sector, at int, cell [3]int, value complex128) {
	list = list[sector*b.Momenta*b.N*b.N+at:]
	for k, phase := range b.Phases(cell) {
		list[k*b.N*b.N] += value * cmplx.Conj(phase)
	}
}

// Sum is the k point that is the sum of two.
func (b *Basis) Sum(first, second int) (sum int) {
	stride := 1
	for _, length := range b.mesh {
		sum += stride * ((first/stride + second/stride) % length)
		stride *= length
	}
	return sum
}

// Opposite is the k point -k.
func (b *Basis) Opposite(k int) (opposite int) {
	stride := 1
	for _, length := range b.mesh {
		opposite += stride * modulo(-(k/stride), length)
		stride *= length
	}
	return opposite
}

// Halves is the number of k points whose double is a given one.
func (b *Basis) Halves(k int) int {
	count := 1
	for _, length := range b.mesh {
		if length%2 == 0 {
			count *= 2 * (1 - k%length%2)
		}
		k /= length
	}
	return count
}
