package twotime

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// Options are the numerical settings of an Engine.
type Options struct {
	Grid      contour.Grid
	Order     int
	Tolerance float64 // of the corrector
	Energy    float64 // if not 0, the corrector's last change must also move the energy by less
	Pool      *parallel.Pool
	Ranks     Ranks      // nil for a single process
	Seams     *seams.Map // may be nil for an estimate

	Compression history.Compression
	Window      int  // the steps that a self-energy remembers, in place of compression; 0 is all
	Forget      bool // a compressed run drops the times over which all has decayed

	// Frequencies are those that the step of the rows and the ends of the memory integrals are fitted to. Zeros leave the polynomial rules.
	Frequencies struct{ Rows, Integrands float64 }

	Channels float64 // of the wide bands in a sector; only an estimate needs it

	// Classes, if not nil, has for each k point the first one that a symmetry makes equal to it. Only those are stepped.
	Classes []int
}

// Origin is an initial state.
type Origin struct {
	Mu      float64
	Basis   *dlr.Basis     // nil if the state is uncorrelated, and so needs no imaginary branch
	Density []complex128   // the blocks of y
	G       [][]complex128 // the Matsubara component of each line, and then of each Volterra equation

	// Format1 marks a run that was begun with checkpoints of that format. It must go on with the scheme that it began with:
	// without Seams, Forget, Frequencies and Classes, with the plain equal-time formula, and with wide bands that end where the grid does.
	Format1 bool
}

// Engine steps a theory in real time.
type Engine struct {
	*Space
	wide
	Passes int // over the history, in all steps

	options      Options
	origin       Origin
	theory       Theory
	seams        *seams.Map
	system       *meanfield.System
	motion       *timelocal.Adams
	steps        int  // the last of the run
	newest       int  // step, from Origin
	recorded     int  // the records, which end once the run has forgotten something
	incomplete   bool // a restored one was empty for that reason
	weaklyDamped bool // by the last second pass
	settling     loop[*function]

	y, previous, guess, collision []complex128
	atSeam                        []complex128 // y where the segment begins
	trajectory                    []complex128 // the plain variables at each step
	extrapolation                 []float64    // weights of the last collision terms, newest first
	weights                       []float64    // of the slopes of a row in one step, newest first
	sigma                         func()       // the theory's, bound once
}

func (o Options) space(basis *dlr.Basis, mu float64) *Space {
	cuts := cmp.Or(o.Seams, seams.None(o.Grid))
	s := &Space{
		Dt: o.Grid.Dt, Rows: cuts.Ahead(o.Grid.Steps) + 1, Basis: basis, Mu: mu, Pool: o.Pool,
		rule: cuts.Rule(o.Order), ranks: o.Ranks, window: o.Window, classes: o.Classes,
	}
	if o.Window > 0 {
		s.Rows = min(s.Rows, o.capacity()+o.Order)
	} else if o.Forget {
		s.Rows = min(s.Rows, firstRoom)
	}
	return s
}

// New takes the memory for a whole run. It returns nil if the origin does not fit the theory.
func New(build Build, origin Origin, o Options) *Engine {
	o.Seams = cmp.Or(o.Seams, seams.None(o.Grid))
	s := o.space(origin.Basis, origin.Mu)
	s.exactBands = !origin.Format1
	e := &Engine{
		Space: s, options: o, origin: origin, seams: o.Seams, steps: o.Seams.Ahead(o.Grid.Steps), theory: build(s),
		extrapolation: stencil.Interpolation(o.Order, -1),
	}
	if !e.fits(origin) {
		return nil
	}
	s.shareOutput()
	s.engine, e.system, e.sigma = e, e.theory.System(), e.theory.Sigma
	e.y, e.previous, e.guess, e.collision, e.atSeam = s.vector(), s.vector(), s.vector(), s.vector(), s.vector()
	e.trajectory = make([]complex128, s.Rows*s.variables)
	e.motion = timelocal.NewAdams(e.theory, s.sizes, len(e.y), s.rule.Full, o.Pool)
	e.weights = e.motion.Weights
	e.openBands(build)
	if !origin.Format1 && e.contact == nil {
		e.motion.Turn()
	}
	if o.Order == stencil.FittedPoints && o.Frequencies.Rows > 0 && e.contact == nil {
		e.weights = floats.ScaleTo(make([]float64, o.Order), s.Dt, stencil.FittedStep(o.Frequencies.Rows*s.Dt))
		floats.ScaleTo(s.rule.Full.Ends, s.Dt, stencil.FittedGregory(o.Frequencies.Integrands*s.Dt))
	}
	for i, f := range s.allFunctions()[:len(origin.G)] {
		f.initial = origin.G[i]
	}
	for _, l := range s.lines.items {
		l.allocate(o.Compression)
	}
	for _, q := range s.equations() {
		q.allocate(o.Compression)
	}
	if s.Basis != nil {
		s.Basis.Forget()
	}
	e.settling.items = slices.DeleteFunc(s.allFunctions(), func(f *function) bool { return !s.isLocal(f.owner) })
	e.motion.At(0, e.start())
	for _, f := range s.families {
		f.setCentre(e.motion.Field, s)
	}
	return e
}

