package twotime

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// A step solves the implicit Adams formula for the new rows, in their first time argument. The
// mean field is treated exactly; the collision term I = Σ * G is first guessed by
// extrapolation, and then evaluated. That evaluation, a pass over the whole history, is
// nearly all of the cost, so it is repeated only while it changes a row by more than the
// tolerance.
//
// The row that is kept is the one that was evaluated last. The change that it still lacks,
// the defect, is added when the next step starts from it. So one pass per step has the
// accuracy of the corrector, Σ always belongs to the stored G, and everything but the
// defect can be rebuilt from the history.
//
// Extrapolation amplifies an error that alternates from step to step by 2^Order. Where a pass does not
// damp that, as in a strongly self-consistent problem, single passes let it grow until it meets the
// tolerance, again and again. That costs further passes anyway, and leaves noise that does not compress.
// So a run that has seen weak damping takes two passes for as long as it sees it.

// maxPasses bounds the corrector. One that is slower has a step that is too long.
const maxPasses = 30

// rounding is the defect below which a further pass gains nothing.
const rounding = 1e-13

// corrector is a line's work space for a step.
type corrector struct {
	defect *history.Row
	known  *history.Row // the part of the Adams formula that the past fixes
	guess  *history.Row // of the collision term

	inverse, block []complex128
	pivots         []int
	defects        []float64 // the largest of each piece
}

func (l *line) allocateCorrector() {
	l.corrector = corrector{
		defect: l.NewRow(), known: l.NewRow(), guess: l.NewRow(), defects: make([]float64, l.Pieces(l.Rows)),
		inverse: make([]complex128, l.N*l.N), block: make([]complex128, l.Rule.Points*l.N*l.N), pivots: make([]int, l.N),
	}
}

// The numbers of tasks in a line's loops.
func (l *line) olderPieces() int { return l.Pieces(l.space.Step) }
func (l *line) pieces() int      { return l.Pieces(l.space.Times) }
func (l *line) products() int    { return 1 + l.stored.Tasks(l.space.Step) }
func (l *line) commits() int     { return len(l.recent) - 1 + l.pieces() }

// advance takes one step after the first rows.
func (e *Engine) advance(step int) error {
	e.point(step)
	e.setPrevious(step)
	for _, l := range e.lines.items {
		guess := l.own(e.guess)
		clear(guess)
		for k, w := range e.extrapolation {
			kernel.Axpy(guess, complex(w, 0), l.Block(l.at(step-1-k).collision.Lesser, step-1-k))
		}
	}
	e.shared(e.guess)
	e.planStep(step)
	e.lines.run(e.Pool, (*line).olderPieces, (*line).predict)
	for _, v := range e.series {
		if v.Lagged {
			v.members.run(e.Pool, once, (*equation).predict)
		}
	}

	last := 0.0 // defect
	for pass := range maxPasses {
		if !e.motion.Advance(e.Origin+step, e.y, e.previous, e.guess) || !timelocal.Bounded(e.First().Of(e.y)) {
			return e.diverged(step, e.previous, "the density matrix grows without bound")
		}
		e.enter(step)
		e.keepAmplitudes(step)
		e.lines.run(e.Pool, once, (*line).invert)
		e.lines.run(e.Pool, (*line).olderPieces, (*line).solve)
		defect := e.evaluate()
		if pass == 1 {
			// Once two passes have smoothed the error it shows less gain, so the way back has a lower bar.
			gain := math.Ldexp(defect, e.rule.Points) / last
			e.weaklyDamped = gain > 2 || e.weaklyDamped && gain > 0.5
		}
		last = defect
		if defect <= e.options.Tolerance && (pass > 0 || !e.weaklyDamped || defect < rounding) && e.keepsEnergy(defect) {
			e.commit()
			return nil
		}
		if !(defect < 1) {
			break
		}
		e.lines.run(e.Pool, once, (*line).retry)
		copy(e.guess, e.collisions(step))
	}
	return e.diverged(step, e.previous, "the corrector does not converge")
}

