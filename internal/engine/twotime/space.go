// Package twotime steps coupled equations on the three-branch contour, row by row:
//
//	(i ∂_z - F) G(z,z') = M δ(z,z') + ∫ Σ(z,z̄) G(z̄,z') dz̄      a Dyson line
//	X(z,z') = Q(z,z') + ∫ K(z,z̄) X(z̄,z') dz̄                     a Volterra equation
//
// It knows no physics. A Theory declares its equations in a Space, and gives F from the equal-time
// values, and the rows of Σ, K and Q from those of G and X. The same Theory serves the imaginary
// branch alone, since the row at t = 0 is then all there is: G(0, -iτ) = ∓i G(β - τ).
package twotime

import (
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// Theory closes the equations. Its vector y has -i G<(t,t) of every line, in the order in which they
// were declared, and then its plain variables. Its first lines are those of its System, or
// pseudo-particles.
type Theory interface {
	timelocal.Dynamics
	System() *meanfield.System
	// Density returns the blocks of the System for those of y. Only their diagonals need be right.
	Density(y []complex128) []complex128
	// Rest sets the plain variables to their equilibrium values, for the blocks of y.
	Rest(y []complex128)
	// Sigma sets the rows Sigma of all lines, from their rows G, after SetStep.
	Sigma()
	// Measure fills a slice, after SetStep, from y and the collision terms I<(t,t) in its layout.
	Measure(slice *propagate.Slice, y, collision []complex128)
}

// Guesser is a Theory whose y does not begin with the blocks of its System.
type Guesser interface {
	// GuessField sets a field from which to start the search for a state.
	GuessField(field []complex128)
}

// guessField returns such a field, for the density matrices of a mean field.
func (s *Space) guessField(t Theory, rho []complex128) []complex128 {
	y, field := s.vector(), s.vector()
	if guesser, ok := t.(Guesser); ok {
		guesser.GuessField(field)
		return field
	}
	copy(y, rho)
	t.Rest(y)
	t.Field(field, y)
	return field
}

// Build declares a theory's equations.
type Build func(*Space) Theory

// Space holds the equations, and tells which row is being worked on.
type Space struct {
	Dt        float64
	Rows      int        // real times
	Basis     *dlr.Basis // nil if there is no imaginary branch
	Mu        float64
	Pool      *parallel.Pool
	Imaginary bool // there is only the imaginary branch
	Dry       bool // the equations are only counted: a theory must take no memory that grows with them

	Origin      int       // the step of the oldest time that is kept, from which all rows and columns count
	Step, Times int       // the row, and how many real times it has
	Kick        []float64 // the phases that the row has been kicked with, or nil

	exactBands bool
	rule       *stencil.Piecewise
	opened     opened
	ranks      Ranks // nil for a single process
	window     int   // in steps; 0 is none
	timelines  []timeline
	rows       []sized     // that a theory has asked for
	meshes     [2]*mesh    // with the symmetry, and without
	classes    []int       // see Options
	output     []*function // the electrons' Green function
	outputSet  Set
	families   []*Lines
	lines      loop[*line]
	series     []*Volterra
	sizes      []int // of the blocks of y
	blocks     int   // their elements
	variables  int

	declared []Functions // in a dry space

	steady    *Steady // nil unless the space is one
	engine    *Engine // nil on the imaginary branch
	mode      mode
	unsettled float64 // the last change of a lagged equation
	probed    []complex128
	dyson     map[dlr.Statistics]*dlr.Dyson
}

// opened is the first steps of a segment, which are solved together.
type opened struct{ first, count int }

// mode is where the rows of the Volterra equations come from.
type mode int

const (
	solving    mode = iota
	replaying       // from the history
	probing         // they are as they were
	sourcing        // likewise, but their sources are set
	responding      // they take the change of their sources at equal times
)

// Probing reports whether only the first family's rows Sigma are wanted.
func (s *Space) Probing() bool { return s.mode >= probing }

// Rank is the number of imaginary-time nodes.
func (s *Space) Rank() int {
	if s.Basis == nil {
		return 0
	}
	return s.Basis.Rank
}

// Beta is the inverse temperature of the reservoirs, or 0 if the state has none.
func (s *Space) Beta() float64 {
	switch {
	case s.steady != nil:
		return s.steady.Run.Beta
	case s.Basis != nil:
		return s.Basis.Beta
	}
	return 0
}

// Layout is the shape of rows of n x n blocks.
func (s *Space) Layout(n int) *history.Layout {
	return &history.Layout{N: n, Rank: s.Rank(), Rows: s.Rows, Rule: s.rule}
}

// sized is a row of n x n blocks.
type sized struct {
	*history.Row
	n int
}

// NewRows returns work space for a set of functions.
func (s *Space) NewRows(n int, set Set) []*history.Row {
	rows := make([]*history.Row, set.Count)
	for i := range rows {
		if s.Has(set, i) {
			rows[i] = s.Layout(n).NewRow()
			s.rows = append(s.rows, sized{rows[i], n})
		}
	}
	return rows
}

// Point is real time number j, or imaginary node number j.
func (s *Space) Point(mixed bool, j int) contour.Point {
	if mixed {
		return contour.Point{Imaginary: true, Tau: s.Basis.Tau(j)}
	}
	return contour.Point{Step: s.Origin + j, Time: float64(s.Origin+j) * s.Dt, Imaginary: s.Imaginary}
}

// NewVariables adds plain variables to y.
func (s *Space) NewVariables(count int) { s.variables += count }

// Variables returns the plain variables, from a vector in the layout of y.
func (s *Space) Variables(y []complex128) []complex128 { return y[s.blocks:] }

func (s *Space) vector() []complex128 { return make([]complex128, s.blocks+s.variables) }

// Timeline is some numbers at every point of the contour. They are constant on the imaginary branch.
type Timeline[T any] struct {
	space           *Space
	width           int
	real, imaginary []T
}

// timeline is one of any type.
type timeline interface {
	slide(times int)
	grow()
}

func (t *Timeline[T]) slide(times int) { copy(t.real, t.real[times*t.width:]) }
func (t *Timeline[T]) grow()           { t.real = append(t.real, make([]T, t.space.Rows*t.width-len(t.real))...) }

// NewTimeline takes the values on the imaginary branch, which hold at all times until they are set.
func NewTimeline[T any](s *Space, values []T) *Timeline[T] {
	t := &Timeline[T]{space: s, width: len(values), real: slices.Repeat(values, s.Rows), imaginary: slices.Repeat(values, s.Rank())}
	s.timelines = append(s.timelines, t)
	return t
}

// At returns the values at a step as SetStep counts them, to be read or set.
func (t *Timeline[T]) At(step int) []T { return t.real[(step-t.space.Origin)*t.width:][:t.width] }

// Over returns the values at all points of a piece.
func (t *Timeline[T]) Over(p history.Piece) []T {
	if p.Mixed {
		return t.imaginary[p.From*t.width : p.To*t.width]
	}
	return t.real[p.From*t.width : p.To*t.width]
}

// loop runs the tasks of several items as one parallel loop, without allocating.
type loop[T any] struct {
	items    []T
	count    func(T) int
	body     func(item T, task, worker int)
	width    int
	dispatch func(task, worker int)
}

func (l *loop[T]) run(pool *parallel.Pool, count func(T) int, body func(item T, task, worker int)) {
	if l.dispatch == nil {
		l.dispatch = func(task, worker int) {
			if item := l.items[task/l.width]; task%l.width < l.count(item) {
				l.body(item, task%l.width, worker)
			}
		}
	}
	l.count, l.body, l.width = count, body, 0
	for _, item := range l.items {
		l.width = max(l.width, count(item))
	}
	pool.For(l.width*len(l.items), l.dispatch)
}

func once[T any](T) int { return 1 }

// opening reports whether the row is among the first of its segment.
func (s *Space) opening() bool { return s.Step < s.rule.Segment(s.Step).Head() }
