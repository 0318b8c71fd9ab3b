package twotime

import (
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
)

// Volterra is a family of equations X = Q + K * X. Q and X have the symmetry of a Green function,
// and K need not. A new row is solved for directly, in one pass over the history of X.
type Volterra struct {
	Kind
	X, Q, K []*history.Row

	// Direct says that K is zero: the family only keeps the history of Q.
	Direct bool
	// Lagged says that Q and K depend on the row X itself. They get its last iterate, and the step is
	// repeated until that settles. Such a family must be the first.
	Lagged bool

	set       Set
	all       []*equation // of all ranks
	space     *Space
	source    func()
	integrals *history.Integrals
	members   loop[*equation]
}

// equation is one Volterra equation of a family.
type equation struct {
	function
	family *Volterra
	index  int

	kernel   *history.Operand
	sum      *history.Row
	last     *history.Row // of a lagged one
	inverses []complex128 // of 1 - w K^R(t,t), for the weight w at each distance from the diagonal
	pivots   []int

	change   float64 // of the first rows, relative to their size
	unstable bool    // on the imaginary branch

	ratio []complex128 // the Matsubara component of K, in a theory on that branch alone
}

// NewVolterra declares a set of equations. source must set their rows Q and K.
func (s *Space) NewVolterra(kind Kind, set Set, source func()) *Volterra {
	count := set.Count
	v := &Volterra{
		Kind: kind, X: make([]*history.Row, count), Q: s.NewRows(kind.N, set), K: make([]*history.Row, count),
		set: set, space: s, source: source, integrals: history.NewIntegrals(*s.Layout(kind.N), s.Basis, kind.Statistics),
	}
	if s.Dry {
		s.declared = append(s.declared, Functions{N: kind.N, Set: set, Volterra: true})
		return v
	}
	for i := range count {
		q := &equation{function: function{kind: &v.Kind, Layout: &v.integrals.Layout, owner: s.owner(set, i), opened: &s.opened}, family: v, index: i}
		v.all = append(v.all, q)
		if s.isLocal(q.owner) {
			q.kernel = q.NewOperand()
			v.members.items, v.K[i] = append(v.members.items, q), &q.kernel.Row
		}
	}
	s.series = append(s.series, v)
	return v
}

// Ratios returns the Matsubara component of each K, as the last evaluation on the imaginary branch has summed it.
func (v *Volterra) Ratios() (ratios [][]complex128) {
	for _, q := range v.all {
		ratios = append(ratios, q.ratio)
	}
	return ratios
}

func (s *Space) equations() (all []*equation) {
	for _, v := range s.series {
		all = append(all, v.members.items...)
	}
	return all
}

// IsOutput makes the family the electrons' Green function, in place of the first lines.
func (v *Volterra) IsOutput() {
	v.space.output, v.space.outputSet = nil, v.set
	for _, q := range v.all {
		v.space.output = append(v.space.output, &q.function)
	}
}

func (q *equation) allocate(c history.Compression) {
	q.function.allocate(q.family.integrals, c)
	if q.family.Lagged {
		q.last = q.NewRow()
	}
	q.sum, q.inverses, q.pivots = q.NewRow(), make([]complex128, (q.Rule.Points+1)*q.N*q.N), make([]int, q.N)
}

// Solve sets the rows X. A Theory calls it from Sigma.
func (v *Volterra) Solve() {
	s := v.space
	switch s.mode {
	case sourcing:
		v.source()
	case responding:
		v.respond()
	}
	if s.mode != solving {
		return
	}
	v.source()
	v.closeKernels()
	switch {
	case v.Direct:
		v.members.run(s.Pool, once, (*equation).adopt)
	case s.steady != nil:
		v.members.run(s.Pool, once, (*equation).solveSteady)
	case s.Imaginary:
		s.dysonOf(v.Statistics)
		v.members.run(s.Pool, once, (*equation).resum)
	case s.opening() && len(v.members.items) == 1:
		v.members.items[0].sweep(s.Pool)
	case s.opening():
		v.members.run(s.Pool, once, func(q *equation, _, _ int) { q.sweep(serial) })
	default:
		v.members.run(s.Pool, (*equation).pieces, (*equation).weigh)
		v.members.run(s.Pool, (*equation).products, (*equation).multiply)
		v.members.run(s.Pool, (*equation).olderPieces, (*equation).collect)
		v.members.run(s.Pool, once, (*equation).finish)
		for i := 0; i < len(v.members.items) && v.Lagged; i++ {
			s.unsettled = max(s.unsettled, v.members.items[i].settle())
		}
	}
}

// closeKernels follows whatever sets the rows K.
func (v *Volterra) closeKernels() {
	for _, q := range v.members.items {
		q.kernel.Step = v.space.Step
		v.space.cut(&q.kernel.Row, q.N)
	}
}

