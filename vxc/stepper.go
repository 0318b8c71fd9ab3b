package vxc

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Stepper propagates under one field.
type Stepper struct {
	*problem
	traits
	source source
	twin   *Stepper // under traits.other

	step       int
	seams      *seams.Map
	spans      []seams.Span
	y, slope   []complex128 // ρ and the source's variables, and their derivative on the grid
	drift      []complex128 // taken off dρ/dt; empty unless the field is anchored
	integrator rungekutta.Integrator
	stages     [stageCount]*stage
	times      [nodes]*meanfield.System
	tracks     []*track
	imaginary  []propagate.Sample // until slice 0

	probe              *stage // for the kick
	phases, probeSlope []complex128
}

// track is G along one branch at a fixed t'.
type track struct {
	column
	branch      contour.Branch
	from, block int
	y, f        []complex128 // G and the column's variables; F on the grid
	integrator  rungekutta.Integrator
	err         error
}

// New checks its arguments; the work begins with Start. Errors of the input are *model.Error.
func New(m *model.Model, initial model.Initial, grid contour.Grid, field Field, o Options) (s *Stepper, err error) {
	if field == nil {
		return nil, errors.New("vxc.New needs a field")
	}
	if err := cmp.Or(initial.Validate(m), field.descriptor().Check(m, initial), grid.Validate(), o.Sampling.Validate(initial, grid)); err != nil {
		return nil, err
	}
	b := basis.New(m, basis.KindOf(m, initial))
	s = &Stepper{problem: &problem{model: m, basis: b, n: b.N, bonds: m.Bonds(), initial: initial, grid: grid, sampling: o.Sampling, pool: parallel.New(o.Threads)}}
	s.source, s.traits, err = field.source(s.problem)
	_, kickable := s.source.(switcher)
	_, turns := s.source.(turner)
	kicks := m.KickTimes()
	switch {
	case err != nil:
	case o.Sampling.Hole && !s.ofDensities():
		err = &model.Error{Key: "output.hole", Reason: "the hole is written for a finite lattice with U and V, without shells, spinors or pairing"}
	case o.Sampling.Hole && !s.hole:
		err = &model.Error{Key: "output.hole", Reason: "this field has no exchange-correlation hole; exchange, exact, matrix-product, second-order and windows have one"}
	case o.Sampling.TauPoints > 0 && !s.traits.imaginary:
		err = &model.Error{Key: "output.tau_points", Reason: "this field has no imaginary branch"}
	case turns && len(o.Sampling.From) > 0 && kicks != nil && slices.Max(kicks) > grid.Time(o.Sampling.From[0]):
		err = &model.Error{Key: "output.t_prime", Reason: "this field does not follow G(t,t') through a kick on the state after t': that is not built; give a short pulse"}
	case !kickable && kicks != nil && !s.local:
		err = &model.Error{Key: "method.field", Reason: "this field takes no kick through dipoles: that is not built; give a short pulse"}
	case s.other != nil:
		s.twin, err = New(m, initial, grid, s.other, Options{Threads: o.Threads})
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Guarantees implements propagate.Stepper.
func (s *Stepper) Guarantees() propagate.Laws { return s.guarantees }

// Describe implements propagate.Describer. The column energy_xc is the exchange-correlation part
// of the Galitskii-Migdal energy, and window_error or bond_error the estimate that a field may be asked for.
func (s *Stepper) Describe() propagate.Description {
	d := propagate.DescribeFreedom(s.basis.Kind.Freedom())
	d.Columns, d.Audited, d.Advice = append([]string{"energy_xc"}, s.columns...), s.audited|propagate.Bound, s.advice
	d.Piecewise = true
	if s.twin != nil {
		d.Columns = append(d.Columns, s.difference)
	}
	return d
}

func (s *Stepper) allocate() {
	s.seams = seams.None(s.grid)
	if _, known := s.source.(solution); !known { // which follows the drives itself
		s.seams = seams.Find(s.model, s.grid)
	}
	for node := range s.times {
		s.times[node] = s.system()
	}
	for index, node := range append(rungekutta.NodeOf[:], lastNode) {
		s.stages[index] = s.newStage(index, node, s.times[node], s.exchange)
	}
	s.probe, s.phases, s.probeSlope = s.newStage(onGrid, lastNode, s.times[lastNode], s.exchange), make([]complex128, s.n), make([]complex128, s.basis.Size())
	s.slope = make([]complex128, len(s.y))
}

// Start implements propagate.Stepper.
func (s *Stepper) Start(ctx context.Context) (e propagate.Equilibrium, err error) {
	o, err := s.source.start(ctx)
	if err == nil && s.twin != nil {
		_, err = s.twin.Start(ctx)
	}
	if err != nil {
		return e, err
	}
	s.y, s.imaginary = slices.Concat(o.rho, o.aux), o.imaginary
	s.setFrame(o.mu)
	s.allocate()
	st := s.stages[onGrid] // its Hamiltonian is still the undriven one
	st.evaluate(s.source, s.slope, s.y)
	if s.anchored {
		s.drift = slices.Clone(s.slope[:s.basis.Size()])
	}
	slice := st.system.NewSlice()
	st.measure(slice, !s.electrons)
	linalg.Transform(s.n, s.y[:s.basis.Size()], st.system.Kick())
	if source, ok := s.source.(switcher); ok {
		source.switchOn(s.y[s.basis.Size():])
	}
	return meanfield.Equilibrium(slice, o.mu), nil
}

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	if slice.Step > s.step {
		if err := s.advance(); err != nil {
			return err
		}
	}
	st := s.stages[onGrid]
	st.t = s.grid.Time(s.step)
	st.system.SetTime(st.t)
	st.evaluate(s.source, s.slope, s.y)
	if slices.Contains(s.sampling.From, s.step) {
		s.openTracks(st)
	}
	s.measure(slice, st)
	return nil
}

func (s *Stepper) newTracks(from int) []*track {
	first := len(s.tracks)
	for block := range s.basis.Blocks() {
		for _, branch := range []contour.Branch{contour.Lesser, contour.Greater} {
			s.tracks = append(s.tracks, &track{column: s.source.column(branch, block), branch: branch, from: from, block: block, f: make([]complex128, s.n*s.n)})
		}
	}
	return s.tracks[first:]
}

// openTracks starts from G< = iρ and G> = i(ρ - 1).
func (s *Stepper) openTracks(st *stage) {
	for _, t := range s.newTracks(s.step) {
		own := st.blocks[t.block]
		t.y = slices.Concat(own.g, t.begin(own))
		if t.branch == contour.Greater {
			linalg.AddDiagonal(s.n, t.y, -1i)
		}
		if known, ok := t.column.(solution); ok {
			copy(t.y, known.green(t.block))
		}
	}
}

// advance takes one step.
func (s *Stepper) advance() error {
	s.spans = s.seams.Spans(s.spans, s.step)
	for _, span := range s.spans {
		if err := s.cross(span); err != nil {
			return err
		}
	}
	s.step++
	if s.twin != nil {
		return s.twin.advance()
	}
	return nil
}

// cross covers a step, or a part of one. Across a cut the lines only take their values on its other side.
func (s *Stepper) cross(span seams.Span) error {
	if err := s.source.advance(span.From, span.To); err != nil {
		return err
	}
	s.integrate(span)
	if !(linalg.MaxAbs(s.y) < 100) {
		return s.diverged("the density matrix grows without bound")
	}
	if s.tracks != nil {
		s.pool.For(len(s.tracks), func(i, _ int) { s.tracks[i].err = s.advanceTrack(s.tracks[i], span) })
	}
	for _, t := range s.tracks {
		if t.err != nil {
			return t.err
		}
	}
	if span.Cut {
		s.kick(s.times[lastNode].KickAt(span.To))
	}
	return nil
}

// kick applies the unitary matrices of a kick on the state, which may be nil.
func (s *Stepper) kick(unitary []complex128) {
	if unitary == nil {
		return
	}
	linalg.Transform(s.n, s.y[:s.basis.Size()], unitary)
	if source, ok := s.source.(turner); ok {
		source.turn(s.y[s.basis.Size():], unitary)
	}
	for _, t := range s.tracks {
		linalg.Mul(s.n, t.y, unitary[t.block*s.n*s.n%len(unitary):], slices.Clone(t.y[:s.n*s.n]))
	}
}

// integrate takes ρ and the source's variables across a span.
func (s *Stepper) integrate(span seams.Span) {
	from, to := span.From, span.To
	if known, ok := s.source.(solution); ok {
		for sector := range s.basis.Sectors {
			copy(s.y[sector*s.n*s.n:], known.green(sector))
		}
		timesMinusI(s.y)
		return
	}
	for node, system := range s.times {
		system.SetTime(nodeTime(node, from, to))
	}
	s.integrator.Stages(s.y, span.Length, func(dy, y []complex128, index int) {
		st := s.stages[index]
		st.t = nodeTime(st.node, from, to)
		st.evaluate(s.source, dy, y)
		kernel.Axpy(dy[:len(s.drift)], -1, s.drift)
	})
}

func (s *Stepper) advanceTrack(t *track, span seams.Span) error {
	if err := t.advance(span.From, span.To); err != nil {
		return err
	}
	if known, ok := t.column.(solution); ok {
		copy(t.y, known.green(t.block))
		return nil
	}
	size := s.n * s.n
	t.integrator.Stages(t.y, span.Length, func(dy, y []complex128, index int) {
		clear(dy[:size])
		st := s.stages[index].blocks[t.block]
		t.product(st, dy[:size], y[:size], y[size:], dy[size:])
		st.addMean(dy[:size], y[:size])
		timesMinusI(dy[:size])
	})
	if !(linalg.MaxAbs(t.y) < 1e6) {
		return s.diverged("the Green function grows without bound, as it does at a pole of a potential")
	}
	return nil
}

func (s *Stepper) diverged(cause string) error {
	system := s.system()
	system.SetTime(s.grid.Time(s.step))
	oneBody, interaction := system.Scales()
	return &propagate.DivergenceError{
		Time: s.grid.Time(s.step + 1), Cause: cause, Dt: stencil.RoundStep(min(s.grid.Dt/2, 0.25/(oneBody+interaction))),
	}
}

// Branch implements propagate.Brancher, at the full order.
func (s *Stepper) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	b := &Stepper{problem: s.problem, traits: s.traits, step: s.step, y: slices.Clone(s.y), drift: s.drift}
	b.source, err = s.source.kicked(kick, b.y[s.basis.Size():])
	if err != nil {
		return nil, err
	}
	b.allocate()
	s.basis.KickPhases(b.phases, kick)
	s.basis.Rotate(b.y, b.phases)
	for range steps {
		if err := b.advance(); err != nil {
			return nil, err
		}
		densities = append(densities, s.basis.Densities(b.y))
	}
	return densities, nil
}

// Cost implements propagate.Estimator.
func (s *Stepper) Cost() propagate.Cost {
	c, size := s.cost, float64(s.basis.Size())
	lines, steps := s.lines(), float64(s.grid.Steps)
	c.Memory += 16 * size * (60 + 11*lines + 30*float64(s.sampling.TauPoints))
	if s.sampling.Hole {
		c.Memory += 32 * size * float64(s.n) * ((propagate.LeadIn+1)*lines + float64(s.sampling.TauPoints))
	}
	c.State += 16 * size * lines
	c.PlainFlops += steps * size * (1500*lines + 8*float64(s.n))
	if s.twin != nil {
		twin := s.twin.Cost()
		c.Memory, c.State, c.PlainFlops = c.Memory+twin.Memory, c.State+twin.State, c.PlainFlops+twin.PlainFlops
	}
	c.Power = 1
	return c
}

// lines counts the diagonal and the columns.
func (p *problem) lines() float64 { return float64(1 + 2*len(p.sampling.From)) }
