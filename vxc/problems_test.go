package vxc

import (
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

var drives = []string{"quench", "pulse", "peierls"}

// chain is open, and driven in its middle or on all bonds.
func chain(sites int, u float64, drive string) *model.Model {
	bump := func(t, length float64) float64 { return math.Pow(math.Sin(math.Pi*min(t/length, 1)), 2) }
	spec, middle := model.Spec{Shape: []int{sites}, Hopping: 1, U: []float64{u}}, []int{sites/2 - 1}
	switch drive {
	case "quench":
		spec.Drives = []model.Drive{{Term: model.OnSite, Sites: middle, Value: func(float64) float64 { return 1 }}}
	case "pulse":
		spec.Drives = []model.Drive{{Term: model.OnSite, Sites: middle, Value: func(t float64) float64 { return 4 * bump(t, 3) }}}
	case "peierls": // the phase is +A on h_{i,i+1}
		spec.Drives = []model.Drive{{Term: model.Peierls, Value: func(t float64) float64 { return -0.5 * bump(t, 6) * math.Sin(3*t) }}}
	}
	return Must(model.New(spec))
}

func halfFilled(m *model.Model) model.Initial {
	return model.Initial{Beta: math.Inf(1), Electrons: float64(m.Sites())}
}

func upTo(end, dt float64) contour.Grid {
	return contour.Grid{Dt: dt, Steps: int(math.Round(end / dt))}
}

func run(t testing.TB, m *model.Model, initial model.Initial, grid contour.Grid, field Field, s propagate.Sampling) *Trace {
	t.Helper()
	return Record(t, m, grid, Must(New(m, initial, grid, field, Options{Sampling: s, Threads: 1})))
}

func runExactly(t testing.TB, m *model.Model, initial model.Initial, grid contour.Grid) *Trace {
	return Record(t, m, grid, Must(exact.New(m, initial, grid, exact.Options{Threads: 1})))
}

// responseError is the rms error of the densities over sites and times, divided by the rms of the
// exact response. To predict no response scores 1.
func responseError(got, want *Trace, sites, steps int) float64 {
	var wrong, response float64
	for step := range steps + 1 {
		for i := 0; i < sites*sites; i += sites + 1 {
			wrong += math.Pow(real(got.Density[step][i]-want.Density[step][i]), 2)
			response += math.Pow(real(want.Density[step][i]-want.Density[0][i]), 2)
		}
	}
	return math.Sqrt(wrong / response)
}

// along returns the samples of one branch.
func along(trace *Trace, branch contour.Branch) (samples []propagate.Sample) {
	for _, s := range trace.Samples {
		if s.Branch == branch {
			samples = append(samples, s)
		}
	}
	return samples
}

func nearDensities(t *testing.T, what string, trace *Trace, perSpin []float64, tolerance float64) {
	t.Helper()
	for i, n := range perSpin {
		Near(t, what, real(trace.Density[len(trace.Density)-1][i*(len(perSpin)+1)])/2, n, tolerance)
	}
}

func keepsItsGuarantees(t *testing.T, what string, trace *Trace, tolerance float64) {
	t.Helper()
	for _, c := range trace.Audit.Checks {
		if c.Guaranteed {
			Below(t, what+": "+c.Name, c.Max, tolerance)
		}
	}
}
