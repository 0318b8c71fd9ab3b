package history

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// Operand is a row of the self-energy, with the weights that all its integrals share.
type Operand struct {
	Row
	Step int

	weighted []complex128 // Retarded, weighted for ∫ from 0 to t
	folded   []complex128 // ∓i ∫ Mixed(τ) l_a(β-τ) dτ, for the cardinal functions l_a of the basis
}

// NewOperand returns an operand with room for every time.
func (l *Layout) NewOperand() *Operand {
	return &Operand{Row: *l.NewRow(), weighted: l.blocks(l.Rows), folded: l.blocks(l.Rank)}
}

// Integrals evaluates the memory integral at single points, and holds the imaginary branch.
type Integrals struct {
	Layout
	basis       *dlr.Basis
	statistics  dlr.Statistics
	fold        []complex128 // Rank x Rank
	correlation []complex128 // G(τ'-τ) of the initial state, as a matrix over nodes and orbitals
}

// NewIntegrals prepares the integrals. The basis is nil if there is no imaginary branch.
func NewIntegrals(l Layout, basis *dlr.Basis, statistics dlr.Statistics) *Integrals {
	r := l.Rank
	in := &Integrals{Layout: l, basis: basis, statistics: statistics, fold: make([]complex128, r*r)}
	for a := range r {
		kernel.Axpy(in.fold[a*r:][:r], complex(0, statistics.Sign()), basis.Overlap()[basis.Mirror(a)*r:])
	}
	return in
}

// WithInitial returns a copy for a function whose Matsubara component is g. Initial needs that.
func (in *Integrals) WithInitial(g []complex128) *Integrals {
	with := *in
	if in.Rank > 0 {
		with.correlation = in.basis.Correlation(in.N, g, in.statistics)
	}
	return &with
}

// Weigh must be called for each piece of an operand, once all its values are set.
func (in *Integrals) Weigh(sigma *Operand, p Piece) {
	if p.Mixed {
		out := in.Range(sigma.folded, p.From, p.To)
		clear(out)
		kernel.MulAdd(out, sigma.Mixed, in.fold[p.From*in.Rank:], in.N*in.N, p.To-p.From, in.Rank, 1)
		return
	}
	weights := in.Rule.UpTo(sigma.Step)
	in.scale(sigma.weighted, sigma.Retarded, p, &weights)
}

// scale sets a piece of a list to that of another times the weights.
func (l *Layout) scale(dst, src []complex128, p Piece, weights *stencil.Weights) {
	if l.N == 1 {
		regular := max(p.From, min(p.To, len(weights.Whole)))
		for k := p.From; k < regular; k++ {
			dst[k] = linalg.Scaled(weights.Whole[k], src[k])
		}
		for k := regular; k < p.To; k++ {
			dst[k] = linalg.Scaled(weights.At(k), src[k])
		}
		return
	}
	for k := p.From; k < p.To; {
		weight, run := weights.Run(k, p.To)
		sum := kernel.Into(l.Range(dst, k, k+run))
		sum.Add(complex(weight, 0), l.Range(src, k, k+run))
		sum.Done()
		k += run
	}
}

// addAdjoint adds weight Σ a_k b_k† to a block, over so many blocks of two lists from k on.
func (l *Layout) addAdjoint(dst, a, b []complex128, k, run int, weight float64) {
	n := l.N
	switch {
	case n > 1:
		kernel.MulAdjointAdd(dst, a[k*n*n:], b[k*n*n:], n, n, run*n, weight)
	case run > 1:
		dst[0] += linalg.Scaled(weight, kernel.Dot(a[k:][:run], b[k:]))
	default:
		dst[0] += linalg.Scaled(weight, a[k]*cmplx.Conj(b[k]))
	}
}

// Lesser sets dst = I<(t, t_j) from row j of G, where t is the operand's time:
//
//	∫_0^t Σ^R G< + ∫_0^t_j Σ< G^A - i ∫_0^β Σ^⌉ G^⌈
//
// Both rows must reach the Top of both times.
func (in *Integrals) Lesser(dst []complex128, sigma *Operand, g *Row, j int) {
	weights, end := in.Rule.UpTo(j), in.Rule.Top(j)+1
	clear(dst)
	in.addAdjoint(dst, sigma.weighted, g.Lesser, 0, in.Rule.Top(sigma.Step)+1, -1)
	if in.Rank > 0 {
		in.addAdjoint(dst, sigma.folded, g.Mixed, 0, in.Rank, 1)
	}
	for k := 0; k < end; {
		weight, run := weights.Run(k, end)
		in.addAdjoint(dst, sigma.Lesser, g.Retarded, k, run, weight)
		k += run
	}
}

// Retarded sets dst = ∫ Σ^R G^R from t_j to the operand's time, which must lie in the stencil
// that ends at Top(j), from row j of G.
func (in *Integrals) Retarded(dst []complex128, sigma *Operand, g *Row, j int) {
	s := in.Rule.Segment(j)
	first := max(j+1-s.Points, s.First)
	clear(dst)
	for k, w := range s.Short(j-first, sigma.Step-first) {
		in.addAdjoint(dst, sigma.Retarded, g.Retarded, first+k, 1, -w)
	}
}

// Initial sets a mixed piece of dst to ∫ Σ^⌉(t,τ') G(τ'-τ) dτ'.
func (in *Integrals) Initial(dst *Row, sigma *Operand, p Piece) {
	clear(in.Range(dst.Mixed, p.From, p.To))
	in.AddInitial(dst, sigma, p)
}

// AddInitial adds that.
func (in *Integrals) AddInitial(dst *Row, sigma *Operand, p Piece) {
	out, depth := in.Range(dst.Mixed, p.From, p.To), in.N*in.Rank
	kernel.MulAdd(out, sigma.Mixed, in.correlation[p.From*in.N*depth:], in.N, (p.To-p.From)*in.N, depth, 1)
}

// Reflect continues row i to time j, beyond its diagonal, from row j.
func (l *Layout) Reflect(rowI *Row, i int, rowJ *Row, j int) {
	linalg.Adjoint(l.N, l.Block(rowI.Lesser, j), l.Block(rowJ.Lesser, i), -1)
	linalg.Adjoint(l.N, l.Block(rowI.Retarded, j), l.Block(rowJ.Retarded, i), -1)
}