func (e *Engine) fits(origin Origin) bool {
	functions := e.allFunctions()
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

// allFunctions lists the lines and then the Volterra equations, of all ranks.
func (s *Space) allFunctions() (all []*function) {
	for _, f := range s.families {
		for _, l := range f.members {
			all = append(all, &l.function)
		}
	}
	for _, v := range s.series {
		for _, q := range v.all {
			all = append(all, &q.function)
		}
	}
	return all
}

// functions lists the lines and Volterra equations of this rank.
func (e *Engine) functions() []*function { return e.settling.items }

// start returns y just after t = 0.
func (e *Engine) start() []complex128 {
	y := e.vector()
	copy(y, e.origin.Density)
	e.theory.Rest(y)
	linalg.Transform(e.system.N, e.First().Of(y), e.system.Kick())
	return y
}

// First returns the first family of lines.
func (s *Space) First() *Lines { return s.families[0] }

// Newest is the last step that was taken.
func (e *Engine) Newest() int { return e.Origin + e.newest }

// Initial is the state that the run started from.
func (e *Engine) Initial() Origin { return e.origin }

// Compression is the setting in the options.
func (e *Engine) Compression() history.Compression { return e.options.Compression }

// Blocks is the number of the System's.
func (e *Engine) Blocks() int { return len(e.output) }

// Green sets G< and G> of one block of the System at two steps that are kept on this rank.
func (e *Engine) Green(lesser, greater []complex128, block, i, j int) {
	e.output[block].stored.At(lesser, greater, i-e.Origin, j-e.Origin)
	kernel.Axpy(greater, 1, lesser)
}

// Row returns a copy of such a block's row, whose columns count from Origin. All ranks must call it, and get it.
func (e *Engine) Row(block, step int) history.Row {
	f, times := e.output[block], e.rule.Top(step-e.Origin)+1
	data := make([]complex128, f.Length(times))
	row := f.View(data, times)
	if e.isLocal(f.owner) {
		f.stored.LoadRow(&row, step-e.Origin)
	}
	if f.owner != everyone {
		e.ranks.Sum(data)
	}
	return row
}

// Advance implements Step of propagate.Stepper. Afterwards the lines point to the rows of the slice.
func (e *Engine) Advance(slice *propagate.Slice) error {
	if slice.Step > e.steps {
		return fmt.Errorf("step %d lies beyond the stepper's grid", slice.Step)
	}
	if err := e.solve(slice.Step); err != nil {
		return err
	}
	e.newest = slice.Step - e.Origin
	e.measure(slice)
	if e.options.Compression.Reached(e.Newest(), e.rule.Points) {
		for _, f := range e.functions() {
			f.settled = e.newest
		}
		e.settling.run(e.Pool, func(*function) int { return 2 }, func(f *function, component, _ int) { f.stored.Settle(component, f.settled) })
		for _, f := range e.functions() {
			f.stored.Settled(e.newest)
		}
	}
	return nil
}

// solve finds and stores the rows of a step, which counts from t = 0.
func (e *Engine) solve(step int) error {
	if step == 0 { // it can be measured even if the next steps fail
		e.openAtZero()
		return nil
	}
	if step == 1 {
		if err := e.solveFirstRows(); err != nil {
			return err
		}
		e.storeFirstRows(0)
	}
	if e.rule.Bottom(step-e.Origin) == step-e.Origin {
		if err := e.dropOldest(step - e.Origin); err != nil {
			return err
		}
		e.makeRoom(step - e.Origin)
	}
	step -= e.Origin
	s := e.rule.Segment(step)
	if step >= s.Head() {
		return e.advance(step)
	}
	if step == s.First {
		if err := e.crossSeam(step); err != nil {
			return err
		}
	}
	e.storeFirstRows(step)
	return nil
}

func (e *Engine) storeFirstRows(step int) {
	for _, f := range e.functions() {
		f.stored.StoreRow(f.rowAt(step), step)
	}
}

// point selects the rows of a step.
func (s *Space) point(step int) {
	s.Step, s.Times = step, s.rule.Top(step)+1
	s.rule.Reach(step)
	for _, l := range s.lines.items {
		r := l.at(step)
		l.family.G[l.index], l.family.Sigma[l.index], l.family.Collision[l.index] = l.rowAt(step), &r.sigma.Row, r.collision
		l.family.Slope[l.index] = r.slope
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
		l.density(l.own(e.y), l.rowAt(step), step)
	}
	copy(e.Variables(e.y), e.variablesAt(step))
	return e.shared(e.y)
}

// collisions returns the equal-time collision terms of a recent step.
func (e *Engine) collisions(step int) []complex128 {
	for _, l := range e.lines.items {
		copy(l.own(e.collision), l.Block(l.at(step).collision.Lesser, step))
	}
	return e.shared(e.collision)
}

// enter records the fields of y at a step.
func (e *Engine) enter(step int) {
	e.motion.At(e.Origin+step, e.y)
	for _, l := range e.lines.items {
		r := l.at(step)
		r.sigma.Step = step
		copy(r.field, l.own(e.motion.Field))
		linalg.AddDiagonal(l.N, r.field, complex(-l.family.centre, 0))
		if l.amplitudes != nil {
			kernel.Axpy(r.field, -0.5i, e.contact.Width(l.amplitudes.Sector, e.Origin+step))
		}
	}
}

func (e *Engine) diverged(step int, sound []complex128, cause string) error {
	return e.system.Diverged(e.Point(false, step).Time, e.Dt, e.theory.Density(sound), cause)
}

// MeanField returns ρ of the first lines at the newest step, and their whole mean field.
func (e *Engine) MeanField() (rho, field []complex128) {
	y := e.load(e.newest)
	field = e.vector()
	e.theory.Field(field, y)
	return e.First().Of(y), e.First().Of(field)
}