// keepsEnergy reports whether the audit can do without the defect of the electrons' density matrix.
func (e *Engine) keepsEnergy(defect float64) bool {
	f := e.First()
	if e.options.Energy == 0 || defect < 1e-7 || f.Statistics != dlr.Fermions {
		return true
	}
	change := f.Of(e.guess) // which the next pass sets anew
	for _, l := range e.lines.items {
		if l.family == f {
			clear(l.own(e.guess))
			kernel.Axpy(l.own(e.guess), -1i, l.Block(l.defect.Lesser, e.Step))
		}
	}
	e.share(f.set, change)
	return math.Abs(e.system.Mean(e.system.OneBody(), change)) <= e.options.Energy
}

// setPrevious sets previous to y at the step before a step, with its defect.
func (e *Engine) setPrevious(step int) {
	for _, l := range e.lines.items {
		previous := l.own(e.previous)
		l.density(previous, l.rowAt(step-1), step-1)
		kernel.Axpy(previous, -1i, l.Block(l.defect.Lesser, step-1))
	}
	e.shared(e.previous)
	copy(e.Variables(e.previous), e.variablesAt(step-1))
}

func (l *line) predict(task, _ int) {
	step, e := l.space.Step, l.space.engine
	p := l.Piece(task, step)
	for c, known := range l.Parts(l.known, p) {
		sum := kernel.Into(known)
		sum.Add(l.turn(1), l.Parts(l.row, p)[c])
		sum.Add(l.turn(1), l.Parts(l.defect, p)[c])
		for k := 1; k < len(e.weights); k++ {
			sum.Add(complex(0, -e.weights[k])*l.turn(k), l.Parts(l.at(step-k).slope, p)[c])
		}
		sum.Done()
		sum = kernel.Into(l.Parts(l.guess, p)[c])
		for k, w := range e.extrapolation {
			sum.Add(linalg.Scaled(w, l.turn(k+1)), l.Parts(l.at(step-1-k).collision, p)[c])
		}
		sum.Done()
	}
	l.addBands(l.known, p, float64(len(e.weights)-2), float64(len(e.weights)-1))
}

// invert sets the diagonal, which the equal-time equation has given, and prepares solve.
func (l *line) invert(_, _ int) {
	step, e := l.space.Step, l.space.engine
	l.setDiagonal(l.row, step, l.own(e.y))
	copy(l.Block(l.guess.Lesser, step), l.own(e.guess))
	clear(l.inverse)
	linalg.AddDiagonal(l.N, l.inverse, 1)
	kernel.Axpy(l.inverse, complex(0, e.weights[0]), l.at(step).field)
	linalg.Invert(l.N, l.inverse, l.pivots)
}

// solve solves (1 + i w field) G = known - i w guess, for the newest weight w.
func (l *line) solve(task, _ int) {
	p := l.Piece(task, l.space.Step)
	for c, out := range l.Parts(l.row, p) {
		right := l.Parts(l.defect, p)[c] // free until the row is evaluated
		copy(right, l.Parts(l.known, p)[c])
		kernel.Axpy(right, complex(0, -l.space.engine.weights[0]), l.Parts(l.guess, p)[c])
		clear(out)
		history.Multiply(l.N, out, l.inverse, right)
		l.stored.Round(out, p.Mixed)
	}
}

func (l *line) retry(_, _ int) { l.Copy(l.guess, l.at(l.space.Step).collision, l.space.Times) }

// evaluate finds the self-energies, the collision terms and the defects of the newest rows, and
// returns the largest of those.
func (e *Engine) evaluate() (defect float64) {
	e.Passes++
	e.setSigma()
	e.lines.run(e.Pool, (*line).products, (*line).multiply)
	e.lines.run(e.Pool, (*line).pieces, (*line).collect)
	for _, l := range e.lines.items {
		defect = max(defect, slices.Max(l.defects[:l.pieces()]))
	}
	return e.largest(max(defect, e.unsettled))
}

func (e *Engine) setSigma() {
	e.unsettled = 0
	e.theory.Sigma()
	for _, l := range e.lines.items {
		e.cut(l.family.Sigma[l.index], l.N)
	}
	e.lines.run(e.Pool, (*line).pieces, (*line).weigh)
	e.setCorrections()
	e.setMemories()
}

