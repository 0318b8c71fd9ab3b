package cli

import (
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
)

const replayed = "model.lattice=chain model.sites=2 model.U=1 model.onsite=[0.2,-0.2] initial.beta=2 initial.mu=0.4 drive.1.term=onsite drive.1.sites=[1] " +
	"drive.1.value=0.6*cos(2*t) time.dt=0.02 time.t_max=0.4 output.t_prime=[0.1] "

// The replay solves for G anew, from F alone, by another method. The field stands for what the second run lacks.
func TestFieldOfEveryKindOfRunReplaysIt(t *testing.T) {
	const kbe, shell = "method.name=kbe method.self_energy=second-born ", "shell.1.sites=[1,2] shell.1.U=0.5 shell.1.J=0.1 "
	for name, c := range map[string]struct{ both, first, columns string }{
		"spin":             {"model.onsite_up=[0.3,0] model.V=0.2", kbe, "n_up_1 energy"},
		"k points":         {"model.k_points=3 model.V=0.2 model.onsite_up=[0.3,0]", kbe, "n_up_1 energy"},
		"dmft":             {"model.k_points=3", "method.name=dmft method.self_energy=second-born", "energy"},
		"ipt":              {"model.k_points=3 model.onsite=0 initial.mu=0.5", "method.name=dmft method.self_energy=ipt", "energy"},
		"spinors":          {"model.zeeman=[[0.2,0,0.1],[0,0.3,0]]", kbe, "n_up_1 energy"},
		"pairing":          {"model.pairing=[0.2,0.1] model.V=0.3 model.k_points=2", kbe, "N energy"},
		"shell, kicked":    {shell + "drive.2.term=onsite drive.2.sites=[2] drive.2.kick=0.3", kbe, "energy"},
		"leads and phonon": {"", kbe + "lead.1.site=1 lead.1.coupling=0.5 phonons.frequency=1.3 phonons.coupling=0.2", "N"},
		"exact field":      {shell + "model.pairing=[0.2,0.1]", "method.name=vxc method.field=exact", "N energy"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first, second := newTrial(t), newTrial(t)
			first.run(0, replayed+c.both+" "+c.first)
			second.run(0, replayed+c.both+" method.name=vxc method.field=table method.table="+first.path("out", "field.csv"))
			nearColumns(t, second.path("out"), first.path("out"), output.ObservablesFile, "n_1 n_2 "+c.columns, 1e-6)
			nearColumns(t, second.path("out"), first.path("out"), "field.csv", "t t_prime i j G_re G_im", 1e-6)
		})
	}
}

func TestTableMustFitTheBlocksOfTheRun(t *testing.T) {
	first, r := newTrial(t), newTrial(t)
	first.run(0, replayed+"model.k_points=3 model.onsite_up=[0.3,0] method.name=vxc method.field=exchange")
	table := " method.name=vxc method.field=table method.table=" + first.path("out", "field.csv")
	for keys, text := range map[string]string{
		"model.k_points=3": "the spins of this run are alike", "model.k_points=2 model.onsite_up=0.1": "k = 3 is not a k point",
		"model.k_points=4 model.onsite_up=0.1": "only some of the run's spins and k points", "model.k_points=3 model.pairing=0.1": "this run has the blocks nambu",
	} {
		r.run(exitBadInput, replayed+keys+table, text)
	}
}

// The exact field and the method exact find G in different ways.
func TestSpectrumOfAFieldWithSpinsIsThatOfTheManyBodyState(t *testing.T) {
	const neel = "model.lattice=chain model.sites=2 model.U=2 initial.occupations_up=[1,0] initial.occupations_down=[0,1] time.dt=0.02 time.t_max=2 "
	got, want := newTrial(t), newTrial(t)
	got.run(0, neel+"method.name=vxc method.field=matrix-product")
	want.run(0, neel+"method.name=exact")
	for _, r := range []trial{got, want} {
		keldysh(t, 0, words("spectrum --omega-min=-5 --omega-max=7", r.path("out")))
	}
	nearColumns(t, got.path("out"), want.path("out"), "spectrum.csv", "omega A A_up A_down", 1e-5)
}

// With U alone, the exchange-only potential is Hartree-Fock, constant included.
func TestSpectrumOfKohnShamOrbitals(t *testing.T) {
	got, want := newTrial(t), newTrial(t)
	const common = replayed + "output.t_prime= model.onsite_up=[0.3,0] time.t_max=2 "
	got.run(0, common+"method.name=kohn-sham method.potential=oep")
	want.run(0, common+"method.name=kbe method.self_energy=hartree-fock")
	keldysh(t, 0, words("spectrum --omega-min=-9 --omega-max=9", got.path("out")), "Kohn-Sham orbitals")
	keldysh(t, 0, words("spectrum --omega-min=-9 --omega-max=9", want.path("out")))
	nearColumns(t, got.path("out"), want.path("out"), "spectrum.csv", "omega A_up A_down", 1e-6)
}

func TestMatrixProductWarnsOfItsTruncation(t *testing.T) {
	const chain = "model.lattice=chain model.sites=6 model.U=4 method.name=vxc method.field=matrix-product time.dt=0.05 time.t_max=2 checks.tolerance=1e-4 "
	const neel = chain + "initial.occupations_up=[1,0,1,0,1,0] initial.occupations_down=[0,1,0,1,0,1] "
	const weak = chain + "initial.beta=inf initial.electrons=6 drive.1.term=onsite drive.1.sites=[2] "
	r := newTrial(t)
	r.sound(weak+"drive.1.value=1 method.bond_dimension=48 method.estimate_error=true", "bond_error")
	r.sound(weak+"drive.1.value=t<1?4*sin(pi*t)^2:0 method.bond_dimension=48", "discarded_weight")
	r.warned(0, weak+"drive.1.value=1e-4 method.bond_dimension=16", "not small beside the whole response")
	r.warned(0, neel+"method.bond_dimension=8", "the state has lost to truncation is above 0.02")
	r.warned(0, neel+"time.t_max=3 method.bond_dimension=8 method.estimate_error=true", "half the bond dimension")
	r.warned(0, weak+"drive.1.value=1 time.t_max=4 method.bond_dimension=4 output.t_prime=0", "the states of G(t,t')")
}
