package job

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newJob(t testing.TB, o Options, assignments ...string) *Job {
	t.Helper()
	f, err := runfile.Load("testdata/pulse.toml", assignments)
	check(t, err)
	return Must(New(f, o))
}

// finished returns the folder of an unbroken run.
func finished(t testing.TB, assignments ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "run")
	expect(t, output.Done)(newJob(t, Options{Threads: 1}, assignments...).Run(t.Context(), dir, false))
	return dir
}

func expect(t testing.TB, status output.Status) func(*output.Summary, error) {
	return func(s *output.Summary, err error) {
		t.Helper()
		if err != nil || s.Status != status {
			t.Fatalf("got %v and %v, want the status %s", s, err, status)
		}
	}
}

func sameTables(t testing.TB, got, want string) {
	t.Helper()
	for _, path := range Must(filepath.Glob(filepath.Join(want, "*.csv"))) {
		if name := filepath.Base(path); !bytes.Equal(Must(os.ReadFile(filepath.Join(got, name))), Must(os.ReadFile(filepath.Join(want, name)))) {
			t.Fatalf("%s differs from the unbroken run's", name)
		}
	}
	a, b := Must(output.ReadSummary(got)), Must(output.ReadSummary(want))
	if a.Steps != b.Steps || fmt.Sprint(a.Checks["energy"].Max, a.Equilibrium.Densities) != fmt.Sprint(b.Checks["energy"].Max, b.Equilibrium.Densities) {
		t.Fatalf("the summary differs:\n%v\n%v", a, b)
	}
}

// stopAt interrupts a run after a step, and notes the first step that it reports.
func stopAt(t testing.TB, step, threads int, first *int) (context.Context, Options) {
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	*first = -1
	return ctx, Options{Threads: threads, Progress: func(s, _ int, _ float64) {
		if *first < 0 {
			*first = s
		}
		if s >= step {
			cancel()
		}
	}}
}

func eachMethod(t *testing.T, test func(t *testing.T, name string, assignments []string)) {
	for name, assignments := range Variants() {
		t.Run(name, func(t *testing.T) {
			t.Parallel() // they mostly wait for the disk
			test(t, name, slices.Clip(assignments))
		})
	}
}

func TestResumeAfterEveryStepIsBitIdentical(t *testing.T) {
	eachMethod(t, func(t *testing.T, name string, assignments []string) {
		if !InSample(name, 3) {
			Lengthy(t)
		}
		dir, first := filepath.Join(t.TempDir(), "run"), 0
		ctx, o := stopAt(t, 0, 1, &first)
		expect(t, output.Interrupted)(newJob(t, o, assignments...).Run(ctx, dir, false))
		for step, next := 1, 1; step < 30; step++ {
			if step != 9 && step != 19 && (!Thorough || step > 12 && !OneIn(name, 3)) { // the first steps are the special ones
				continue
			}
			ctx, o := stopAt(t, step, 1+step%3, &first)
			expect(t, output.Interrupted)(Resume(ctx, dir, nil, o))
			if first != next {
				t.Fatalf("resumed at step %d, not %d", first, next)
			}
			next = step + 1
		}
		expect(t, output.Done)(Resume(t.Context(), dir, nil, Options{}))
		sameTables(t, dir, finished(t, assignments...))
	})
}

func TestMovedRunExtendsWithoutItsInputs(t *testing.T) {
	eachMethod(t, func(t *testing.T, name string, assignments []string) {
		if name != "vxc-table" && !InSample(name, 4) {
			t.Skip("left to the integration tests")
		}
		inputs, moved := t.TempDir(), filepath.Join(t.TempDir(), "moved")
		for _, name := range []string{"pulse.toml", "pulse.csv"} {
			check(t, os.WriteFile(filepath.Join(inputs, name), Must(os.ReadFile(filepath.Join("testdata", name))), 0o666))
		}
		f := Must(runfile.Load(filepath.Join(inputs, "pulse.toml"), append(assignments, "time.t_max=0.1")))
		expect(t, output.Done)(Must(New(f, Options{})).Run(t.Context(), filepath.Join(inputs, "run"), false))
		check(t, errors.Join(os.Rename(filepath.Join(inputs, "run"), moved), os.RemoveAll(inputs)))
		ends := []string{"0.4"}
		if Thorough {
			ends = []string{"0.1", "0.12", "1.4"}
		}
		for _, end := range ends {
			expect(t, output.Done)(Resume(t.Context(), moved, []string{"time.t_max=" + end}, Options{}))
			sameTables(t, moved, finished(t, append(assignments, "time.t_max="+end)...))
		}
	})
}

