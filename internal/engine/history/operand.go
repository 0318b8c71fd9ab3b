package history

import (
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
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
	points := in.Rule.Points
	in.scale(sigma.weighted, sigma.Retarded, p, points, sigma.Step+1-points, func(k int) float64 { return in.Rule.Weight(sigma.Step, k) })
}

// scale sets a piece of a list to that of another times a weight, which is Dt from low up to, but without, high.
func (l *Layout) scale(dst, src []complex128, p Piece, low, high int, weight func(k int) float64) {
	for k, run := p.From, 0; k < p.To; k += run {
		run = 1
		if k >= low && k < high {
			run = min(high, p.To) - k
		}
		sum := kernel.Into(l.Range(dst, k, k+run))
		sum.Add(complex(weight(k), 0), l.Range(src, k, k+run))
		sum.Done()
	}
}

// Lesser sets dst = I<(t, t_j) from row j of G, where t is the operand's time:
//
//	∫_0^t Σ^R G< + ∫_0^t_j Σ< G^A - i ∫_0^β Σ^⌉ G^⌈
//
// Both rows must reach the Top of both times.
func (in *Integrals) Lesser(dst []complex128, sigma *Operand, g *Row, j int) {
	n, rule := in.N, in.Rule
	clear(dst)
	kernel.MulAdjointAdd(dst, sigma.weighted, g.Lesser, n, n, n*(rule.Top(sigma.Step)+1), -1)
	kernel.MulAdjointAdd(dst, sigma.folded, g.Mixed, n, n, n*in.Rank, 1)
	for k := 0; k <= rule.Top(j); {
		run := 1
		if k == rule.Points {
			run = max(1, j+1-2*rule.Points) // the stretch of equal weights
		}
		kernel.MulAdjointAdd(dst, sigma.Lesser[k*n*n:], g.Retarded[k*n*n:], n, n, run*n, rule.Weight(j, k))
		k += run
	}
}

// Retarded sets dst = ∫ Σ^R G^R from t_j to the operand's time, which must lie in the stencil
// that ends at Top(j), from row j of G.
func (in *Integrals) Retarded(dst []complex128, sigma *Operand, g *Row, j int) {
	first := in.Rule.Top(j) + 1 - in.Rule.Points
	clear(dst)
	for k, w := range in.Rule.Short(j-first, sigma.Step-first) {
		kernel.MulAdjointAdd(dst, in.Block(sigma.Retarded, first+k), in.Block(g.Retarded, first+k), in.N, in.N, in.N, -w)
	}
}

// Initial sets a mixed piece of dst to ∫ Σ^⌉(t,τ') G(τ'-τ) dτ'.
func (in *Integrals) Initial(dst *Row, sigma *Operand, p Piece) {
	out, depth := in.Range(dst.Mixed, p.From, p.To), in.N*in.Rank
	clear(out)
	kernel.MulAdd(out, sigma.Mixed, in.correlation[p.From*in.N*depth:], in.N, (p.To-p.From)*in.N, depth, 1)
}

// AddMixed adds to a mixed piece of dst what row k of G gives to ∫ Σ^R G^⌉.
func (in *Integrals) AddMixed(dst *Row, sigma *Operand, g *Row, k int, p Piece) {
	kernel.MulAdd(in.Range(dst.Mixed, p.From, p.To), in.Block(sigma.weighted, k), in.Range(g.Mixed, p.From, p.To), in.N, (p.To-p.From)*in.N, in.N, 1)
}

// Reflect continues row i to time j, beyond its diagonal, from row j.
func (l *Layout) Reflect(rowI *Row, i int, rowJ *Row, j int) {
	linalg.Adjoint(l.N, l.Block(rowI.Lesser, j), l.Block(rowJ.Lesser, i), -1)
	linalg.Adjoint(l.N, l.Block(rowI.Retarded, j), l.Block(rowJ.Retarded, i), -1)
}
