package waveform

import (
	"cmp"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// onStep is how far after a step, as a share of its time, a switch is still taken to lie on it.
const onStep = 0x1p-49

// OnGrid is Formula with FormulaBreaks, for a grid of the given step. A switch on a step, up to rounding, is moved onto it. So that
// step has the limit from above, whether the formula says t > 1 or t >= 1.
func OnGrid(text string, dt float64) (Func, Breaks, error) {
	f, err := Formula(text)
	if err != nil {
		return nil, nil, err
	}
	tree, _ := parse(text)
	x := newTerm(tree)
	if !(dt > 0) || !x.has(func(x *term) bool {
		return x.isStaircase() || slices.Contains([]string{"?", "mod", "rem", "floormod"}, x.name)
	}) {
		return f, x.breaks, nil
	}
	// near returns the step that a time lies on, and the end of what counts as that step.
	near := func(t float64) (step, end float64, on bool) {
		step = math.Round(t/dt) * dt
		end = step + step*onStep
		return step, end, step > 0 && t >= step && t <= end
	}
	value := func(t float64) float64 {
		if _, end, on := near(t); on {
			var now, later uint64
			x.trace(t, &now)
			x.trace(end, &later)
			if now != later {
				return f(end)
			}
		}
		return f(t)
	}
	breaks := func(from, to float64) (moved []model.Break) {
		for _, b := range x.breaks(from, to+to*onStep) {
			if step, _, on := near(b.Time); on && b.Sharp {
				b.Time = step
			}
			if b.Time > from && b.Time <= to {
				moved = append(moved, b)
			}
		}
		slices.SortStableFunc(moved, func(a, b model.Break) int { return cmp.Compare(a.Time, b.Time) })
		return moved
	}
	return value, breaks, nil
}
