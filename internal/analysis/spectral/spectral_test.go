package spectral

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// poles is Σ weight exp(-i ω t).
func poles(samples int, dt float64, list ...Peak) []complex128 {
	g := make([]complex128, samples)
	for n := range g {
		for _, p := range list {
			g[n] += cmplx.Rect(p.Weight, -p.Omega*dt*float64(n))
		}
	}
	return g
}

func TestTransformIsTheTrapezoidalSum(t *testing.T) {
	const dt, sigma = 0.07, 0.3
	for _, axis := range []Axis{{-3.1, 0.013, 500}, {40, 1.7, 2}} {
		g := Random(Seeded(1), 137)
		for m, got := range NewTransform(len(g), dt, sigma, axis).Of(g) {
			want := 0i
			for n, v := range g {
				if s := dt * float64(n); n%136 == 0 {
					want += v / 2 * cmplx.Rect(dt*Window(sigma, s), axis.Omega(m)*s)
				} else {
					want += v * cmplx.Rect(dt*Window(sigma, s), axis.Omega(m)*s)
				}
			}
			Below(t, "the difference", cmplx.Abs(got-want), 1e-12)
		}
	}
}

func TestPlanFindsPolesFarFromZero(t *testing.T) {
	want := []Peak{{998.3, 0.7, true}, {1003.21, 0.29, true}, {1011, 0.01, true}}
	g := poles(1001, 0.1, want...)
	p := Must(NewPlan([][]complex128{g}, 0.1, 1000, 12, Settings{}))
	density := NewTransform(len(g), 0.1, p.Sigma, p.Axis).Density(g)
	Near(t, "the norm", p.Moment(density, 0, 0), 1, 1e-5)
	Near(t, "the resolution", p.Resolution().Resolution, math.Sqrt(8*math.Ln2)*0.04, 1e-4)
	got := p.Peaks(density)
	if len(got) != len(want) || p.Warnings != nil {
		t.Fatal(got, p.Warnings)
	}
	for i, peak := range got {
		Near(t, "a pole", peak.Omega, want[i].Omega, 1e-4)
		Near(t, "its weight", peak.Weight, want[i].Weight, 1e-4)
	}
}

func TestMergedPolesAreNotCalledSingle(t *testing.T) {
	g := poles(201, 0.1, Peak{Omega: 1, Weight: 0.5}, Peak{Omega: 1.1, Weight: 0.5})
	p := Must(NewPlan([][]complex128{g}, 0.1, 0, 12, Settings{}))
	if peaks := p.Peaks(NewTransform(len(g), 0.1, p.Sigma, p.Axis).Density(g)); len(peaks) != 1 || peaks[0].Single {
		t.Error(peaks)
	}
}

func TestPlanWarnsOfRipplesGapsAndAliases(t *testing.T) {
	p := Must(NewPlan([][]complex128{poles(201, 0.1, Peak{Weight: 1})}, 0.1, 0, 12, Settings{Broadening: new(0.0), Max: new(50.0), Points: 20}))
	for _, want := range []string{"ripples", "miss a peak", "only its tails"} {
		if !strings.Contains(strings.Join(p.Warnings, ""), want) {
			t.Errorf("%q lack %q", p.Warnings, want)
		}
	}
	Near(t, "the width of sin(ωT)/ω", p.Resolution().Resolution, 2*1.895494/20, 1e-4)
}
