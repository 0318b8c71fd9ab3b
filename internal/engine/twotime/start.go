package twotime

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// The first Order rows have no past to step from. They are solved together: each column is
// the integral of the polynomial through its slopes at all of them.

// They are iterated until they change by less than StartTolerance.
const (
	StartTolerance  = 2e-14
	StartIterations = 300
)

// guessFirstRows freezes the initial state. Row 0 is then final.
func (e *Engine) guessFirstRows() {
	y, kick := e.start(), e.system.Kick()
	for _, l := range e.lines.items {
		mixed := make([]complex128, len(l.row.Mixed))
		l.toMixed(mixed, l.initial)
		if kick != nil && l.family == e.First() {
			before := slices.Clone(mixed)
			clear(mixed)
			Multiply(l.N, mixed, kick[l.index*l.N*l.N%len(kick):][:l.N*l.N], before)
		}
		for step, row := range l.first {
			kernel.Axpy(row.Mixed, l.turn(step), mixed)
			for j := range step + 1 {
				l.setDiagonal(row, j, l.own(y))
				for _, part := range l.Parts(row, history.Piece{From: j, To: j + 1}) {
					for k := range part {
						part[k] *= l.turn(step - j)
					}
				}
			}
		}
	}
	for _, q := range e.equations() {
		for _, row := range q.first {
			q.toMixed(row.Mixed, q.initial)
		}
	}
	for step := range e.rule.Points {
		copy(e.variablesAt(step), e.Variables(y))
	}
	e.evaluateFirstRows()
}

// reflect continues one of the first rows beyond its diagonal.
func (f *function) reflect(step int) {
	for j := step + 1; j < len(f.first); j++ {
		f.Reflect(f.first[step], step, f.first[j], j)
	}
}

// evaluateFirstRows derives all else from the first rows, up to their diagonals.
func (e *Engine) evaluateFirstRows() {
	for step := range e.rule.Points {
		for _, l := range e.lines.items {
			l.reflect(step)
		}
		e.load(step)
		e.enter(step)
	}
	for step := range e.rule.Points {
		e.point(step)
		e.motion.At(step, e.load(step))
		e.theory.Sigma()
	}
	e.lines.run(e.Pool, func(l *line) int { return len(l.first) }, (*line).evaluateFirst)
	for step := range e.rule.Points {
		e.motion.Accept(step, e.load(step), e.collisions(step))
	}
}

// convolveFirst sets dst to the memory integral of an operand, which is that of one of the first rows.
func (f *function) convolveFirst(dst *history.Row, sigma *history.Operand) {
	nodes := history.Piece{Mixed: true, To: f.Rank}
	f.stored.Weigh(sigma, history.Piece{To: len(f.first)})
	f.stored.Weigh(sigma, nodes)
	f.stored.Initial(dst, sigma, nodes)
	for j, other := range f.first {
		f.stored.AddMixed(dst, sigma, other, j, nodes)
		f.stored.Lesser(f.Block(dst.Lesser, j), sigma, other, j)
		f.stored.Retarded(f.Block(dst.Retarded, j), sigma, other, j)
	}
}

func (l *line) evaluateFirst(step, _ int) {
	r := l.at(step)
	l.convolveFirst(r.collision, r.sigma)
	for c, g := range components(l.first[step]) {
		l.setSlope(components(r.slope)[c][:len(g)], r.field, g, components(r.collision)[c])
	}
}

func (e *Engine) solveFirstRows() error {
	y, tolerance := e.start(), StartTolerance
	if e.Basis != nil { // rounding in the imaginary-time integrals grows with their range
		tolerance *= max(1, e.Basis.Beta*e.Dt)
	}
	tolerance = max(tolerance, 1e-5*e.options.Tolerance) * max(1, linalg.MaxAbs(y))
	for range StartIterations {
		change := e.collocateFirstRows(y)
		e.evaluateFirstRows()
		for _, q := range e.equations() {
			change, q.change = max(change, q.change), 0
		}
		change = e.largest(change)
		if change < tolerance {
			for _, f := range e.functions() {
				for step := range f.first {
					f.reflect(step)
					f.stored.StoreRow(f.first[step], step)
				}
			}
			e.replayFirstRows()
			return nil
		}
		if !(change < 1e6) {
			break
		}
	}
	return e.diverged(1, y, "the first steps do not converge")
}

// collocateFirstRows integrates the slopes from the initial y, and returns the largest change.
func (e *Engine) collocateFirstRows(initial []complex128) (change float64) {
	for step := 1; step < e.rule.Points; step++ {
		e.motion.Collocate(step, e.y, initial)
		change = max(change, linalg.Distance(e.variablesAt(step), e.Variables(e.y)))
		copy(e.variablesAt(step), e.Variables(e.y))
		e.Step = step
		e.lines.run(e.Pool, once, (*line).collocate)
		for _, l := range e.lines.items {
			change = max(change, l.defects[0])
		}
	}
	return change
}

func (l *line) collocate(_, _ int) {
	step, next := l.space.Step, l.guess
	// integrate sets a piece of next to G(step, ·), from its value at the time from.
	integrate := func(from int, p history.Piece) {
		for c, out := range l.Parts(next, p) {
			clear(out)
			kernel.Axpy(out, l.turn(step-from), l.Parts(l.first[from], p)[c])
			for k, w := range l.Rule.Short(from, step) {
				kernel.Axpy(out, complex(0, -w)*l.turn(step-k), l.Parts(l.at(k).slope, p)[c])
			}
		}
	}
	integrate(0, history.Piece{Mixed: true, To: l.Rank})
	for j := range step {
		integrate(j, history.Piece{From: j, To: j + 1})
	}
	l.setDiagonal(next, step, l.own(l.space.engine.y))
	l.defects[0] = l.replaceFirst(step, next)
}

// replaceFirst sets one of the first rows up to its diagonal, and returns the largest change.
func (f *function) replaceFirst(step int, next *history.Row) float64 {
	change := f.distance(f.first[step], next, step)
	f.Copy(f.first[step], next, step+1)
	return change
}

// distance is the largest difference of two rows at a step, up to their diagonal.
func (f *function) distance(a, b *history.Row, step int) (largest float64) {
	for _, p := range [2]history.Piece{{Mixed: true, To: f.Rank}, {To: step + 1}} {
		for c, part := range f.Parts(a, p) {
			largest = max(largest, linalg.Distance(part, f.Parts(b, p)[c]))
		}
	}
	return largest
}
