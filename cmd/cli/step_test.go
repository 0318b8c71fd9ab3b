package cli

import (
	"math"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestAToleranceIsMetWithoutFarTooManySteps(t *testing.T) {
	const late = "model.lattice=chain model.sites=2 model.U=1 initial.beta=3 initial.mu=0.5 drive.1.term=onsite drive.1.sites=[1] " +
		"drive.1.value=3*exp(-(t-9)^2)*sin(6*t) time.t_max=12 method.name=gkba method.self_energy=hartree-fock "
	r := newTrial(t)
	want := r.sound(late+"time.dt=0.005", "work")
	for _, tolerance := range []string{"1e-4", "1e-8"} {
		miss, limit := math.Abs(r.sound(late+"time.tolerance="+tolerance, "work")-want), map[string]float64{"1e-4": 1e-4, "1e-8": 1e-8}[tolerance]
		if !(miss < limit && miss > limit/1e4) {
			t.Errorf("the tolerance %s gives an error of %.2g", tolerance, miss)
		}
	}
	r.warned(0, late+"time.dt=0.02 time.tolerance=1e-6", "ignored, since dt is given")
	r.run(2, late+"time.tolerance=1", "time.tolerance")
	r.run(2, late, "unless a tolerance is given")
}

func TestAChosenStepFitsTheTimesAndTheJumpsOfItsFile(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, short(dir, "--set", "time.dt=", "--set", "time.tolerance=1e-5", "--set", "output.t_prime=0.35", "--set", "drive.value=step(t-0.2)"), "for the tolerance 1e-05")
	s := Must(output.ReadSummary(dir))
	if steps := 0.35 / s.Dt; len(s.Warnings) > 0 || math.Abs(steps-math.Round(steps)) > 1e-9 || strings.Contains(read(dir, output.RunFile), "tolerance = 1e-05") {
		t.Errorf("dt = %g, with the warnings %q", s.Dt, s.Warnings)
	}
	keldysh(t, 0, []string{"resume", dir, "--t-max=1.2"})
}
