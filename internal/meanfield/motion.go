package meanfield

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/stencil"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Motion integrates
//
//	dρ/dt = -i [h + Σ_HF[ρ], ρ] - (I + I†)
//
// by the implicit Adams formula on the rule's points. The collision term I comes from the
// caller, and is nil in Hartree-Fock.
type Motion struct {
	// Adams are the weights of the slopes in one step, newest first.
	Adams []float64
	// H is the Hamiltonian, and Field is h + Σ_HF, of the last call.
	H     *model.Hamiltonian
	Field []complex128

	n                          int
	rule                       *stencil.Rule
	slopes                     [][]complex128 // a ring over steps
	known, next, slope, kicked []complex128
}

// NewMotion allocates all that stepping needs.
func NewMotion(m *model.Model, rule *stencil.Rule) *Motion {
	n := m.Sites()
	matrix := func() []complex128 { return make([]complex128, n*n) }
	mo := &Motion{
		Adams: slices.Clone(rule.Short(rule.Points-2, rule.Points-1)), H: m.Hamiltonian(), Field: matrix(),
		n: n, rule: rule, known: matrix(), next: matrix(), slope: matrix(), kicked: matrix(),
	}
	slices.Reverse(mo.Adams)
	for range rule.Points {
		mo.slopes = append(mo.slopes, matrix())
	}
	return mo
}

// At sets H and Field for a step.
func (m *Motion) At(step int, rho []complex128) {
	m.H.SetTime(float64(step) * m.rule.Dt)
	Field(m.Field, m.H, rho)
}

// equation sets slope = dρ/dt under H. The commutator is two products, not one and its
// adjoint, so that a field which is not Hermitian shows in the audit.
func (m *Motion) equation(slope, rho, collision []complex128) {
	n := m.n
	Field(m.Field, m.H, rho)
	linalg.Mul(n, slope, m.Field, rho)
	kernel.MulAdd(slope, rho, m.Field, n, n, n, -1)
	for i, v := range slope {
		slope[i] = complex(imag(v), -real(v))
	}
	for k, v := range collision {
		slope[k] -= v
		slope[k/n+k%n*n] -= cmplx.Conj(v)
	}
}

// Accept records the slope at a step, for the steps after it.
func (m *Motion) Accept(step int, rho, collision []complex128) {
	m.At(step, rho)
	m.equation(m.slopes[step%len(m.slopes)], rho, collision)
}

// Advance sets rho to the solution at a step, from the one before. It reports whether the
// implicit equation converged, and leaves H and Field at that step.
func (m *Motion) Advance(step int, rho, previous, collision []complex128) bool {
	copy(m.known, previous)
	for k := 1; k < len(m.Adams); k++ {
		kernel.Axpy(m.known, complex(m.Adams[k], 0), m.slopes[(step-k)%len(m.slopes)])
	}
	m.H.SetTime(float64(step) * m.rule.Dt)
	copy(m.slope, m.slopes[(step-1)%len(m.slopes)])
	copy(rho, previous)
	for iteration := range 200 {
		copy(m.next, m.known)
		kernel.Axpy(m.next, complex(m.Adams[0], 0), m.slope)
		change := linalg.Distance(m.next, rho)
		copy(rho, m.next)
		m.equation(m.slope, rho, collision)
		if change < 2e-15 && iteration > 0 {
			return true
		}
	}
	return false
}

// Collocate sets rho at one of the first steps by integrating the polynomial through the
// slopes accepted for all of them. Repeated, it gives those steps at the full order.
func (m *Motion) Collocate(step int, rho, initial []complex128) {
	copy(rho, initial)
	for k, w := range m.rule.Short(0, step) {
		kernel.Axpy(rho, complex(w, 0), m.slopes[k])
	}
}

// Measure fills a slice with the mean-field part of the observables, for the newest step,
// and leaves H there.
func (m *Motion) Measure(s *propagate.Slice, rho []complex128) {
	m.At(s.Step, rho)
	for i, v := range rho {
		s.Density.Data[i] = v + v
	}
	for i := range m.n {
		s.DoubleOccupancy[i] = real(rho[i*(m.n+1)]) * real(rho[i*(m.n+1)])
	}
	s.InteractionEnergy = Energy(m.H.Interaction, rho)
	s.Asymmetry = linalg.Asymmetry(m.n, m.Field, 1)
}

// Respond fills s.KickResponse, after Measure, from the equation of motion of the kicked
// state. The collision term is that of the kicked state.
func (m *Motion) Respond(s *propagate.Slice, rho, phases, collision []complex128) {
	copy(m.kicked, rho)
	Rotate(m.kicked, phases)
	m.equation(m.slope, m.kicked, collision)
	for i := range m.n {
		s.KickResponse[i] = 2 * real(m.slope[i*(m.n+1)]-m.slopes[s.Step%len(m.slopes)][i*(m.n+1)])
	}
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

// Bounded reports whether rho could still be near a density matrix.
func Bounded(rho []complex128) bool { return linalg.MaxAbs(rho) < 2 }

// Diverged describes a failed step, with a dt that resolves the levels at that time.
func (m *Motion) Diverged(step int, sound []complex128, cause string) error {
	m.At(step, sound)
	levels := linalg.NewEigen(m.n).Values(m.Field)
	width := levels[m.n-1] - levels[0] + math.Abs(slices.Max(m.H.Interaction.U))
	dt := m.rule.Dt / 2
	if width*dt > 0.25 {
		dt = 0.25 / width
	}
	return &propagate.DivergenceError{Time: float64(step) * m.rule.Dt, Cause: cause, Dt: stencil.RoundStep(dt)}
}