func (q *equation) adopt(_, _ int) {
	s, source := q.family.space, q.family.Q[q.index]
	q.Copy(q.rowAt(s.Step), source, s.Times)
	if s.Imaginary {
		q.toMatsubara(q.initial, source.Mixed)
	} else if s.steady == nil && !s.opening() {
		q.round(q.row, s.Step)
	}
}

func (q *equation) step() int        { return q.family.space.Step }
func (q *equation) pieces() int      { return q.Pieces(q.family.space.Times) }
func (q *equation) olderPieces() int { return q.Pieces(q.step()) }
func (q *equation) products() int    { return 1 + q.stored.Tasks(q.step()) }

func (q *equation) resum(_, _ int) {
	k, source := make([]complex128, len(q.initial)), make([]complex128, len(q.initial))
	q.toMatsubara(k, q.kernel.Mixed)
	q.toMatsubara(source, q.family.Q[q.index].Mixed)
	q.ratio = k
	q.unstable = !q.family.space.dysonOf(q.kind.Statistics).Resum(q.N, q.initial, k, source)
	q.toMixed(q.row.Mixed, q.initial)
}

// serial is for loops within a task.
var serial = parallel.New(1)

// sweep iterates the equation for one of the first rows. Its lesser component reads its mixed one,
// so it takes two turns to make row 0 final.
func (q *equation) sweep(pool *parallel.Pool) {
	step, times := q.step(), q.family.space.Times
	for turn := 0; turn < 1 || turn < 2 && q.opened.first == 0; turn++ {
		q.reflect()
		q.convolve(q.sum, pool)
		for _, p := range [2]history.Piece{{Mixed: true, To: q.Rank}, {To: times}} {
			for c, sum := range q.Parts(q.sum, p) {
				kernel.Axpy(sum, 1, q.Parts(q.family.Q[q.index], p)[c])
			}
		}
		linalg.AddAdjoint(q.N, q.Block(q.sum.Lesser, step), -1, 0.5)
		q.change = max(q.change, q.replaceFirst(step, q.sum)/max(1, linalg.MaxAbs(q.Range(q.rowAt(step).Lesser, 0, times))))
	}
}

func (q *equation) weigh(task, _ int) {
	q.stored.Prepare(q.kernel, q.Piece(task, q.family.space.Times))
}

func (q *equation) multiply(task, _ int) {
	if task > 0 {
		q.stored.Multiply(q.kernel, task-1)
		return
	}
	for distance := 1; distance <= q.Rule.Points; distance++ {
		inverse := q.Block(q.inverses, distance)
		clear(inverse)
		linalg.AddDiagonal(q.N, inverse, 1)
		kernel.Axpy(inverse, complex(-q.Newest(distance), 0), q.Block(q.kernel.Retarded, q.step()))
		linalg.Invert(q.N, inverse, q.pivots)
	}
}

func (q *equation) collect(task, _ int) {
	step, points := q.step(), q.Rule.Points
	p := q.Piece(q.olderPieces()-1-task, step)
	q.stored.Collect(q.sum, q.kernel, nil, p)
	for c, out := range q.Parts(q.row, p) {
		sum := q.Parts(q.sum, p)[c]
		kernel.Axpy(sum, 1, q.Parts(q.family.Q[q.index], p)[c])
		clear(out)
		history.Multiply(q.N, out, q.Block(q.inverses, points), sum)
		q.stored.Round(out, p.Mixed)
	}
	for j := max(p.From, step+1-points); j < p.To && !p.Mixed; j++ {
		linalg.Mul(q.N, q.Block(q.row.Retarded, j), q.Block(q.inverses, step-j), q.Block(q.sum.Retarded, j))
		q.stored.Round(q.Block(q.row.Retarded, j), false)
	}
}

// finish solves for the diagonal, whose integral runs over the new row itself.
func (q *equation) finish(_, _ int) {
	step, source := q.step(), q.family.Q[q.index]
	lesser, sum := q.Block(q.row.Lesser, step), q.Block(q.sum.Lesser, step)
	copy(q.Block(q.row.Retarded, step), q.Block(source.Retarded, step))
	clear(lesser)
	q.stored.Lesser(sum, q.kernel, q.row, step)
	kernel.Axpy(sum, 1, q.Block(source.Lesser, step))
	linalg.Mul(q.N, lesser, q.Block(q.inverses, q.Rule.Points), sum)
	linalg.AddAdjoint(q.N, lesser, -1, 0.5)
}

func (q *equation) store(task, _ int) { q.stored.Store(q.row, q.step(), q.Piece(task, q.step()+1)) }
