//go:build integration

package impurity

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/internal/systems/level/leveltest"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestIntegrationLargestRingKeepsTheFit(t *testing.T) {
	small, large := fittedExample.Passes(t, 1e-10), fittedExample.Passes(t, 1e-10, "system.bath_sites=20")
	for _, name := range []string{"lambda", "re_C", "Gamma_K"} {
		Near(t, "the ratio of "+name, large.Values[name]/small.Values[name], 1, 0.2)
	}
}

// secondOrder returns the spectrum of an impurity on an endless ring at T = 0, with the self-energy
// Σ(t) = -2i U² Re g(t)³, where g is the electron part of iG at U = 0.
func secondOrder(u, v, hopping float64) func(omega float64) float64 {
	const points, dt, steps = 4000, 0.02, 6000
	inverse := func(omega float64) complex128 {
		z, edge := complex(omega, 1e-12), complex(2*hopping, 0)
		return z - complex(v*v, 0)/(cmplx.Sqrt(z-edge)*cmplx.Sqrt(z+edge))
	}
	g, bound := make([]complex128, steps), 0.5
	add := func(omega, weight float64) {
		for k := range g {
			g[k] += cmplx.Rect(weight, -omega*dt*float64(k))
		}
	}
	for i := range points {
		omega := 2 * hopping * (float64(i) + 0.5) / points
		weight := -imag(1/inverse(omega)) / math.Pi * 2 * hopping / points
		add(omega, weight)
		bound -= weight
	}
	add(math.Sqrt(2*hopping*hopping+math.Hypot(2*hopping*hopping, v*v)), bound) // the state above the band
	return func(omega float64) float64 {
		sum := -g[0] * g[0] * g[0] / 2
		for k, x := range g {
			sum += cmplx.Rect(real(x*x*x), omega*dt*float64(k))
		}
		return -imag(1/(inverse(omega)+complex(0, 2*u*u*dt)*sum)) / math.Pi
	}
}

// Second order is accurate up to about U = 2 π Γ. The log has the figures of the manual.
func TestIntegrationFittedSpectrumAgainstSecondOrder(t *testing.T) {
	for _, u := range []float64{0, 0.5, 1, 1.5, 2} {
		r, exact := fittedExample.Run(t, fmt.Sprint("system.U=", u), "system.omega_min=0", "system.omega_max=3.9", "system.omega_points=1951"), secondOrder(u, 1.1, 2)
		fittedWidth, exactWidth, miss := againstSecondOrder(t, r, exact)
		t.Logf("U = %g: half width %.3f against %.3f, spectral error %.3f, %d warnings", u, fittedWidth, exactWidth, miss, len(r.Warnings))
		if len(r.Warnings) == 0 {
			Near(t, "the ratio of the widths, in a fit without a warning", fittedWidth/exactWidth, 1, 0.25)
			Below(t, "its spectral error", miss, 0.15)
		}
	}
}

func TestIntegrationLongBathGivesTheResonanceBeyondPiGamma(t *testing.T) {
	for _, u := range []float64{2, 1, 1.5, 3} {
		r := fittedExample.Run(t, fmt.Sprint("system.U=", u), "system.bath_sites=50", "system.bond_dimension=48", "time.t_max=300", "system.omega_min=0", "system.omega_max=3.9", "system.omega_points=1951")
		fittedWidth, exactWidth, miss := againstSecondOrder(t, r, secondOrder(u, 1.1, 2))
		t.Logf("U = %g: half width %.3f against %.3f, spectral error %.3f, Friedel %.3f, %v", u, fittedWidth, exactWidth, miss, r.Values["friedel"], r.Warnings)
		if u <= 2 {
			Near(t, "the ratio of the widths", fittedWidth/exactWidth, 1, 0.15)
			Near(t, "the Friedel sum rule", r.Values["friedel"], 1, 0.15) // a third of the integral is the fitted tail
			Below(t, "the warnings", float64(len(r.Warnings)), 0.5)
		}
		if !testing.Verbose() {
			return
		}
	}
}

// againstSecondOrder returns the half widths of both peaks, and ∫|ΔA| / ∫A.
func againstSecondOrder(t *testing.T, r *study.Result, exact func(float64) float64) (fittedWidth, exactWidth, miss float64) {
	a := leveltest.Column(t, r, "spectrum", "A")
	var difference, total float64
	for i, omega := range leveltest.Column(t, r, "spectrum", "omega") {
		want := exact(omega)
		difference, total = difference+math.Abs(a[i]-want), total+want
		if fittedWidth == 0 && a[i] < a[0]/2 {
			fittedWidth = omega
		}
		if exactWidth == 0 && want < a[0]/2 {
			exactWidth = omega
		}
	}
	Near(t, "A(0)", a[0]/exact(0), 1, 1e-3)
	return fittedWidth, exactWidth, difference / total
}
