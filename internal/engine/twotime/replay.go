package twotime

import (
	"errors"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/propagate"
)

// replay rebuilds, to the bit, all that the next step needs from the history and the rows that the
// lines have kept. Unless those include the collision terms, it costs Order passes over the history.
func (e *Engine) replay() {
	s, end := e.rule.Segment(e.newest), e.newest+1
	oldest, kept := max(end-e.rule.Points, s.Head()), e.keptFrom()
	for step := range oldest {
		e.theory.SetStep(e.Origin + step)
	}
	// restore gives a step the collision terms that have been kept, and reports whether there are any.
	restore := func(step int) bool {
		for i := 0; i < len(e.lines.items) && step >= kept; i++ {
			l := e.lines.items[i]
			l.Copy(l.at(step).collision, l.kept[1+step-kept], e.rule.Top(step)+1)
		}
		return step >= kept
	}
	e.mode, e.opened = replaying, opened{}
	if end-e.rule.Points < s.Head() {
		e.open(s)
		for step := range e.firstSteps {
			restore(step)
			for _, f := range e.functions() {
				f.stored.LoadRow(f.rowAt(step), step)
				f.Copy(f.row, f.rowAt(step), s.Head())
			}
		}
		e.evaluateFirstRows(s.First < kept)
	}
	for step := oldest; step < end; step++ {
		for _, f := range e.functions() {
			f.stored.LoadRow(f.row, step)
		}
		e.adopt(step)
		if restore(step) {
			e.setSigma()
		} else {
			e.evaluate()
		}
		e.commit()
	}
	e.mode = solving
	for _, l := range e.lines.items {
		l.Copy(l.defect, l.kept[0], end)
		l.kept = nil
	}
}

// adopt takes the newest rows of the lines as the solution at a step, which is then to be evaluated and committed.
func (e *Engine) adopt(step int) {
	e.point(step)
	e.load(step)
	e.enter(step)
}

// ErrBranch is a branch at the wrong step.
var ErrBranch = errors.New("a branch must start after the lead-in and end on the grid, away from any jump of the drives, and needs the whole, dense history and no wide band")

// Branches reports whether a branch of so many steps lies within a segment, after its first points.
func Branches(rule *stencil.Piecewise, step, steps int) bool {
	s := rule.Segment(step)
	return step >= s.Head() && step+steps <= s.Last
}

// Branch implements propagate.Brancher. It steps with the same code, on the trapezoidal rule.
func (e *Engine) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	step := e.newest
	if step < propagate.LeadIn || step+steps >= e.Rows || !Branches(e.rule, step, steps) || e.window > 0 || e.options.Compression.Reached(e.Origin+step+steps, e.rule.Points) || e.First().Angle == nil || e.contact != nil {
		return nil, ErrBranch
	}
	var rows []*history.Row
	keep := func(f *function, row *history.Row) *history.Row {
		kept := f.NewRow()
		f.Copy(kept, row, step+1)
		return kept
	}
	for _, f := range e.functions() {
		rows = append(rows, keep(f, f.row))
	}
	for _, l := range e.lines.items {
		l.kept = []*history.Row{keep(&l.function, l.defect)}
	}
	options, weights, extrapolation, weaklyDamped, undo := e.options, e.weights, e.extrapolation, e.weaklyDamped, e.motion.UseTrapezoid()
	defer func() {
		undo()
		e.options, e.weights, e.extrapolation, e.weaklyDamped = options, weights, extrapolation, weaklyDamped
		for i, f := range e.functions() {
			f.stored.StoreRow(rows[i], step)
		}
		e.replay()
	}()

	e.options.Tolerance, e.weights, e.extrapolation = 1e-12, e.motion.Weights, []float64{1}
	e.point(step)
	e.kick(kick)
	for _, l := range e.lines.items {
		l.Copy(l.row, l.family.G[l.index], step+1)
	}
	e.Kick = nil
	e.adopt(step)
	e.evaluate()
	e.commit()
	for _, l := range e.lines.items {
		for _, part := range components(l.defect) {
			clear(part)
		}
	}
	for k := range steps {
		if err := e.advance(step + 1 + k); err != nil {
			return nil, err
		}
		densities = append(densities, e.system.Densities(e.y))
	}
	return densities, nil
}
