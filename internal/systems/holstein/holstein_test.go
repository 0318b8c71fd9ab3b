package holstein

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/systems/level/leveltest"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var example = leveltest.Example{Study: Study}

// The numbers come from an independent diagonalisation, for the example's ε = -2, g = 0.8, ωp = 1.
func TestBothCouplingsMatchTheReference(t *testing.T) {
	for coupling, want := range map[string]struct {
		g, field complex128
		peak     float64
	}{
		"hole":     {0.429693028778 - 0.454895352793i, 0.46880074968 + 0.616677238667i, -1.36},
		"electron": {-0.492911971942 - 0.385491464094i, -0.81119925032 + 0.616677238667i, -2.64},
	} {
		r := example.Passes(t, 1e-8, "system.coupling="+coupling)
		leveltest.Close(t, "G", leveltest.At(t, r, "green", "G", -1.3), want.g, 1e-9)
		leveltest.Close(t, "Vxc", leveltest.At(t, r, "green", "Vxc", -1.3), want.field, 1e-9)
		Near(t, "the main peak", r.Values["main_peak"], want.peak, 1e-9)
		omega, a := leveltest.Column(t, r, "spectrum", "omega"), leveltest.Column(t, r, "spectrum", "A")
		Near(t, "the top of the spectrum", omega[floats.MaxIdx(a)], want.peak, omega[1]-omega[0])
		Near(t, "its weight", floats.Sum(a)*(omega[1]-omega[0]), 1, 1e-4)
	}
}

func TestPropagationMatchesTheDiagonalisedBosons(t *testing.T) {
	const n, epsilon, g, omega, time = 60, 0.5, -1.1, 0.7, -3.0
	diagonalise := func(coupling float64) ([]float64, []complex128) {
		h := make([]complex128, n*n)
		for k := 1; k < n; k++ {
			hop := complex(coupling*math.Sqrt(float64(k)), 0)
			h[k+k*n], h[k-1+k*n], h[k+(k-1)*n] = complex(omega*float64(k), 0), hop, hop
		}
		return linalg.NewEigen(n).Decompose(h)
	}
	for coupling, c := range map[string]struct{ filled, empty float64 }{"hole": {0, g}, "electron": {g, 0}} {
		before, ground := diagonalise(c.filled)
		after, states := diagonalise(c.empty)
		var want complex128
		for k, energy := range after {
			var overlap complex128
			for i := range n {
				overlap += cmplx.Conj(states[i+k*n]) * ground[i]
			}
			want += 1i * cmplx.Rect(linalg.Abs2(overlap), -(epsilon+before[0]-energy)*time)
		}
		r := example.Passes(t, 1e-8, "system.coupling="+coupling, "system.epsilon=0.5", "system.g=-1.1", "system.omega_p=0.7", "time.dt=0.01")
		leveltest.Close(t, "G", leveltest.At(t, r, "green", "G", time), want, 1e-9)
	}
}

func TestSatellitesHoldFromNoCouplingToTheStrongest(t *testing.T) {
	Near(t, "the weight of a free level", example.Passes(t, 1e-8, "system.g=0").Values["main_weight"], 1, 1e-14)
	example.Passes(t, 1e-7, "system.g=10", "time.dt=0.0002", "time.t_max=7")
}

func TestErrorIsOfSixthOrderAndTheCheckSeesIt(t *testing.T) {
	residual := func(dt string) float64 { return leveltest.Residual(t, example.Run(t, "time.dt="+dt), "green_function") }
	Near(t, "the order", math.Log2(residual("0.1")/residual("0.05")), 6, 0.3)
	Below(t, "the default tolerance, against the residual of a coarse step", 1e-4, residual("0.4"))
}

func TestBadInputAndCancellation(t *testing.T) {
	example.Refuses(t, "system.g: (g/omega_p)^2", "system.g=11")
	example.Refuses(t, "system.omega_p", "system.omega_p=0")
	example.Refuses(t, "system.omega_p", "system.omega_p=fast")
	example.Refuses(t, "system.omega_max", "system.omega_min=1", "system.omega_max=1")
	example.Refuses(t, "t_max above 0", "time.t_max=0")
	example.Refuses(t, "time.dt: G diverged", "system.epsilon=-1000")
	example.Warns(t, "ripples", "system.broadening=0.02")
	example.Warns(t, "aliased", "system.omega_min=-200")
	example.Warns(t, "omega_points", "system.omega_points=10")
	example.Stops(t)
}
