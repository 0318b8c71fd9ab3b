package g1g2

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/rungekutta"
	"github.com/keldysh-go/keldysh/propagate"
)

// Vectors is the number of copies of its variables that a Motion holds.
const Vectors = rungekutta.Stages + 2

// Motion steps ρ and c together, under the present Hamiltonian of its system.
type Motion struct {
	// Y is the blocks of ρ, and then the variables of the correlation. Call Changed after writing to it.
	Y []complex128

	system      *meanfield.System
	correlation Correlation
	background  Background
	collision   []complex128
	integrator  rungekutta.Integrator
	collided    bool // the last Collide was of Y, at the time where the next step begins
}

// NewMotion starts from density matrices without any correlation.
func NewMotion(s *meanfield.System, c Correlation, rho []complex128) *Motion {
	m := &Motion{
		Y: make([]complex128, s.Size()+c.Length()), system: s, correlation: c, collision: make([]complex128, s.Size()),
		background: Background{Field: make([]complex128, s.Size()), Coupling: 1},
	}
	m.Reset(rho)
	return m
}

// Reset starts over from such a state.
func (m *Motion) Reset(rho []complex128) {
	m.correlation.Reset(m.Y[copy(m.Y, rho):])
	m.Changed()
}

// Rho is the part of Y that holds the density matrices.
func (m *Motion) Rho() []complex128 { return m.Y[:m.system.Size()] }

// Changed says that Y or the Hamiltonian is no longer what Measure saw.
func (m *Motion) Changed() { m.collided = false }

func (m *Motion) collide(y []complex128) {
	b := &m.background
	b.Rho, b.Interaction = y[:m.system.Size()], m.system.H.Interaction
	m.system.Field(b.Field, b.Rho)
	m.correlation.Collide(m.collision, y[len(b.Rho):], b)
}

// densitySlope sets dρ/dt = -i (F ρ - J) + h.c.
func (m *Motion) densitySlope(slope, field, rho, collision []complex128) {
	n := m.system.N
	for at := 0; at < len(rho); at += n * n {
		z := slope[at:][:n*n]
		copy(z, collision[at:])
		kernel.MulAdd(z, field[at:], rho[at:], n, n, n, -1)
		multiple(z, z, 1i)
		linalg.AddAdjoint(n, z, 1, 1)
	}
}

// Step advances by dt. Before each stage, it calls at with the share of the step that has passed.
func (m *Motion) Step(dt float64, at func(share float64)) {
	b, size := &m.background, m.system.Size()
	m.integrator.Stages(m.Y, dt, func(dy, y []complex128, stage int) {
		if at(rungekutta.Nodes[rungekutta.NodeOf[stage]]); !m.collided {
			m.collide(y)
		}
		m.collided = false
		m.densitySlope(dy, b.Field, b.Rho, m.collision)
		m.correlation.Slope(dy[size:], y[size:], b)
	})
	m.correlation.Tidy(m.Y[size:])
}

// Transform applies a unitary matrix to the orbitals. Nil is the identity.
func (m *Motion) Transform(unitary []complex128) {
	if unitary != nil {
		meanfield.Transform(m.system.N, m.Rho(), unitary)
		m.correlation.Transform(m.Y[m.system.Size():], unitary)
		m.Changed()
	}
}

// KickMatrix is exp(-i Σ angle_i n_i) as a matrix over the orbitals.
func KickMatrix(angles []float64) []complex128 {
	n := len(angles)
	phases, unitary := make([]complex128, n), make([]complex128, n*n)
	meanfield.Phases(phases, angles)
	for i, phase := range phases {
		unitary[i*(n+1)] = phase
	}
	return unitary
}

// Save returns a function that brings Y back to what it is now.
func (m *Motion) Save() (restore func()) {
	saved := slices.Clone(m.Y)
	return func() {
		copy(m.Y, saved)
		m.Changed()
	}
}

// Measure fills a slice. The correlation energy is half the trace of J, summed over spin.
func (m *Motion) Measure(s *propagate.Slice) {
	system, n := m.system, m.system.N
	m.collide(m.Y)
	m.collided = true
	system.Measure(s, m.Rho())
	for block := range slices.Chunk(m.collision, n*n) {
		s.InteractionEnergy += system.Weight() / 2 * real(linalg.Trace(n, block))
	}
	for i := range n {
		s.DoubleOccupancy[i] += m.correlation.Double(m.Y[system.Size():], i)
	}
	if s.Kick != nil {
		m.respond(s)
	}
}

// respond evaluates the equation of ρ before and after the kick. U and V commute with a kick, so J
// turns as ρ does. The integrals of a molecule do not.
func (m *Motion) respond(s *propagate.Slice) {
	system, b := m.system, &m.background
	before, after := make([]complex128, system.Size()), make([]complex128, system.Size())
	m.densitySlope(before, b.Field, b.Rho, m.collision)
	if b.Interaction.Integrals != nil {
		defer m.Save()()
		m.Transform(KickMatrix(s.Kick))
		m.collide(m.Y)
		m.densitySlope(after, b.Field, b.Rho, m.collision)
	} else {
		phases, rho, collision := make([]complex128, system.N), slices.Clone(b.Rho), slices.Clone(m.collision)
		meanfield.Phases(phases, s.Kick)
		system.Rotate(rho, phases)
		system.Rotate(collision, phases)
		system.Field(after, rho)
		m.densitySlope(after, slices.Clone(after), rho, collision)
	}
	kernel.Axpy(after, -1, before)
	copy(s.KickResponse, system.Densities(after))
}
