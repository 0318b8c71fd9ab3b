package nessi

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func dimer(t *testing.T, assignments ...string) string {
	t.Helper()
	dir, file := t.TempDir(), Must(runfile.Load("../../../examples/hubbard-quench.toml", append(assignments, "model.sites=2", "time.t_max=1")))
	Must(Must(job.New(file, job.Options{})).Run(t.Context(), dir, false))
	return dir
}

// attempt checks that an export which fails leaves nothing.
func attempt(ctx context.Context, t *testing.T, dir string) (*Result, error) {
	t.Helper()
	target := t.TempDir()
	result, err := Export(ctx, dir, filepath.Join(target, "green.h5"), Options{Ntau: 10, Every: 1})
	if left := Must(os.ReadDir(target)); err != nil && len(left) > 0 {
		t.Errorf("%v leaves %v", err, left)
	}
	return result, err
}

func TestRefusesExactlyWhatTheDiskCannotHold(t *testing.T) {
	dir := dimer(t)
	result := Must(attempt(t.Context(), t, dir))
	size := float64(Must(os.Stat(result.File)).Size())
	Near(t, "the size", float64(result.Bytes), size, 0)
	t.Cleanup(func() { freeDisk = machine.FreeDisk })
	freeDisk = func(string) float64 { return 1.02 * size }
	Must(attempt(t.Context(), t, dir))
	freeDisk = func(string) float64 { return size - 1 }
	if _, err := attempt(t.Context(), t, dir); err == nil || !strings.Contains(err.Error(), "--every") {
		t.Errorf("got %v", err)
	}
}

func TestRefusesAMemoryWindow(t *testing.T) {
	_, err := attempt(t.Context(), t, dimer(t, "method.memory_time=0.9"))
	Refused(t, err, "memory window of 0.9")
}

func TestFileDoesNotDependOnTheBands(t *testing.T) {
	dir, before := dimer(t, "method.self_energy=hartree-fock"), bandBytes
	whole := Must(os.ReadFile(Must(attempt(t.Context(), t, dir)).File))
	t.Cleanup(func() { bandBytes = before })
	bandBytes = 40_000 // 7 of the 41 columns
	if !bytes.Equal(whole, Must(os.ReadFile(Must(attempt(t.Context(), t, dir)).File))) {
		t.Error("the files differ")
	}
}

func TestInterruptionLeavesNoFile(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := attempt(ctx, t, dimer(t)); err == nil {
		t.Error("the export went on")
	}
}
