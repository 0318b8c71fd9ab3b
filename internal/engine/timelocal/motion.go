package timelocal

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/propagate"
)

// Vectors is the number of copies of its variables that a Motion holds.
const Vectors = rungekutta.Stages + 2

// Motion steps ρ and the variables of a Closure together, under the present Hamiltonian of its system.
type Motion struct {
	// Y is the blocks of ρ, and then the variables of the closure. Call Changed after writing to it.
	Y []complex128
	// Past is nil if every step is one of Runge-Kutta.
	Past *Past
	// Purifier, if not nil, acts after every step.
	Purifier Purifier

	length     int             // of ρ and those variables
	wide       *reservoir.Wide // nil without wide bands
	pool       *parallel.Pool
	system     *meanfield.System
	closure    Closure
	background Background
	collision  []complex128
	integrator rungekutta.Integrator
	collided   bool // the last Collide was of Y, at the time where the next step begins
}

// NewMotion starts from density matrices without any correlation.
func NewMotion(s *meanfield.System, c Closure, rho []complex128) *Motion {
	m := &Motion{
		Y: make([]complex128, s.Size()+c.Length()), length: s.Size() + c.Length(), system: s, closure: c, collision: make([]complex128, s.Size()),
		background: Background{Field: make([]complex128, s.Size()), Coupling: 1},
	}
	if PastVectors(c) > 0 {
		m.Past = newPast(s.Size(), len(m.Y))
	}
	m.Reset(rho)
	return m
}

// Reset starts over from such a state.
func (m *Motion) Reset(rho []complex128) {
	copy(m.Y, rho)
	m.closure.Reset(m.variables(m.Y), rho)
	if m.wide != nil {
		m.seed()
	}
	m.Changed()
}

// variables returns those of the closure.
func (m *Motion) variables(y []complex128) []complex128 { return y[m.system.Size():m.length] }

// Rho is the part of Y that holds the density matrices.
func (m *Motion) Rho() []complex128 { return m.Y[:m.system.Size()] }

// Changed says that Y or the Hamiltonian is no longer what Measure saw.
func (m *Motion) Changed() {
	m.collided = false
	if m.Past != nil {
		m.Past.count, m.Past.wait = 0, 0
	}
}

func (m *Motion) collide(y []complex128) {
	b := &m.background
	b.Rho, b.Interaction, b.Forces = y[:m.system.Size()], m.system.H.Interaction, m.system.H.PhononForces
	m.system.Field(b.Field, b.Rho)
	m.closure.Collide(m.collision, y[len(b.Rho):], b)
}

// Step advances by dt. Before each stage, it calls at with the share of the step that has passed.
func (m *Motion) Step(dt float64, at func(share float64)) {
	if m.Past != nil {
		at(0)
		m.evaluate(m.Past.next(dt), m.Y)
		if m.Past.count == 1 {
			levels := m.system.Levels(m.background.Field)
			m.Past.spread = levels[len(levels)-1] - levels[0]
		}
	}
	if m.Past == nil || !m.Past.try(m.Y, func(dy, y []complex128) {
		at(1)
		m.evaluate(dy, y)
	}) {
		m.rungeKutta(dt, at)
	}
	m.tidy(m.Y)
}

func (m *Motion) tidy(y []complex128) {
	m.closure.Tidy(m.variables(y))
	if m.Purifier != nil {
		m.Purifier.Purify(m.variables(y), y[:m.system.Size()])
	}
}

func (m *Motion) rungeKutta(dt float64, at func(share float64)) {
	m.integrator.Stages(m.Y, dt, func(dy, y []complex128, stage int) {
		if stage == 0 && m.Past != nil {
			copy(dy, m.Past.slopes[0])
			return
		}
		at(rungekutta.Nodes[rungekutta.NodeOf[stage]])
		m.evaluate(dy, y)
	})
}

func (m *Motion) evaluate(dy, y []complex128) {
	b, size := &m.background, m.system.Size()
	if !m.collided {
		m.collide(y)
	}
	m.collided = false
	Equation{N: m.system.N}.Slope(dy, b.Field, b.Rho, m.collision)
	m.closure.Slope(dy[size:], y[size:], b)
}

// Transform applies a unitary matrix to the orbitals. Nil is the identity.
func (m *Motion) Transform(unitary []complex128) {
	if unitary == nil {
		return
	}
	m.transform(m.Y, unitary)
	for block := 0; block < m.system.Blocks() && m.wide != nil; block++ {
		amplitudes, before := m.amplitudes(block), slices.Clone(m.amplitudes(block))
		clear(amplitudes)
		Equation{N: m.system.N}.AddProduct(amplitudes, unitary[block*m.system.N*m.system.N%len(unitary):], before)
	}
	m.Changed()
}

func (m *Motion) transform(y, unitary []complex128) {
	linalg.Transform(m.system.N, y[:m.system.Size()], unitary)
	m.closure.Transform(m.variables(y), unitary)
}

// Kick applies exp(-i Σ angle_i n_i).
func (m *Motion) Kick(angles []float64) {
	if floats.Norm(angles, 1) != 0 { // or else the Past still holds
		m.Transform(m.system.KickMatrix(angles))
	}
}

// Save returns a function that brings Y and the Past back to what they are now.
func (m *Motion) Save() (restore func()) {
	saved, past := slices.Clone(m.Y), m.Past.Pack()
	for i, slope := range past {
		past[i] = slices.Clone(slope)
	}
	return func() {
		copy(m.Y, saved)
		m.Changed()
		m.Past.Unpack(past)
	}
}

// Measure fills a slice. By the formula of Galitskii and Migdal, the correlation energy is half of Im tr I.
func (m *Motion) Measure(s *propagate.Slice) {
	system := m.system
	m.collide(m.Y)
	m.collided = true
	system.Measure(s, m.Rho())
	for i := range system.Sites {
		s.InteractionEnergy += imag(system.SiteTrace(m.collision, i)) / 2
		s.DoubleOccupancy[i] += m.closure.Double(m.Y[system.Size():], i)
	}
	if closure, ok := m.closure.(Reporter); ok {
		closure.Report(s, m.variables(m.Y))
	}
	if s.Kick != nil {
		m.respond(s)
	}
}

// respond evaluates the equation of ρ before and after the kick. If the interaction commutes with the kick, I turns as ρ does.
func (m *Motion) respond(s *propagate.Slice) {
	system, b, equation := m.system, &m.background, Equation{N: m.system.N}
	before, after := make([]complex128, system.Size()), make([]complex128, system.Size())
	equation.Slope(before, b.Field, b.Rho, m.collision)
	if !system.Vertex.Dense() { // the angles are equal within a shell
		phases, rho, collision := make([]complex128, system.N), slices.Clone(b.Rho), slices.Clone(m.collision)
		system.KickPhases(phases, s.Kick)
		system.Rotate(rho, phases)
		system.Rotate(collision, phases)
		system.Field(after, rho)
		equation.Slope(after, slices.Clone(after), rho, collision)
	} else {
		past := m.Past // which no step is going to touch
		m.Past = nil
		defer func() { m.Past = past }()
		defer m.Save()()
		m.Kick(s.Kick)
		m.collide(m.Y)
		equation.Slope(after, b.Field, b.Rho, m.collision)
	}
	kernel.Axpy(after, -1, before)
	for i := range s.KickResponse {
		s.KickResponse[i] = system.DensityChange(after, i)
	}
}
