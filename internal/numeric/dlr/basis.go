// Package dlr is the discrete Lehmann representation of functions of imaginary
// time (Kaye, Chen and Parcollet, Phys. Rev. B 105, 235115): a sum of a few exponentials
//
//	G(τ) = Σ_k c_k K(τ, ω_k),   K(τ, ω) = exp(-ωτ) / (1 + exp(-βω))
//
// A function is stored as its matrices at the time nodes, one after another. The nodes are
// symmetric, so G(β-τ) is the same list reversed.
//
// The map from values to coefficients has the condition number 1/tolerance. It is never
// formed: each operator comes from a backward-stable solve, and is itself well conditioned.
package dlr

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// Basis is the representation at one temperature.
type Basis struct {
	Nodes
	Beta float64
	Rank int

	factors blas64.General // LU factors of K(τ_a, ω_k)
	pivots  []int

	// What is costly and often needed. A Basis is not safe for concurrent use until these are filled.
	overlap      []complex128
	correlations map[Statistics][]complex128
}

// Statistics is the factor in G(τ - β) = Statistics G(τ).
type Statistics float64

// The statistics. Ordered is that of pseudo-particles, which go round the contour only once.
const (
	Fermions Statistics = -1
	Bosons   Statistics = +1
	Ordered  Statistics = 0
)

// Sign is the factor in G(0, -iτ) = i Sign G(β - τ).
func (s Statistics) Sign() float64 {
	if s == Bosons {
		return 1
	}
	return -1
}

// New builds the basis on the given nodes.
func New(beta float64, nodes Nodes) (*Basis, error) {
	r := 2 * len(nodes.Times)
	if r == 0 || r > maxRank || len(nodes.Frequencies) != len(nodes.Times) ||
		!ascending(0, nodes.Times, 0.5) || !ascending(-1e18, nodes.Frequencies, 0) {
		return nil, errors.New("the imaginary-time nodes do not form a basis")
	}
	b := &Basis{Nodes: nodes, Beta: beta, Rank: r, factors: general(r, r), pivots: make([]int, r), correlations: map[Statistics][]complex128{}}
	for a := range r {
		for k := range r {
			b.factors.Data[a*r+k] = nodes.kernelAt(a, nodes.frequency(k))
		}
	}
	if !lapack64.Getrf(b.factors, b.pivots) {
		return nil, errors.New("the imaginary-time nodes are degenerate")
	}
	return b, nil
}

// maxRank is more than any cutoff needs at any tolerance.
const maxRank = 400

// ascending reports whether the values rise strictly from one bound to the other.
func ascending(low float64, values []float64, high float64) bool {
	for _, v := range values {
		if !(v > low && v < high) {
			return false
		}
		low = v
	}
	return true
}

func general(rows, columns int) blas64.General {
	return blas64.General{Rows: rows, Cols: columns, Stride: columns, Data: make([]float64, rows*columns)}
}

// Tau is time node a.
func (b *Basis) Tau(a int) float64 {
	if a < b.Rank/2 {
		return b.Beta * b.Times[a]
	}
	return b.Beta * (1 - b.Times[b.Rank-1-a])
}

// Mirror is the node at β - Tau(a).
func (b *Basis) Mirror(a int) int { return b.Rank - 1 - a }

// Kernel is K(Tau(a), energy).
func (b *Basis) Kernel(a int, energy float64) float64 { return b.kernelAt(a, b.Beta*energy) }

// functionals turns linear functionals, given by their value on exponential k, into weights
// for the node values: a column-major Rank x count matrix.
func (b *Basis) functionals(count int, value func(k, functional int) float64) []complex128 {
	x := general(b.Rank, count)
	for i := range x.Data {
		x.Data[i] = value(i/count, i%count)
	}
	lapack64.Getrs(blas.Trans, b.factors, x, b.pivots)
	weights := make([]complex128, len(x.Data))
	for i, v := range x.Data {
		weights[i/count+i%count*b.Rank] = complex(v, 0)
	}
	return weights
}

// Weights returns, for each of some times, the weights that give a function there from its node values.
func (b *Basis) Weights(taus ...float64) []complex128 {
	return b.functionals(len(taus), func(k, i int) float64 {
		if taus[i] > b.Beta/2 {
			return lehmann((b.Beta-taus[i])/b.Beta, -b.frequency(k))
		}
		return lehmann(taus[i]/b.Beta, b.frequency(k))
	})
}

