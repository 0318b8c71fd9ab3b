package twotime

import (
	"fmt"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/internal/stencil"
	"github.com/keldysh-go/keldysh/propagate"
)

// Options are the numerical settings of an Engine.
type Options struct {
	Grid      contour.Grid
	Order     int
	Tolerance float64 // of the corrector
	Pool      *parallel.Pool
}

// Origin is an initial state.
type Origin struct {
	Mu      float64
	Basis   *dlr.Basis     // nil if the state is uncorrelated, and so needs no imaginary branch
	Density []complex128   // the blocks of y
	G       [][]complex128 // the Matsubara component of each line, and then of each Volterra equation
}

// Engine steps a theory in real time.
type Engine struct {
	*Space
	Passes int // over the history, in all steps

	options Options
	origin  Origin
	theory  Theory
	system  *meanfield.System
	motion  *meanfield.Motion
	newest  int // step

	y, previous, guess, collision []complex128
	trajectory                    []complex128 // the plain variables at each step
	extrapolation                 []float64    // weights of the last collision terms, newest first
	phases                        []complex128
	sigma                         func() // the theory's, bound once
}

func (o Options) space(basis *dlr.Basis, mu float64) *Space {
	return &Space{
		Dt: o.Grid.Dt, Rows: max(o.Grid.Steps, propagate.LeadIn) + 1, Basis: basis, Mu: mu, Pool: o.Pool,
		rule: stencil.NewRule(o.Order, o.Grid.Dt),
	}
}

// New takes the memory for a whole run. It returns nil if the origin does not fit the theory.
func New(build Build, origin Origin, o Options) *Engine {
	s := o.space(origin.Basis, origin.Mu)
	e := &Engine{Space: s, options: o, origin: origin, theory: build(s), extrapolation: stencil.Interpolation(o.Order, -1)}
	if !e.fits(origin) {
		return nil
	}
	s.engine, e.system, e.sigma = e, e.theory.System(), e.theory.Sigma
	e.y, e.previous, e.guess, e.collision = s.vector(), s.vector(), s.vector(), s.vector()
	e.trajectory, e.phases = make([]complex128, s.Rows*s.variables), make([]complex128, e.system.N)
	e.motion = meanfield.NewMotion(e.theory, s.sizes, len(e.y), s.rule)
	initial := func(i int) []complex128 {
		if origin.Basis == nil {
			return nil
		}
		return origin.G[i]
	}
	for i, l := range s.lines.items {
		l.allocate(initial(i))
	}
	for i, q := range s.equations() {
		q.allocate(initial(len(s.lines.items) + i))
	}
	e.motion.At(0, e.start())
	for _, f := range s.families {
		f.setCentre(e.motion.Field, s)
	}
	return e
}

func (e *Engine) fits(origin Origin) bool {
	functions := e.functions()
	if len(origin.Density) != e.blocks || origin.Basis != nil && len(origin.G) != len(functions) {
		return false
	}
	for i, g := range origin.G {
		if origin.Basis == nil || len(g) != functions[i].N*functions[i].N*e.Rank() {
			return false
		}
	}
	return true
}

// functions lists the lines and then the Volterra equations.
func (s *Space) functions() (all []*function) {
	for _, l := range s.lines.items {
		all = append(all, &l.function)
	}
	for _, q := range s.equations() {
		all = append(all, &q.function)
	}
	return all
}

// start returns y just after t = 0.
func (e *Engine) start() []complex128 {
	y := e.vector()
	copy(y, e.origin.Density)
	e.theory.Rest(y)
	meanfield.Transform(e.system.N, y[:e.system.Size()], meanfield.Kick(e.system.Model))
	return y
}

// Electrons returns the first family of lines.
func (e *Engine) Electrons() *Lines { return e.families[0] }

// Newest is the last step that was taken.
func (e *Engine) Newest() int { return e.newest }

// Origin is the initial state.
func (e *Engine) Origin() Origin { return e.origin }

// Advance implements Step of propagate.Stepper. Afterwards the lines point to the rows of the slice.
func (e *Engine) Advance(slice *propagate.Slice) error {
	var err error
	switch step := slice.Step; {
	case step >= e.Rows:
		err = fmt.Errorf("step %d lies beyond the stepper's grid", step)
	case step >= e.rule.Points:
		err = e.advance(step)
	case step == 0:
		e.guessFirstRows()
	case step == 1:
		err = e.solveFirstRows()
	}
	if err == nil {
		e.newest = slice.Step
		e.measure(slice)
	}
	return err
}

// point selects the rows of a step.
func (s *Space) point(step int) {
	s.Step, s.Times = step, s.rule.Top(step)+1
	for _, l := range s.lines.items {
		r := l.at(step)
		l.family.G[l.index], l.family.Sigma[l.index], l.family.Collision[l.index] = l.rowAt(step), &r.sigma.Row, r.collision
	}
	for _, v := range s.series {
		for _, q := range v.members.items {
			v.X[q.index] = q.rowAt(step)
		}
	}
}

func (e *Engine) variablesAt(step int) []complex128 {
	return e.trajectory[step*e.variables:][:e.variables]
}

// load sets y from the rows of a step.
func (e *Engine) load(step int) []complex128 {
	for _, l := range e.lines.items {
		l.density(l.own(e.y), step)
	}
	copy(e.Variables(e.y), e.variablesAt(step))
	return e.y
}

// collisions returns the equal-time collision terms of a recent step.
func (e *Engine) collisions(step int) []complex128 {
	for _, l := range e.lines.items {
		copy(l.own(e.collision), l.Block(l.at(step).collision.Lesser, step))
	}
	return e.collision
}

// enter records the fields of y at a step.
func (e *Engine) enter(step int) {
	e.motion.At(step, e.y)
	for _, l := range e.lines.items {
		r := l.at(step)
		r.sigma.Step = step
		copy(r.field, l.own(e.motion.Field))
		linalg.AddDiagonal(l.N, r.field, complex(-l.family.centre, 0))
	}
}

func (e *Engine) diverged(step int, sound []complex128, cause string) error {
	return e.system.Diverged(e.Point(false, step).Time, e.Dt, sound, cause)
}
