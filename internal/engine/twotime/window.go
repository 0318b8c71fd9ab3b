package twotime

import (
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
)

// With a window, every self-energy and kernel is zero for times further apart than that. The equations
// for the last rows then close on the last columns, so the oldest times can be dropped: steps are counted
// from Origin. They go a stretch at a time, and enough zeros stay before the window to hide the
// quadrature's corrections at the start.

// stretch is the number of times that go at once.
func (o Options) stretch() int {
	return history.SlideUnit * parallel.Chunks(o.Window, 10*history.SlideUnit)
}

// capacity is the number of times that a run with a window keeps at most.
func (o Options) capacity() int { return o.Window + 2*o.Order + 1 + o.stretch() }

// cut applies the window to a row of n x n blocks.
func (s *Space) cut(row *history.Row, n int) {
	if s.window > 0 && s.Origin+s.Step > s.window {
		clear(row.Lesser[:(s.Step-s.window)*n*n])
		clear(row.Retarded[:(s.Step-s.window)*n*n])
		clear(row.Mixed)
	} else if s.Origin > 0 {
		clear(row.Mixed)
	}
}

// dropOldest makes room for a step.
func (e *Engine) dropOldest(step int) (err error) {
	switch {
	case e.window > 0 && step >= e.options.capacity():
		e.slide(e.options.stretch(), step)
	case e.options.Forget:
		err = e.forget(step)
	}
	return err
}

// slide drops the first of so many kept times.
func (e *Engine) slide(times, kept int) {
	e.Origin, e.opened = e.Origin+times, opened{}
	e.rule.Slide(times)
	for _, t := range e.timelines {
		t.slide(times)
	}
	copy(e.trajectory, e.trajectory[times*e.variables:])
	e.settling.run(e.Pool, once, func(f *function, _, _ int) { f.stored.Slide(times, kept) })
	e.lines.run(e.Pool, once, func(l *line, _, _ int) {
		l.SlideRow(l.defect, times, kept)
		if l.amplitudes != nil {
			copy(l.past, l.past[times*len(l.amplitudes.Initial):])
		}
		for _, r := range l.recent {
			r.sigma.Step -= times
			l.SlideRow(r.collision, times, kept)
		}
	})
	e.newest = kept - times - 1
	for _, l := range e.lines.items {
		l.kept = []*history.Row{l.defect}
		for step := e.keptFrom(); step <= e.newest; step++ {
			l.kept = append(l.kept, l.at(step).collision)
		}
		for i, row := range l.kept {
			l.kept[i] = new(l.View(make([]complex128, l.Length(kept)), kept))
			l.Copy(l.kept[i], row, kept)
			if e.window == 0 {
				clear(l.kept[i].Mixed)
			}
		}
	}
	e.replay() // as a resumed run would, which has only what is left
}

// tail bounds what the oldest tenth of the window gives to the equal-time memory integral. What lies
// beyond the window is smaller than that, if the functions decay.
func (e *Engine) tail() (worst float64) {
	if e.window == 0 || e.Origin+e.Step <= e.window {
		return 0
	}
	for _, l := range e.lines.items {
		sum, sigma := 0.0, l.at(e.Step).sigma
		for j := e.Step - e.window; j <= e.Step-e.window+e.window/10; j++ {
			sum += e.Dt * l.size(&sigma.Row, j) * l.size(l.rowAt(e.Step), j)
		}
		worst = max(worst, sum)
	}
	return e.largest(worst)
}
