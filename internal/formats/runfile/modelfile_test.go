package runfile_test

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

const (
	dimer = "&FCI NORB=2, NELEC=2, MS2=0 /\n2 1 1 1 1\n2 2 2 2 2\n-1 2 1 0 0\n0.5 0 0 0 0\n"
	// One orbital that hops along y, and its shifts.
	stripes = "title\n1\n3\n1 1 1\n0 -1 0 1 1 -1 0\n0 0 0 1 1 0.5 0\n0 1 0 1 1 -1 0\n"
	shifts  = "## title\n0 -1 0 1 1\n1\n0 3 0\n0 0 0 1 1\n1\n0 0 0\n0 1 0 1 1\n1\n0 -3 0\n"
)

// modelFiles returns a loader of a run file in a folder with several models.
func modelFiles(t *testing.T) func(assignments string) (*runfile.File, error) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"q.toml": "[model]\n[method]\nname = \"exact\"\n[time]\ndt = 0.1\nt_max = 1\n", "prose": "Dear reader", "bad.fcidump": "1 2 3", "z": "z\n1 0\n0 -1", "z2": "z\n1 0\n0 -2",
		"dimer": dimer, "same_hr.dat": strings.ReplaceAll(dimer, "-1 2 1", "-1.0D0  1 2"), "other": strings.ReplaceAll(dimer, "0.5", "0.6"),
		"triplet": strings.ReplaceAll(dimer, "MS2=0", "MS2=2"), "coreless": strings.ReplaceAll(dimer, "0.5 0 0 0 0", ""), "full": strings.ReplaceAll(dimer, "NELEC=2", "NELEC=4"),
		"plain.fcidump": stripes, "a_hr.dat": stripes, "a_wsvec.dat": shifts, "b_hr.dat": stripes, "b_wsvec.dat": shifts[:30], "c_hr.dat": stripes, "c_wsvec.dat": strings.ReplaceAll(shifts, "3", "4"),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return func(assignments string) (*runfile.File, error) {
		return runfile.Load(filepath.Join(dir, "q.toml"), strings.Fields(assignments))
	}
}

const crystal = " model.k_points=[1,4] initial.beta=5 initial.mu=0"

func TestMoleculeBringsItsOwnInitialState(t *testing.T) {
	load := modelFiles(t)
	f := Must(load("model.file=dimer model.dipoles=z"))
	if m := f.Model.Molecule(); f.Initial.Electrons != 2 || !math.IsInf(f.Initial.Beta, 1) || m.Core != 0.5 || m.Positions[2][1][1] != -1 || len(f.Attachments) != 2 {
		t.Errorf("got %v and %v", f.Initial, m)
	}
	if s := Must(load("model.file=dimer initial.beta=3 initial.mu=0.1")).Initial; s.Electrons != 0 || s.Beta != 3 || s.Mu != 0.1 {
		t.Errorf("got %v", s)
	}
	if s := Must(load("model.file=full initial.electrons=1")).Initial; s.Electrons != 1 {
		t.Errorf("got %v", s)
	}
}

func TestNotesOnModelFiles(t *testing.T) {
	load := modelFiles(t)
	for assignments, want := range map[string]string{
		"model.file=dimer": "", "model.file=triplet": "MS2 = 2 is not imposed", "model.file=coreless": "core energy",
		"model.file=a_hr.dat" + crystal: "applied the shifts of", "model.file=a_hr.dat model.wsvec=false" + crystal: "", "model.file=plain.fcidump" + crystal: "",
	} {
		f := Must(load(assignments))
		f.Method().Choice("name", nil, "exact")
		if notes := strings.Join(f.Notes(), "\n"); !strings.Contains(notes, want) || want == "" && notes != "" {
			t.Errorf("%s: the notes are %q", assignments, notes)
		}
	}
}

func TestShiftsTravelWithTheResolvedFile(t *testing.T) {
	load := modelFiles(t)
	for assignments, reach := range map[string]int{"model.file=a_hr.dat": 2, "model.file=b_hr.dat model.wsvec=c_wsvec.dat": 3, "model.file=a_hr.dat model.wsvec=false": 1} {
		f := Must(load(assignments + crystal))
		f.Attachments["run.toml"] = f.Resolved()
		again := Must(runfile.LoadFrom(func(path string, _ int) ([]byte, error) { return f.Attachments[filepath.ToSlash(path)], nil }, "run.toml", nil))
		if y := f.Model.Bonds()[0].Cell[1]; max(y, -y) != reach || !slices.Equal(f.Model.KPoints(), []int{1, 4, 1}) {
			t.Errorf("%s: the hop reaches %d cells, on the mesh %v", assignments, y, f.Model.KPoints())
		}
		if err := again.SamePhysics(f); err != nil || !reflect.DeepEqual(again.Spec, f.Spec) {
			t.Errorf("%s: the resolved file differs: %v", assignments, err)
		}
	}
}

func TestModelFilesCountByContent(t *testing.T) {
	load := modelFiles(t)
	if err := Must(load("model.file=same_hr.dat")).SamePhysics(Must(load("model.file=dimer"))); err != nil {
		t.Error(err)
	}
	for key, pair := range map[string][2]string{
		"model.file: is the file":    {"model.file=dimer", "model.file=other"},
		"model.dipoles: is the file": {"model.file=dimer model.dipoles=z", "model.file=dimer model.dipoles=z2"},
		"model.wsvec: is the file":   {"model.file=a_hr.dat" + crystal, "model.file=c_hr.dat" + crystal},
	} {
		Refused(t, Must(load(pair[0])).SamePhysics(Must(load(pair[1]))), key)
	}
}

func TestKeysBesideAModelFileAreChecked(t *testing.T) {
	load := modelFiles(t)
	for assignments, want := range map[string]string{
		"model.file=gone": "gone: cannot be read", "model.file=3": "must be a text", "model.file=prose": "prose:1: neither an FCIDUMP", "model.file=bad.fcidump": "begins with a header",
		"model.file=dimer model.U=1": "model.U: has no meaning for a molecule", "model.file=dimer model.sites=2": "model.sites: has no meaning beside a file",
		"model.file=dimer model.k_points=2": "model.k_points: has no meaning", "model.file=dimer model.wsvec=false": "only a Wannier model",
		"model.file=dimer model.dipoles=prose": "prose:1:", "model.file=dimer model.dipoles=z drive.term=field drive.value=1": "needs the dipole matrix of its direction",
		"model.file=a_hr.dat": "add, say, k_points = [8, 8] to [model]", "model.file=a_hr.dat model.k_points=4": "has hops along axis 2",
		"model.file=a_hr.dat model.k_points=[1,1,1,1]": "one number per axis", "model.file=a_hr.dat model.k_points=[2,0]": "at least 1 along each axis",
		"model.file=a_hr.dat model.k_points=[1,4]": "initial.beta: this key is required", "model.file=a_hr.dat model.wsvec=true": "the name of a file, or false",
		"model.file=b_hr.dat" + crystal: "b_wsvec.dat:5:", "model.file=a_hr.dat model.dipoles=z" + crystal: "z:2:", "model.file=a_hr.dat model.V=[[0]]" + crystal: "model.V",
	} {
		_, err := load(assignments)
		Refused(t, err, want)
	}
}
