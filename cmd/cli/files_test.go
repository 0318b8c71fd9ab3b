package cli

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

const quenchedDimer = "model.lattice=chain model.sites=2 model.U=1 initial.beta=5 initial.electrons=2 drive.1.term=onsite drive.1.sites=[1] " +
	"drive.1.value=1 method.name=kbe method.self_energy=second-born time.dt=0.025 time.t_max=1 checkpoint.every=10 "

func TestAUsersFileInTheWayIsARefusalThatChangesNothing(t *testing.T) {
	for name, keys := range map[string]string{
		"observables.csv": quenchedDimer, "summary.json": quenchedDimer, "run.toml": quenchedDimer, "field.csv": quenchedDimer + "output.t_prime=0",
		"momentum.csv": quenchedDimer + "model.k_points=3", "spectrum.csv": quenchedDimer + "method.name=dmft",
	} {
		for _, flag := range []string{"", "--force "} {
			r := newTrial(t)
			r.write("out/"+name, "mine")
			r.run(exitBadInput, flag+keys, name)
			if files := r.files("out"); !maps.Equal(files, map[string]string{name: "mine"}) {
				t.Errorf("%s%s: the folder has %v", flag, name, slices.Collect(maps.Keys(files)))
			}
		}
	}
}

func TestNoRunDeletesAUsersFile(t *testing.T) {
	r, names := newTrial(t), []string{"spectrum.csv", "spectrum.png", "spectrum_k.csv", "report.html", "green.h5", "inputs/notes.txt"}
	for _, name := range names {
		r.write("out/"+name, "mine")
	}
	before := r.files("out")
	r.run(exitBadInput, quenchedDimer+"model.lattice=ring model.sites=4 initial.beta=inf initial.electrons=4", "needs a gap")
	if !maps.Equal(r.files("out"), before) {
		t.Error("a refused run changed the folder")
	}
	r.run(0, quenchedDimer)
	r.run(0, quenchedDimer+"--force model.U=2")
	for command, name := range map[string]string{"spectrum": "spectrum.", "report": "report.html", "export": "green.h5"} {
		keldysh(t, exitBadInput, []string{command, r.path("out")}, name, "in the way")
	}
	for _, name := range names {
		if read(r.path("out"), name) != "mine" {
			t.Errorf("%s is lost", name)
		}
	}
}

func TestOldResultsStayUntilTheNewOnesAreWhole(t *testing.T) {
	r := newTrial(t)
	r.run(0, quenchedDimer)
	whole := read(r.path("out"), output.ObservablesFile)
	r.check(os.RemoveAll(r.path("out", "checkpoint")))
	keldysh(t, 75, words("resume -q --max-wall 1ns", r.path("out")), "no checkpoint")
	if read(r.path("out"), output.ObservablesFile) != whole {
		t.Fatal("a run that started over has cut the table")
	}
	r.run(75, quenchedDimer+"--force --max-wall 1ns model.U=2")
	if read(r.path("out"), output.ObservablesFile) != whole {
		t.Fatal("an unfinished run has replaced the table")
	}
	keldysh(t, 0, words("resume -q", r.path("out")))
	other := newTrial(t)
	other.run(0, quenchedDimer+"model.U=2")
	sameTables(t, r.path("out"), other.path("out"))
}

func TestStartingOverIsSaid(t *testing.T) {
	r := newTrial(t)
	r.run(0, quenchedDimer)
	for name := range r.files("out") {
		if strings.HasSuffix(name, ".state") {
			r.check(os.Remove(r.path("out", name)))
		}
	}
	keldysh(t, 0, words("resume -q", r.path("out")), "warning")
}

func TestAFolderWithoutARecordStillWorks(t *testing.T) {
	for _, command := range []string{"resume --t-max 1.5", "spectrum", "report", "export"} {
		r := newTrial(t)
		r.run(0, quenchedDimer)
		keldysh(t, 0, words(command, r.path("out")))
		r.check(os.RemoveAll(r.path("out", ".keldysh")))
		keldysh(t, 0, words(command, r.path("out")))
		r.check(os.RemoveAll(r.path("out", ".keldysh")))
		r.run(0, quenchedDimer+"--force")
	}
}

func TestATableCanBeExtendedAsAdvised(t *testing.T) {
	const rows, more = "0,0\n0.25,0\n0.5,0\n0.75,0\n1,0\n", "1.25,0\n1.5,0\n"
	r := newTrial(t)
	r.write("pulse.csv", rows)
	r.run(0, quenchedDimer+"drive.1.table="+r.path("pulse.csv"))
	keldysh(t, exitBadInput, words("resume --t-max 1.5", r.path("out")), "extend the table")
	r.write("out/inputs/drive_1.csv", strings.Replace(rows, "0.5,0", "0.5,1", 1)+more)
	keldysh(t, exitBadInput, words("resume --t-max 1.5", r.path("out")))
	r.write("out/inputs/drive_1.csv", rows+more)
	keldysh(t, 0, words("resume --t-max 1.5", r.path("out")), "60 of 60")
}

func TestASweepTrustsNeitherItsTablesNorTheNamesOfItsFolders(t *testing.T) {
	r := newTrial(t)
	keldysh(t, 0, words("sweep -q --threads 1 "+quenchedDimer, r.path("a.toml"), "-o", r.path("out"), "--vary", "model.onsite=0.5,1"))
	right, table := read(r.path("out"), "sweep.csv"), read(r.path("out", "point-0001"), output.ObservablesFile)
	lines := strings.SplitAfter(table, "\n")
	slices.Reverse(lines[1:])
	for _, saved := range []string{"\ufeff" + table, `"t"` + table[1:], strings.Join(lines, "")} {
		r.write("out/point-0001/"+output.ObservablesFile, saved)
		keldysh(t, 0, words("sweep -q", r.path("out")))
		if read(r.path("out"), "sweep.csv") != right {
			t.Errorf("sweep.csv has changed after %.30q", saved)
		}
	}
	r.check(os.Rename(r.path("out", "point-0001"), r.path("x")))
	r.check(os.Rename(r.path("out", "point-0002"), r.path("out", "point-0001")))
	r.check(os.Rename(r.path("x"), r.path("out", "point-0002")))
	keldysh(t, exitBadInput, words("sweep --collect", r.path("out")), "point-0001", "was not run with")
}

func TestAProcessStaysWithTheFolderThatItLocked(t *testing.T) {
	r := newTrial(t)
	folder := Must(output.Lock(r.path("out")))
	r.check(os.Rename(r.path("out"), r.path("moved")))
	r.run(0, quenchedDimer)
	before := r.files("out")
	r.check(folder.Replace(output.SummaryFile, []byte("{}")))
	r.check(folder.Close())
	if !maps.Equal(r.files("out"), before) || read(r.path("moved"), output.SummaryFile) != "{}" {
		t.Error("the summary went to the run that took the folder's name")
	}
}

func TestARunWithInputsCanBeReplacedAgainAndAgain(t *testing.T) {
	r := newTrial(t)
	r.write("pulse.csv", "0,0\n1,1\n")
	for range 3 {
		r.sound(quenchedDimer+"drive.1.table="+r.path("pulse.csv"), "N")
	}
	if _, err := os.Stat(r.path("out", output.ReplacementDir)); err == nil {
		t.Error("the folder of the replacement is left")
	}
}
