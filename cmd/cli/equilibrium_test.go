package cli

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// solving returns the command line for a run file that has nothing but the assignments.
func solving(t *testing.T, assignments string, more ...string) []string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"q.toml": "", "x_hr.dat": "two orbitals\n2\n1\n1 1 1\n0 0 0 1 1 3 0\n0 0 0 1 2 0 4\n0 0 0 2 1 0 -4\n0 0 0 2 2 -3 0",
		"h3": read("../../internal/testkit/testdata", "h3.fcidump"), "h4": read("../../examples", "h4.fcidump"),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	args := append([]string{"equilibrium", filepath.Join(dir, "q.toml")}, more...)
	for assignment := range strings.FieldsSeq(assignments) {
		args = append(args, "--set", assignment)
	}
	return args
}

func solved(t *testing.T, args []string) (e job.Equilibrium) {
	t.Helper()
	stdout, _ := keldysh(t, 0, append(args, "--json"), `"energy"`, `"N"`, `"mu"`, `"densities"`, `"levels"`)
	if err := json.Unmarshal([]byte(stdout), &e); err != nil {
		t.Fatal(err)
	}
	return e
}

func allNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, tolerance) {
		t.Errorf("%s are %v, want %v", what, got, want)
	}
}

// The values are those of Psi4, which made the integrals.
func TestMoleculesHaveTheirHartreeFockEnergyAndLevels(t *testing.T) {
	e := solved(t, solving(t, "model.file=h4"))
	Near(t, "the energy of H4", e.Energy, -2.1134289151, 1e-9)
	allNear(t, "the levels", e.Levels, []float64{-0.64859431, -0.39102763, 0.32293807, 0.94920425}, 1e-8)
	allNear(t, "the densities", e.Densities, []float64{2, 2, 0, 0}, 1e-9)
	keldysh(t, 0, solving(t, "model.file=h3", "--threads", "1"), "kbe, hartree-fock", "energy  -1.2379640016", "-0.17422578")
}

func TestWannierModelWithoutAMeshIsSolvedAtGamma(t *testing.T) {
	e := solved(t, solving(t, "model.file=x_hr.dat initial.beta=inf initial.electrons=2"))
	allNear(t, "the levels", e.Levels, []float64{-5, 5}, 1e-12)
	allNear(t, "the densities", e.Densities, []float64{0.4, 1.6}, 1e-12)
	if len(e.Warnings) != 1 || !strings.Contains(e.Warnings[0], "only Gamma") {
		t.Errorf("the warnings are %q", e.Warnings)
	}
}

// With V, the level at k = 0 has the exchange with the neighbouring cells.
func TestLevelAtGammaIsTheLowestOfTheRing(t *testing.T) {
	const common = "model.U=1 model.V=0.4 model.onsite_up=0.2 initial.beta=2 initial.mu=0.3 "
	chain, ring := solved(t, solving(t, common+"model.lattice=chain model.k_points=5")), solved(t, solving(t, common+"model.lattice=ring model.sites=5"))
	allNear(t, "the levels", chain.Levels, []float64{ring.LevelsDown[0], ring.LevelsUp[0]}, 1e-10)
	Near(t, "the energy per cell", chain.Energy, ring.Energy/5, 1e-10)
}

// The dimer has the moment sqrt(1 - (2/U)²), and the levels 0 and U.
func TestSeededDimerIsAntiferromagnetic(t *testing.T) {
	args := solving(t, "model.lattice=chain model.sites=2 model.U=4 initial.beta=inf initial.electrons=2 initial.seed=neel")
	e, m := solved(t, args), math.Sqrt(0.75)
	allNear(t, "the densities", append(e.DensitiesUp, e.DensitiesDown...), []float64{(1 + m) / 2, (1 - m) / 2, (1 - m) / 2, (1 + m) / 2}, 1e-10)
	allNear(t, "the levels", e.Levels, []float64{0, 0, 4, 4}, 1e-10)
	keldysh(t, 0, args, "down", "0.933012702")
}

func TestEquilibriumIsTheStateThatARunStartsFrom(t *testing.T) {
	for _, name := range []string{"kbe", "exact"} {
		dir, settings := t.TempDir(), []string{"--set", "model.sites=2", "--set", "model.onsite=[0.4,0]", "--set", "method.name=" + name}
		keldysh(t, 0, short(dir, settings...))
		// No machine has the memory for these steps.
		got, want := solved(t, append([]string{"equilibrium", example, "--set", "time.t_max=1e5"}, settings...)), Must(output.ReadSummary(dir)).Equilibrium
		allNear(t, "the totals", []float64{got.Energy, got.N, *got.Mu}, []float64{want.Energy, want.N, *want.Mu}, 1e-12)
		if got.Densities != nil || name == "kbe" {
			allNear(t, "the densities", got.Densities, want.Densities, 1e-12)
		}
	}
}

func TestEquilibriumRefusesWhatItCannotSolve(t *testing.T) {
	const site = "model.lattice=chain model.sites=1 initial.beta=1 initial.mu=0 "
	for assignments, want := range map[string]string{
		"": "[model] is missing", "system.name=hydrogen": "use `keldysh run`", "model.file=h3 initial.electrons=3": "needs a gap",
		site + "time.dt=-1": "time.dt: must be greater than 0",
	} {
		keldysh(t, 2, solving(t, assignments), want)
	}
}
