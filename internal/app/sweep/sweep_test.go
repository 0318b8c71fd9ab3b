package sweep

import (
	"context"
	"encoding/csv"
	"errors"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

const dimer = `
model = {lattice = "chain", sites = 2, U = 1}
initial = {beta = 5, mu = 0.2}
drive = [{term = "onsite", sites = [1], value = 1}]
method = {name = "kbe", self_energy = "hartree-fock"}
time = {dt = 0.02, t_max = 0.4}
`

// bench is a run file, and a place for its sweep.
type bench struct {
	*testing.T
	file, dir string
	set       []string
}

func newBench(t *testing.T, text string) *bench {
	root := t.TempDir()
	b := &bench{T: t, file: filepath.Join(root, "in.toml"), dir: filepath.Join(root, "scan")}
	b.write(b.file, text)
	return b
}

func (b *bench) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bench) write(path, text string) { b.check(os.WriteFile(path, []byte(text), 0o666)) }

func (b *bench) read(name string) string {
	return string(Must(os.ReadFile(filepath.Join(b.dir, name))))
}

func (b *bench) plan(vary ...string) (*Sweep, error) {
	return Plan(b.Context(), b.dir, Request{File: b.file, Set: b.set, Axes: Must(ParseAxes(vary))})
}

// sweep returns the numbers of the points that it ran.
func (b *bench) sweep(vary ...string) (ran []int) {
	b.Helper()
	s, err := b.plan(vary...)
	b.check(err)
	_, err = s.Run(b.Context(), Options{Say: func(line string) {
		if rest, ok := strings.CutPrefix(line, "point-"); ok {
			ran = append(ran, Must(strconv.Atoi(rest[:4])))
		}
	}})
	b.check(errors.Join(err, s.Close()))
	slices.Sort(ran)
	return ran
}

func (b *bench) column(name string) (fields []string) {
	records := Must(csv.NewReader(strings.NewReader(b.read(TableFile))).ReadAll())
	for _, record := range records[1:] {
		fields = append(fields, record[slices.Index(records[0], name)])
	}
	return fields
}

func (b *bench) files() map[string]string {
	files := map[string]string{}
	b.check(fs.WalkDir(os.DirFS(b.dir), ".", func(name string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			files[name] = b.read(name)
		}
		return err
	}))
	return files
}

