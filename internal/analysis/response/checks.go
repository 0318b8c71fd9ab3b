package response

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
)

// checkLinearity compares with the response to twice the kick, whose third order is four times as large.
func (r *Response) checkLinearity(strong trace) {
	var size, change float64
	for c, signal := range r.Signals {
		size, change = max(size, floats.Norm(signal, math.Inf(1))), max(change, floats.Distance(signal, strong.signals[c], math.Inf(1)))
	}
	r.Linearity = spectral.NewCheck(change/size, 0, tolerance)
}

// crowding is the warning for a model whose probe, at a step, has too few steps to the start or to a jump of a drive. It is empty otherwise.
func crowding(m *model.Model, grid contour.Grid, step int) string {
	from, to, crowded := seams.Find(m, grid).Crowded()
	if time := grid.Time(step); crowded && min(math.Abs(from-time), math.Abs(to-time)) < grid.Dt {
		return fmt.Sprintf("the probe at t = %.6g lies only %.3g from where the drives start, jump or kink, which leaves too few steps in between for the full order; dt = %g has enough",
			time, to-from, stencil.RoundStep((to-from)/stencil.MaxPoints))
	}
	return ""
}

// checkSums takes all frequencies, whichever are written. It does not apply with leads, since the energy leaves out their contacts, nor without the true energy.
func (r *Result) checkSums() {
	if r.subject.Model.Leads() != nil || r.subject.Model.Bath().Gamma > 0 || r.subject.DensitiesOnly {
		return
	}
	whole := r.Periodic()
	for _, p := range slices.Concat(r.Probes...) {
		expected, tail := math.Pi/2*p.commutator, 0.0
		if !p.kick.periodic {
			tail = math.Pi / 2 * spectral.MomentTail(p.measured(0), r.Interval(), 0, r.Band)
		}
		// Without a net weight, as between given occupations, the parts of either sign set the scale.
		// The absorption is even in ω, and the whole axis has both signs.
		all := p.absorption(whole.Of(series(p.Signals[0], 1)), r.Whole)
		scale := max(math.Abs(expected), r.Whole.Step*floats.Norm(all, 1)/2)
		p.FSum = spectral.NewCheck(r.Whole.Moment(all, 0, 0)/2, expected, tolerance*scale+tail)
	}
	worst := r.worstSum()
	if worst.FSum.Passed {
		return
	}
	cause, when := "dt may be too long for the spectrum, or the method does not keep this sum rule", ""
	if !r.Linearity.Passed {
		cause = "the sum rule is for a linear response"
	}
	if r.probed {
		when = fmt.Sprintf(" at t = %.10g", worst.ProbeTime)
	}
	r.warn("the absorption%s has the integral %.6g, but the f-sum rule demands %.6g: %s", when, worst.FSum.Value, worst.FSum.Expected, cause)
}

// worstSum is the response that misses the f-sum rule by most.
func (r *Result) worstSum() *Response {
	worst := r.Response
	for _, p := range slices.Concat(r.Probes...) {
		if p.FSum != nil && p.FSum.Miss() > worst.FSum.Miss() {
			worst = p
		}
	}
	return worst
}

// checkMesh warns if the absorption resolves the single transitions between the bands of the k mesh.
func (r *Result) checkMesh(field *zone.Field, mu float64) {
	signal := r.Signals[0]
	late, swings := floats.Sum(signal[len(signal)/2:])/float64(len(signal)-len(signal)/2), make([]float64, len(signal))
	for n, v := range signal {
		swings[n] = math.Abs(v - late)
	}
	if floats.Max(swings) < 0.01*math.Abs(late) { // a Drude peak alone
		return
	}
	beta := min(r.subject.Initial.Beta/r.subject.Model.Hbar(), 1e100)
	transitions := func(bands []float64) (lines []zone.Line) {
		for i, upper := range bands {
			for _, lower := range bands[:i] {
				weight := dlr.Fermi(beta*(lower-mu)) - dlr.Fermi(beta*(upper-mu))
				if r.subject.Initial.Product() {
					weight = 1
				}
				if weight > 1e-6 {
					lines = append(lines, zone.Line{Energy: upper - lower, Weight: weight})
				}
			}
		}
		return lines
	}
	warning := field.Grain(&r.Plan, len(signal), transitions, func(free []complex128) []float64 {
		damping, own, undamped := make([]float64, len(free)), 0.0, 1e-300 // the largest from each step on
		for n, v := range slices.Backward(free) {
			own, undamped = max(own, swings[n]), max(undamped, cmplx.Abs(v))
			damping[n] = own / undamped
		}
		for n := range slices.Backward(damping) {
			damping[n] = min(1, damping[n]/damping[0])
		}
		return damping
	})
	if warning != "" {
		r.warn("%s", warning)
	}
}
