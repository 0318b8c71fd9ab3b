package electrongas

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/floats"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestUniformDensityGivesTheHomogeneousModel(t *testing.T) {
	local, uniform := run(t, LocalDensity, "system.V=0", "system.q_points=5"), run(t, Satellites, "system.q_points=5")
	for _, name := range []string{"green", "spectrum", "dispersion"} {
		a, b := tableOf(t, local, name), tableOf(t, uniform, name)
		for _, column := range a.Columns {
			Below(t, "the difference in "+column, floats.Distance(a.Column(column), b.Column(column), math.Inf(1)), 1e-9)
		}
	}
}

// With a period of π, 2ε is a characteristic value of Mathieu's equation at the parameter V:
// a₀, b₁, a₁ and b₂, here from the standard tables.
func TestBandEdgesAreMathieuValues(t *testing.T) {
	for v, edges := range map[float64][4]float64{
		1: {-0.45513860, -0.11024882, 1.85910807, 3.91702477},
		5: {-5.80004602, -5.79008060, 1.85818754, 2.09946045},
	} {
		for i, q := range []float64{0, 1, 1 + 1e-9, 2} {
			Near(t, "a band edge", 2*crystal{newGas(1), v, math.Pi}.energy(q), edges[i], 1e-8)
		}
	}
}

func TestWeakFieldGivesTheLindhardResponse(t *testing.T) {
	g := newGas(4)
	for _, period := range []float64{4, 10, 25} {
		response := func(v float64) float64 {
			r := run(t, LocalDensity, fmt.Sprint("system.V=", v), fmt.Sprint("system.period=", period), "system.q_points=2", "time.t_max=1")
			density := tableOf(t, r, "density").Column("density")
			return (density[0] - density[len(density)-1]) / (2 * v)
		}
		x := math.Pi / period / g.kF
		lindhard := -g.kF / (math.Pi * math.Pi) * (0.5 + (1-x*x)/(4*x)*math.Log(math.Abs((1+x)/(1-x))))
		linear := (4*response(5e-4) - response(1e-3)) / 3 // without the term in V³
		t.Logf("period %g: off by %.1e", period, linear/lindhard-1)
		Near(t, "the response over Lindhard's", linear/lindhard, 1, 1e-6)
	}
}

// In deep wells only the lowest, flat band is filled, and holds a two-dimensional gas in each.
func TestFermiLevelInAGap(t *testing.T) {
	c := crystal{newGas(4), 3, 10}
	mu, last, err := c.fermiLevel(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	Near(t, "the last occupied q", last, c.zone(), 1e-12)
	Near(t, "the Fermi energy in a well", mu-c.energy(c.zone()/2), math.Pi*c.density*c.period, 1e-8)
}

func TestLocalFieldIsBuiltFromTheDensityAndDephasesTheOrbital(t *testing.T) {
	const points, lambda = 33, 0.356674943939
	r := run(t, LocalDensity, "system.q_points=3", "time.t_max=200")
	density, field, green := tableOf(t, r, "density").Column("density"), tableOf(t, r, "field"), tableOf(t, r, "green")
	band := tableOf(t, r, "dispersion")
	Near(t, "the width at the bottom", band.Rows[0][3], 0.03, 1e-12)
	Near(t, "the width at the Fermi level", band.Rows[2][3], 0.01, 1e-12)
	Near(t, "the last occupied level", band.Rows[2][1], r.Values["mu"], 1e-12)
	for n, state := range band.Rows {
		energy, eta, last := state[1], state[3], green.Rows[(n+1)*401-1]
		var norm, overlap complex128
		for i, row := range field.Rows[n*points:][:points] {
			xi := (1 - 1.2*0.7) * (math.Pow(3*math.Pi*math.Pi*density[i], 2.0/3)/2 - energy) // (349)
			Near(t, "the field", row[3], xi, 1e-14)
			weight := complex(row[2]*trapezoid(i, points), 0)
			norm, overlap = norm+weight, overlap+weight*cmplx.Exp(200i*complex(energy+xi, eta)) // (171)
		}
		nearComplex(t, "the norm of the orbital", norm, 1, 1e-12)
		nearComplex(t, "G at t = -200", complex(last[2], last[3]), 1i*overlap*cmplx.Exp(lambda*(cis(-200*r.Values["plasmon_energy"])-1)), 1e-9)
	}
	if first := field.Rows[0][2]; first >= field.Rows[points-1][2] || density[0] >= density[points-1] {
		t.Error("the electrons do not avoid the maximum of the mean field")
	}
}