func (l *line) weigh(task, _ int) {
	l.stored.Prepare(l.at(l.space.Step).sigma, l.Piece(task, l.space.Times))
}

func (l *line) multiply(task, _ int) {
	r := l.at(l.space.Step)
	l.multiplyInto(r.collision, r.sigma, task)
}

// multiplyInto does a task of the product with the history. The first has the times of the open rows, and needs only those.
func (f *function) multiplyInto(dst *history.Row, sigma *history.Operand, task int) {
	if task > 0 {
		f.stored.Multiply(sigma, task-1)
		return
	}
	first := f.Rule.Bottom(sigma.Step)
	for i, row := range f.open(sigma.Step) {
		f.stored.Lesser(f.Block(dst.Lesser, first+i), sigma, row, first+i)
		f.stored.Retarded(f.Block(dst.Retarded, first+i), sigma, row, first+i)
	}
}

func (l *line) collect(task, _ int) {
	step := l.space.Step
	task = l.pieces() - 1 - task // the last piece has the most work
	r, p := l.at(step), l.Piece(task, step+1)
	l.stored.Collect(r.collision, r.sigma, l.single[:], p)
	l.correctPiece(p)
	w, parts := complex(0, -l.space.engine.weights[0]), l.Parts(l.defect, p)
	for c, defect := range parts {
		sum := kernel.Into(defect)
		sum.Add(w, l.Parts(r.collision, p)[c])
		sum.Add(-w, l.Parts(l.guess, p)[c])
		sum.Done()
	}
	if !p.Mixed && p.To > step { // both arguments move along the diagonal
		linalg.AddAdjoint(l.N, l.Block(l.defect.Lesser, step), -1, 1)
		clear(l.Block(l.defect.Retarded, step))
	}
	l.defects[task] = max(linalg.MaxAbs(parts[0]), linalg.MaxAbs(parts[1]))
}

// commit stores the newest rows, and gives the rows before them their values at the new time.
func (e *Engine) commit() {
	e.motion.Accept(e.Origin+e.Step, e.y, e.collisions(e.Step))
	e.keepAmplitudes(e.Step)
	copy(e.variablesAt(e.Step), e.Variables(e.y))
	e.lines.run(e.Pool, (*line).commits, (*line).commit)
	for i := 0; i < len(e.series) && e.mode == solving; i++ {
		e.series[i].members.run(e.Pool, (*equation).pieces, (*equation).store)
	}
}

func (l *line) commit(task, _ int) {
	step := l.space.Step
	if earlier := len(l.recent) - 1; task >= earlier {
		r, p := l.at(step), l.Piece(task-earlier, step+1)
		if l.space.mode == solving {
			l.stored.Store(l.row, step, p)
		}
		for c, slope := range l.Parts(r.slope, p) {
			l.setSlope(slope, r.field, l.Parts(l.row, p)[c], l.Parts(r.collision, p)[c])
		}
		return
	}
	past := step - 1 - task
	r, g := l.at(past), l.Block(l.block, task)
	if r.sigma.Step != past {
		return // a replay has not rebuilt this row, and will not need it
	}
	l.Reflect(&r.sigma.Row, past, &l.at(step).sigma.Row, step)
	for c := 0; c < 2 && l.kind.Metric != nil; c++ {
		reflected := l.Block(components(&r.sigma.Row)[c], step)
		linalg.ScaleRows(reflected, l.kind.Metric)
		linalg.ScaleColumns(l.N, reflected, l.kind.Metric)
	}
	l.stored.Lesser(l.Block(r.collision.Lesser, step), r.sigma, l.row, step)
	l.stored.Retarded(l.Block(r.collision.Retarded, step), r.sigma, l.row, step)
	l.correctContinued(past)
	for c := range 2 {
		linalg.Adjoint(l.N, g, l.Block(components(l.row)[c], past), -1)
		l.setSlope(l.Block(components(r.slope)[c], step), r.field, g, l.Block(components(r.collision)[c], step))
	}
}
