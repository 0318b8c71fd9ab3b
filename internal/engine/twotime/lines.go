package twotime

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Kind describes a two-time function.
type Kind struct {
	N          int // of a block
	Statistics dlr.Statistics
	// Charges is the number of electrons that each row of a line carries, and so its share of μ. Nil stands for 0.
	Charges []float64
	// Angle is the phase that exp(-i Σ angle_i n_i) takes off a row. It is nil if that is always 0.
	Angle func(angles []float64, row int) float64
	// Metric is the diagonal of M, each element ±1; nil stands for 1. The Theory's F and Σ include it
	// as a factor on the left.
	Metric []float64
	// Open says that the wide bands of the System act on each line. Only electrons can be, and then the first lines are.
	Open bool

	phases []complex128 // of the last kick
}

// Lines is a family of Dyson equations. The engine points its rows to those being worked on.
type Lines struct {
	Kind
	G, Sigma  []*history.Row
	Collision []*history.Row // Σ * G, once a step is done
	Slope     []*history.Row // i ∂G/∂t less a multiple of G that is the same for all, likewise

	set       Set
	offset    int // in y
	integrals *history.Integrals
	members   []*line // of all ranks

	states []State // of pseudo-particles
	shift  float64 // of their levels, as last found

	// The stencils work on exp(i centre t) G, with the middle of the initial spectrum, since that
	// oscillates slowest. All that is stored is G itself.
	centre float64
	turns  []complex128 // exp(-i centre t) for some steps
}

// line is one Dyson equation of a family.
type line struct {
	function
	family *Lines
	space  *Space
	index  int

	recent []recent // a ring over steps
	corrector
	opening
	probe *history.Operand
	kept  []*history.Row // for a replay: the defect, and any collision terms
}

// recent is what later steps need of one of the last rows. Its real-time components are
// continued beyond the diagonal as the run goes on.
type recent struct {
	sigma     *history.Operand
	collision *history.Row // I = Σ * G
	slope     *history.Row // i dG/dt - centre G = field G + I
	field     []complex128 // F - centre
	cusp      []complex128 // of Σ, under a wide band
}

// NewLines declares a set of equations.
func (s *Space) NewLines(kind Kind, set Set) *Lines {
	count := set.Count
	f := &Lines{
		Kind: kind, G: make([]*history.Row, count), Sigma: make([]*history.Row, count), Collision: make([]*history.Row, count), Slope: make([]*history.Row, count),
		set: set, offset: s.blocks, integrals: history.NewIntegrals(*s.Layout(kind.N), s.Basis, kind.Statistics),
	}
	if s.Dry {
		s.declared = append(s.declared, Functions{N: kind.N, Set: set, kind: &f.Kind})
		return f
	}
	for i := range count {
		l := &line{function: function{kind: &f.Kind, Layout: &f.integrals.Layout, owner: s.owner(set, i), opened: &s.opened}, family: f, space: s, index: i}
		f.members = append(f.members, l)
		if s.isLocal(l.owner) {
			s.lines.items = append(s.lines.items, l)
		}
		if s.families == nil {
			s.output, s.outputSet = append(s.output, &l.function), set
		}
		s.sizes, s.blocks = append(s.sizes, kind.N), s.blocks+kind.N*kind.N
	}
	s.families = append(s.families, f)
	return f
}

// Set counts the family's members.
func (f *Lines) Set() Set { return f.set }

// Of returns the family's part of a vector in the layout of y.
func (f *Lines) Of(y []complex128) []complex128 { return y[f.offset:][:len(f.G)*f.N*f.N] }

func (f *Lines) setCentre(field []complex128, s *Space) {
	low, high, eigen := 0.0, 0.0, linalg.NewEigen(f.N)
	for i := range f.G {
		levels := eigen.Values(f.Of(field)[i*f.N*f.N:][:f.N*f.N])
		if i == 0 || levels[0] < low {
			low = levels[0]
		}
		if i == 0 || levels[f.N-1] > high {
			high = levels[f.N-1]
		}
	}
	f.centre = (low + high) / 2
	for k := -s.rule.Points; k <= s.rule.Points; k++ {
		f.turns = append(f.turns, cmplx.Rect(1, -f.centre*float64(k)*s.Dt))
	}
}

