package history

import (
	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
)

// Operand is a row of the self-energy, with the weights that all its integrals share.
type Operand struct {
	Row
	Step int

	weighted []complex128 // Retarded, weighted for ∫ from 0 to t
	folded   []complex128 // -i ∫ Mixed(τ) l_a(β-τ) dτ, for the cardinal functions l_a of the basis
}

// NewOperand returns an operand with room for every time.
func (l *Layout) NewOperand() *Operand {
	return &Operand{Row: *l.NewRow(), weighted: l.blocks(l.Rows), folded: l.blocks(l.Rank)}
}

// Integrals evaluates the memory integral at single points, and holds the imaginary branch.
type Integrals struct {
	Layout
	fold        []complex128 // Rank x Rank
	correlation []complex128 // G(τ'-τ) of the initial state, as a matrix over nodes and orbitals
}

// NewIntegrals prepares the integrals over the imaginary branch, where the function is g.
func NewIntegrals(l Layout, basis *dlr.Basis, g []complex128) *Integrals {
	r, overlap := basis.Rank, basis.Overlap()
	fold := make([]complex128, r*r)
	for a := range r {
		kernel.Axpy(fold[a*r:][:r], -1i, overlap[basis.Mirror(a)*r:])
	}
	return &Integrals{Layout: l, fold: fold, correlation: basis.Correlation(l.N, g)}
}

// Weigh must be called for each real-time piece of an operand, after its values are set.
func (in *Integrals) Weigh(sigma *Operand, p Piece) {
	clear(in.Range(sigma.weighted, p.From, p.To))
	for k := p.From; k < p.To; k++ {
		kernel.Axpy(in.Block(sigma.weighted, k), complex(in.Rule.Weight(sigma.Step, k), 0), in.Block(sigma.Retarded, k))
	}
}

// Fold must be called once the mixed component of an operand is set.
func (in *Integrals) Fold(sigma *Operand) {
	clear(sigma.folded)
	kernel.MulAdd(sigma.folded, sigma.Mixed, in.fold, in.N*in.N, in.Rank, in.Rank, 1)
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
