package electrongas

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// The numbers in the first two tests come from an independent quadrature, and hold to 1e-9.
func TestScalesAndSlaterPotentialOfSodium(t *testing.T) {
	values := run(t, Fields, "system.times=0", "system.R_points=2").Values
	for name, want := range map[string]float64{
		"fermi_momentum": 0.479789573169, "plasmon_energy": 0.216506350946, "fermi_energy": 0.115099017261, "Vx_origin": -0.229082646642,
	} {
		Near(t, name, values[name], want, 1e-9)
	}
	Near(t, "Vc(0, 0-) at 1.5 kF", values["Vc_origin"], -0.127, 5e-4)
	Near(t, "Vc(0, 0-) at 2 kF", run(t, Fields, "system.times=0", "system.R_points=2", "system.cutoff=2").Values["Vc_origin"], -0.200, 5e-4)
}

func TestPotentialsMatchAnIndependentQuadrature(t *testing.T) {
	for _, c := range []struct {
		R, t                       float64
		green, x, printed, missing complex128
	}{
		{2, -4.62, -0.00160036484578 - 0.000518565474916i, -0.230642848651 + 0.00547512114399i, -0.0942799318913 + 0.0433496270622i, 0.0552986563489 + 0.0961373765662i},
		{10, -4.62, 5.18243780055e-05 + 7.87300870992e-05i, -0.110991817971 - 0.109320058084i, -0.0954095194544 + 0.119236329735i, -0.0169255404339 + 0.0485509093381i},
		{2, -34.75, 0.000698212136146 - 0.000595129545692i, -0.223086254968 + 0.0514740719543i, -0.0997672598073 + 0.0307730096524i, 0.0782837410812 + 0.0739429810333i},
		{2, 4.62, -0.0038078213769 - 0.00548221409175i, -0.0406852886365 - 0.0378821702158i, 0.0171834674603 + 0.0192444278153i, 0.041302263502 - 0.0390318036681i},
		{10, 34.75, -0.000123807872039 - 0.00015460378621i, -0.105819972696 - 0.0354373576676i, 0.0495879619105 + 0.0117804874122i, -0.156649423742 - 0.098695068655i},
	} {
		r := run(t, Fields, fmt.Sprint("system.times=", c.t), fmt.Sprint("system.R_max=", c.R), "system.R_points=2")
		for name, want := range map[string]complex128{
			"iG0": c.green, "Vx": c.x, "Vc_printed": c.printed, "Vc": c.printed + c.missing,
			"Vxc_printed": c.x + c.printed, "Vxc": c.x + c.printed + c.missing,
		} {
			nearComplex(t, fmt.Sprintf("%s(%g, %g)", name, c.R, c.t), complexColumn(tableOf(t, r, "potentials"), name)[1], want, 1e-9)
		}
	}
}

// At t = 0 the hole is a product of density matrices, here averaged over the angle directly.
func TestStaticExchangeHoleIsThatOfHartreeFock(t *testing.T) {
	g, integrate := newGas(2.5), gauss(60)
	matrix := func(r float64) complex128 { // minus (271)
		x := g.kF * r
		return complex((math.Sin(x)-x*math.Cos(x))/(2*math.Pi*math.Pi*r*r*r), 0)
	}
	const R = 1.7
	holes := tableOf(t, run(t, Fields, "system.rs=2.5", "system.times=0", "system.hole_R=1.7", "system.R_max=12", "system.R_points=5"), "holes")
	for i, got := range complexColumn(holes, "rho_x") {
		want := complex(-4*math.Pi*g.density/2, 0) // on top
		if radius := holes.Column("radius")[i]; radius > 0 {
			want = -2 * math.Pi * matrix(radius) / matrix(R) * integrate(-1, 1, func(y float64) complex128 {
				return matrix(math.Sqrt(R*R + radius*radius - 2*R*radius*y))
			})
		}
		nearComplex(t, "the hole", got, want, 1e-13)
	}
}

