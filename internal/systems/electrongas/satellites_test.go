package electrongas

import (
	"math"
	"math/cmplx"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// The numbers are an independent evaluation of (340-346) at Z = 0.7, and hold to 1e-9.
func TestWeightsOfTheSatellites(t *testing.T) {
	printed := run(t, Satellites, "system.coupling=printed", "system.q_points=2")
	Near(t, "the printed lambda", printed.Values["lambda"], 0.367544467966, 1e-9)
	Near(t, "the weight that it gives", printed.Values["quasiparticle_weight"], 0.692432535057, 1e-9)
	for n, want := range []float64{0.7, 0.232455532034, 0.0675444679663, 0} {
		Near(t, "a weight of the truncated series", tableOf(t, printed, "weights").Column("weight_printed")[n], want, 1e-9)
	}
	corrected := run(t, Satellites, "system.q_points=2")
	Near(t, "lambda", corrected.Values["lambda"], 0.356674943939, 1e-9)
	for n, got := range tableOf(t, corrected, "weights").Column("weight") {
		Near(t, "a Poisson weight", got, 0.7*math.Pow(0.356674943939, float64(n))/math.Gamma(float64(n+1)), 1e-9)
	}
}

// poles sums over the peaks of the example at a momentum: (339, 347, 348) to all orders.
func poles(q, etaPlasmon float64, term func(weight float64, pole complex128) complex128) (sum complex128) {
	const eF, plasmon, gamma, z = 0.115099017261, 0.216506350946, 1.2, 0.7
	for n := 0.0; n < 15; n++ {
		energy, eta := eF-gamma*z*(eF-q*q/2)-n*plasmon, 0.03-0.02*q*q/2/eF+n*etaPlasmon
		sum += term(z*math.Pow(-math.Log(z), n)/math.Gamma(n+1), complex(energy, eta))
	}
	return sum
}

func lorentzians(q, etaPlasmon, omega float64) float64 {
	return imag(poles(q, etaPlasmon, func(weight float64, pole complex128) complex128 {
		return complex(weight/math.Pi, 0) / (complex(omega, 0) - pole)
	}))
}

func TestPropagatedHoleIsASumOfPoles(t *testing.T) {
	for assignment, width := range map[string]float64{"system.eta_plasmon=0": 0, "system.eta_plasmon=0.02": 0.02} {
		r := run(t, Satellites, assignment, "system.q_points=4", "time.t_max=2000")
		var green, spectrum, total float64
		for _, row := range tableOf(t, r, "green").Rows {
			green = max(green, cmplx.Abs(complex(row[2], row[3])-poles(row[0], width, func(weight float64, pole complex128) complex128 {
				return complex(0, weight) * cmplx.Exp(complex(0, -row[1])*pole)
			})))
		}
		for _, row := range tableOf(t, r, "spectrum").Rows {
			spectrum = max(spectrum, math.Abs(row[2]-lorentzians(row[0], width, row[1])))
		}
		kF, integrate := r.Values["fermi_momentum"], gauss(80)
		for _, row := range tableOf(t, r, "total_spectrum").Rows {
			total = max(total, math.Abs(row[1]-real(integrate(0, 1, func(x float64) complex128 {
				return complex(3*x*x*lorentzians(x*kF, width, row[0]), 0)
			}))))
		}
		t.Logf("%s: G %.1e, A %.1e, total %.1e", assignment, green, spectrum, total)
		Below(t, "the error of G", green, 1e-9)
		Below(t, "the error of A", spectrum, 1e-5)
		Below(t, "the error of the total spectrum", total, 1e-5)
		Near(t, "the band width", r.Values["band_width"], 0.84*0.115099017261, 1e-9)
		for _, c := range r.Checks {
			Below(t, c.Name, c.Residual, 1e-6)
		}
	}
}

func TestErrorOfGIsSixthOrderInTheStep(t *testing.T) {
	at := func(dt string) float64 {
		return residual(t, run(t, Satellites, "time.dt="+dt, "time.t_max=400", "system.q_points=2"), "green_function")
	}
	Near(t, "the order", math.Log2(at("1")/at("0.5")), 6, 0.2)
}

func TestDefaultRangeHoldsTheSatellitesOfAStrongCoupling(t *testing.T) {
	r := run(t, Satellites, "system.Z=0.05", "system.eta_1=0.01", "system.omega_points=1001", "system.q_points=2", "time.dt=0.4")
	total := tableOf(t, r, "total_spectrum")
	var weight, free float64
	for _, row := range total.Rows {
		spacing := total.Rows[1][0] - total.Rows[0][0]
		weight, free = weight+spacing*row[1], free+spacing*row[2]
	}
	Near(t, "the weight in the range", weight, 1, 0.01)
	Near(t, "that of free electrons", free, 1, 0.02)
	if printed := tableOf(t, r, "weights").Column("weight_printed"); !math.IsNaN(printed[0]) {
		t.Errorf("(346) has no solution for Z < 1/2, but the weights are %v", printed)
	}
}
