package hubbarddimer

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/systems/level/leveltest"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var example = leveltest.Example{Study: Study}

// The numbers come from an independent diagonalisation, at t = 0.7 with a hopping of 1.
func TestBothBasesMatchTheReference(t *testing.T) {
	for _, c := range []struct {
		u, alpha, energy                   float64
		v11, v12, g11, g12, hole, electron complex128
	}{
		{2, 0.2360679775, -1.2360679775, 0.285292850258 - 0.214929827911i, 0.210192863613 + 0.223204091295i,
			-0.478229732527 + 0.0233559735315i, 0.468969281347 + 0.0286117909382i, -0.2360679775, 4.2360679775},
		{4, 0.414213562373, -0.828427124746, 1.04391201955 - 0.621741289777i, 0.829561904754 + 0.69642281892i,
			-0.131055271143 + 0.425379198289i, 0.24917296118 - 0.338806565736i, -0.828427124746, 4.82842712475},
		{8, 0.61803398875, -0.472135955, 3.13314674973 - 1.18020253773i, 2.79092337024 + 1.48184268491i,
			0.26728190992 - 0.309123106415i, -0.361357733404 + 0.0492328571057i, -2.472135955, 6.472135955},
	} {
		r := example.Passes(t, 1e-9, fmt.Sprint("system.U=", c.u), "time.dt=0.0025", "time.t_max=1")
		Near(t, "alpha", r.Values["alpha"], c.alpha, 1e-9)
		Near(t, "the energy", r.Values["energy"], c.energy, 1e-9)
		for name, want := range map[string]complex128{"Vxc11": c.v11, "Vxc12": c.v12, "G11": c.g11, "G12": c.g12} {
			leveltest.Close(t, name, leveltest.At(t, r, "sites", name, 0.7), want, 1e-9)
		}
		for name, want := range map[string]complex128{"GB": c.g11 + c.g12, "GA": c.g11 - c.g12, "XiB": c.electron, "XiA": -c.hole} {
			leveltest.Close(t, name, leveltest.At(t, r, "orbitals", name, 0.7), want, 1e-9)
		}
		leveltest.Close(t, "XiB of a hole", leveltest.At(t, r, "orbitals", "XiB", -0.7), c.hole, 1e-9)
		leveltest.Close(t, "XiA of a hole", leveltest.At(t, r, "orbitals", "XiA", -0.7), -c.electron, 1e-9)
	}
}

func TestOrbitalFieldsHaveTheirClosedForms(t *testing.T) {
	const u, hopping, time = 3, 0.6, 1.3
	r := example.Passes(t, 1e-8, "system.U=3", "system.hopping=0.6")
	a, z := complex(r.Values["alpha"], 0), cmplx.Rect(1, -2*hopping*time)
	size := a * u / 2 / (1 - a*a*a*a*z*z)
	leveltest.Close(t, "Vxc_BB", leveltest.At(t, r, "orbitals", "VxcBB", time), size*(1-a*a*z*z), 1e-12)
	leveltest.Close(t, "Vxc_AB", leveltest.At(t, r, "orbitals", "VxcAB", time), size*(1-a*a)*z, 1e-12)
	Near(t, "the gap", r.Values["gap"], math.Hypot(u, 4*hopping)-2*hopping, 1e-12)
}

func TestSpectraAreNormalisedAndCentredOnTheMeanField(t *testing.T) {
	for _, u := range []float64{4, -3} {
		r := example.Passes(t, 1e-7, fmt.Sprint("system.U=", u))
		omega := leveltest.Column(t, r, "spectrum", "omega")
		for name, centre := range map[string]float64{"A_B": u/2 - 1, "A_A": u/2 + 1, "A_11": u / 2} {
			a := leveltest.Column(t, r, "spectrum", name)
			Near(t, "the weight of "+name, floats.Sum(a)*(omega[1]-omega[0]), 1, 1e-5)
			Near(t, "its centre", floats.Dot(a, omega)*(omega[1]-omega[0]), centre, 1e-5)
		}
	}
}

func TestAnEmptyOrbitalHasNoEffectiveField(t *testing.T) {
	r := example.Passes(t, 1e-10, "system.U=0")
	leveltest.Close(t, "XiA", leveltest.At(t, r, "orbitals", "XiA", 1), 0, 0)
	if xi := leveltest.At(t, r, "orbitals", "XiB", 1); !cmplx.IsNaN(xi) {
		t.Errorf("XiB is %g where G_B vanishes", xi)
	}
}

func TestChecksSeeACoarseStep(t *testing.T) {
	r := example.Run(t, "time.dt=0.3")
	for _, name := range []string{"site_basis", "orbital_basis", "effective_field"} {
		Below(t, "the default tolerance, against "+name, 1e-4, leveltest.Residual(t, r, name))
	}
}

func TestBadInputAndCancellation(t *testing.T) {
	example.Refuses(t, "system.hopping", "system.hopping=0")
	example.Refuses(t, "times the hopping", "system.U=-1e5")
	example.Refuses(t, "time.dt: G diverged", "system.U=1000")
	example.Stops(t)
}