func equal[T comparable](t *testing.T, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEachRowIsTheEndOfThatRunAlone(t *testing.T) {
	b := newBench(t, dimer)
	b.sweep("model.U=1,[2,0.5]", "drive.value=-2*sin(t),min(t,1)")
	equal(t, b.column("model.U"), "1", "1", "[2,0.5]", "[2,0.5]")
	equal(t, b.column("drive.value"), "'-2*sin(t)", "min(t,1)", "'-2*sin(t)", "min(t,1)")
	equal(t, b.column("status"), "done", "done", "done", "done")

	alone := &bench{T: t, dir: t.TempDir()}
	j := Must(job.New(Must(runfile.Load(b.file, []string{"model.U=[2,0.5]", "drive.value=-2*sin(t)"})), job.Options{}))
	summary, worst := Must(j.Run(t.Context(), alone.dir, false)), 0.0
	for _, name := range []string{output.RunFile, output.ObservablesFile, output.ChecksFile} {
		if alone.read(name) != b.read("point-0003/"+name) {
			t.Errorf("%s differs from that of a single run", name)
		}
	}
	rows, table := strings.Fields(alone.read(output.ObservablesFile)), strings.Fields(b.read(TableFile))
	if !strings.Contains(table[0], ",status,"+rows[0]+",worst_residual,") || !strings.Contains(table[3], ",done,"+rows[21]+",") {
		t.Errorf("the table lacks %s:\n%s", rows[21], b.read(TableFile))
	}
	for _, c := range summary.Checks {
		worst = max(worst, c.Max)
	}
	Near(t, "the worst residual", Must(strconv.ParseFloat(b.column("worst_residual")[2], 64)), worst, 0)
	Near(t, "the worst check", summary.Checks[b.column("worst_check")[2]].Max, worst, 0)
}

func TestColumnsThatSomePointsLackStayEmpty(t *testing.T) {
	b := newBench(t, dimer)
	b.sweep("model.sites=2,3")
	if n := b.column("n_3"); n[0] != "" || n[1] == "" || !strings.Contains(b.read(TableFile), ",n_2,n_3,current_1_2,") {
		t.Error(b.read(TableFile))
	}
}

func TestSystemGivesItsValues(t *testing.T) {
	b := newBench(t, "system = {name = 'hubbard-dimer'}\ntime = {dt = 0.01, t_max = 0.2}")
	equal(t, b.sweep("system.U=1,3"), 1, 2)
	for i, u := range []float64{1, 3} {
		Near(t, "the energy", Must(strconv.ParseFloat(b.column("energy")[i], 64)), (u-math.Sqrt(u*u+16))/2, 1e-14)
	}
	equal(t, b.sweep("system.u=1,3"))
}

func TestOnlyWhatIsUnfinishedRunsAgain(t *testing.T) {
	b := newBench(t, dimer)
	equal(t, b.sweep("model.U=1,2", "initial.mu=0"), 1, 2)
	equal(t, b.sweep("initial.mu=0.0", "model.u=1.0,2"))
	equal(t, b.sweep("model.U=1:2:0.5", "initial.mu=0"), 3)
	equal(t, b.column("folder"), "point-0001", "point-0003", "point-0002")
	equal(t, b.sweep("model.U=0", "initial.mu=0"), 4)
	equal(t, b.column("model.U"), "1", "1.5", "2", "0")

	table, rows := b.read(TableFile), b.read("point-0001/observables.csv")
	b.write(filepath.Join(b.dir, "point-0001/observables.csv"), rows[:len(rows)-5])
	b.write(filepath.Join(b.dir, "point-0002/summary.json"), "{")
	b.check(os.RemoveAll(filepath.Join(b.dir, "point-0003")))
	equal(t, b.sweep("model.U=1,1.5,2,0", "initial.mu=0"), 1, 2, 3)
	if b.read(TableFile) != table {
		t.Error("the mended table differs")
	}
	b.check(os.RemoveAll(filepath.Join(b.dir, "point-0003")))
	equal(t, b.sweep("model.U=1", "initial.mu=0"))
	equal(t, b.column("model.U"), "1", "2", "0")
}

func TestStoppedAndExtendedSweepEqualsTheUnbrokenOne(t *testing.T) {
	b, unbroken := newBench(t, dimer), newBench(t, dimer)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	s := Must(b.plan("model.U=1,2,3"))
	table, err := s.Run(ctx, Options{Jobs: 1, Options: job.Options{Progress: func(step, _ int, _ float64) {
		if step == 32 {
			stop()
		}
	}}})
	b.check(errors.Join(err, s.Close()))
	equal(t, b.column("status"), "done", "interrupted", "pending")
	equal(t, b.column("t"), "0.4", "", "")
	Near(t, "the steps of the second point", float64(table.Rows[1].Steps), 12, 0)
	equal(t, b.sweep("model.U=1,2,3"), 2, 3)

	b.set, unbroken.set = []string{"time.t_max=0.6"}, []string{"time.t_max=0.6"}
	equal(t, b.sweep("model.U=1,2,3"), unbroken.sweep("model.U=1,2,3")...)
	for _, name := range []string{TableFile, "point-0001/observables.csv", "point-0002/observables.csv", "point-0002/checks.csv"} {
		if b.read(name) != unbroken.read(name) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestBadPointIsFoundBeforeAnythingIsWritten(t *testing.T) {
	b := newBench(t, dimer)
	b.set = []string{"checks.tolerance=1"}
	for vary, want := range map[string]string{
		"model.U=1,2,q": "--vary model.U=q: model.U", "model.UU=1": `did you mean "U"`, "model.U=1,2,1.0": "the same run",
		"drive.value=1,sqrt(0.1-t)": "at the point drive.value=sqrt(0.1-t)", "checks.tolerance=1,2": "also varied",
		"initial.mu=0,1 initial.electrons=1": "overrides", "method.self_energy=second-born time.t_max=1,1e5": "memory",
	} {
		_, err := b.plan(strings.Fields(vary)...)
		refused(t, err, want)
		if exists(b.dir) {
			t.Fatalf("%s left a folder", vary)
		}
	}
}

func TestChangedInputIsRefusedByKeyAndNothingIsLost(t *testing.T) {
	b := newBench(t, strings.Replace(dimer, "value = 1", `table = "ramp.csv"`, 1))
	ramp := filepath.Join(filepath.Dir(b.file), "ramp.csv")
	b.write(ramp, "0,0\n1,1\n2,2\n3,3\n")
	b.sweep("model.U=1,2")
	before := b.files()
	for _, c := range [][3]string{
		{"initial.beta=6", "model.U=1,2", "initial.beta: is 6, but the run was started with 5"},
		{"initial.beta=6", "model.U=7", "initial.beta"},
		{"time.t_max=0.2", "model.U=7,1", "not shortened"},
		{"time.t_max=0.4", "model.V=1", "a sweep over model.U, not over model.V"},
	} {
		b.set = c[:1]
		_, err := b.plan(c[1])
		refused(t, err, c[2])
	}
	b.write(ramp, "0,0\n1,2\n2,4\n3,6\n")
	_, err := b.plan("model.U=1,2")
	refused(t, err, "drive.1.table")
	if !maps.Equal(b.files(), before) {
		t.Error("a refused sweep changed the folder")
	}
}

func TestFoldersOfOthersAreRefused(t *testing.T) {
	b := newBench(t, dimer)
	s := Must(b.plan("model.U=1"))
	if _, err := Open(b.dir); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a second process gets %v", err)
	}
	b.check(s.Close())
	for text, want := range map[string]string{
		"{": "damaged", `{"keys":["a"],"points":[null]}`: "damaged", `{"keys":["a"],"points":[{"number":1}]}`: "damaged", `{"version":2}`: "later release",
	} {
		b.write(s.path(indexFile), text)
		_, err := Open(b.dir)
		refused(t, err, indexFile, want)
	}
	b.check(os.Remove(s.path(indexFile)))
	for dir, want := range map[string]string{s.Dir: "no sweep.json", s.path("point-0001"): "single run", b.file: "is a file"} {
		b.dir = dir
		_, err := b.plan("model.U=1")
		refused(t, err, want)
	}
}

func TestSpreadsheetsEvaluateNoField(t *testing.T) {
	for field, want := range map[string]string{"=1+1": "'=1+1", "+t": "'+t", "@a": "'@a", "-inf": "'-inf", "-1e-3": "-1e-3", "t-1": "t-1", "": ""} {
		equal(t, []string{textfile.Cell(field)}, want)
	}
}

func TestCoresAreDividedWithinTheMemory(t *testing.T) {
	tasks := []*task{{memory: 1}, {memory: 4}, {memory: 2}}
	equal(t, divide(2, 2, tasks, math.Inf(1)), 1, 1)
	equal(t, divide(8, 8, tasks, 100), 3, 3, 2)
	equal(t, divide(8, 1, tasks, 100), 8)
	equal(t, divide(8, 8, tasks, 11), 4, 4)
	equal(t, divide(8, 8, tasks, 3), 8)
}
