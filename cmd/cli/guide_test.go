package cli

import (
	"math"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// guideBlock returns the one block of docs/library.md in a language.
func guideBlock(language string) string {
	return regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(read("../../docs", "library.md"))[1]
}

// shell runs a command line in the trial's folder, and returns what it says on standard error.
func (t trial) shell(status int, line string) string {
	t.Helper()
	fields, stderr := strings.Fields(line), &strings.Builder{}
	cmd := exec.CommandContext(t.Context(), fields[0], fields[1:]...)
	cmd.Dir, cmd.Stderr = t.dir, stderr
	err := cmd.Run()
	if cmd.ProcessState.ExitCode() != status {
		t.Fatalf("%s: %v\n%s", line, err, stderr)
	}
	return stderr.String()
}

// buildGuide makes a module of its own, which takes keldysh from this tree in the place of go get.
func buildGuide(t *testing.T) trial {
	r, root := newTrial(t), Must(filepath.Abs("../.."))
	const module = "github.com/keldysh-go/keldysh"
	requirements := strings.Replace(read(root, "go.mod"), "module "+module, "module example.invalid/mine", 1)
	r.write("go.mod", requirements+"\nrequire "+module+" v0.0.0\nreplace "+module+" => "+strconv.Quote(root)+"\n")
	r.write("go.sum", read(root, "go.sum"))
	r.write("main.go", guideBlock("go"))
	r.write("open.toml", guideBlock("toml"))
	r.shell(0, "go build -o mine .")
	return r
}

func TestTheGuideAddsDisorderAndABathToGW(t *testing.T) {
	Lengthy(t)
	r := buildGuide(t)
	for line := range strings.Lines(guideBlock("sh")) {
		if said := r.shell(0, line); strings.Contains(strings.Replace(said, "warning: the drives of the run file are left out", "", 1), "warning") {
			t.Errorf("%s: %s", line, said)
		}
	}
	const run = "./mine run open.toml -q --set checks.tolerance=1e-6 "
	r.shell(0, run+"-o whole --threads 1 --set time.t_max=4")
	if read(r.path("whole"), "observables.csv") != read(r.path("open"), "observables.csv") {
		t.Error("the resumed run on all threads differs from the unbroken one on one")
	}

	const totals = "energy N N_in energy_in energy_disorder current_bath work"
	r.shell(0, run+"-o ring --set model.k_points= --set model.lattice=ring --set model.sites=4")
	r.shell(0, run+"-o compressed --set method.compression=1e-9 --set time.t_max=4")
	mesh, compressed := columns(r.path("open"), "observables.csv", totals), columns(r.path("compressed"), "observables.csv", totals)
	for step, row := range columns(r.path("ring"), "observables.csv", totals) {
		for c, name := range strings.Fields(totals) {
			Near(t, name+" of the ring, per site", row[c]/4, mesh[step][c], 1e-8)
			Near(t, name+" under compression", compressed[2*step][c], mesh[2*step][c], 1e-7)
		}
	}
	Below(t, "the least inflow", 1e-3, math.Abs(mesh[len(mesh)-1][2]))

	for flags, want := range map[string]string{
		"--set term.1.strenght=1": `did you mean "strength"`, "--set term.2.name=disorder": "unknown key", "--set term.1.name=noise": "unknown name",
		"--set method.name=gkba": "takes no terms", "--set initial.electrons=1": "bath is a reservoir",
	} {
		if said := r.shell(exitBadInput, run+"-o bad "+flags); !strings.Contains(said, want) {
			t.Errorf("%s: %s", flags, said)
		}
	}
	r.shell(exitBadInput, "./mine resume open --set term.1.strength=0.5")
	keldysh(t, exitBadInput, []string{"resume", r.path("open")}, "term.1.name", "no terms of its own")
}
