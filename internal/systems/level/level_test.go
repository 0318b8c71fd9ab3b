package level

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestAPoleBecomesANormalisedGaussianOnEitherBranch(t *testing.T) {
	const energy, sigma = 0.7, 0.3
	axis := Axis{Min: -2, Max: 2, Points: 41}
	for _, branch := range []Branch{Hole, Electron} {
		e := Equation{
			Start: []complex128{complex(0, -float64(branch))},
			Right: func(right, g []complex128, _ float64) { right[0] = energy * g[0] },
		}
		series := Must(e.Propagate(t.Context(), contour.Grid{Dt: 0.02, Steps: 2000}, branch))[0]
		for i, a := range Must(series.Transform(t.Context(), axis, sigma)) {
			x := (axis.Omega(i) - energy) / sigma
			Near(t, "the spectrum", a, math.Exp(-x*x/2)/(sigma*math.Sqrt(2*math.Pi)), 1e-11)
		}
	}
}

func TestACheckKeepsItsWorstResidualAndANaN(t *testing.T) {
	var check study.Check
	Series{Dt: -0.5, G: []complex128{1, 3i, 2}}.Compare(&check, func(float64) complex128 { return 0 })
	Near(t, "the residual", check.Residual, 3, 0)
	Near(t, "its time", check.Time, -0.5, 0)
	Series{Dt: 1, G: []complex128{cmplx.NaN(), 9}}.Compare(&check, func(float64) complex128 { return 0 })
	if !math.IsNaN(check.Residual) {
		t.Errorf("NaN was replaced by %g", check.Residual)
	}
}
