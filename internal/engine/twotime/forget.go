package twotime

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// A compressed run may drop its oldest times once every function has decayed over the distance to them. That is
// decided from the newest rows, again and again, so the kept times grow in number while a drive lengthens the memory.
// The imaginary branch counts as the oldest time.

const (
	forgetFrom  = 1024                  // the first step at which anything goes
	forgetEvery = 2 * history.SlideUnit // steps, and the unit of what goes

	// Within nearSteps a function must fall to ten times the tolerance of the compression. A tail that is longer than that is costly,
	// and enters the observables only in products of two, so it must fall to the tolerance's root.
	nearSteps = 1024
	// revival is the factor over that by which the oldest G shows that what has gone would have come back.
	revival = 100

	firstRoom = 2*forgetFrom + 4*history.SlideUnit // the times that such a run has room for at first
)

func (e *Engine) faint() float64 { return math.Sqrt(e.options.Compression.Tolerance) }

// forget drops what has decayed, before a step.
func (e *Engine) forget(step int) error {
	if e.Origin+step < forgetFrom || (e.Origin+step)%forgetEvery != 0 || !e.lossy() {
		return nil
	}
	decayed, oldest := step-4*forgetEvery, 0.0
	for _, f := range e.functions() {
		decayed = min(decayed, e.decayed(f, step))
	}
	for _, l := range e.lines.items {
		decayed, oldest = min(decayed, e.inert(l, step)), max(oldest, l.size(l.row, 0)/l.size(l.row, step-1))
	}
	if e.Origin > 0 && e.largest(oldest) > revival*e.faint() {
		return fmt.Errorf("at t = %.10g, G comes back at times that had decayed and been dropped; run it anew with method.memory_time = inf", e.Point(false, step).Time)
	}
	decayed = -int(e.largest(float64(-decayed))) / forgetEvery * forgetEvery
	if decayed <= 0 || decayed < step/12 { // it takes some work
		return nil
	}
	e.recorded = e.Records()
	e.slide(decayed, step)
	return nil
}

// size is that of the largest element of a row at a time.
func (f *function) size(r *history.Row, j int) float64 {
	return max(linalg.MaxAbs(f.Block(r.Lesser, j)), linalg.MaxAbs(f.Block(r.Retarded, j)))
}

// decayed returns how many of the oldest times are negligible in the row before a step.
func (e *Engine) decayed(f *function, step int) (times int) {
	scale := max(linalg.MaxAbs(f.Range(f.row.Lesser, 0, step)), linalg.MaxAbs(f.Range(f.row.Retarded, 0, step)))
	allowed := func(j int) float64 {
		if step-j < nearSteps {
			return scale * 10 * e.options.Compression.Tolerance
		}
		return scale * e.faint()
	}
	if !(linalg.MaxAbs(f.row.Mixed) <= allowed(0)) {
		return 0
	}
	for times < step && f.size(f.row, times) <= allowed(times) {
		times++
	}
	return times
}

// inert returns how many of the oldest times give the equal-time equation a rate that is negligible even when it is summed over the run so far.
func (e *Engine) inert(l *line, step int) (times int) {
	sigma, left := l.at(step-1).sigma, 100*e.options.Compression.Tolerance/e.Point(false, step).Time
	product := func(a, b []complex128) float64 { return linalg.MaxAbs(a) * linalg.MaxAbs(b) }
	if e.Basis != nil {
		left -= e.Basis.Beta * product(sigma.Mixed, l.row.Mixed)
	}
	for ; times < step; times++ {
		left -= e.Dt * (product(l.Block(sigma.Retarded, times), l.Block(l.row.Lesser, times)) + product(l.Block(sigma.Lesser, times), l.Block(l.row.Retarded, times)))
		if !(left > 0) {
			break
		}
	}
	return times
}

// makeRoom gives all rows room for a step and those that are solved with it. Only a run that may forget starts with less than it could need.
func (e *Engine) makeRoom(step int) {
	if step+e.rule.Points < e.Rows || !e.options.Forget || e.Rows > e.steps {
		return
	}
	e.Rows = min(e.steps+1, max(step+e.rule.Points+1, e.Rows+e.Rows/2))
	for _, t := range e.timelines {
		t.grow()
	}
	e.trajectory = append(e.trajectory, make([]complex128, e.Rows*e.variables-len(e.trajectory))...)
	for _, r := range e.rows {
		e.Layout(r.n).GrowRow(r.Row)
	}
	for _, f := range e.functions() {
		f.Rows = e.Rows
		f.stored.Grow(e.Rows)
		f.GrowRow(f.row)
		f.kicked = nil
	}
	for _, l := range e.lines.items {
		for _, r := range l.recent {
			l.GrowOperand(r.sigma)
			l.GrowRow(r.collision)
			l.GrowRow(r.slope)
		}
		for _, row := range []*history.Row{l.defect, l.known, l.guess} {
			l.GrowRow(row)
		}
		if l.amplitudes != nil {
			l.past = append(l.past, make([]complex128, e.Rows*len(l.amplitudes.Initial)-len(l.past))...)
		}
		l.probe, l.defects = nil, make([]float64, l.Pieces(l.Rows))
	}
	for _, q := range e.equations() {
		q.GrowOperand(q.kernel)
		q.GrowRow(q.sum)
		if q.last != nil {
			q.GrowRow(q.last)
		}
	}
}
