package twotime

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// The first Order rows after t = 0, or after a seam, have no smooth past to step from. They are solved together: each column is
// the integral of the polynomial through its slopes at all of them. The row at the seam itself, which they start from, is in known.

// openAtZero guesses the first rows of the run. Row 0 is then final.
func (e *Engine) openAtZero() {
	copy(e.atSeam, e.start())
	for _, l := range e.lines.items {
		l.toMixed(l.known.Mixed, l.initial)
	}
	for _, q := range e.equations() {
		q.toMixed(q.row.Mixed, q.initial)
	}
	if e.contact != nil {
		e.seedBands()
	}
	e.kickKnown(e.system.Kick(), 0)
	e.guessFirstRows(e.rule.Segment(0))
	e.evaluateFirstRows(true)
}

// crossSeam solves the first rows of the segment that begins at a step.
func (e *Engine) crossSeam(step int) error {
	ended := e.rule.Segment(step - 1)
	e.setPrevious(step)
	copy(e.atSeam, e.previous)
	e.motion.Close(e.atSeam, ended, e.Origin+step-1)
	e.planClosing(ended)
	e.lines.run(e.Pool, once, func(l *line, _, _ int) { l.close(ended) })
	for _, t := range e.seams.At(e.Origin + step).Cuts {
		kick := e.system.KickAt(t)
		linalg.Transform(e.system.N, e.First().Of(e.atSeam), kick)
		e.kickKnown(kick, step)
	}
	e.guessFirstRows(e.rule.Segment(step))
	e.solveBands()
	e.relaxFirstRows(1e-3)
	e.evaluateFirstRows(true)
	return e.solveFirstRows()
}

// close sets known to the row at the seam that ends a segment.
func (l *line) close(s *stencil.Segment) {
	for _, p := range [2]history.Piece{{Mixed: true, To: l.Rank}, {To: s.Last + 1}} {
		for c, known := range l.Parts(l.known, p) {
			sum := kernel.Into(known)
			sum.Add(l.turnBy(s.Trail), l.Parts(l.row, p)[c])
			sum.Add(l.turnBy(s.Trail), l.Parts(l.defect, p)[c])
			for k, w := range s.Closing {
				sum.Add(complex(0, -w)*l.turnBy(s.Trail+float64(s.Points-1-k)), l.Parts(l.at(s.Tail()+k).slope, p)[c])
			}
			sum.Done()
		}
		l.addBands(l.known, p, float64(s.Points-1), float64(s.Points-1)+s.Trail)
	}
}

// kickKnown applies the unitary matrices of a kick, which may be nil, to so many times of the rows at the seam.
func (e *Engine) kickKnown(kick []complex128, times int) {
	if e.contact != nil {
		e.contact.Kick(kick)
	}
	for _, l := range e.lines.items {
		if kick == nil || l.family != e.First() {
			continue
		}
		for _, part := range [3][]complex128{l.Range(l.known.Lesser, 0, times), l.Range(l.known.Retarded, 0, times), l.known.Mixed} {
			before := slices.Clone(part)
			clear(part)
			history.Multiply(l.N, part, kick[l.index*l.N*l.N%len(kick):][:l.N*l.N], before)
		}
	}
}

// open makes room for the first rows of a segment.
func (e *Engine) open(s *stencil.Segment) {
	e.opened = opened{s.First, s.Points}
	e.rule.Reach(s.First)
	for _, f := range e.functions() {
		f.makeRoom(s.Head())
	}
}

