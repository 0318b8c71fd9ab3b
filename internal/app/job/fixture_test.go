package job

import (
	"flag"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/propagate"
)

var addFixtures = flag.Bool("add-fixtures", false, "write the checkpoint fixtures that do not exist yet")

// fixtures holds a folder per format version and method. Once released, a fixture never changes.
const fixtures = "testdata/released"

// dropping is a level that forgets quickly, and droppedStop a step just after it has first done so.
var dropping = strings.Fields("model.h=[[0.1]] model.U=0.5 model.V=0 initial.beta=0.5 initial.electrons= initial.mu=0 lead.1.site=1 lead.1.gamma=6 " +
	"drive.1.value=cos(t) drive.2.term=U drive.2.value=0.2 method.order=4 time.t_max=21 checks.tolerance=1 checkpoint.every=2000")

const droppedStop = 1026

func TestEveryMethodHasAFixture(t *testing.T) {
	eachMethod(t, func(t *testing.T, name string, assignments []string) {
		needFixture(t, name, 14, append(assignments, "checkpoint.every=11"))
	})
	needFixture(t, "dropped", droppedStop, dropping)
}

func needFixture(t *testing.T, name string, stop int, assignments []string) {
	dir, first := filepath.Join(fixtures, "v2-"+name), 0
	if !output.HoldsRun(dir) && *addFixtures {
		ctx, o := stopAt(t, stop, 1, &first)
		expect(t, output.Interrupted)(newJob(t, o, assignments...).Run(ctx, dir, false))
		for _, name := range append(Must(output.ReadSummary(dir)).Files, ".lock", ".keldysh") { // a resume makes them anew
			check(t, os.RemoveAll(filepath.Join(dir, name)))
		}
		check(t, os.Rename(filepath.Join(finished(t, assignments...), output.ObservablesFile), dir+".csv"))
	}
	if !output.HoldsRun(dir) {
		t.Errorf("%s is missing; write it with go test ./internal/app/job -add-fixtures", dir)
	}
}

// Each folder was stopped in mid-pulse, and the table beside it is that of the unbroken run.
func TestReleasedCheckpointsResume(t *testing.T) {
	tables := Must(filepath.Glob(filepath.Join(fixtures, "*.csv")))
	if len(tables) < len(Variants()) {
		t.Fatalf("only %d fixtures", len(tables))
	}
	for _, table := range tables {
		stop := 14
		if strings.Contains(table, "dropped") {
			stop = droppedStop
		}
		dir, first := filepath.Join(t.TempDir(), "run"), 0
		check(t, os.CopyFS(dir, os.DirFS(strings.TrimSuffix(table, ".csv"))))
		ctx, o := stopAt(t, math.MaxInt, 2, &first)
		expect(t, output.Done)(Resume(ctx, dir, nil, o))
		if first != stop+1 {
			t.Errorf("%s: resumed at step %d, not %d", table, first, stop+1)
		}
		header, _, _ := strings.Cut(string(Must(os.ReadFile(table))), "\n")
		read := func(path string) (values []float64) {
			Must(output.ReadCSV(path, strings.Split(header, ","), func(row []float64) { values = append(values, row...) }))
			return values
		}
		got, want := read(filepath.Join(dir, output.ObservablesFile)), read(table)
		if len(got) != len(want) {
			t.Fatalf("%s: %d values, want %d", table, len(got), len(want))
		}
		tolerance := 1e-11
		if strings.Contains(table, "single") { // whose rounding differs between processors
			tolerance = 1e-7
		}
		for i := range want {
			if !math.IsNaN(got[i]) || !math.IsNaN(want[i]) { // a column that the method leaves undefined
				Near(t, table, got[i], want[i], tolerance)
			}
		}
	}
}

// FuzzRestore changes one array of a sound checkpoint, as a file with valid checksums could.
func FuzzRestore(f *testing.F) {
	for array := range 50 {
		if !Thorough && array%7 != 0 {
			continue
		}
		f.Add(uint8(array), uint16(array%3), []float64{math.NaN(), 1e9, -1, 0, 12}[array%5], int8(array%4-1))
	}
	grid := []string{"time.t_max=0.2", "initial.mu=0.2"}
	type saved struct {
		input   []string
		records [][]propagate.Array // the last is the state
	}
	var runs []saved
	for _, assignments := range Variants() {
		j := newJob(f, Options{}, append(grid, assignments...)...)
		run := &propagate.Run{Model: j.File.Model, Grid: j.File.Grid, Stepper: j.stepper}
		check(f, run.Execute(f.Context()))
		s, stored := saved{input: append(grid, assignments...)}, Must(run.Storable())
		for i := range stored.Records() {
			s.records = append(s.records, stored.Record(i, func(n int) []complex128 { return make([]complex128, n) }))
		}
		s.records = append(s.records, stored.State())
		runs = append(runs, s)
	}
	f.Fuzz(func(t *testing.T, target uint8, position uint16, value float64, resize int8) {
		for _, s := range runs {
			j := newJob(t, Options{Threads: 1}, s.input...)
			run := &propagate.Run{Model: j.File.Model, Grid: j.File.Grid, Stepper: j.stepper}
			stored, count, resized := Must(run.Storable()), 0, false
			var err error
			for i := 0; i < len(s.records) && err == nil; i++ {
				var arrays [][]complex128
				for _, a := range s.records[i] {
					data := append([]complex128(nil), a.Data...)
					count++
					if count == int(target) && len(data) > 0 {
						data[int(position)%len(data)] = complex(value, 0)
						data, resized = append(data, make([]complex128, 128)...)[:max(0, len(data)+int(resize))], resize != 0
					}
					arrays = append(arrays, data)
				}
				if i == len(s.records)-1 {
					err = stored.RestoreState(arrays)
				} else {
					err = stored.RestoreRecord(i, arrays)
				}
			}
			if resized && err == nil {
				t.Errorf("array %d was accepted with the wrong length", target)
			}
		}
	})
}
