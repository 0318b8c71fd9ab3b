package testkit

import (
	"math"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// Must returns v, and panics on an error.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Below fails the test unless got <= limit, which NaN is not.
func Below(t testing.TB, what string, got, limit float64) {
	t.Helper()
	if !(got <= limit) {
		t.Errorf("%s is %.3g, above %.3g", what, got, limit)
	}
}

// Near fails the test unless got is within the tolerance of want.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.12g, want %.12g ± %.2g", what, got, want, tolerance)
	}
}

// Triangle has no symmetry that could hide a transpose or a sign: complex hopping, uneven U
// and V in proportion to the coupling, and a drive on every term.
func Triangle(coupling float64) model.Spec {
	return model.Spec{
		H: [][]complex128{{0.4, -1 + 0.3i, 0.2 - 0.5i}, {-1 - 0.3i, -0.1, -0.8i}, {0.2 + 0.5i, 0.8i, 0.7}},
		U: []float64{coupling, 0.7 * coupling, 1.2 * coupling},
		V: [][]float64{{0, 0.4 * coupling, 0.1 * coupling}, {0.4 * coupling, 0, 0.3 * coupling}, {0.1 * coupling, 0.3 * coupling, 0}},
		Drives: []model.Drive{
			{Term: model.OnSite, Sites: []int{0}, Value: func(t float64) float64 { return math.Cos(2 * t) }},
			{Term: model.Peierls, Value: func(t float64) float64 { return 0.2 + 0.5*math.Sin(3*t) }},
			{Term: model.Hopping, Sites: []int{1, 2}, Value: func(t float64) float64 { return 0.3 * math.Cos(t) }},
			{Term: model.HubbardU, Sites: []int{1}, Value: func(t float64) float64 { return 0.5 * coupling * math.Cos(t) }},
		},
	}
}

// Warm is an initial state away from half filling.
var Warm = model.Initial{Beta: 2, Mu: 0.2}

// Quench is a chain whose first site is raised at t = 0.
func Quench(sites int, u, potential float64) model.Spec {
	return model.Spec{Shape: []int{sites}, Hopping: 1, U: []float64{u}, Drives: []model.Drive{
		{Term: model.OnSite, Sites: []int{0}, Value: func(float64) float64 { return potential }},
	}}
}

// Trace is what a run reported.
type Trace struct {
	Equilibrium propagate.Equilibrium
	Density     [][]complex128
	Double      [][]complex128 // real; complex to share Distance
	Energy      [][]complex128
	Audit       *validation.Audit
	Samples     []propagate.Sample
}

// Record runs a stepper under the audit.
func Record(t testing.TB, m *model.Model, grid contour.Grid, s propagate.Stepper, more ...propagate.Observer) *Trace {
	t.Helper()
	trace := &Trace{Audit: validation.NewAudit(m, s, 1e-4)}
	keep := propagate.ObserverFunc(func(s *propagate.Slice) error {
		var double []complex128
		for _, d := range s.DoubleOccupancy {
			double = append(double, complex(d, 0))
		}
		trace.Equilibrium, trace.Density = s.Equilibrium(), append(trace.Density, slices.Clone(s.Density.Data))
		trace.Double, trace.Energy = append(trace.Double, double), append(trace.Energy, []complex128{complex(s.Energy(), 0)})
		trace.Samples = append(trace.Samples, s.Samples...)
		return nil
	})
	run := propagate.Run{Model: m, Grid: grid, Stepper: s, Observers: append([]propagate.Observer{trace.Audit, keep}, more...)}
	if err := run.Execute(t.Context()); err != nil {
		t.Fatal(err)
	}
	return trace
}

// Worst is the largest residual of any law.
func (t *Trace) Worst() (worst float64) {
	for _, c := range t.Audit.Checks {
		worst = max(worst, c.Max)
	}
	return worst
}

// Distance compares each row of a with every stride-th of b.
func Distance(a, b [][]complex128, stride int) (worst float64) {
	for i := range a {
		worst = max(worst, linalg.Distance(a[i], b[i*stride]))
	}
	return worst
}

// SelfEnergies are the exported ones, by their names in a run file.
var SelfEnergies = map[string]selfenergy.SelfEnergy{
	"hartree-fock": nil, "second-born": selfenergy.SecondBorn{}, "gw": selfenergy.GW{}, "t-matrix": selfenergy.TMatrix{}, "t-matrix-ph": selfenergy.TMatrixPH{},
}