func TestEveryWriteSyncAndRenameMayFail(t *testing.T) {
	defer func() { durable.Fault = nil }()
	// What is written differs only in whether there are records and sheets.
	names := []string{"kbe-second-born", "kbe-hartree-fock", "vxc-dimer"}
	if !Thorough {
		names = names[:1]
	}
	for _, name := range names {
		assignments := append([]string{"checkpoint.every=12", "initial.mu=0.2"}, Variants()[name]...)
		want, failed := finished(t, assignments...), map[string]int{}
		// The disk fails once, or stays full, from operation k on: in a run and then in its resume.
		for k, hit := int64(1), true; hit; k++ {
			for _, persistent := range []bool{false, true} {
				if !Thorough && (k%3 != 1 || persistent != (k%2 == 0)) {
					continue
				}
				var count atomic.Int64
				fault := func(operation, _ string) error {
					if n := count.Add(1); n == k || persistent && n > k {
						if n == k {
							failed[operation]++
						}
						return syscall.ENOSPC
					}
					return nil
				}
				dir := filepath.Join(t.TempDir(), "run")
				durable.Fault = fault
				_, err := newJob(t, Options{}, assignments...).Run(t.Context(), dir, false)
				hit = count.Swap(0) >= k
				if hit != errors.Is(err, syscall.ENOSPC) {
					t.Fatalf("operation %d: got %v", k, err)
				}
				if output.HoldsRun(dir) {
					if _, err := Resume(t.Context(), dir, nil, Options{}); count.Load() >= k != errors.Is(err, syscall.ENOSPC) {
						t.Fatalf("operation %d of the resume: got %v", k, err)
					}
					durable.Fault = nil
					unsaved := Must(filepath.Glob(filepath.Join(dir, output.CheckpointDir, "*.state"))) == nil
					expect(t, output.Done)(Resume(t.Context(), dir, nil, Options{Warn: func(text string) {
						startsOver := unsaved && strings.Contains(text, "has no checkpoint")
						if !strings.Contains(text, "ignored") && !strings.Contains(text, "dimer field") && !startsOver {
							t.Errorf("operation %d left damage: %s", k, text)
						}
					}}))
				} else {
					durable.Fault = nil
					expect(t, output.Done)(newJob(t, Options{}, assignments...).Run(t.Context(), dir, false))
				}
				sameTables(t, dir, want)
			}
		}
		if len(failed) != 4 {
			t.Errorf("only these operations were failed: %v", failed)
		}
	}
}

func TestFullDiskLeavesThePreviousCheckpoint(t *testing.T) {
	dir, first := filepath.Join(t.TempDir(), "run"), 0
	durable.Fault = func(operation, path string) error {
		if operation == "write" && strings.HasSuffix(path, "4.rows") {
			return syscall.ENOSPC
		}
		return nil
	}
	_, err := newJob(t, Options{}).Run(t.Context(), dir, false)
	durable.Fault = nil
	if err == nil || !strings.Contains(err.Error(), "4.rows: no space left on device; earlier ones are intact") {
		t.Errorf("got %v", err)
	}
	ctx, o := stopAt(t, 99, 1, &first)
	expect(t, output.Done)(Resume(ctx, dir, nil, o))
	if first != 19 {
		t.Errorf("resumed at step %d, not after the checkpoint at 18", first)
	}
}

func TestAnyFileMayBeDamagedOrLost(t *testing.T) {
	want := finished(t)
	names := Must(filepath.Glob(filepath.Join(want, "checkpoint", "*")))
	for _, name := range append(names, "observables.csv", "checks.csv", "summary.json", "run.toml", "inputs/drive_1.csv") {
		name = strings.TrimPrefix(name, want)
		for _, harm := range []string{"flip", "cut", "remove"} {
			dir, warnings := filepath.Join(t.TempDir(), "run"), ""
			check(t, os.CopyFS(dir, os.DirFS(want)))
			path := filepath.Join(dir, name)
			data := Must(os.ReadFile(path))
			input := name == "run.toml" || strings.HasPrefix(name, "inputs")
			switch {
			case harm == "remove":
				check(t, os.Remove(path))
			case input:
				continue // that is an edit
			case harm == "flip":
				data[len(data)/2] ^= 4
				check(t, os.WriteFile(path, data, 0o666))
			default:
				check(t, os.WriteFile(path, data[:len(data)/2], 0o666))
			}
			expect(t, output.Done)(Resume(t.Context(), dir, nil, Options{Warn: func(text string) { warnings += text }}))
			sameTables(t, dir, want)
			if strings.Contains(name, "checkpoint") && harm != "remove" && !strings.Contains(warnings, path) {
				t.Errorf("%s %s: the warnings are %q", harm, name, warnings)
			}
		}
	}
}