// turn is the phase that the centre gains in up to Points steps, forward or back.
func (l *line) turn(steps int) complex128 { return l.family.turns[steps+l.Rule.Points] }

// turnBy is turn for any number of steps.
func (l *line) turnBy(steps float64) complex128 {
	return cmplx.Rect(1, -l.family.centre*steps*l.space.Dt)
}

// own returns the line's block of a vector in the layout of y.
func (l *line) own(y []complex128) []complex128 { return l.Block(l.family.Of(y), l.index) }

func (l *line) at(step int) *recent { return &l.recent[(l.space.Origin+step)%len(l.recent)] }

func (l *line) allocate(c history.Compression) {
	l.function.allocate(l.family.integrals, c)
	for range l.Rule.Points {
		l.recent = append(l.recent, recent{l.NewOperand(), l.NewRow(), l.NewRow(), make([]complex128, l.N*l.N), make([]complex128, 2*l.N*l.N)})
	}
	l.allocateCorrector()
}

// setDiagonal writes the blocks of a row at equal times: G< = iρ and G> - G< = -iM.
func (l *line) setDiagonal(row *history.Row, step int, rho []complex128) {
	lesser, retarded := l.Block(row.Lesser, step), l.Block(row.Retarded, step)
	for k, v := range rho {
		lesser[k], retarded[k] = complex(-imag(v), real(v)), 0
	}
	linalg.AddDiagonal(l.N, retarded, -1i)
	linalg.ScaleRows(retarded, l.kind.Metric)
}

// density reads ρ from the diagonal of the row at a step.
func (l *line) density(dst []complex128, row *history.Row, step int) {
	for k, v := range l.Block(row.Lesser, step) {
		dst[k] = complex(imag(v), -real(v))
	}
}

// setSlope sets slope = field g + collision, for lists of blocks.
func (l *line) setSlope(slope, field, g, collision []complex128) {
	copy(slope, collision)
	history.Multiply(l.N, slope, field, g)
}

// function is a two-time function with its history.
type function struct {
	*history.Layout
	kind    *Kind
	owner   int          // its rank
	initial []complex128 // the Matsubara component
	stored  *history.Function
	opened  *opened
	first   []*history.Row // the rows of those steps
	row     *history.Row   // the newest, once those are done
	single  [1]*history.Row
	kicked  *history.Row
	settled int // the step that is being compressed
}

func (f *function) allocate(integrals *history.Integrals, c history.Compression) {
	f.stored, f.row = history.NewFunction(integrals.WithInitial(f.initial), c), f.NewRow()
	f.single[0] = f.row
}

// makeRoom gives the first rows of a segment so many times.
func (f *function) makeRoom(times int) {
	if f.first != nil && len(f.first[0].Lesser) >= times*f.N*f.N {
		return
	}
	if times > f.Rule.Points { // so that they need not grow at every seam
		times = min(f.Rows, 2*times)
	}
	f.first = nil
	for range f.Rule.Points {
		row := f.View(make([]complex128, f.Length(times)), times)
		f.first = append(f.first, &row)
	}
}

// open returns the rows that are solved together with that of a step.
func (f *function) open(step int) []*history.Row {
	if o := f.opened; step >= o.first && step < o.first+o.count {
		return f.first[:o.count]
	}
	return f.single[:]
}

func (f *function) rowAt(step int) *history.Row {
	if o := f.opened; step >= o.first && step < o.first+o.count {
		return f.first[step-o.first]
	}
	return f.row
}

// toMixed sets a function at (0, -iτ) from its Matsubara component, and toMatsubara undoes that.
func (f *function) toMixed(mixed, matsubara []complex128) {
	f.mirror(mixed, matsubara, complex(0, f.kind.Statistics.Sign()))
}

func (f *function) toMatsubara(matsubara, mixed []complex128) {
	f.mirror(matsubara, mixed, complex(0, -f.kind.Statistics.Sign()))
}

func (f *function) mirror(dst, src []complex128, factor complex128) {
	clear(dst[:f.Rank*f.N*f.N])
	for a := range f.Rank {
		kernel.Axpy(f.Block(dst, a), factor, f.Block(src, f.Rank-1-a))
	}
}

// components lists a row's parts, for loops over all of them.
func components(r *history.Row) [3][]complex128 {
	return [3][]complex128{r.Lesser, r.Retarded, r.Mixed}
}
