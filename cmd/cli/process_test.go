//go:build unix

package cli

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var kills = flag.Int("kills", 4, "processes to kill, per method")

// start runs the program as a process of its own.
func start(t *testing.T, args []string) (*exec.Cmd, *bytes.Buffer) {
	cmd, text := exec.CommandContext(t.Context(), Must(os.Executable()), args...), &bytes.Buffer{}
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), "KELDYSH_TEST_MAIN=1"), text, text
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return cmd, text
}

func wait(cmd *exec.Cmd) int {
	_ = cmd.Wait() // the status tells
	return cmd.ProcessState.ExitCode()
}

func pulse(dir string, assignments ...string) []string {
	return runQuietly(example, dir, []string{"model.sites=3", "time.t_max=5", "drive.value=3*exp(-(t-2)^2)*sin(4*t)", "checkpoint.every=7"}, assignments)
}

// variant runs one of Variants to a time of at most 2, on the model that they are made for.
func variant(dir string, assignments []string, end float64) []string {
	return runQuietly("../../internal/app/job/testdata/pulse.toml", dir, assignments, []string{fmt.Sprint("time.t_max=", end)})
}

func runQuietly(file, dir string, assignments ...[]string) []string {
	args := []string{"run", file, "-q", "-o", dir}
	for _, a := range slices.Concat(assignments...) {
		args = append(args, "--set", a)
	}
	return args
}

func sameTables(t *testing.T, got, want string) {
	t.Helper()
	for _, name := range []string{output.ObservablesFile, output.ChecksFile} {
		if read(got, name) != read(want, name) {
			t.Fatalf("%s differs from the unbroken run's", name)
		}
	}
}

// Only kills that hit a live process count. One folder may be killed again as it resumes.
func TestKillAtARandomMomentLosesNothing(t *testing.T) {
	for name, assignments := range Variants() {
		if name != "exact" && name != "kbe-second-born" && (!Thorough || !OneIn(name, 5)) { // all write their files alike
			continue
		}
		t.Run(name, func(t *testing.T) {
			want, begun := filepath.Join(t.TempDir(), "run"), time.Now()
			if cmd, text := start(t, variant(want, assignments, 1.4)); wait(cmd) != 0 {
				t.Fatal(text)
			}
			span, random := time.Since(begun), Seeded(1)
			for killed := 0; killed < *kills; {
				dir := filepath.Join(t.TempDir(), "run")
				for status, limit := -1, killed+2; status != 0; {
					args := variant(dir, assignments, 1.4)
					if _, err := os.Stat(dir); err == nil {
						args = []string{"resume", dir, "-q"}
					}
					cmd, text := start(t, args)
					if killed < min(limit, *kills) {
						time.Sleep(time.Duration(random.Float64() * float64(span)))
						_ = cmd.Process.Kill() // it may have ended
					}
					status = wait(cmd)
					if status > 0 || strings.Contains(text.String(), "damaged") {
						t.Fatalf("exit %d: %s", status, text)
					}
					killed -= status
				}
				sameTables(t, dir, want)
			}
		})
	}
}

func TestSignalsCheckpointAndExit75(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGUSR1} {
		dir, want := filepath.Join(t.TempDir(), "my run"), t.TempDir()
		endless := []string{"model.sites=2", "checkpoint.every=1h", "time.t_max=50"}
		cmd, text := start(t, pulse(dir, endless...))
		for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
			if rows, _ := os.ReadFile(filepath.Join(dir, output.ObservablesFile)); bytes.Count(rows, []byte("\n")) > 1 {
				break
			}
		}
		keldysh(t, 1, []string{"resume", dir}, "in use")
		if err := cmd.Process.Signal(signal); err != nil || wait(cmd) != 75 || !strings.Contains(text.String(), "keldysh resume '"+dir+"'") {
			t.Fatalf("%v: %v, %v: %s", signal, err, cmd.ProcessState, text)
		}
		s := Must(output.ReadSummary(dir))
		end := fmt.Sprint("time.t_max=", float64(s.Steps+20)*s.Dt)
		keldysh(t, 0, []string{"resume", dir, "--set", end})
		keldysh(t, 0, pulse(want, append(endless, end)...))
		sameTables(t, dir, want)
	}
}

func TestWallTimeStopsTheRun(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 75, short(dir, "--max-wall", "1ns"), "keldysh resume")
	keldysh(t, 0, []string{"resume", dir, "--max-wall", "1h"}, "40 of 40")
}
