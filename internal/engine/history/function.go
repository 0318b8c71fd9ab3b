package history

import (
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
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
	strip       *strip     // nil once the mixed component is forgotten

	diagonal     Row  // at (t_j, t_j)
	retardedBand band // per j, the weighted G^R(t_j+d, t_j)† for the start of ∫ Σ^R G^R
	advancedBand band // per j, the weighted G^R(t_j, t_k) for the end of ∫ Σ< G^A
	x            factors
	scratch      []complex128 // one block per time
}

// NewFunction reserves the memory for all dense rows.
func NewFunction(in *Integrals, c Compression) *Function {
	var h *hierarchy
	if in.Rows > c.first(in.Rule.Points) {
		h = newHierarchy(&in.Layout, c)
	}
	var first bulk
	if times := min(in.Rows, c.first(in.Rule.Points)+1); c.Single {
		first = newSingle(&in.Layout, times)
	} else {
		first = newDense(&in.Layout, times)
	}
	return &Function{
		Integrals: in, compression: c, bulk: first, hierarchy: h, strip: newStrip(&in.Layout),
		diagonal: Row{Lesser: in.blocks(in.Rows), Retarded: in.blocks(in.Rows)}, scratch: in.blocks(in.Rows),
		retardedBand: newBand(&in.Layout), advancedBand: newBand(&in.Layout),
		x: factors{retarded: in.blocks(in.Rows), advanced: in.blocks(in.Rows)},
	}
}