// guessFirstRows freezes the state at the seam, without any collisions.
func (e *Engine) guessFirstRows(s *stencil.Segment) {
	e.open(s)
	clear(e.passages)
	for _, l := range e.lines.items {
		for i, row := range l.open(s.First) {
			for _, p := range [2]history.Piece{{Mixed: true, To: l.Rank}, {To: s.First}} {
				for c, out := range l.Parts(row, p) {
					clear(out)
					kernel.Axpy(out, l.turnBy(float64(i)+s.Lead), l.Parts(l.known, p)[c])
				}
			}
			for j := range i + 1 {
				l.setDiagonal(row, s.First+j, l.own(e.atSeam))
				for _, part := range l.Parts(row, history.Piece{From: s.First + j, To: s.First + j + 1}) {
					for k := range part {
						part[k] *= l.turn(i - j)
					}
				}
			}
			l.Clear(l.at(s.First+i).collision, s.Head())
		}
		l.Clear(l.defect, s.Head())
	}
	for _, q := range e.equations() {
		for _, row := range q.open(s.First) {
			q.Clear(row, s.Head())
			q.Copy(row, q.row, s.First)
		}
	}
	for step := s.First; step < s.Head(); step++ {
		copy(e.variablesAt(step), e.Variables(e.atSeam))
	}
}

// reflect continues the first rows beyond their diagonals.
func (f *function) reflect() {
	first, rows := f.opened.first, f.first[:f.opened.count]
	for i, row := range rows {
		for j := i + 1; j < len(rows); j++ {
			f.Reflect(row, first+i, rows[j], first+j)
		}
	}
}

// firstSteps visits the steps of the first rows.
func (s *Space) firstSteps(visit func(step int) bool) {
	for step := s.opened.first; step < s.opened.first+s.opened.count && visit(step); step++ {
	}
}

// enterFirstRows completes the first rows, and records their fields.
func (e *Engine) enterFirstRows() {
	e.lines.run(e.Pool, once, func(l *line, _, _ int) { l.reflect() })
	for step := range e.firstSteps {
		e.load(step)
		e.enter(step)
	}
}

// evaluateFirstRows derives all else from the first rows, up to their diagonals. Unless it is to convolve, the collision terms are given.
func (e *Engine) evaluateFirstRows(convolve bool) {
	e.enterFirstRows()
	e.solveBands()
	for step := range e.firstSteps {
		e.point(step)
		e.motion.At(e.Origin+step, e.load(step))
		e.setSigma()
		if convolve {
			e.lines.run(e.Pool, (*line).products, (*line).multiply)
			e.lines.run(e.Pool, (*line).pieces, (*line).collectFirst)
		}
	}
	if convolve && e.opened.first > 0 {
		e.Passes += e.opened.count
	}
	e.setFirstSlopes()
}

func (l *line) collectFirst(task, _ int) {
	r, p := l.at(l.space.Step), l.Piece(task, l.space.Times)
	l.stored.Collect(r.collision, r.sigma, l.open(l.space.Step), p)
	l.correctPiece(p)
}

func (e *Engine) setFirstSlopes() {
	e.lines.run(e.Pool, func(l *line) int { return l.opened.count }, (*line).setFirstSlope)
	for step := range e.firstSteps {
		e.motion.Accept(e.Origin+step, e.load(step), e.collisions(step))
	}
}

func (l *line) setFirstSlope(i, _ int) {
	r := l.at(l.opened.first + i)
	for _, p := range [2]history.Piece{{Mixed: true, To: l.Rank}, {To: l.opened.first + l.opened.count}} {
		for c, slope := range l.Parts(r.slope, p) {
			l.setSlope(slope, r.field, l.Parts(l.first[i], p)[c], l.Parts(r.collision, p)[c])
		}
	}
}

// solveFirstRows iterates from rows that have been evaluated.
func (e *Engine) solveFirstRows() error {
	tolerance := timelocal.StartTolerance
	if e.Basis != nil { // rounding in the imaginary-time integrals grows with their range
		tolerance *= max(1, e.Basis.Beta*e.Dt)
	}
	tolerance = max(tolerance, 1e-5*e.options.Tolerance)
	if e.opened.first > 0 { // an iteration then takes passes over the history, whose rounding is larger
		tolerance *= 50
		if e.options.Compression.Single {
			tolerance = max(tolerance, 3e-8)
		}
	}
	tolerance *= max(1, linalg.MaxAbs(e.atSeam))
	for range timelocal.StartIterations {
		change := e.largest(e.collocateFirstRows())
		if change > tolerance {
			e.relaxFirstRows(max(tolerance/2, change/50))
		}
		e.evaluateFirstRows(true)
		for _, q := range e.equations() {
			change, q.change = max(change, q.change), 0
		}
		change = e.largest(change)
		if change < tolerance {
			e.closeFirstRows()
			return nil
		}
		if !(change < 1e6) {
			break
		}
	}
	return e.diverged(max(1, e.opened.first), e.atSeam, "the first steps do not converge")
}