func TestEditedPhysicsIsRefusedByKey(t *testing.T) {
	want := finished(t)
	for _, c := range []struct{ file, old, new, message string }{
		{"run.toml", "V = 0.25", "V = 0.26", "run.toml:7: model.V: is 0.26, but the run was started with 0.25"},
		{"run.toml", "dt = 0.02", "dt = 0.01", "time.dt"},
		{"run.toml", `"kbe"`, `"exact"`, "method.name"},
		{"run.toml", "sites = [1]\n", "", "drive.1.sites: is not set"},
		{"run.toml", "t_max = 0.6", "t_max = 0.3", "time.t_max: the run has already reached"},
		{"inputs/drive_1.csv", "0.4,1.0", "0.4,1.1", "drive.1.table"},
		{"run.toml", "beta = 2", "BETA = 2.0 # the same", ""},
		{"run.toml", "every = 6", `every = "1h"`, ""},
	} {
		dir := filepath.Join(t.TempDir(), "run")
		check(t, os.CopyFS(dir, os.DirFS(want)))
		path := filepath.Join(dir, c.file)
		check(t, os.WriteFile(path, bytes.Replace(Must(os.ReadFile(path)), []byte(c.old), []byte(c.new), 1), 0o666))
		_, err := Resume(t.Context(), dir, nil, Options{})
		if bad := (*textfile.Error)(nil); errors.As(err, &bad) != (c.message != "") || err != nil && !strings.Contains(err.Error(), c.message) {
			t.Errorf("%s: got %v, want %q", c.new, err, c.message)
		}
		sameTables(t, dir, want)
		if c.old == "V = 0.25" { // even without the copy to compare with
			check(t, os.Remove(filepath.Join(dir, "checkpoint", "input")))
			if _, err := Resume(t.Context(), dir, nil, Options{}); err == nil || !strings.Contains(err.Error(), "not the input") {
				t.Errorf("got %v", err)
			}
		}
	}
}

func TestFolderInUseIsRefused(t *testing.T) {
	dir, tried := filepath.Join(t.TempDir(), "run"), false
	expect(t, output.Done)(newJob(t, Options{Progress: func(step, _ int, _ float64) {
		if step != 15 {
			return
		}
		_, resumed := Resume(t.Context(), dir, nil, Options{})
		_, forced := newJob(t, Options{}).Run(t.Context(), dir, true)
		tried = strings.Contains(fmt.Sprint(resumed), "in use") && strings.Contains(fmt.Sprint(forced), "in use")
	}}).Run(t.Context(), dir, false))
	sameTables(t, dir, finished(t))
	if !tried {
		t.Error("a second user was let in")
	}
}

func TestRunsThatAreAlwaysOutOfTimeStillFinish(t *testing.T) {
	dir, late := filepath.Join(t.TempDir(), "run"), Options{Deadline: time.Now()}
	s, err := newJob(t, late).Run(t.Context(), dir, false)
	turns := 0
	for ; err == nil && s.Status == output.Interrupted && turns < 1000; turns++ {
		s, err = Resume(t.Context(), dir, nil, late)
	}
	expect(t, output.Done)(s, err)
	if turns < s.Steps {
		t.Errorf("%d steps in %d turns, though each was out of time at once", s.Steps, turns)
	}
	sameTables(t, dir, finished(t))
}

func TestHistoryIsWrittenOnceAndCompressed(t *testing.T) {
	size := func(every string) float64 {
		dir := filepath.Join(t.TempDir(), "run")
		f := Must(runfile.Load("../../../examples/hubbard-quench.toml", []string{"checkpoint.every=" + every}))
		expect(t, output.Done)(Must(New(f, Options{})).Run(t.Context(), dir, false))
		return float64(folderSize(t, filepath.Join(dir, output.CheckpointDir)))
	}
	// No file of a checkpoint is replaced, so its size is what was written.
	once, often := size("1h"), size("20")
	Below(t, "the growth with 20 checkpoints", often/once, 1.2)
	Below(t, "the size over that of the two real-time components alone", often/(16*16*401*402), 1/1.5)
}
