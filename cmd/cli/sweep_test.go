//go:build unix

package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/app/sweep"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// scan is a sweep of two small points that end at a time.
func scan(dir string, end float64, more ...string) []string {
	return append([]string{"sweep", example, "-o", dir, "--set", "model.sites=2", "--set", fmt.Sprint("time.t_max=", end), "--vary", "model.U=1,0.5"}, more...)
}

// endless is an end that no test waits for.
const endless = 50

// awkward is a name for a folder that needs every kind of quoting.
const awkward = "Bob's \"scan\" $HOME `id` 100%"

func await(t *testing.T, what string, patience time.Duration, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !happened(); time.Sleep(patience / 1e4) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

func awaitRows(t *testing.T, dir string) {
	await(t, "a row", time.Minute, func() bool {
		rows, _ := os.ReadFile(filepath.Join(dir, output.ObservablesFile)) // it may not be there yet
		return bytes.Count(rows, []byte("\n")) > 1
	})
}

// soonAfter is a time a few steps beyond both points, which must have stopped with a checkpoint.
func soonAfter(t *testing.T, dir string) (end float64) {
	t.Helper()
	for _, point := range bothPoints {
		s := Must(output.ReadSummary(filepath.Join(dir, point)))
		states := Must(fs.Glob(os.DirFS(filepath.Join(dir, point, output.CheckpointDir)), "*.state"))
		end = max(end, float64(s.Steps+10)*s.Dt)
		if s.Status != output.Interrupted || len(states) == 0 {
			t.Fatalf("%s is %s, with the checkpoints %q", point, s.Status, states)
		}
	}
	return end
}

var bothPoints = []string{"point-0001", "point-0002"}

func sameSweeps(t *testing.T, got, want string) {
	t.Helper()
	for _, point := range bothPoints {
		sameTables(t, filepath.Join(got, point), filepath.Join(want, point))
	}
	if read(got, sweep.TableFile) != read(want, sweep.TableFile) {
		t.Errorf("%s differs from the unbroken sweep's", sweep.TableFile)
	}
}

func TestSweepExitsLikeItsWorstPoint(t *testing.T) {
	t.Chdir(t.TempDir())
	args := func(more ...string) []string {
		return append([]string{"sweep", example, "--set", "model.sites=2", "--set", "time.t_max=0.5"}, more...)
	}
	keldysh(t, 75, args("--vary", "time.dt=0.025", "--max-wall", "1ns"), "keldysh sweep hubbard-quench-sweep")
	keldysh(t, 75, []string{"sweep", "hubbard-quench-sweep", "--collect"}, "pending")
	if stdout, stderr := keldysh(t, 0, []string{"sweep", "hubbard-quench-sweep", "-q"}); stdout+stderr != "" {
		t.Errorf("--quiet prints %q", stdout+stderr)
	}
	stdout, _ := keldysh(t, 1, args("--vary", "time.dt=0.5,0.025", "--json"), "point-0002: the run diverged")
	var table sweep.Table
	if err := json.Unmarshal([]byte(stdout), &table); err != nil || table.Rows[0].WorstResidual != nil || table.Rows[1].Results["t"] != 0.5 {
		t.Errorf("%v: %s", err, stdout)
	}
	keldysh(t, 0, args("--vary", "time.dt=0.025"), "diverged")
	keldysh(t, 3, args("-o", "strict", "--vary", "checks.tolerance=1e-30,1"), "point-0001: energy balance is off")
	keldysh(t, 2, args("-o", "gapless", "--set", "initial.beta=inf", "--set", "model.sites=3", "--vary", "model.U=1"), "needs a gap")
	for want, bad := range map[string][]string{
		"--vary: is required": args(), "--jobs": scan("x", 1, "--jobs", "0"), "needs --slurm": scan("x", 1, "--sbatch", "time=1"),
		"--collect": scan("x", 1, "--collect"), "not a folder;": {"sweep", "strict", "--set", "model.U=1"},
		"no sweep.json": {"sweep", "."}, "cannot be read": {"sweep", "x"}, `"3" is not`: {"sweep", "strict", "--points", "1,3"},
	} {
		keldysh(t, 2, bad, want)
	}
}

func TestSignalCheckpointsEveryRunningPoint(t *testing.T) {
	t.Setenv("GOMAXPROCS", "2")
	dir, want := t.TempDir(), t.TempDir()
	cmd, text := start(t, scan(dir, endless))
	for _, point := range bothPoints {
		awaitRows(t, filepath.Join(dir, point))
	}
	if err := cmd.Process.Signal(syscall.SIGTERM); err != nil || wait(cmd) != 75 {
		t.Fatalf("%v, %v: %s", err, cmd.ProcessState, text)
	}
	end := soonAfter(t, dir)
	keldysh(t, 0, scan(dir, end))
	keldysh(t, 0, scan(want, end, "--jobs", "1"))
	sameSweeps(t, dir, want)
}

// mockCluster runs job scripts as Slurm would, with an scontrol that notes its arguments.
type mockCluster struct {
	*testing.T
	bin string
}

func newCluster(t *testing.T) mockCluster {
	c := mockCluster{t, t.TempDir()}
	c.install("scontrol", `echo "$@" >> "$(dirname "$0")/calls"`)
	return c
}

func (c mockCluster) install(name, script string) {
	if err := os.WriteFile(filepath.Join(c.bin, name), []byte("#!/bin/sh\n"+script+"\n"), 0o777); err != nil {
		c.Fatal(err)
	}
}

// task starts a task of the array in dir, submitted from another folder or that one.
func (c mockCluster) task(dir, from string, number int) *exec.Cmd {
	cmd, text := exec.CommandContext(c.Context(), "bash", filepath.Join(dir, sweep.ScriptFile)), &bytes.Buffer{}
	cmd.Dir, cmd.Stdout, cmd.Stderr = from, text, text
	cmd.Env = append(os.Environ(), "KELDYSH_TEST_MAIN=1", "PATH="+c.bin+":"+os.Getenv("PATH"), "SLURM_ARRAY_JOB_ID=7", fmt.Sprint("SLURM_ARRAY_TASK_ID=", number))
	if err := cmd.Start(); err != nil {
		c.Fatal(err)
	}
	return cmd
}

// expect waits for a task, and checks its status and all calls of scontrol so far.
func (c mockCluster) expect(cmd *exec.Cmd, status int, calls string) {
	c.Helper()
	got := wait(cmd)
	made, _ := os.ReadFile(filepath.Join(c.bin, "calls")) // there may be none
	if got != status || string(made) != calls {
		c.Fatalf("exit %d after %q, want %d after %q:\n%s", got, made, status, calls, cmd.Stdout)
	}
}

func TestJobScriptRequeuesOnTheWarningButNotWhenCancelled(t *testing.T) {
	c, dir, want := newCluster(t), filepath.Join(t.TempDir(), awkward+"\r\n"), t.TempDir()
	const calls = "requeue 7_1\n"
	keldysh(t, 0, scan(dir, endless, "--slurm"), "sbatch job.sh", "--collect")
	for i, signal := range []syscall.Signal{syscall.SIGUSR1, syscall.SIGTERM} {
		cmd := c.task(dir, want, i+1)
		awaitRows(t, filepath.Join(dir, bothPoints[i]))
		if err := cmd.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		c.expect(cmd, 75, calls)
	}
	end := soonAfter(t, dir)
	keldysh(t, 0, scan(dir, end, "--slurm"))
	c.expect(c.task(dir, dir, 1), 0, calls)
	c.expect(c.task(dir, dir, 2), 0, calls)
	keldysh(t, 0, []string{"sweep", dir, "--collect"})
	keldysh(t, 0, []string{"sweep", dir, "--slurm"}, "nothing to submit")
	keldysh(t, 0, scan(want, end))
	sameSweeps(t, dir, want)
}

func TestJobScriptGivesUpWithoutProgress(t *testing.T) {
	c, dir := newCluster(t), t.TempDir()
	keldysh(t, 0, scan(dir, 1, "--slurm", "--max-wall", "1ns"))
	c.expect(c.task(dir, dir, 2), 75, "requeue 7_2\n")
	c.expect(c.task(dir, dir, 2), 1, "requeue 7_2\n")
	c.install("scontrol", "exit 1")
	cmd := c.task(dir, dir, 1)
	c.expect(cmd, 75, "requeue 7_2\n")
	if !strings.Contains(fmt.Sprint(cmd.Stdout), "submit job.sh again") {
		t.Error(cmd.Stdout)
	}
}

func TestJobArrayNeedsNothingOutsideItsFolder(t *testing.T) {
	c, input, moved := newCluster(t), t.TempDir(), filepath.Join(t.TempDir(), "moved")
	if err := os.CopyFS(input, os.DirFS(filepath.Dir(example))); err != nil {
		t.Fatal(err)
	}
	dir := filepath.Join(input, "scan")
	keldysh(t, 0, []string{"sweep", filepath.Join(input, "tabulated-pulse.toml"), "-o", dir, "--slurm", "--vary", "time.t_max=0.1"})
	if os.Rename(dir, moved) != nil || os.RemoveAll(input) != nil {
		t.Fatal("the folder cannot be moved")
	}
	c.expect(c.task(moved, moved, 1), 0, "")
	keldysh(t, 0, []string{"sweep", moved, "--collect"}, "done")
}
