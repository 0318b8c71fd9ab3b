package cli

import (
	"path/filepath"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// variational is the example's command line with some assignments.
func variational(assignments string) []string {
	args := []string{"equilibrium", filepath.Join(filepath.Dir(example), "variational-energies.toml")}
	for assignment := range strings.FieldsSeq(assignments) {
		args = append(args, "--set", assignment)
	}
	return args
}

func TestKeysChooseTheFunctionalAndItsInput(t *testing.T) {
	const converged = "equilibrium.input=self-consistent "
	for assignments, want := range map[string]struct {
		method               string
		klein, luttingerWard float64
	}{
		"":                                    {"kbe, hartree-fock", -5.12856001514, -5.08227493468},
		"equilibrium.input=kohn-sham":         {"kohn-sham, oep", -5.12856001514, -5.08227493468},
		"equilibrium.functional=vertex-mixed": {"kbe, hartree-fock", -5.03124201375, -5.02103505103},
		"method.self_energy=hartree-fock":     {"kbe, hartree-fock", -4.7808856053, -4.7808856053},
		"method.name=exact":                   {"exact", -5.10769201271, -5.10769201271},

		converged: {"kbe, second-born", -5.09118240501, -5.09118240501},
		converged + "equilibrium.functional=t-matrix": {"kbe, t-matrix", -5.01308431008, -5.01308431008},
		converged + "method.name=dmft method.cell=2":  {"dmft, second-born", -5.08483117663, -5.08483117663},
	} {
		e := solved(t, variational(assignments))
		g, muN := e.GrandPotential, *e.Mu*e.N
		allNear(t, assignments+": the potentials", []float64{*g.Klein, *g.LuttingerWard, *g.Exact, *e.FreeEnergy.Klein, *e.FreeEnergy.LuttingerWard},
			[]float64{want.klein, want.luttingerWard, -5.10769201271, want.klein + muN, want.luttingerWard + muN}, 1e-11)
		if e.Method != want.method {
			t.Errorf("%s: the state is that of %s, want %s", assignments, e.Method, want.method)
		}
	}
	keldysh(t, 0, append(variational(""), "--json"), `"grand_potential"`, `"klein"`, `"luttinger_ward"`)
	keldysh(t, 0, variational("method.self_energy=t-matrix model.V=0.5 initial.mu=1.6"), "Klein           -7.702093070", "exact           -7.802531243")
}

func TestExactFreeEnergyIsThatOfTheSameNumber(t *testing.T) {
	e, exact := solved(t, variational("initial.electrons=3")), solved(t, variational("initial.electrons=3 method.name=exact"))
	Near(t, "the free energy", *e.FreeEnergy.Exact, *exact.GrandPotential.Exact+3**exact.Mu, 1e-10)
	if e := solved(t, variational("equilibrium.exact=false")); e.GrandPotential.Exact != nil || e.FreeEnergy.Exact != nil {
		t.Error("an exact value is given unasked")
	}
}

// The Hartree-Fock and the full CI energy are those of Psi4.
func TestGroundStateOfAMoleculeHasEnergies(t *testing.T) {
	e := solved(t, solving(t, "model.file=h4"))
	Near(t, "Hartree-Fock", *e.FreeEnergy.LuttingerWard, -2.1134289151, 1e-9)
	Near(t, "full CI", *e.FreeEnergy.Exact, -2.1754111366, 1e-8)
	Near(t, "the exact method", *solved(t, solving(t, "model.file=h4 method.name=exact")).FreeEnergy.Exact, *e.FreeEnergy.Exact, 1e-11)
	keldysh(t, 0, solving(t, "model.file=h4 equilibrium.functional=gw equilibrium.input=hartree-fock"), "energy, Omega + mu N")
}

func TestStateWithoutAGrandPotentialSaysWhy(t *testing.T) {
	const dimer = "model.lattice=chain model.sites=2 model.U=1 "
	const warm, bethe = dimer + "initial.beta=1 initial.mu=0.3 ", "model.lattice=bethe model.U=2 initial.beta=1 initial.mu=1 method.name=dmft "
	for assignments, want := range map[string]string{
		dimer + "initial.occupations=neel": "not a thermal state", dimer + "initial.beta=inf initial.electrons=2 method.name=exact": "no chemical potential",
		warm + "lead.site=1 lead.gamma=1 time.dt=0.1": "leads", warm + "phonons.frequency=1 phonons.coupling=0.2": "phonons",
		warm + "method.name=gkba method.self_energy=hartree-fock": "gkba", bethe + "method.self_energy=ipt": "ipt", bethe + "method.self_energy=nca": "nca",
	} {
		e := solved(t, solving(t, assignments))
		if g := e.GrandPotential; g.Klein != nil || g.LuttingerWard != nil || !strings.Contains(g.Absent, want) || e.N == 0 {
			t.Errorf("%s gives %+v", assignments, e)
		}
	}
	keldysh(t, 0, solving(t, dimer+"initial.occupations=neel"), "no grand potential: given occupations")
}

func TestFunctionalsAreRefusedWithTheReason(t *testing.T) {
	const dimer, warm = "model.lattice=chain model.sites=2 model.U=4 initial.beta=5 initial.mu=2 ", " initial.beta=1 initial.mu=0 "
	for assignments, want := range map[string]string{
		dimer + "equilibrium.functional=vertex-static":                           "eigenvalue -0.202661 at zero frequency",
		dimer + "equilibrium.functional=third-order":                             "vertex-mixed",
		dimer + "equilibrium.input=kohn-sham initial.seed=neel":                  "equal spins",
		dimer + "equilibrium.exact=true model.sites=7":                           "at most 6 sites",
		dimer + "equilibrium.functional=vertex-mixed model.k_points=4":           "needs a finite system",
		dimer + "equilibrium.functional=vertex-mixed model.sites=1000":           "of memory",
		"model.lattice=bethe" + warm + "equilibrium.input=hartree-fock":          "only on the self-consistent G",
		"model.file=h4 equilibrium.input=kohn-sham":                              "do not say what is local",
		dimer + "equilibrium.functional=t-matrix-ph equilibrium.input=kohn-sham": "spin channel",
	} {
		keldysh(t, 2, solving(t, assignments), want)
	}
}

func TestRunPassesOverTheTableEquilibrium(t *testing.T) {
	if _, stderr := keldysh(t, 0, short(t.TempDir(), "--set", "equilibrium.input=hartree-fock")); strings.Contains(stderr, "ignored") {
		t.Errorf("a run says %q", stderr)
	}
}

// The two forms and the energy of Galitskii and Migdal agree only if Σ is the derivative of Φ.
func TestSelfConsistentLaddersOfAMoleculeAreStationary(t *testing.T) {
	for _, name := range []string{"t-matrix", "t-matrix-ph"} {
		e := solved(t, solving(t, "model.file=h4 equilibrium.functional="+name))
		Near(t, name+": Klein", *e.FreeEnergy.Klein, e.Energy, 1e-8)
		Near(t, name+": Luttinger-Ward", *e.FreeEnergy.LuttingerWard, e.Energy, 1e-8)
	}
}