// At returns the values at some times of the function with the given node values.
func (b *Basis) At(values []complex128, taus ...float64) []complex128 {
	size := len(values) / b.Rank
	v := make([]complex128, size*len(taus))
	if len(taus) > 0 {
		kernel.MulAdd(v, values, b.Weights(taus...), size, len(taus), b.Rank, 1)
	}
	return v
}

// Resample sets each function of dst to that of src on the nodes of another basis, at equal τ/β.
func (b *Basis) Resample(dst, src [][]complex128, other *Basis) {
	weights := b.functionals(other.Rank, func(k, a int) float64 { return other.kernelAt(a, b.frequency(k)) })
	for i, values := range dst {
		clear(values)
		kernel.MulAdd(values, src[i], weights, len(values)/other.Rank, other.Rank, b.Rank, 1)
	}
}

// Overlap returns the symmetric Rank x Rank matrix W of ∫ f(τ) g(τ) dτ = Σ f_a W_ab g_b.
func (b *Basis) Overlap() []complex128 {
	if b.overlap != nil {
		return b.overlap
	}
	r := b.Rank
	x, w := dyadicGrid(0.5, -1/b.Frequencies[0], panelPoints)
	cardinals := b.functionals(len(x), func(k, i int) float64 { return math.Sqrt(w[i]) * lehmann(x[i], b.frequency(k)) })
	overlap := make([]complex128, r*r)
	kernel.MulAdjointAdd(overlap, cardinals, cardinals, r, r, len(x), b.Beta)
	upperHalf := slices.Clone(overlap)
	slices.Reverse(upperHalf)
	kernel.Axpy(overlap, 1, upperHalf)
	b.overlap = overlap
	return overlap
}

// coefficients returns the c_k of a function.
func (b *Basis) coefficients(values []complex128) []complex128 {
	x := general(b.Rank, 2*len(values)/b.Rank)
	for i, v := range values {
		x.Data[2*i], x.Data[2*i+1] = real(v), imag(v)
	}
	lapack64.Getrs(blas.NoTrans, b.factors, x, b.pivots)
	c := make([]complex128, len(values))
	for i := range c {
		c[i] = complex(x.Data[2*i], x.Data[2*i+1])
	}
	return c
}

// Correlation returns, for an n x n function g, the (n Rank) x (n Rank) matrix M with
//
//	∫ f(τ') g(τ'-τ_c) dτ' = Σ_a f(τ_a) M_ac
func (b *Basis) Correlation(n int, g []complex128, statistics Statistics) []complex128 {
	r, size := b.Rank, n*n
	coefficients, weights := b.coefficients(g), b.correlationWeights(statistics)
	m, blocks := make([]complex128, r*r*size), make([]complex128, r*size)
	for c := range r {
		clear(blocks)
		kernel.MulAdjointAdd(blocks, coefficients, weights[c*r*r:], size, r, r, b.Beta)
		for a := range r {
			for j := range n {
				copy(m[(c*n+j)*r*n+a*n:][:n], blocks[a*size+j*n:])
			}
		}
	}
	return m
}

// Forget frees what Correlation has cached.
func (b *Basis) Forget() { clear(b.correlations) }

// correlationWeights has, for each τ_c, the weights of f against each exponential of g. Two
// exponentials convolve in closed form, and K(1-τ, ω) = K(τ, -ω).
func (b *Basis) correlationWeights(statistics Statistics) []complex128 {
	r, xi := b.Rank, float64(statistics)
	values, ends := make([]float64, r), make([]float64, r)
	for c := 0; len(b.correlations[statistics]) < r*r*r; c++ {
		for k := range values {
			values[k], ends[k] = b.kernelAt(c, b.frequency(k)), Fermi(b.frequency(k))-xi*Fermi(-b.frequency(k))
		}
		before, after := b.Times[min(c, b.Mirror(c))], 1-b.Times[min(c, b.Mirror(c))]
		if c >= r/2 {
			before, after = after, before
		}
		b.correlations[statistics] = append(b.correlations[statistics], b.functionals(r, func(k, l int) float64 {
			w, l := b.frequency(k), b.Mirror(l)
			if k == l {
				return values[k] * (Fermi(w)*after + xi*Fermi(-w)*before)
			}
			return (values[k]*ends[l] - values[l]*ends[k]) / (w - b.frequency(l))
		})...)
	}
	return b.correlations[statistics]
}
