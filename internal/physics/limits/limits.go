// Package limits says when a run is beyond the range of its method: before it starts, from its
// input, and as it goes, from its rows. None of this can fail a run; that is left to the audit.
package limits

import (
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/model"
)

// Method is what the limits of a method depend on.
type Method struct {
	descriptor.Range
	Name     string
	Adaptive bool // it divides dt until a step is accurate
	Absolute bool // its functions oscillate with the levels themselves, not only with their differences
	Window   bool // it has a memory window
}

// Run is a run to be judged.
type Run struct {
	Method    Method
	Model     *model.Model
	Initial   model.Initial
	Grid      contour.Grid
	Audited   bool
	Tolerance float64
	Scale     float64 // of its energies

	moments []moment
	wide    float64 // the largest reservoir.Reach
}

// moment is the model at one time. The first is the undriven one.
type moment struct {
	energies.Sizes
	time   float64 // negative if undriven
	biases []float64
}

// Measure looks at the model under its drives, which must be finite. It sets Scale, and comes before all else.
func (r *Run) Measure(drives []model.Drive) { r.MeasureAt(energies.Times(drives, r.Grid)) }

// MeasureAt is Measure for some times.
func (r *Run) MeasureAt(times []float64) {
	h, mu := r.Model.Hamiltonian(), r.Initial.Mu
	if r.Initial.Electrons != 0 {
		mu = math.NaN()
	}
	r.Scale, r.moments = energies.Scale(r.Model, times), nil
	for _, t := range append([]float64{-1}, times...) {
		if t >= 0 {
			h.SetTime(t)
		}
		r.moments = append(r.moments, moment{energies.Measure(r.Model, h), t, slices.Clone(h.Biases)})
		if reservoir.HasWide(r.Model) {
			r.wide = max(r.wide, reservoir.Reach(r.Model, h, mu))
		}
	}
}

// Advice returns the warnings that the input alone calls for.
func (r *Run) Advice() []string {
	unresolved, _ := r.Unresolved()
	advice := []string{unresolved, r.CouplingAdvice(), r.temperatureAdvice()}
	if r.Method.Window && !r.Audited {
		advice = append(advice, "with checks.enabled = false, nothing watches what memory_time cuts off; switch the checks on, or compare with a longer window")
	}
	return slices.DeleteFunc(advice, func(text string) bool { return text == "" })
}

// U in units of the bandwidth.
const (
	mottTransition = 1.5  // about where a half-filled band becomes an insulator
	largeU         = 0.75 // below this, it is a weakly correlated metal
)

// coupling returns the largest U of the run, and its largest bandwidth.
func (r *Run) coupling() (u, bandwidth float64) {
	for _, m := range r.moments {
		u, bandwidth = max(u, m.U), max(bandwidth, m.Bandwidth, 4*m.Hopping)
	}
	return u, bandwidth
}

// CouplingAdvice warns of an interaction that the method is not meant for, or is empty.
func (r *Run) CouplingAdvice() string {
	u, bandwidth := r.coupling()
	u, bandwidth = r.Model.Hbar()*u, r.Model.Hbar()*bandwidth
	strong := u > mottTransition*bandwidth*(1+1e-9)
	switch {
	case r.Method.Weak && strong:
		return fmt.Sprintf("%s is meant for weak coupling, but U reaches %.3g, more than %g times the bandwidth of %.3g; compare with exact, or with dmft and nca",
			r.Method.Name, u, mottTransition, bandwidth)
	case r.Method.HalfFilled && strong:
		return fmt.Sprintf("ipt can be trusted up to the Mott transition, at about U = %.3g, but U reaches %.3g; compare with nca", mottTransition*bandwidth, u)
	case r.Method.Strong && u < largeU*bandwidth*(1-1e-9):
		return fmt.Sprintf("nca is meant for a large U, but U is at most %.3g, less than %g times the bandwidth of %.3g; compare with ipt or second-born", u, largeU, bandwidth)
	}
	return ""
}

// warm is the temperature, in hoppings, from which the correlation of a chain is no longer that of its ground state.
const warm = 0.5

func (r *Run) temperatureAdvice() string {
	u, _ := r.coupling()
	if !r.Method.ColdLocal || u == 0 || r.Initial.Beta*r.moments[0].Hopping*warm >= 1-1e-9 {
		return ""
	}
	return fmt.Sprintf("alda has the correlation of the ground state, but the temperature is %.3g, more than %g times the hopping; compare with potential = \"exact\"", r.Model.Hbar()/r.Initial.Beta, warm)
}
