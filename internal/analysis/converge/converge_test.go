package converge

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/propagate"
)

// fake is a method whose observable has a known error, largest in the middle of the run.
type fake struct {
	steps    int
	order    float64
	floor    float64 // that tighter settings remove
	unstable float64 // it diverges with a longer step
	most     int     // steps that fit in memory
}

func (f fake) error(dt float64, settings []string) float64 {
	if slices.Contains(settings, "method.tight=1") {
		return math.Pow(dt, f.order)
	}
	return math.Pow(dt, f.order) + f.floor
}

func (f fake) find(t *testing.T, tolerance float64) (*Report, error) {
	run := func(_ context.Context, grid contour.Grid, settings []string) (*Table, error) {
		switch {
		case f.unstable != 0 && grid.Dt > f.unstable:
			return nil, &propagate.DivergenceError{Time: max(1, 5*grid.Dt), Cause: "it blows up"}
		case f.most > 0 && grid.Steps > f.most:
			return nil, textfile.Errorf("", "no memory")
		}
		trace := &Table{Names: []string{"x", "undefined"}, Order: int(f.order), Power: 1}
		if f.floor > 0 && settings == nil {
			trace.Tighter = []string{"method.tight=1"}
		}
		for step := 0; step <= grid.Steps; step += Stride(grid) {
			now := grid.Time(step)
			trace.Rows = append(trace.Rows, []float64{math.Cos(now) + f.error(grid.Dt, settings)*math.Sin(math.Pi*now/8), math.NaN()})
		}
		return trace, nil
	}
	return Find(t.Context(), Subject{Grid: contour.Grid{Dt: 0.1, Steps: f.steps}, Landmark: f.steps, Run: run}, Options{Tolerance: tolerance})
}

func TestFindsTheLongestStepAndBoundsItsError(t *testing.T) {
	for name, c := range map[string]struct {
		fake
		tolerance, dt float64
		converged     bool
		remark        string
	}{
		"halves":                    {fake{steps: 80, order: 4}, 1e-6, 0.025, true, ""},
		"doubles":                   {fake{steps: 80, order: 8}, 1e-5, 0.2, true, ""},
		"keeps the end of the run":  {fake{steps: 81, order: 8}, 1e-5, 0.1, true, ""},
		"first order, thinned rows": {fake{steps: 80, order: 1}, 1e-4, 0.1 / 1024, true, ""},
		"diverges at first":         {fake{steps: 80, order: 4, unstable: 0.03}, 1e-3, 0.025, true, ""},
		"counts a low floor":        {fake{steps: 80, order: 8, floor: 3e-7}, 1e-6, 0.1, true, ""},
		"removes a high floor":      {fake{steps: 80, order: 8, floor: 3e-5}, 1e-6, 0.1, true, "method.tight=1"},
		"extrapolates":              {fake{steps: 80, order: 4, most: 80}, 2e-4, 0.1, true, "extrapolated"},
		"runs out of memory":        {fake{steps: 80, order: 2, most: 400}, 1e-6, 0.025, false, "no memory"},
		"ends at rounding":          {fake{steps: 80, order: 8}, 1e-15, 0.0125, false, "rounding"},
	} {
		t.Run(name, func(t *testing.T) {
			r := Must(c.find(t, c.tolerance))
			if r.Dt != c.dt || r.Converged != c.converged || len(r.Observables) != 1 || !strings.Contains(r.String()+r.Reason+strings.Join(r.Warnings, ""), c.remark) {
				t.Fatal(r, r.Reason, r.Warnings)
			}
			truth, bar := c.error(r.Dt, r.Settings), r.Observables["x"].Error
			Below(t, "the true error", truth, 1.01*bar)
			Below(t, "the bar", bar, 1.5*truth+1e-12)
			if c.floor == 0 {
				Near(t, "the order", *r.Order, c.order, 0.05)
			}
		})
	}
}

func TestInstabilityThatNoStepCuresIsNamed(t *testing.T) {
	if _, err := (fake{steps: 80, order: 4, unstable: -1}).find(t, 1e-6); err == nil || !strings.Contains(err.Error(), "the step is not the cause") {
		t.Error(err)
	}
}