// relaxFirstRows iterates under the collision terms as they are. The mean field converges most slowly, and needs no pass over the history.
func (e *Engine) relaxFirstRows(tolerance float64) {
	const sweeps = 12
	for range sweeps {
		e.enterFirstRows()
		e.setFirstSlopes()
		change := e.largest(e.collocateFirstRows())
		if !(change > tolerance && change < 1e6) {
			return
		}
	}
}

// round makes the row at a step one that the history can hold without loss.
func (f *function) round(row *history.Row, step int) {
	if f.stored.Rounds() {
		f.stored.Round(f.Range(row.Lesser, 0, step), false)
		f.stored.Round(f.Range(row.Retarded, 0, step), false)
	}
}

// closeFirstRows leaves all as a replay would.
func (e *Engine) closeFirstRows() {
	for _, f := range e.functions() {
		for step := range e.firstSteps {
			f.round(f.rowAt(step), step)
		}
		f.reflect()
		f.Copy(f.row, f.first[e.opened.count-1], e.opened.first+e.opened.count)
	}
	if e.series != nil || e.options.Compression.Single { // the rows have moved on since the self-energies were made
		e.mode = replaying
		e.evaluateFirstRows(true)
		e.mode = solving
	}
}

// collocateFirstRows integrates the slopes from the seam, and returns the largest change.
func (e *Engine) collocateFirstRows() (change float64) {
	s := e.rule.Segment(e.opened.first)
	for step := range e.firstSteps {
		if step == s.First && s.Initial {
			continue
		}
		e.motion.Collocate(e.y, e.atSeam, s, e.Origin+s.First, step-s.First)
		change = max(change, linalg.Distance(e.variablesAt(step), e.Variables(e.y)))
		copy(e.variablesAt(step), e.Variables(e.y))
		e.Step = step
		e.planOpening(s, step-s.First)
		e.lines.run(e.Pool, once, (*line).collocate)
		for _, l := range e.lines.items {
			change = max(change, l.defects[0])
		}
	}
	return change
}

func (l *line) collocate(_, _ int) {
	step, next := l.space.Step, l.guess
	s := l.Rule.Segment(step)
	i := step - s.First
	// integrate sets a piece of next to G(step, ·), from the row at a start, which has turned by a phase since.
	integrate := func(from *history.Row, start float64, phase complex128, weights []float64, p history.Piece) {
		for c, out := range l.Parts(next, p) {
			sum := kernel.Into(out)
			sum.Add(phase, l.Parts(from, p)[c])
			for k, w := range weights {
				sum.Add(complex(0, -w)*l.turn(i-k), l.Parts(l.at(s.First+k).slope, p)[c])
			}
			sum.Done()
		}
		l.addBands(next, p, start, float64(i))
	}
	sinceSeam := l.turnBy(float64(i) + s.Lead)
	integrate(l.known, -s.Lead, sinceSeam, s.Opening[i], history.Piece{Mixed: true, To: l.Rank})
	integrate(l.known, -s.Lead, sinceSeam, s.Opening[i], history.Piece{To: s.First})
	for j := range i {
		integrate(l.first[j], float64(j), l.turn(i-j), s.Short(j, i), history.Piece{From: s.First + j, To: s.First + j + 1})
	}
	l.setDiagonal(next, step, l.own(l.space.engine.y))
	l.defects[0] = l.replaceFirst(step, next)
}

// replaceFirst sets one of the first rows up to its diagonal, and returns the largest change.
func (f *function) replaceFirst(step int, next *history.Row) float64 {
	change := f.distance(f.rowAt(step), next, step)
	f.Copy(f.rowAt(step), next, step+1)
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
