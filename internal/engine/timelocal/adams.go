package timelocal

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// Dynamics gives the equal-time equations of a vector y: some square blocks ρ, then plain variables.
type Dynamics interface {
	// SetStep selects the time.
	SetStep(step int)
	// Field sets F for each block, and the derivative of each plain variable, in the layout of y.
	Field(field, y []complex128)
}

// Adams integrates the equation by the implicit formula on the rule's points. The collision term comes from the
// caller in the layout of y, and is nil in Hartree-Fock.
type Adams struct {
	// Weights are the factors of the slopes in one step, newest first.
	Weights []float64
	// Field is the F of the last call.
	Field []complex128

	dynamics     Dynamics
	rule         *stencil.Rule
	pool         *parallel.Pool
	parts        []part
	slopes       [][]complex128 // a ring over steps
	forecast     []float64      // the factors of the last slopes in the next, newest first
	known, slope []complex128
	turning      *turning // nil for the plain formula
	tolerance    float64  // of the implicit equation
	open

	// The arguments of the tasks, which are bound once.
	step                        int
	y, previous, collision, out []complex128
	predict, evaluate, correct  func(task, worker int)
}

// part is a stretch of y that stays in the cache: some blocks of one size or, with the size 0, the plain variables.
type part struct {
	from, to, n int
	change      float64 // in the last correction
	size        float64 // of the step before
}

const partLength = 2048

// NewAdams allocates all that stepping needs, for blocks of the given sizes in a y of the given length.
func NewAdams(d Dynamics, sizes []int, length int, rule *stencil.Rule, pool *parallel.Pool) *Adams {
	vector := func() []complex128 { return make([]complex128, length) }
	a := &Adams{
		Weights: slices.Clone(rule.Short(rule.Points-2, rule.Points-1)), Field: vector(),
		dynamics: d, rule: rule, pool: pool, forecast: stencil.Interpolation(rule.Points-1, -1), known: vector(), slope: vector(), tolerance: 2e-15,
	}
	slices.Reverse(a.Weights)
	for range rule.Points {
		a.slopes = append(a.slopes, vector())
	}
	at := 0
	for _, n := range sizes {
		if last := len(a.parts) - 1; last < 0 || a.parts[last].n != n || at-a.parts[last].from >= partLength {
			a.parts = append(a.parts, part{from: at, n: n})
		}
		at += n * n
		a.parts[len(a.parts)-1].to = at
	}
	if at < length {
		a.parts = append(a.parts, part{from: at, to: length})
	}
	a.predict, a.evaluate, a.correct = a.predictPart, a.evaluatePart, a.correctPart
	return a
}

// each does a task for every part, on threads if y is long enough for those to pay.
func (a *Adams) each(task func(task, worker int)) {
	if len(a.Field) > 4*partLength {
		a.pool.For(len(a.parts), task)
		return
	}
	for i := range a.parts {
		task(i, 0)
	}
}

// At sets the time and the Field for a step.
func (a *Adams) At(step int, y []complex128) {
	a.setStep(step)
	a.dynamics.Field(a.Field, y)
}

// equation sets slope = dy/dt at the selected time.
func (a *Adams) equation(slope, y, collision []complex128) {
	a.dynamics.Field(a.Field, y)
	a.out, a.y, a.collision = slope, y, collision
	a.each(a.evaluate)
}

func (a *Adams) evaluatePart(task, _ int) {
	p := &a.parts[task]
	if p.n == 0 {
		copy(a.out[p.from:p.to], a.Field[p.from:])
		return
	}
	var own []complex128
	if a.collision != nil {
		own = a.collision[p.from:]
	}
	Equation{N: p.n}.Slope(a.out[p.from:], a.Field[p.from:], a.y[p.from:p.to], own)
}

// Accept records the slope at a step, for the steps after it.
func (a *Adams) Accept(step int, y, collision []complex128) {
	a.setStep(step)
	a.equation(a.slopes[step%len(a.slopes)], y, collision)
	if a.contact != nil {
		a.acceptInflow(step, y)
	}
	if a.turning != nil {
		a.turning.accept(step, y, a.Field)
	}
}

// Advance sets y to the solution at a step, from the one before. It reports whether the
// implicit equation converged, and leaves the time at that step.
func (a *Adams) Advance(step int, y, previous, collision []complex128) bool {
	a.step, a.out, a.y, a.previous, a.collision = step, a.slope, y, previous, collision
	a.each(a.predict)
	a.setStep(step)
	for iteration := range 200 {
		a.dynamics.Field(a.Field, y)
		if a.contact != nil {
			a.followInflow(iteration == 0)
		}
		a.each(a.correct)
		change, size := 0.0, 1.0
		for _, p := range a.parts {
			change, size = max(change, p.change), max(size, p.size)
		}
		if change < a.tolerance*size {
			return true
		}
	}
	return false
}

