//go:build integration && linux

package cli

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func build(t *testing.T, arch string) string {
	path := filepath.Join(t.TempDir(), "keldysh")
	cmd := exec.CommandContext(t.Context(), "go", "build", "-o", path, "../keldysh")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOARCH="+arch)
	if text, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	return path
}

func outside(t *testing.T, status int, name string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), name, args...)
	text, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status {
		t.Fatalf("%v: %v: %s", cmd, err, text)
	}
	return string(text)
}

// arm64 fuses multiplications and additions, which must not reach the checkpoints' predictor.
func TestIntegrationCheckpointsTravelToArm64AndBack(t *testing.T) {
	arm := build(t, "arm64")
	for name, assignments := range Variants() {
		if name != "kbe-single" && !OneIn(name, 2) { // emulation is slow
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			travel(t, arm, assignments)
		})
	}
}

func travel(t *testing.T, arm string, assignments []string) {
	dir, want := t.TempDir(), t.TempDir()
	keldysh(t, 0, variant(want, assignments, 1.4))
	keldysh(t, 0, variant(dir, assignments, 0.6))
	before := read(dir, output.ObservablesFile)
	outside(t, 0, "qemu-aarch64", arm, "resume", dir, "--t-max", "1")
	middle := read(dir, output.ObservablesFile)
	keldysh(t, 0, []string{"resume", dir, "--t-max", "1.4"})
	if !strings.HasPrefix(middle, before) || !strings.HasPrefix(read(dir, output.ObservablesFile), middle) {
		t.Error("stored rows came back with other bits")
	}
	var values [2][]float64
	for i, folder := range []string{dir, want} {
		Must(output.ReadCSV(filepath.Join(folder, output.ObservablesFile), []string{"n_1", "energy"}, func(v []float64) { values[i] = append(values[i], v...) }))
	}
	tolerance := 1e-11
	if history := Must(output.ReadSummary(want)).History; history != nil && history.Single { // whose sums the two round differently
		tolerance = 1e-7
	}
	for i, v := range values[1] {
		Near(t, "a value", values[0][i], v, tolerance)
	}
}

func TestIntegrationTerminalShowsABarWithTheTimeLeft(t *testing.T) {
	line := strings.Join([]string{build(t, ""), "run", shellWord(example), "--set", "model.sites=6", "-o", t.TempDir()}, " ")
	if text := outside(t, 0, "script", "-qec", line, "/dev/null"); !strings.Contains(text, "█") || !strings.Contains(text, " left") {
		t.Errorf("the terminal shows %q", text)
	}
}

func TestIntegrationFileSizeLimitIsAClearErrorAndResumes(t *testing.T) {
	dir, want := t.TempDir(), t.TempDir()
	args := append([]string{"-c", `ulimit -f 300; exec "$@"`, "sh", build(t, "")}, pulse(dir)...)
	if text := outside(t, 1, "sh", args...); !strings.Contains(text, "file too large; earlier ones are intact") {
		t.Errorf("the error is %q", text)
	}
	keldysh(t, 0, []string{"resume", dir})
	keldysh(t, 0, pulse(want))
	sameTables(t, dir, want)
}
