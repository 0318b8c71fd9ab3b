package meanfield

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/stencil"
	"github.com/keldysh-go/keldysh/propagate"
)

// Dynamics gives the equal-time equations of a vector y: some square blocks ρ, then plain variables.
type Dynamics interface {
	// SetStep selects the time.
	SetStep(step int)
	// Field sets F for each block, and the derivative of each plain variable, in the layout of y.
	Field(field, y []complex128)
}

// Motion integrates, for each block,
//
//	dρ/dt = -i (F ρ - ρ F†) - (I + I†)
//
// by the implicit Adams formula on the rule's points. The collision term I comes from the
// caller in the layout of y, and is nil in Hartree-Fock.
type Motion struct {
	// Adams are the weights of the slopes in one step, newest first.
	Adams []float64
	// Field is that of the last call.
	Field []complex128

	dynamics           Dynamics
	sizes              []int
	rule               *stencil.Rule
	slopes             [][]complex128 // a ring over steps
	known, next, slope []complex128
}

// NewMotion allocates all that stepping needs, for blocks of the given sizes in a y of the given length.
func NewMotion(d Dynamics, sizes []int, length int, rule *stencil.Rule) *Motion {
	vector := func() []complex128 { return make([]complex128, length) }
	m := &Motion{
		Adams: slices.Clone(rule.Short(rule.Points-2, rule.Points-1)), Field: vector(),
		dynamics: d, sizes: sizes, rule: rule, known: vector(), next: vector(), slope: vector(),
	}
	slices.Reverse(m.Adams)
	for range rule.Points {
		m.slopes = append(m.slopes, vector())
	}
	return m
}

// At sets the time and the Field for a step.
func (m *Motion) At(step int, y []complex128) {
	m.dynamics.SetStep(step)
	m.dynamics.Field(m.Field, y)
}

// equation sets slope = dy/dt at the selected time.
func (m *Motion) equation(slope, y, collision []complex128) {
	m.dynamics.Field(m.Field, y)
	at := 0
	for _, n := range m.sizes {
		z := slope[at:][:n*n]
		if n == 1 {
			z[0] = m.Field[at] * y[at]
		} else {
			linalg.Mul(n, z, m.Field[at:], y[at:])
		}
		for i, v := range z {
			if z[i] = complex(-imag(v), real(v)); collision != nil {
				z[i] += collision[at+i]
			}
		}
		linalg.AddAdjoint(n, z, 1, -1)
		at += n * n
	}
	copy(slope[at:], m.Field[at:])
}

// Accept records the slope at a step, for the steps after it.
func (m *Motion) Accept(step int, y, collision []complex128) {
	m.dynamics.SetStep(step)
	m.equation(m.slopes[step%len(m.slopes)], y, collision)
}

// Advance sets y to the solution at a step, from the one before. It reports whether the
// implicit equation converged, and leaves the time and the Field at that step.
func (m *Motion) Advance(step int, y, previous, collision []complex128) bool {
	copy(m.known, previous)
	for k := 1; k < len(m.Adams); k++ {
		kernel.Axpy(m.known, complex(m.Adams[k], 0), m.slopes[(step-k)%len(m.slopes)])
	}
	m.dynamics.SetStep(step)
	copy(m.slope, m.slopes[(step-1)%len(m.slopes)])
	copy(y, previous)
	rounding := 2e-15 * max(1, linalg.MaxAbs(previous))
	for iteration := range 200 {
		copy(m.next, m.known)
		kernel.Axpy(m.next, complex(m.Adams[0], 0), m.slope)
		change := linalg.Distance(m.next, y)
		copy(y, m.next)
		m.equation(m.slope, y, collision)
		if change < rounding && iteration > 0 {
			return true
		}
	}
	return false
}

// Collocate sets y at one of the first steps by integrating the polynomial through the
// slopes accepted for all of them. Repeated, it gives those steps at the full order.
func (m *Motion) Collocate(step int, y, initial []complex128) {
	copy(y, initial)
	for k, w := range m.rule.Short(0, step) {
		kernel.Axpy(y, complex(w, 0), m.slopes[k])
	}
}

// Respond fills s.KickResponse from the equation of motion of the kicked state, with its collision
// term. The blocks of the system come first in y.
func (m *Motion) Respond(s *propagate.Slice, system *System, kicked, collision []complex128) {
	m.dynamics.SetStep(s.Step)
	m.equation(m.slope, kicked, collision)
	kernel.Axpy(m.slope, -1, m.slopes[s.Step%len(m.slopes)])
	system.average(m.slope)
	for i := range s.KickResponse {
		s.KickResponse[i] = system.Density(i)
	}
}

// UseTrapezoid switches the formula, and returns how to switch it back. A kick breaks the
// smoothness that a multistep formula relies on, and this one reads no slope from before it.
func (m *Motion) UseTrapezoid() (undo func()) {
	adams := m.Adams
	m.Adams = []float64{m.rule.Dt / 2, m.rule.Dt / 2}
	return func() { m.Adams = adams }
}

// Phases sets dst_i = exp(-i kick_i).
func Phases(dst []complex128, kick []float64) {
	for i, angle := range kick {
		dst[i] = cmplx.Rect(1, -angle)
	}
}

// Rotate replaces a by P a P†, for the diagonal matrix P of phases.
func Rotate(a, phases []complex128) {
	for j, right := range phases {
		for i, left := range phases {
			a[i+j*len(phases)] *= left * cmplx.Conj(right)
		}
	}
}

// Rotate applies the function of that name to every block.
func (s *System) Rotate(rho, phases []complex128) {
	for at := 0; at < s.Size(); at += s.N * s.N {
		Rotate(rho[at:], phases)
	}
}

// Bounded reports whether the blocks could still be near density matrices.
func Bounded(rho []complex128) bool { return linalg.MaxAbs(rho) < 2 }

// Diverged describes a failed step to the time t, with a dt that resolves the levels of a sound ρ there.
func (s *System) Diverged(t, dt float64, sound []complex128, cause string) error {
	s.SetTime(t)
	field := make([]complex128, s.Size())
	s.Field(field, sound)
	levels := s.Levels(field)
	oneBody, interaction := s.Scales()
	width := max(oneBody, levels[len(levels)-1]-levels[0]) + interaction
	if p := s.Model.Phonons(); p != nil {
		width += 2 * p.Frequency
	}
	return &propagate.DivergenceError{Time: t, Cause: cause, Dt: stencil.RoundStep(min(dt/2, 0.25/width))}
}
