package twotime

import (
	"errors"

	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/propagate"
)

// replay rebuilds, to the bit, all that the next step needs from the history and the defects
// of the newest rows. It costs Order passes over the history.
func (e *Engine) replay(defects []*history.Row) {
	points := e.rule.Points
	oldest := e.newest + 1 - points
	for step := range oldest {
		e.theory.SetStep(step)
	}
	if oldest < points {
		e.replayFirstRows()
	}
	e.mode = replaying
	for step := max(oldest, points); step <= e.newest; step++ {
		for _, f := range e.functions() {
			f.stored.LoadRow(f.row, step)
		}
		e.adopt(step)
	}
	e.mode = solving
	for i, l := range e.lines.items {
		l.Copy(l.defect, defects[i], e.newest+1)
	}
}

func (e *Engine) replayFirstRows() {
	for _, f := range e.functions() {
		for step, row := range f.first {
			f.stored.LoadRow(row, step)
		}
	}
	e.mode = replaying
	e.evaluateFirstRows()
	e.mode = solving
}

// adopt takes the newest rows of the lines as the solution at a step.
func (e *Engine) adopt(step int) {
	e.point(step)
	e.load(step)
	e.enter(step)
	e.evaluate()
	e.commit()
}

// ErrBranch is a branch at the wrong step.
var ErrBranch = errors.New("a branch must start after the lead-in and end on the grid")

// Branch implements propagate.Brancher. It steps with the same code, on the trapezoidal rule.
func (e *Engine) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	step := e.newest
	if step < propagate.LeadIn || step+steps >= e.Rows {
		return nil, ErrBranch
	}
	var rows, defects []*history.Row
	keep := func(f *function, row *history.Row) *history.Row {
		kept := f.NewRow()
		f.Copy(kept, row, step+1)
		return kept
	}
	for _, f := range e.functions() {
		rows = append(rows, keep(f, f.row))
	}
	for _, l := range e.lines.items {
		defects = append(defects, keep(&l.function, l.defect))
	}
	options, extrapolation, undo := e.options, e.extrapolation, e.motion.UseTrapezoid()
	defer func() {
		undo()
		e.options, e.extrapolation = options, extrapolation
		for i, f := range e.functions() {
			f.stored.StoreRow(rows[i], step)
		}
		e.replay(defects)
	}()

	e.options.Tolerance, e.extrapolation = 1e-12, []float64{1}
	e.point(step)
	e.kick(kick)
	for _, l := range e.lines.items {
		l.Copy(l.row, l.family.G[l.index], step+1)
	}
	e.Kick = nil
	e.adopt(step)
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
