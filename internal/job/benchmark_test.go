package job

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/keldysh-go/keldysh/internal/output"
	"github.com/keldysh-go/keldysh/internal/runfile"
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