// The printed hole is (295-301) with the angle of (299) integrated numerically. The missing part
// has the time between 0 and t of (279) integrated numerically too.
func TestCorrelationHoleMatchesBruteForce(t *testing.T) {
	const R, radius, cutoff = 3.1, 4.3, 1.8
	g, integrate := newGas(3), gauss(20)
	occupied, empty := [2]float64{0, g.kF}, [2]float64{g.kF, cutoff * g.kF}
	triple := func(outer, inner [2]float64, kernel func(k, q float64) complex128) complex128 {
		return integrate(outer[0], outer[1], func(k float64) complex128 {
			return integrate(inner[0], inner[1], func(q float64) complex128 {
				angle := integrate(-1, 1, func(y float64) complex128 { return complex(sinc(radius*math.Sqrt(k*k+q*q-2*k*q*y)), 0) })
				return complex(k*math.Sin(k*R)*q*q/(2*math.Pi*math.Pi*math.Pi*R), 0) * angle * kernel(k, q)
			})
		})
	}
	M := func(above, below, t float64) complex128 { // (304)
		return -1i * cis(g.plasmon*t) * complex(g.plasmon/2/(g.plasmon+kinetic(above)-kinetic(below)), 0)
	}
	for _, time := range []float64{-7, 7} {
		own, sign := occupied, -1.0
		printed := triple(empty, occupied, func(k, q float64) complex128 { return cis(-kinetic(q)*time) * M(k, q, time) }) +
			triple(occupied, empty, func(k, q float64) complex128 { return cis(-kinetic(k)*time) * M(q, k, 0) })
		if time > 0 {
			own, sign = empty, 1
			printed = triple(empty, occupied, func(k, q float64) complex128 { return cis(-kinetic(k)*time) * M(k, q, 0) }) +
				triple(occupied, empty, func(k, q float64) complex128 { return cis(-kinetic(q)*time) * M(q, k, -time) })
		}
		missing := triple(own, own, func(k, q float64) complex128 {
			return complex(-g.plasmon/2, 0) * integrate(min(0, time), max(0, time), func(s float64) complex128 {
				return cis(-(kinetic(q)+sign*g.plasmon)*(time-s) - kinetic(k)*s)
			})
		})
		r := run(t, Fields, "system.rs=3", "system.cutoff=1.8", fmt.Sprint("system.times=", time), "system.hole_R=[9, 3.1]", "system.R_max=4.3", "system.R_points=2")
		green, holes := -1i*instant{g, time, cutoff, standard}.green(R, 0), tableOf(t, r, "holes")
		nearComplex(t, "the printed hole", complexColumn(holes, "rho_c_printed")[3], printed/green, 1e-13)
		nearComplex(t, "the whole hole", complexColumn(holes, "rho_c")[3], (printed+missing)/green, 1e-13)
	}
}

// The holes fall as a power of R', so their moments are taken in two smooth windows and extrapolated.
func TestMomentsOfTheHoles(t *testing.T) {
	const R, width, step = 2.0, 140.0, 0.5
	g, radii := newGas(4), evenly(0, 3*width, 3*width/step+1)
	for _, time := range []float64{-4.62, 34.75} {
		in := instant{g, time, 1.5, standard}
		holes, potential := Must(in.holes(t.Context(), []float64{R}, radii)), Must(in.potentials(t.Context(), []float64{R}))[0]
		green := in.green(R, 0)
		moment := func(part int, power float64) (sum complex128) {
			ratio := math.Pow(2, 3-power) // of the tails beyond the two windows
			for i, r := range radii {
				window := (ratio*math.Exp(-math.Pow(r/width/2, 8)) - math.Exp(-math.Pow(r/width, 8))) / (ratio - 1)
				sum += complex(step*window*math.Pow(r, power), 0) * holes[i][part]
			}
			if power == 1 { // Euler-Maclaurin
				sum += step * step / 12 * holes[0][part]
			}
			return sum / green
		}
		for part := range partCount {
			nearComplex(t, fmt.Sprintf("the first moment (305) of part %d at t = %g", part, time), moment(part, 1), potential[part]/green, 1e-5)
		}

		// A plasmon without dispersion takes its charge from infinity, so the missing part has one.
		charges := parts{-1, 0, (1 - cis(g.plasmon*time)) / 2}
		if time > 0 {
			belowCutoff := gauss(40)(g.kF, 1.5*g.kF, func(k float64) complex128 {
				return complex(k*math.Sin(k*R)/(2*math.Pi*math.Pi*R), 0) * cis(-kinetic(k)*time)
			})
			charges = parts{0, 0, (cis(-g.plasmon*time) - 1) / 2 * belowCutoff / green}
		}
		for part, want := range charges {
			nearComplex(t, fmt.Sprintf("the charge of part %d at t = %g", part, time), moment(part, 2), want, 2e-3)
		}
	}
}

// Lengths scale as rs and times as rs², so Vx scales as 1/rs.
func TestExchangePotentialScalesWithTheDensity(t *testing.T) {
	for _, time := range []float64{-30, 0.1, 30} {
		at := func(rs float64) complex128 {
			in := instant{newGas(rs), time * rs * rs, 1.5, standard}
			return complex(rs, 0) * in.exchange(2*rs) / in.green(2*rs, 0)
		}
		nearComplex(t, "rs Vx at rs = 0.1", at(0.1), at(1), 1e-11)
		nearComplex(t, "rs Vx at rs = 100", at(100), at(1), 1e-11)
	}
}

func TestPotentialsAreMaskedAtAZeroOfG(t *testing.T) {
	const zero = 4.493409457909064 // of tan x = x
	r := run(t, Fields, "system.times=0", fmt.Sprint("system.R_max=", zero/newGas(4).kF), "system.R_points=3")
	for i, v := range complexColumn(tableOf(t, r, "potentials"), "Vxc") {
		if cmplx.IsNaN(v) != (i == 2) {
			t.Errorf("Vxc at point %d is %v", i+1, v)
		}
	}
	wantWarning(t, r, "1 of the rows hold NaN")
	for _, c := range r.Checks {
		Below(t, c.Name, c.Residual, 1e-9)
	}
}
