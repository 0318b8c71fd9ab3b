package job

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/keldysh-go/keldysh/internal/output"
	"github.com/keldysh-go/keldysh/internal/runfile"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func folderSize(t testing.TB, dir string) (size int64) {
	err := filepath.WalkDir(dir, func(_ string, e fs.DirEntry, err error) error {
		if err != nil || e.IsDir() {
			return err
		}
		info, err := e.Info()
		size += info.Size()
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return size
}

// benchmarkQuench runs the example on a chain, with the audit and the output, on -cpu threads.
func benchmarkQuench(b *testing.B, sites int, every string) {
	var summary *output.Summary
	dir, saving := filepath.Join(b.TempDir(), "out"), 0.0
	for b.Loop() {
		b.StopTimer()
		if err := os.RemoveAll(dir); err != nil {
			b.Fatal(err)
		}
		b.StartTimer()
		f, err := runfile.Load("../../examples/hubbard-quench.toml", []string{fmt.Sprint("model.sites=", sites), "checkpoint.every=" + every})
		if err != nil {
			b.Fatal(err)
		}
		j, err := New(f, Options{})
		if err != nil {
			b.Fatal(err)
		}
		if summary, err = j.Run(b.Context(), dir, false); err != nil || summary.Status != output.Done {
			b.Fatal(summary, err)
		}
		saving += summary.Timings.Checkpoints
	}
	b.ReportMetric(100*saving/b.Elapsed().Seconds(), "%-in-checkpoints")
	b.ReportMetric(float64(folderSize(b, filepath.Join(dir, output.CheckpointDir)))/1e6, "MB-stored")
}

func BenchmarkChain(b *testing.B) {
	for _, sites := range []int{2, 4, 8} {
		b.Run(fmt.Sprint(sites), func(b *testing.B) { benchmarkQuench(b, sites, "5m") })
	}
}

func BenchmarkCheckpointEvery20Steps(b *testing.B) { benchmarkQuench(b, 8, "20") }

// BenchmarkWindows runs 1000 steps of the example on a long chain. Under a drive that is uniform
// or local most windows are equal, and are solved once; a field makes them all differ.
func BenchmarkWindows(b *testing.B) {
	for _, sites := range []int{50, 100} {
		for _, term := range []string{"peierls", "field"} {
			b.Run(fmt.Sprint(sites, "-", term), func(b *testing.B) {
				for b.Loop() {
					f := Must(runfile.Load("../../examples/vxc-windows.toml", []string{
						fmt.Sprint("model.sites=", sites), fmt.Sprint("initial.electrons=", sites), "drive.term=" + term,
						"drive.value=0.1*sin(pi*t/3)^2*sin(3*t)", "time.dt=0.003", "method.estimate_error=false",
					}))
					expect(b, output.Done)(Must(New(f, Options{})).Run(b.Context(), filepath.Join(b.TempDir(), "out"), false))
				}
			})
		}
	}
}
