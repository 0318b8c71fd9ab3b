package kohnsham

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func (Exact) bind(s *channel) (theory, error) {
	return newInversion(s, func() (target, error) {
		method, err := exact.New(s.model, s.initial, s.grid, exact.Options{Threads: s.options.Threads})
		return &exactTarget{Stepper: method, owner: s.Stepper, pool: parallel.New(s.options.Threads)}, err
	})
}

// exactTarget takes the second derivative from the Schrödinger equation. For that it holds the many-body state
// itself, and the exact method only describes it.
type exactTarget struct {
	*exact.Stepper
	owner *Stepper
	pool  *parallel.Pool
	state *manybody.State
}

func (e *exactTarget) Start(ctx context.Context) (origin propagate.Equilibrium, err error) {
	e.state, origin.Mu, err = manybody.Prepare(ctx, e.owner.model, e.owner.initial, e.pool)
	if err != nil {
		return origin, err
	}
	origin.Electrons, origin.Energy = e.state.Initial()
	origin.State = new(e.owner.model.NewState(e.owner.lattice.Polarised()))
	e.state.Observe(origin.State)
	if e.alike() {
		clear(origin.State.Spin.Data)
	}
	return origin, nil
}

func (e *exactTarget) at(from, t float64) (point, error) {
	if err := e.state.Evolve(from, t); err != nil {
		return nil, err
	}
	l := e.owner.lattice
	l.SetTime(t)
	slice := l.NewSlice()
	slice.Time = t
	e.state.Measure(slice)
	if e.alike() {
		clear(slice.Spin.Data)
	}
	p, rho := pointOf(l, slice), l.LocalBlocks(&slice.State)
	for sector := range l.Sectors {
		own, spin, share := p.derivative(2)[sector*l.N:][:l.N], l.SpinOf(sector), 1.0
		if e.alike() {
			spin, share = model.Both, 0.5
		}
		floats.ScaleTo(own, share, e.state.Acceleration(t, spin))
		l.addDriven(own, 1, t, l.Block(rho, sector, 0))
	}
	return p, nil
}

func (e *exactTarget) alike() bool { return manybody.Alike(e.owner.model, e.owner.initial) }

func (e *exactTarget) State() []propagate.Array { return e.state.Arrays() }

func (e *exactTarget) RestoreState(arrays [][]complex128) (err error) {
	e.state, err = manybody.Restore(e.owner.model, e.pool, arrays)
	return err
}

// ahead is the number of steps by which a Source leads, and span that of the points in a stencil.
const (
	ahead = 4
	span  = 2*ahead + 1
)

func (p Inverse) bind(s *channel) (theory, error) {
	return newInversion(s, func() (target, error) { return p.target(s.Stepper) })
}

func (p Inverse) target(s *Stepper) (target, error) {
	if p.New == nil {
		return nil, errors.New("kohnsham.Inverse needs the function New")
	}
	source, err := p.New(contour.Grid{Dt: s.grid.Dt, Steps: s.grid.Steps + seams.Beyond + span})
	if err != nil {
		return nil, err
	}
	if needed := propagate.Number | propagate.Continuity; source.Guarantees()&needed != needed {
		return nil, errors.New("only the densities of a method that keeps the number and the continuity equation can be inverted")
	}
	return &sourceTarget{Source: source, owner: s}, nil
}

// sourceTarget takes the second derivative from the currents at the steps around.
type sourceTarget struct {
	Source
	owner  *Stepper
	points []point // the newest, oldest first
	made   int     // steps of the source
}

func (s *sourceTarget) Describe() propagate.Description { return propagate.Describe(s.Source) }

// stencil returns the steps around a time, on its side of any seam, and the step that the source must have taken for them.
func (s *sourceTarget) stencil(t float64) (from, to, needed int) {
	grid, cuts := s.owner.grid, s.owner.seams()
	if !s.Describe().Piecewise {
		cuts = seams.None(grid)
	}
	step := int(math.Round(t / grid.Dt))
	if seam := cuts.At(step); seam != nil && t < seam.After() {
		step--
	} else if seam := cuts.At(step + 1); seam != nil && t >= seam.After() {
		step++
	}
	first, last := cuts.Segment(step)
	to = min(last, max(step+ahead, first+span-1))
	return max(first, to+1-span), to, cuts.Ahead(to)
}

func (s *sourceTarget) at(_, t float64) (point, error) {
	l, grid := s.owner.lattice, s.owner.grid
	from, to, needed := s.stencil(t)
	for ; s.made <= needed; s.made++ {
		l.SetTime(grid.Time(s.made))
		slice := l.NewSlice()
		slice.Step, slice.Time, slice.Extra = s.made, grid.Time(s.made), make([]float64, len(s.Describe().Columns))
		if err := s.Step(slice); err != nil {
			return nil, err
		}
		s.points = append(s.points, pointOf(l, slice))
	}
	s.points = s.points[len(s.points)-(s.made-from):]
	p, place := newPoint(l), t/grid.Dt-float64(from)
	if step := math.Round(t / grid.Dt); grid.Time(int(step)) == t {
		place = step - float64(from)
	}
	slopes := stencil.Derivative(to+1-from, place)
	for k, weight := range stencil.Interpolation(to+1-from, place) {
		floats.AddScaled(p, weight, s.points[k])
		floats.AddScaled(p.derivative(2), slopes[k]/grid.Dt, s.points[k].derivative(1))
	}
	return p, nil
}

func (s *sourceTarget) State() []propagate.Array {
	return append([]propagate.Array{
		{Data: packing.Append(nil, float64(s.made))}, {Data: packing.Append(nil, slices.Concat(s.points...)...), Stride: len(s.points[0])},
	}, s.Source.State()...)
}

func (s *sourceTarget) RestoreState(arrays [][]complex128) error {
	c, length := &packing.Cursor{Arrays: arrays}, len(newPoint(s.owner.lattice))
	from, _, needed := s.stencil(s.owner.grid.Time(s.owner.step))
	s.made = c.Integer(needed+1, needed+1)
	points := make([]complex128, (needed+1-from)*length)
	c.Fill(points)
	if !c.Require(true) {
		return packing.ErrMismatch
	}
	s.points = slices.Collect(slices.Chunk(point(packing.Reals(points)), length))
	return s.Source.RestoreState(c.Arrays)
}
