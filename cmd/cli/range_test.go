package cli

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestTheVerdictIsTheSameInAnyUnitOfEnergy(t *testing.T) {
	for dt, status := range map[float64]int{0.2: 3, 0.025: 0} {
		for _, unit := range []float64{1e-3, 1, 1e3} {
			newTrial(t).run(status, fmt.Sprintf("model.lattice=chain model.sites=2 model.hopping=%g model.U=%g initial.beta=%g initial.electrons=2 "+
				"drive.1.term=onsite drive.1.sites=[1] drive.1.value=%g"+briefMeanField+"time.dt=%g time.t_max=%g", unit, unit/2, 1/unit, 3*unit, dt/unit, 20/unit))
		}
	}
}

func TestASlowDriftUnderAWindowFailsTheAudit(t *testing.T) {
	const level = "model.h=[[0.1]] lead.1.site=1 lead.1.coupling=0.01 initial.beta=50 initial.mu=0" + briefMeanField + "time.dt=0.1 method.memory_time=8 "
	r := newTrial(t)
	r.run(3, level+"time.t_max=200", "memory_time")
	tail := Must(output.ReadSummary(r.path("out"))).Checks["memory_tail"]
	Below(t, "the residual of any one step", tail.Max, tail.Tolerance)
	r.warned(0, level+"time.t_max=10 checks.enabled=false", "nothing watches")
}

func TestAFoldedLeadIsNamedWithAStepThatCuresIt(t *testing.T) {
	const level = "model.h=[[0.2]] lead.1.site=1 lead.1.coupling=0.2 lead.1.onsite=12 initial.beta=10 initial.mu=0" + briefMeanField + "time.t_max=5 "
	r := newTrial(t)
	warning := r.run(0, level+"time.dt=0.5", "the band of lead 1")
	dt := regexp.MustCompile(`try dt = (\S+)`).FindStringSubmatch(warning)[1]
	Near(t, "N, which no drive changes", r.sound(level+"time.dt="+dt, "N"), Must(output.ReadSummary(r.path("out"))).Equilibrium.N, 1e-8)
}

func TestAMethodBeyondItsRangeSaysSo(t *testing.T) {
	const (
		bethe = "model.lattice=bethe initial.beta=5 method.name=dmft time.dt=0.025 time.t_max=0.5 "
		dimer = "model.lattice=chain model.sites=2 initial.beta=2 initial.electrons=2 time.dt=0.01 time.t_max=0.1 "
	)
	for _, c := range [][2]string{
		{bethe + "method.self_energy=ipt initial.beta=20 initial.mu=0 drive.1.term=U drive.1.value=5 time.t_max=3", "energy"},
		{bethe + "method.self_energy=ipt model.U=4 initial.electrons=0.2", "meant for half filling"},
		{bethe + "method.self_energy=ipt model.U=4 initial.electrons=0.2", "that is impossible"},
		{bethe + "method.self_energy=ipt model.U=7 initial.mu=3.5", "up to the Mott transition"},
		{bethe + "method.self_energy=nca model.U=1 initial.mu=0.5", "meant for a large U"},
		{dimer + "model.U=8 method.name=kbe method.self_energy=second-born", "meant for weak coupling"},
		{dimer + "model.U=2 initial.beta=1 method.name=kohn-sham method.potential=alda", "correlation of the ground state"},
		{dimer + "model.onsite=[100,-100] method.name=kbe method.self_energy=hartree-fock", "the levels spread over"},
	} {
		newTrial(t).warned(0, c[0], c[1])
	}
}
