package cli

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var dot = filepath.Join(filepath.Dir(example), "quantum-dot.toml")

func TestSteadyGivesLandauersCurrent(t *testing.T) {
	dir := t.TempDir()
	stdout, stderr := keldysh(t, 0, []string{"steady", dot, "-o", dir, "--json", "--set", "model.U=0", "--set", "model.h=[[0]]"})
	var got struct {
		N            float64
		LeadCurrents []float64 `json:"lead_currents"`
	}
	if err := json.Unmarshal([]byte(stdout), &got); err != nil || stderr != "" {
		t.Fatal(err, stderr)
	}
	Near(t, "N", got.N, 1, 1e-6)
	Near(t, "the current", got.LeadCurrents[0], 0.23992, 1e-5)
	table := Must(output.ReadTable(filepath.Join(dir, "steady.csv"), []string{"omega", "transmission_1_2"}))
	for i, omega := range table.Columns[0] {
		Near(t, "the transmission", table.Columns[1][i], 0.25/(omega*omega+0.25), 1e-9)
	}
	keldysh(t, 2, []string{"steady", example, "-o", dir}, "only reservoirs")
	keldysh(t, 2, []string{"steady", dot, "-o", dir, "--set", "drive.1.value=sin(t)"}, "still changes")
}

func TestSweepOfSteadyStatesGivesTheConductance(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, []string{
		"sweep", dot, "--steady", "-o", dir, "--vary", "drive.1.value=-0.1:0.1:0.05", "--set", "drive.2.value=0", "--set", "initial.beta=1000",
		"--set", "model.U=0", "--set", "model.h=[[0.3]]", "--set", "method.self_energy=hartree-fock",
	})
	table := Must(output.ReadTable(filepath.Join(dir, "steady_sweep.csv"), []string{"voltage", "conductance"}))
	for i, v := range table.Columns[0] {
		Near(t, "the conductance", table.Columns[1][i], 2*0.25/((v-0.3)*(v-0.3)+0.25), 2e-3)
	}
	if len(table.Columns[0]) != 5 || !strings.Contains(read(dir, "steady_sweep.svg"), "dI/dV") {
		t.Errorf("the table is %v, or the plot lacks the conductance", table)
	}
}
