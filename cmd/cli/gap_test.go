package cli

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func gapOf(t *testing.T, assignments string) []string {
	return append([]string{"gap"}, solving(t, "model.lattice=chain model.sites=2 model.U=2 "+assignments)[1:]...)
}

func TestGapHasItsFixedNames(t *testing.T) {
	stdout, _ := keldysh(t, 0, []string{"gap", "../../examples/ionic-gap.toml", "--json"})
	var got map[string]any
	if err := json.Unmarshal([]byte(stdout), &got); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]float64{"exact": 2.1105317294, "kohn_sham": 2.0527694617, "correction": 0.0577622677} {
		Near(t, name, got[name].(float64), want, 1e-9)
	}
}

func TestGapNeedsOnlyAModelAndAFilling(t *testing.T) {
	keldysh(t, 0, gapOf(t, "initial.beta=10 initial.mu=1"), "0.4721359550", "second order", "initial.beta = 10 is ignored")
	keldysh(t, exitBadInput, gapOf(t, "initial.beta=inf initial.mu=-9"), "initial.mu", "0 electrons")
	keldysh(t, exitBadInput, gapOf(t, "initial.beta=10 initial.electrons=1.5"), "initial.electrons")
	keldysh(t, exitBadInput, gapOf(t, "initial.beta=inf initial.electrons=2 model.sites=14"), "model.sites")
	keldysh(t, exitBadInput, gapOf(t, "initial.beta=inf initial.electrons=2 model.k_points=4"), "model.k_points")
}

func TestSingularKohnShamPotentialStopsTheRunAndKeepsItsRows(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	keldysh(t, exitFailure, []string{"run", "../../examples/kohn-sham-chain.toml", "-o", dir, "--set", "time.t_max=8"}, "t = 7.49", "the bond between sites")
	if rows := read(dir, "observables.csv"); strings.Count(rows, "\n") != 376 || !strings.Contains(rows, "v_xc_4") {
		t.Errorf("got %d lines", strings.Count(rows, "\n"))
	}
}
