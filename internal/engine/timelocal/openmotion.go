package timelocal

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// A Contact needs the fields on a grid, so under wide bands a Motion is stepped by an Implicit, which it lends its equations.

// OpenVectors is the number of copies of its variables that a Motion then holds.
const OpenVectors = 2*stencil.MaxPoints + 6

// Open puts the motion under wide bands, before its first Reset. The amplitudes of those then follow the other variables in Y.
func (m *Motion) Open(w *reservoir.Wide, pool *parallel.Pool) {
	m.wide, m.pool, m.Past = w, pool, nil
	m.Y = append(m.Y, make([]complex128, m.system.Blocks()*m.system.N*len(w.Weights))...)
	m.background.Bath = m.system.Model.Bath().Gamma
}

// amplitudes returns those of a block in Y.
func (m *Motion) amplitudes(block int) []complex128 {
	size := m.system.N * len(m.wide.Weights)
	return m.Y[m.length+block*size:][:size]
}

func (m *Motion) newContact(dt float64) *Contact {
	c := NewContact(m.wide, dt, stencil.MaxPoints, m.pool)
	for block := range m.system.Blocks() {
		c.Add(block*m.system.N*m.system.N, block/m.system.Momenta, true, false)
	}
	return c
}

// seed puts the amplitudes in equilibrium with the mean field.
func (m *Motion) seed() {
	c := m.newContact(1)
	m.collide(m.Y)
	for block, a := range c.Blocks {
		c.Seed(a, m.background.Field[a.At:], nil)
		copy(m.amplitudes(block), a.Initial)
	}
}

// Opened is a Motion on a grid.
type Opened struct {
	*Implicit
	motion *Motion
	at     func(step int)
}

// On starts from Y at a time, which is 0 or, for the undriven system, less. at must set the Hamiltonian of a step.
func (m *Motion) On(start, dt float64, cuts *seams.Map, at func(step int)) *Opened {
	s, rule, c := m.system, cuts.Rule(stencil.MaxPoints), m.newContact(dt)
	o := &Opened{motion: m, at: at}
	o.Implicit = NewImplicit(NewAdams(o.dynamics(), slices.Repeat([]int{s.N}, s.Blocks()), m.length, rule.Full, m.pool), s, cuts, rule)
	o.collision, o.tolerance, o.tidy, c.Start = m.collision, 1e-13, m.tidy, start
	o.transform = func(y, unitary []complex128) {
		m.transform(y, unitary)
		c.Kick(unitary)
	}
	o.Open(c)
	for block, a := range c.Blocks { // they turn with the chemical potential
		kernel.Axpy(a.AtSeam, cmplx.Rect(1, -(c.Run.Mu-s.Frame())*start), m.amplitudes(block))
	}
	o.Begin(m.Y[:m.length])
	return o
}

// openDynamics is an Opened as Dynamics.
type openDynamics struct{ *Opened }

func (o *Opened) dynamics() Dynamics { return openDynamics{o} }

func (d openDynamics) SetStep(step int) {
	d.at(step)
	d.contact.SetStep(step)
	b, s := &d.motion.background, d.system
	leads := slices.IndexFunc(d.contact.Modes(0), func(m reservoir.Mode) bool { return m.Index == reservoir.Bath })
	if leads < 0 {
		leads = d.contact.Channels
	}
	b.Leads = b.Leads[:0]
	for sector := 0; sector < s.Sectors && leads > 0; sector++ {
		b.Leads = append(b.Leads, d.contact.Coupling(sector, step)[:leads*s.N])
	}
}

func (d openDynamics) Field(field, y []complex128) {
	m := d.motion
	m.collide(y)
	m.closure.Slope(field[copy(field, m.background.Field):], y[m.system.Size():], &m.background)
}

// Select sets the Y of the motion to that at one of the last steps.
func (o *Opened) Select(step int) {
	copy(o.motion.Y, o.Value(step))
	for block, a := range o.contact.Blocks {
		copy(o.motion.amplitudes(block), o.contact.Values(a, step))
	}
}

// Measure fills the slice of one of the last steps.
func (o *Opened) Measure(s *propagate.Slice) {
	m, b := o.motion, &o.motion.background
	o.Select(s.Step)
	o.setStep(s.Step)
	clear(s.Inflow)
	clear(s.Sources)
	clear(s.Extra)
	s.EnergyInflow = 0
	m.Measure(s)
	m.collide(m.Y)
	weight := func(int) float64 { return m.system.Weight() }
	flows := o.contact.Measure(Moment{Step: s.Step, Rho: b.Rho, Field: b.Field, Collision: m.collision, Weight: weight})
	flows.Energy -= o.contact.Through(Moment{Step: s.Step, Collision: m.collision, Weight: weight}, nil)
	if closure, ok := m.closure.(Damped); ok {
		flows.Energy += closure.Loss(m.variables(m.Y), b)
	}
	flows.Report(m.system.Model, s, s.Extra[:len(reservoir.Columns(m.system.Model))])
}

// resumable is an Opened at its newest step, as a journal.Variable.
type resumable struct {
	*Opened
	step *float64
}

func (r resumable) Pack() [][]complex128 { return r.Kept() }

// Unpack must follow that of the step.
func (r resumable) Unpack(arrays [][]complex128) {
	for i, list := range r.Kept() {
		if i < len(arrays) {
			copy(list, arrays[i])
		}
	}
	r.Replay(r.Rule.Top(int(*r.step)) * min(1, int(*r.step)))
}
