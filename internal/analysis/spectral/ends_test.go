package spectral

import (
	"math"
	"math/cmplx"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// The transform of exp(-izs) from 0 to T is elementary. Both ends count, and the axis reaches beyond the period.
func TestTransformOfADampedLevelIsOfHighOrder(t *testing.T) {
	const z, end = 101.5 - 0.4i, 8
	worst := func(dt float64) (worst float64) {
		g := make([]complex128, 1+int(math.Round(end/dt)))
		for n := range g {
			g[n] = cmplx.Exp(-1i * z * complex(float64(n)*dt, 0))
		}
		p := Must(NewPlan([][]complex128{g}, dt, 100, 2, Settings{Broadening: new(0.0), Min: new(60.0), Max: new(140.0), Points: 401}))
		for m, v := range p.Transform(0, p.Axis).Of(g) {
			x := 1i * (complex(p.Omega(m), 0) - z)
			worst = max(worst, cmplx.Abs(v-(cmplx.Exp(x*end)-1)/x))
		}
		return worst
	}
	Below(t, "the error at dt = 0.1", worst(0.1), 1e-9)
	Below(t, "the fall of the error", worst(0.1)/worst(0.2), 1.0/256)
}

func TestCoarseStationarySpectrumKeepsItsAccuracy(t *testing.T) {
	g := poles(201, 1, Peak{Omega: 1.7, Weight: 0.6}, Peak{Omega: -1.2, Weight: 0.4})
	p := Must(NewPlan([][]complex128{g}, 1, 0, 2, Settings{Broadening: new(0.05)}))
	gauss := func(x float64) float64 { return math.Exp(-x*x/(2*0.05*0.05)) / (0.05 * math.Sqrt(2*math.Pi)) }
	for m, v := range p.Transform(p.Sigma, p.Axis).Density(g) {
		Near(t, "the density", v, 0.6*gauss(p.Omega(m)-1.7)+0.4*gauss(p.Omega(m)+1.2), 1e-10)
	}
}
