package history

import (
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Function is the stored G. Its bulk is an operator without weights; the quadrature's end
// corrections, which touch only a band along the diagonal, are kept beside it.
//
// A memory integral has three phases, each parallel within itself: Prepare for every piece,
// Multiply for every task, and Collect for every piece.
type Function struct {
	*Integrals
	compression Compression
	bulk        bulk
	hierarchy   *hierarchy // the bulk from some step on; nil if there is no compression
	incomplete  bool       // a restored row was left to the record at which compression begins
	strip       *strip

	diagonal     Row          // at (t_j, t_j)
	retardedBand []complex128 // per j, the weighted G^R(t_j+d, t_j)† for the start of ∫ Σ^R G^R
	advancedBand []complex128 // per j, the weighted G^R(t_j, t_k) for the end of ∫ Σ< G^A
	x            factors
	scratch      []complex128 // one block per time
}

// NewFunction reserves the memory for all dense rows.
func NewFunction(in *Integrals, c Compression) *Function {
	var h *hierarchy
	if in.Rows > c.first(in.Rule.Points) {
		h = newHierarchy(&in.Layout, c.Tolerance)
	}
	return &Function{
		Integrals: in, compression: c, bulk: newDense(&in.Layout, min(in.Rows, c.first(in.Rule.Points)+1)), hierarchy: h, strip: newStrip(&in.Layout),
		diagonal: Row{Lesser: in.blocks(in.Rows), Retarded: in.blocks(in.Rows)}, scratch: in.blocks(in.Rows),
		retardedBand: in.blocks(in.Rows * in.Rule.Points), advancedBand: in.blocks(in.Rows * in.Rule.Points),
		x: factors{retarded: in.blocks(in.Rows), advanced: in.blocks(in.Rows)},
	}
}

// movePiece copies the part of a piece of row n that the bulk holds.
func (f *Function) movePiece(g *Row, n int, p Piece, store bool) {
	if p.Mixed {
		f.strip.move(f.Range(g.Mixed, p.From, p.To), n, p.From, p.To, store)
		return
	}
	f.bulk.move(f.Range(g.Lesser, p.From, p.To), lesser, n, p.From, min(p.To, n), store)
	f.bulk.move(f.Range(g.Retarded, p.From, p.To), retarded, n, p.From, min(p.To, n), store)
}

// Store keeps one piece of row n, among those of Top(n)+1 times.
func (f *Function) Store(g *Row, n int, p Piece) {
	f.movePiece(g, n, p, true)
	if p.Mixed || n < p.From || n >= p.To {
		return
	}
	rule, points := f.Rule, f.Rule.Points
	copy(f.Block(f.diagonal.Lesser, n), f.Block(g.Lesser, n))
	copy(f.Block(f.diagonal.Retarded, n), f.Block(g.Retarded, n))
	first := rule.Top(n) + 1 - points
	for d := range points {
		k, block := first+d, f.Block(f.advancedBand, n*points+d)
		w := rule.Weight(n, k)
		if k < n {
			w -= rule.Dt + rule.End(k)
		}
		clear(block)
		kernel.Axpy(block, complex(w, 0), f.Block(g.Retarded, k))
	}
	for d := range min(points, n+1) {
		w := rule.End(d)
		if d == 0 {
			w += rule.Dt
		}
		linalg.Adjoint(f.N, f.Block(f.retardedBand, (n-d)*points+d), f.Block(g.Retarded, n-d), w)
	}
}

// StoreRow keeps all of row n.
func (f *Function) StoreRow(g *Row, n int) {
	times := f.Rule.Top(n) + 1
	for i := range f.Pieces(times) {
		f.Store(g, n, f.Piece(i, times))
	}
}

// LoadRow reads row n back, up to Top(n).
func (f *Function) LoadRow(g *Row, n int) {
	f.movePiece(g, n, Piece{Mixed: true, To: f.Rank}, false)
	f.movePiece(g, n, Piece{To: n}, false)
	for j := n; j <= f.Rule.Top(n); j++ {
		f.At(f.Block(g.Lesser, j), f.Block(g.Retarded, j), n, j)
	}
}

// At reads G< and G> - G< at two stored times, in either order.
func (f *Function) At(lesserBlock, retardedBlock []complex128, i, j int) {
	f.retardedAt(retardedBlock, i, j)
	if i == j {
		copy(lesserBlock, f.Block(f.diagonal.Lesser, i))
	} else {
		f.offDiagonal(lesserBlock, lesser, i, j)
	}
}

func (f *Function) retardedAt(dst []complex128, i, j int) {
	if i == j {
		copy(dst, f.Block(f.diagonal.Retarded, i))
	} else {
		f.offDiagonal(dst, retarded, i, j)
	}
}

func (f *Function) offDiagonal(dst []complex128, component, i, j int) {
	f.bulk.move(dst, component, max(i, j), min(i, j), min(i, j)+1, false)
	if i > j {
		return
	}
	for b := range f.N {
		for a := range b + 1 {
			upper, lower := dst[a+b*f.N], dst[b+a*f.N]
			dst[a+b*f.N], dst[b+a*f.N] = complex(-real(lower), imag(lower)), complex(-real(upper), imag(upper))
		}
	}
}

// Prepare weights a piece of the operand, for the bulk too.
func (f *Function) Prepare(sigma *Operand, p Piece) {
	f.Weigh(sigma, p)
	if p.Mixed {
		return
	}
	rule := f.Rule
	f.scale(f.x.retarded, sigma.Retarded, p, 0, sigma.Step+1-rule.Points, func(k int) float64 { return rule.Dt + rule.End(sigma.Step-k) })
	f.scale(f.x.advanced, sigma.Lesser, p, rule.Points, p.To, func(k int) float64 { return rule.Dt + rule.End(k) })
}

// Tasks is the number of calls of Multiply for the row at a step.
func (f *Function) Tasks(step int) int { return f.bulk.tasks(step) + f.strip.tasks(step) }

// Multiply does one task of the product with the rows before the operand's. It is where a run
// spends its time.
func (f *Function) Multiply(sigma *Operand, task int) {
	x := f.x
	x.lesser, x.mixed = sigma.weighted, sigma.folded
	if first := f.bulk.tasks(sigma.Step); task < first {
		f.bulk.multiply(task, sigma.Step, x)
	} else {
		f.strip.multiply(task-first, sigma.Step, x)
	}
}

// Collect sets a piece of the memory integral, for the times before the operand's, which must
// be at least Points. g is the newest row of G, which need not be stored yet; if it is nil, its
// terms are left out. Newest gives their weight.
func (f *Function) Collect(dst *Row, sigma *Operand, g *Row, p Piece) {
	step, n, points := sigma.Step, f.N, f.Rule.Points
	if p.Mixed {
		f.Initial(dst, sigma, p)
		if g != nil {
			f.AddMixed(dst, sigma, g, step, p)
		}
		f.strip.collect(dst, step, p)
		return
	}
	p.To = min(p.To, step)
	if p.To <= p.From {
		return
	}
	out := f.Parts(dst, p)
	for i, last := range [2][]complex128{f.Block(sigma.weighted, step), f.Block(f.x.retarded, step)} {
		clear(out[i])
		if g != nil {
			kernel.MulAdd(out[i], last, f.Parts(g, p)[i], n, (p.To-p.From)*n, n, 1)
		}
	}
	f.bulk.collect(dst, step, p)
	f.strip.collect(dst, step, p)
	for j := p.From; j < p.To; j++ {
		block, first := f.Block(dst.Lesser, j), f.Rule.Top(j)+1-points
		kernel.MulAdd(block, f.Block(sigma.weighted, j), f.Block(f.diagonal.Lesser, j), n, n, n, 1)
		kernel.MulAdjointAdd(block, sigma.Lesser[first*n*n:], f.advancedBand[j*points*n*n:], n, n, points*n, 1)
		block = f.Block(dst.Retarded, j)
		if j+points <= step {
			kernel.MulAdjointAdd(block, sigma.Retarded[j*n*n:], f.retardedBand[j*points*n*n:], n, n, points*n, 1)
		} else {
			f.shortRetarded(block, sigma, g, j)
		}
	}
}

// shortRetarded sets dst = ∫ Σ^R G^R from a time t_j within one stencil of the operand's.
func (f *Function) shortRetarded(dst []complex128, sigma *Operand, g *Row, j int) {
	first := sigma.Step + 1 - f.Rule.Points
	clear(dst)
	for d, w := range f.Rule.Short(j-first, f.Rule.Points-1) {
		k, block := first+d, f.Block(f.scratch, j)
		switch {
		case k < sigma.Step:
			f.retardedAt(block, k, j)
		case g == nil:
			return
		default:
			block = f.Block(g.Retarded, j)
		}
		kernel.MulAdd(dst, f.Block(sigma.Retarded, k), block, f.N, f.N, f.N, w)
	}
}

// Newest is the weight of Σ^R(t,t) G(t,·) in the integral for the retarded component that lies the
// given number of steps before t. Beyond Points-1 steps it is that of all components.
func (l *Layout) Newest(distance int) float64 {
	if last := l.Rule.Points - 1; distance <= last {
		return l.Rule.Short(last-distance, last)[last]
	}
	return l.Rule.Dt + l.Rule.End(0)
}
