package timelocal

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// Dynamics gives the equal-time equations of a vector y: some square blocks ρ, then plain variables.
type Dynamics interface {
	// SetStep selects the time.
	SetStep(step int)
	// Field sets F for each block, and the derivative of each plain variable, in the layout of y.
	Field(field, y []complex128)
}

// Adams integrates the equation by the implicit formula on the rule's points. The collision term comes from the
// caller in the layout of y, and is nil in Hartree-Fock.
type Adams struct {
	// Weights are the factors of the slopes in one step, newest first.
	Weights []float64
	// Field is the F of the last call.
	Field []complex128

	dynamics           Dynamics
	sizes              []int
	rule               *stencil.Rule
	slopes             [][]complex128 // a ring over steps
	known, next, slope []complex128
}

// NewAdams allocates all that stepping needs, for blocks of the given sizes in a y of the given length.
func NewAdams(d Dynamics, sizes []int, length int, rule *stencil.Rule) *Adams {
	vector := func() []complex128 { return make([]complex128, length) }
	a := &Adams{
		Weights: slices.Clone(rule.Short(rule.Points-2, rule.Points-1)), Field: vector(),
		dynamics: d, sizes: sizes, rule: rule, known: vector(), next: vector(), slope: vector(),
	}
	slices.Reverse(a.Weights)
	for range rule.Points {
		a.slopes = append(a.slopes, vector())
	}
	return a
}

// At sets the time and the Field for a step.
func (a *Adams) At(step int, y []complex128) {
	a.dynamics.SetStep(step)
	a.dynamics.Field(a.Field, y)
}

// equation sets slope = dy/dt at the selected time.
func (a *Adams) equation(slope, y, collision []complex128) {
	a.dynamics.Field(a.Field, y)
	at := 0
	for _, n := range a.sizes {
		var own []complex128
		if collision != nil {
			own = collision[at:]
		}
		Equation{N: n}.Slope(slope[at:], a.Field[at:], y[at:][:n*n], own)
		at += n * n
	}
	copy(slope[at:], a.Field[at:])
}

// Accept records the slope at a step, for the steps after it.
func (a *Adams) Accept(step int, y, collision []complex128) {
	a.dynamics.SetStep(step)
	a.equation(a.slopes[step%len(a.slopes)], y, collision)
}

// Advance sets y to the solution at a step, from the one before. It reports whether the
// implicit equation converged, and leaves the time and the Field at that step.
func (a *Adams) Advance(step int, y, previous, collision []complex128) bool {
	copy(a.known, previous)
	for k := 1; k < len(a.Weights); k++ {
		kernel.Axpy(a.known, complex(a.Weights[k], 0), a.slopes[(step-k)%len(a.slopes)])
	}
	a.dynamics.SetStep(step)
	copy(a.slope, a.slopes[(step-1)%len(a.slopes)])
	copy(y, previous)
	rounding := 2e-15 * max(1, linalg.MaxAbs(previous))
	for iteration := range 200 {
		copy(a.next, a.known)
		kernel.Axpy(a.next, complex(a.Weights[0], 0), a.slope)
		change := linalg.Distance(a.next, y)
		copy(y, a.next)
		a.equation(a.slope, y, collision)
		if change < rounding && iteration > 0 {
			return true
		}
	}
	return false
}

// Collocate sets y at one of the first steps by integrating the polynomial through the
// slopes accepted for all of them. Repeated, it gives those steps at the full order.
func (a *Adams) Collocate(step int, y, initial []complex128) {
	copy(y, initial)
	for k, w := range a.rule.Short(0, step) {
		kernel.Axpy(y, complex(w, 0), a.slopes[k])
	}
}

// Respond fills s.KickResponse from the equation of motion of the kicked state, with its collision
// term. The blocks of the system come first in y.
func (a *Adams) Respond(s *propagate.Slice, system *meanfield.System, kicked, collision []complex128) {
	a.dynamics.SetStep(s.Step)
	a.equation(a.slope, kicked, collision)
	kernel.Axpy(a.slope, -1, a.slopes[s.Step%len(a.slopes)])
	for i := range s.KickResponse {
		s.KickResponse[i] = system.DensityChange(a.slope, i)
	}
}

// UseTrapezoid switches the formula, and returns how to switch it back. A kick breaks the
// smoothness that a multistep formula relies on, and this one reads no slope from before it.
func (a *Adams) UseTrapezoid() (undo func()) {
	adams := a.Weights
	a.Weights = []float64{a.rule.Dt / 2, a.rule.Dt / 2}
	return func() { a.Weights = adams }
}
