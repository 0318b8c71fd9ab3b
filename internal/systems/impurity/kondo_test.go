package impurity

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/internal/systems/level/leveltest"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var (
	givenExample  = leveltest.Example{Study: Kondo}
	fittedExample = leveltest.Example{Study: Kondo, Suffix: "-fitted"}
)

// The numbers come from an independent evaluation, for the example's parameters at t = 2.
func TestAnsatzMatchesTheReference(t *testing.T) {
	r := givenExample.Passes(t, 1e-10, "time.t_max=500")
	leveltest.Close(t, "Vxc", leveltest.At(t, r, "green", "Vxc", 2), 2.83473313621-1.14927073517i, 1e-9)
	leveltest.Close(t, "G", leveltest.At(t, r, "green", "G", 2), -0.0253637228151+0.0874491793889i, 1e-9)
	Near(t, "A(0)", r.Values["A_at_0"], 1.31550475784, 1e-9)
	Near(t, "A(0) from the propagated G", leveltest.Column(t, r, "spectrum", "A_propagated")[500], 1.31550475784, 1e-9)
	Below(t, "the error of the whole spectrum", leveltest.Residual(t, r, "spectrum"), 1e-8)
}

func TestPropagationSurvivesZerosOfGAndLimitsOfTheParameters(t *testing.T) {
	givenExample.Passes(t, 1e-8, "system.lambda=0.5", "system.Gamma_K=0.4")     // a zero in every period
	givenExample.Passes(t, 1e-8, "system.lambda=0.50001", "system.Gamma_K=0.4") // a near miss
	r := givenExample.Passes(t, 1e-8, "system.lambda=0.5", "system.Gamma_K=0.4", "system.C=[3.141592653589793, -0.4]")
	if field := leveltest.At(t, r, "green", "Vxc", 1); !cmplx.IsNaN(field) {
		t.Errorf("the field at its pole is %g", field)
	}
	givenExample.Passes(t, 1e-10, "system.lambda=0")
	givenExample.Passes(t, 1e-10, "system.lambda=1")
	givenExample.Passes(t, 1e-8, "system.Gamma_K=6", "time.dt=0.01") // exp(i ω1 t) overflows
}

func TestCheckSeesACoarseStep(t *testing.T) {
	Below(t, "the default tolerance, against the residual", 1e-4, leveltest.Residual(t, givenExample.Run(t, "time.dt=0.8"), "green_function"))
}

func TestFitRecoversAnAnsatzFromItsGreenFunction(t *testing.T) {
	for _, want := range []ansatz{{0.2, 1.5 - 0.4i, 0.05}, {0.7, 2.6 - 0.15i, 0.3}} {
		given := fit{dt: 0.05, scale: 2, gammaK: want.gammaK}
		for step := range 120 {
			given.target = append(given.target, imag(want.green(float64(step)*given.dt)))
		}
		friedel := given
		friedel.gammaK, friedel.gamma = 0, 1/(math.Pi*want.spectrum(0))
		for _, f := range []fit{given, friedel} {
			got, misfit, err := f.best(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			Below(t, "the misfit", misfit, 1e-10)
			Near(t, "lambda", got.lambda, want.lambda, 1e-9)
			Near(t, "Gamma_K", got.gammaK, want.gammaK, 1e-9)
			leveltest.Close(t, "C", got.c, want.c, 1e-9)
		}
	}
}

func TestFittedSpectrumObeysFriedelAndNarrowsWithU(t *testing.T) {
	r := fittedExample.Passes(t, 1e-10)
	Near(t, "π Γ A(0)", math.Pi*1.1*1.1/4*leveltest.Column(t, r, "spectrum", "A")[500], 1, 1e-10)
	stronger := fittedExample.Run(t, "system.U=2")
	Below(t, "the width at U = 2, against that at U = 1", stronger.Values["Gamma_K"], 0.8*r.Values["Gamma_K"])
	Below(t, "the band at U = 1, against that at U = 2", r.Values["re_C"], stronger.Values["re_C"])
}

func TestThermalFitKeepsTheGivenWidth(t *testing.T) {
	r := fittedExample.Run(t, "system.bath=chain", "system.bath_sites=3", "system.temperature=0.2", "system.Gamma_K=0.3")
	Near(t, "Gamma_K", r.Values["Gamma_K"], 0.3, 0)
	Below(t, "the misfit", r.Values["fit_error"], 0.1)
}

func TestDoubtfulResultsWarn(t *testing.T) {
	givenExample.Warns(t, "to decay", "time.t_max=20")
	givenExample.Warns(t, "omega_points", "system.Gamma_K=0.001")
	fittedExample.Warns(t, "wrong by a large factor", "system.bath_sites=8", "system.U=6")
	fittedExample.Warns(t, "too broad", "system.bath_sites=8", "system.U=2")
	fittedExample.Warns(t, "misses the cluster", "system.bath_sites=12", "system.U=3", "system.V=0.5", "system.bath_hopping=1")
	fittedExample.Warns(t, "does not determine", "system.bath_sites=8", "system.U=2")
	fittedExample.Warns(t, "finite size", "system.bath_sites=8", "system.fit_time=5")
}

func TestBadParametersAndCancellation(t *testing.T) {
	givenExample.Refuses(t, "system.lambda", "system.lambda=1.2")
	givenExample.Refuses(t, "system.C", "system.C=[1.5, 0.4]")
	givenExample.Refuses(t, "system.Gamma_K", "system.Gamma_K=0")
	givenExample.Refuses(t, `system.U: needs parameters = "fitted"`, "system.U=2")
	fittedExample.Refuses(t, `system.lambda: needs parameters = "given"`, "system.lambda=0.2")
	fittedExample.Refuses(t, "system.parameters", "system.parameters=guessed")
	fittedExample.Refuses(t, "system.Gamma_K: is required", "system.bath_sites=8", "system.temperature=0.1")
	fittedExample.Refuses(t, "needs a band", "system.bath=chain", "system.bath_sites=1")
	fittedExample.Refuses(t, "system.fit_time", "system.fit_time=1e5")
	givenExample.Stops(t)
	fittedExample.Stops(t)
}
