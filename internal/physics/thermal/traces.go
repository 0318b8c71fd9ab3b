package thermal

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// Traces are the sums that a grand potential is made of. Tr is (1/β) Σ over all frequencies of the trace over orbitals
// and spin, per cell. A function of τ has the system's blocks one after another, each at all nodes.
type Traces struct {
	System   *meanfield.System
	Basis    *dlr.Basis
	Fermions *dlr.Sum
	Pool     *parallel.Pool
}

// Line returns one block of a function, at all nodes.
func (t Traces) Line(f []complex128, block int) []complex128 {
	length := t.System.N * t.System.N * t.Basis.Rank
	return f[block*length:][:length]
}

// Trace is Tr(a b) = -∫ tr a(τ) b(β - τ) dτ, or 0 if a is nil.
func (t Traces) Trace(a, b []complex128) (sum float64) {
	if a == nil {
		return 0
	}
	n, rank := t.System.N, t.Basis.Rank
	weighted := make([]complex128, n*n*rank)
	for block := range t.System.Blocks() {
		clear(weighted)
		kernel.MulAdd(weighted, t.Line(a, block), t.Basis.Overlap(), n*n, rank, rank, 1)
		for node := range rank {
			sum -= real(linalg.TraceProduct(n, weighted[node*n*n:], t.Line(b, block)[t.Basis.Mirror(node)*n*n:]))
		}
	}
	return t.System.Weight() * sum
}

// Sum is (1/β) Σ over all frequencies of a term that is even in them. After an interruption it means nothing.
func (t Traces) Sum(ctx context.Context, rule *dlr.Sum, term func(f int) float64) float64 {
	terms := make([]float64, len(rule.Weights))
	t.Pool.For(len(terms), func(f, _ int) {
		if ctx.Err() == nil {
			terms[f] = term(f)
		}
	})
	return floats.Dot(rule.Weights, terms)
}

// Free is the grand potential of free electrons in a field. It needs no Basis.
func (t Traces) Free(field []complex128, beta, mu float64) (sum float64) {
	shifted := slices.Clone(field[:t.System.Size()])
	t.System.AddNumber(shifted, -mu)
	for _, level := range t.System.Levels(shifted) {
		sum += min(level, 0) - math.Log1p(math.Exp(-beta*math.Abs(level)))/beta
	}
	return t.System.Weight()*sum + t.System.Expectation(shifted, make([]complex128, len(shifted))) // the last is that of the full rows of holes
}

// Logarithm is Tr ln(1 - g Σ), with g = (iω + μ - field)⁻¹.
func (t Traces) Logarithm(ctx context.Context, field, sigma []complex128, mu float64) float64 {
	n := t.System.N
	return t.System.Weight() * t.Sum(ctx, t.Fermions, func(f int) (sum float64) {
		g, ratio, pivots := make([]complex128, n*n), make([]complex128, n*n), make([]int, n)
		for block := range t.System.Blocks() {
			copy(g, field[block*n*n:])
			linalg.Scale(g, -1)
			t.System.AddNumber(g, mu)
			linalg.AddDiagonal(n, g, complex(0, t.Fermions.Frequencies[f]))
			linalg.Invert(n, g, pivots)
			linalg.Mul(n, ratio, g, t.Fermions.At(t.Line(sigma, block), f))
			sum += linalg.LogOneMinus(n, ratio)
		}
		return sum
	})
}