// predictPart sums what the earlier slopes give, and guesses y with the slope that they lead one to expect.
func (a *Adams) predictPart(task, worker int) {
	p := &a.parts[task]
	known, y := a.known[p.from:p.to], a.y[p.from:p.to]
	slope := func(back int) []complex128 { return a.slopes[(a.step-back)%len(a.slopes)][p.from:p.to] }
	p.size = linalg.MaxAbs(a.previous[p.from:p.to])
	if a.turning != nil && p.n > 1 {
		a.predictTurning(p, worker)
		return
	}
	sum := kernel.Into(known)
	sum.Add(1, a.previous[p.from:p.to])
	for back := 1; back < len(a.Weights); back++ {
		sum.Add(complex(a.Weights[back], 0), slope(back))
	}
	sum.Done()
	sum = kernel.Into(y)
	sum.Add(1, known)
	for k, w := range a.forecast {
		sum.Add(complex(a.Weights[0]*w, 0), slope(k+1))
	}
	sum.Done()
}

func (a *Adams) correctPart(task, worker int) {
	if p := &a.parts[task]; a.turning != nil && p.n > 1 {
		kernel.Axpy(a.Field[p.from:p.to], -1, a.turning.frozen[p.from:])
	}
	a.evaluatePart(task, worker)
	p, weight, worst := &a.parts[task], a.Weights[0], uint64(0)
	y := a.y[p.from:p.to]
	if a.contact != nil && p.from < len(a.inflow) {
		kernel.Axpy(a.slope[p.from:min(p.to, len(a.inflow))], complex(a.newest, 0), a.inflow[p.from:])
	}
	known, slope := a.known[p.from:][:len(y)], a.slope[p.from:][:len(y)]
	for i, old := range y {
		y[i] = known[i] + linalg.Scaled(weight, slope[i])
		worst = max(worst, math.Float64bits(linalg.Abs2(y[i]-old))<<1) // which orders as the size does, with NaN on top
	}
	p.change = math.Sqrt(math.Float64frombits(worst >> 1))
}

// Collocate sets y at point i of a segment, which begins at the step first, by integrating the polynomial through the
// slopes accepted for all its first points. Repeated, it gives those steps at the full order.
func (a *Adams) Collocate(y, atSeam []complex128, s *stencil.Segment, first, i int) {
	copy(y, atSeam)
	a.addSlopes(y, first, s.Opening[i])
	a.addCusp(y, first, s.Opening[i], -s.Lead, float64(i))
}

// Close takes y from the step last, which ends a segment, to the seam.
func (a *Adams) Close(y []complex128, s *stencil.Segment, last int) {
	a.addSlopes(y, last+1-s.Points, s.Closing)
	if a.contact != nil {
		a.addCusp(y, last+1-s.Points, s.Closing, float64(s.Points-1), float64(s.Points-1)+s.Trail)
		a.contact.Close(s, last)
	}
}

func (a *Adams) addSlopes(y []complex128, first int, weights []float64) {
	for k, w := range weights {
		kernel.Axpy(y, complex(w, 0), a.slopes[(first+k)%len(a.slopes)])
	}
}

// Respond fills s.KickResponse from the equation of motion of the kicked state, with its collision
// term. The blocks of the system come first in y.
func (a *Adams) Respond(s *propagate.Slice, system *meanfield.System, kicked, collision []complex128) {
	a.dynamics.SetStep(s.Step)
	a.equation(a.slope, kicked, collision)
	if a.contact != nil { // the reservoirs turn with their sites
		kernel.Axpy(a.slope[:len(a.inflow)], 1, a.inflows[s.Step%len(a.inflows)])
	}
	for i := range s.KickResponse {
		s.KickResponse[i] = system.DensityChange(a.slope, i) - system.DensityChange(a.slopes[s.Step%len(a.slopes)], i)
	}
}

// UseTrapezoid switches the formula, and returns how to switch it back. A kick breaks the
// smoothness that a multistep formula relies on, and this one reads no slope from before it.
func (a *Adams) UseTrapezoid() (undo func()) {
	weights, forecast := a.Weights, a.forecast
	a.Weights, a.forecast = []float64{a.rule.Dt / 2, a.rule.Dt / 2}, []float64{1}
	return func() { a.Weights, a.forecast = weights, forecast }
}