// movePiece copies the part of a piece of row n that the bulk holds.
func (f *Function) movePiece(g *Row, n int, p Piece, store bool) {
	if p.Mixed {
		if f.strip != nil {
			f.strip.move(f.Range(g.Mixed, p.From, p.To), n, p.From, p.To, store)
		} else if !store {
			clear(f.Range(g.Mixed, p.From, p.To))
		}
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
	points, s, weights := f.Rule.Points, f.Rule.Segment(n), f.Rule.UpTo(n)
	copy(f.Block(f.diagonal.Lesser, n), f.Block(g.Lesser, n))
	copy(f.Block(f.diagonal.Retarded, n), f.Block(g.Retarded, n))
	for d := range points {
		clear(f.advancedBand.at(n, d))
	}
	for k, first, top := len(weights.Whole), len(weights.Whole), f.Rule.Top(n); k <= top; k++ {
		w := weights.At(k)
		if k < n {
			w -= f.Rule.Whole()[k]
		}
		kernel.Axpy(f.advancedBand.at(n, k-first), complex(w, 0), f.Block(g.Retarded, k))
	}
	for d := range min(points, n+1) {
		w := f.Rule.Full.Ends[d]
		if d == 0 {
			w += f.Rule.Dt
		} else if !s.Initial {
			w -= s.Start(n)
		}
		linalg.Adjoint(f.N, f.retardedBand.at(n-d, d), f.Block(g.Retarded, n-d), w)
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
	copy(f.Range(f.x.retarded, p.From, p.To), f.Range(sigma.weighted, p.From, p.To))
	if s := f.Rule.Segment(0); s.Initial { // no integral of retarded functions reaches back beyond t = 0
		for k := p.From; k < min(p.To, s.Head()); k++ {
			kernel.Axpy(f.Block(f.x.retarded, k), complex(-s.Start(k), 0), f.Block(sigma.Retarded, k))
		}
	}
	f.scale(f.x.advanced, sigma.Lesser, p, &stencil.Weights{Whole: f.Rule.Whole()})
	if s, ok := f.bulk.(*single); ok {
		s.prepare(factors{lesser: sigma.weighted, retarded: f.x.retarded, advanced: f.x.advanced}, p)
	}
}

// Tasks is the number of calls of Multiply for the row at a step.
func (f *Function) Tasks(step int) int {
	stored := f.Rule.Bottom(step)
	if f.strip == nil {
		return f.bulk.tasks(stored)
	}
	return f.bulk.tasks(stored) + f.strip.tasks(stored)
}

// Multiply does one task of the product with the rows before those that are being solved for. It is where a run
// spends its time.
func (f *Function) Multiply(sigma *Operand, task int) {
	x, stored := f.x, f.Rule.Bottom(sigma.Step)
	x.lesser, x.mixed = sigma.weighted, sigma.folded
	if first := f.bulk.tasks(stored); task < first {
		f.bulk.multiply(task, stored, x)
	} else {
		f.strip.multiply(task-first, stored, x)
	}
}

// Collect sets a piece of the memory integral, for the times before the rows that are being solved for. Those are open,
// and need not be stored yet. A single one may be left out, and with it its terms. Newest gives their weight.
func (f *Function) Collect(dst *Row, sigma *Operand, open []*Row, p Piece) {
	stored := f.Rule.Bottom(sigma.Step)
	if p.Mixed {
		if f.strip == nil {
			clear(f.Range(dst.Mixed, p.From, p.To))
			return
		}
		f.Initial(dst, sigma, p)
		for i, g := range open {
			Multiply(f.N, f.Range(dst.Mixed, p.From, p.To), f.Block(sigma.weighted, stored+i), f.Range(g.Mixed, p.From, p.To))
		}
		f.strip.collect(dst, stored, p)
		return
	}
	p.To = min(p.To, stored)
	if p.To <= p.From {
		return
	}
	for c, out := range f.Parts(dst, p) {
		clear(out)
		for i, g := range open {
			Multiply(f.N, out, f.Block([2][]complex128{sigma.weighted, f.x.retarded}[c], stored+i), f.Parts(g, p)[c])
		}
	}
	f.bulk.collect(dst, stored, p)
	if f.strip != nil {
		f.strip.collect(dst, stored, p)
	}
	for j := p.From; j < p.To; {
		s := f.Rule.Segment(j)
		end := min(p.To, s.Last+1)
		f.addAdvancedEnds(dst.Lesser, sigma, s, j, end)
		far := max(j, min(end, min(sigma.Step, s.Last)+1-f.Rule.Points))
		f.retardedBand.add(dst.Retarded, sigma.Retarded, j, far, j)
		for j = far; j < end; j++ {
			if sigma.Step > s.Last {
				f.addRetardedToSeam(f.Block(dst.Retarded, j), sigma, s, j)
			} else {
				f.shortRetarded(f.Block(dst.Retarded, j), sigma, open, j)
			}
		}
	}
}

// Multiply adds one block of n rows times a list of them to another.
func Multiply(n int, dst, block, list []complex128) {
	if n == 1 {
		kernel.Axpy(dst, block[0], list)
	} else {
		kernel.MulAdd(dst, block, list, n, len(dst)/n, n, 1)
	}
}

// addAdvancedEnds adds what the bulk lacks of the lesser component at some times of a segment: the diagonal of G<, and the end of ∫ Σ< G^A.
func (f *Function) addAdvancedEnds(dst []complex128, sigma *Operand, s *stencil.Segment, from, to int) {
	n, points := f.N, f.Rule.Points
	if n == 1 {
		kernel.Band{Terms: 1}.Add(dst[from:to], sigma.weighted[from:], f.diagonal.Lesser[from:])
	}
	for j := from; j < to && n > 1; j++ {
		kernel.MulAdd(f.Block(dst, j), f.Block(sigma.weighted, j), f.Block(f.diagonal.Lesser, j), n, n, n, 1)
	}
	regular := min(to, max(from, s.Head()-1, points-1))
	for j := from; j < regular; j++ {
		f.advancedBand.add(dst, sigma.Lesser, j, j+1, max(0, max(j+1, s.Head())-points))
	}
	f.advancedBand.add(dst, sigma.Lesser, regular, to, regular+1-points)
}

// addRetardedToSeam adds what the bulk lacks of the retarded component at one of the last times before a seam. The stencil
// reaches beyond the diagonal.
func (f *Function) addRetardedToSeam(dst []complex128, sigma *Operand, s *stencil.Segment, j int) {
	block := f.Block(f.scratch, j)
	for d, w := range s.Short(j-s.Tail(), s.Points-1) {
		k := s.Tail() + d
		if k < 0 { // it has been dropped
			continue
		}
		f.retardedAt(block, k, j)
		kernel.MulAdd(dst, f.Block(sigma.Retarded, k), block, f.N, f.N, f.N, w+s.Closing[d])
		if k > j {
			kernel.MulAdd(dst, f.Block(f.x.retarded, k), block, f.N, f.N, f.N, -1)
		}
	}
}

// shortRetarded sets dst = ∫ Σ^R G^R from a time t_j within one stencil of the operand's.
func (f *Function) shortRetarded(dst []complex128, sigma *Operand, open []*Row, j int) {
	first := sigma.Step + 1 - f.Rule.Points
	clear(dst)
	for d, w := range f.Rule.Full.Short(j-first, f.Rule.Points-1) {
		k, block := first+d, f.Block(f.scratch, j)
		switch {
		case k < sigma.Step:
			f.retardedAt(block, k, j)
		case open == nil:
			return
		default:
			block = f.Block(open[0].Retarded, j)
		}
		kernel.MulAdd(dst, f.Block(sigma.Retarded, k), block, f.N, f.N, f.N, w)
	}
}

// Newest is the weight of Σ^R(t,t) G(t,·) in the integral for the retarded component that lies the
// given number of steps before t. Beyond Points-1 steps it is that of all components.
func (l *Layout) Newest(distance int) float64 {
	if last := l.Rule.Points - 1; distance <= last {
		return l.Rule.Full.Short(last-distance, last)[last]
	}
	return l.Rule.Dt + l.Rule.Full.Ends[0]
}
