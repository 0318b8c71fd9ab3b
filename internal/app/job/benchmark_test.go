package job

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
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

// benchmark runs an example, with the audit and the output, on -cpu threads.
func benchmark(b *testing.B, example string, assignments ...string) {
	var summary *output.Summary
	dir, saving := filepath.Join(b.TempDir(), "out"), 0.0
	for b.Loop() {
		b.StopTimer()
		if err := os.RemoveAll(dir); err != nil {
			b.Fatal(err)
		}
		b.StartTimer()
		f, err := runfile.Load("../../../examples/"+example+".toml", assignments)
		if err != nil {
			b.Fatal(err)
		}
		j, err := New(f, Options{})
		if err != nil {
			b.Fatal(err)
		}
		summary, err = j.Run(b.Context(), dir, false)
		if err != nil || summary.Status != output.Done {
			b.Fatal(summary, err)
		}
		saving += summary.Timings.Checkpoints
	}
	b.ReportMetric(100*saving/b.Elapsed().Seconds(), "%-in-checkpoints")
	b.ReportMetric(float64(folderSize(b, filepath.Join(dir, output.CheckpointDir)))/1e6, "MB-stored")
	if h := summary.History; h != nil {
		b.ReportMetric(h.Bytes/1e6, "MB-history")
		b.ReportMetric(float64(h.Rank), "rank")
	}
}

func BenchmarkChain(b *testing.B) {
	for _, sigma := range []string{"second-born", "gw", "t-matrix"} {
		for _, sites := range []int{2, 4, 8} {
			b.Run(fmt.Sprint(sigma, "-", sites), func(b *testing.B) {
				benchmark(b, "hubbard-quench", fmt.Sprint("model.sites=", sites), "method.self_energy="+sigma)
			})
		}
	}
}

// BenchmarkEqualError has the longest steps at which no density of the quench is off by more than 1e-6.
func BenchmarkEqualError(b *testing.B) {
	for _, sites := range []int{4, 8} {
		b.Run(fmt.Sprint(sites), func(b *testing.B) {
			benchmark(b, "hubbard-quench", fmt.Sprint("model.sites=", sites), fmt.Sprint("time.dt=", 10.0/185))
		})
	}
}

func BenchmarkCheckpointEvery20Steps(b *testing.B) {
	benchmark(b, "hubbard-quench", "model.sites=8", "checkpoint.every=20")
}

func BenchmarkCompressedChain(b *testing.B) {
	benchmark(b, "hubbard-quench", "model.sites=8", "method.compression=1e-8")
}

func BenchmarkBethe(b *testing.B) {
	for _, steps := range []int{2000, 4000, 16000, 64000, 1_000_000} {
		b.Run(fmt.Sprint(steps), func(b *testing.B) { benchmark(b, "bethe-quench", fmt.Sprint("time.t_max=", 0.04*float64(steps))) })
	}
}

// BenchmarkColdBethe has a weak quench at a low temperature, after which G decays only as exp(-πt/β).
func BenchmarkColdBethe(b *testing.B) {
	for _, steps := range []int{2000, 4000, 16000, 64000} {
		b.Run(fmt.Sprint(steps), func(b *testing.B) {
			benchmark(b, "bethe-quench", fmt.Sprint("time.t_max=", 0.04*float64(steps)), "initial.beta=40", "drive.value=0.2")
		})
	}
}

func BenchmarkMemoryWindow(b *testing.B) {
	benchmark(b, "bethe-quench", "time.t_max=1200", "method.memory_time=24")
}

func BenchmarkSquareLattice(b *testing.B) {
	for _, points := range []int{8, 16, 32} {
		b.Run(fmt.Sprint(points), func(b *testing.B) {
			benchmark(b, "pumped-square", fmt.Sprintf("model.k_points=[%d,%[1]d]", points), "time.t_max=10.24")
		})
	}
}

// BenchmarkHotSquare is H-NESSi's lattice example, on its own mesh of 6 by 6 and on a finer one.
func BenchmarkHotSquare(b *testing.B) {
	for _, points := range []int{6, 8} {
		b.Run(fmt.Sprint(points), func(b *testing.B) {
			benchmark(b, "pumped-square", fmt.Sprintf("model.k_points=[%d,%[1]d]", points), "model.hopping=0.25", "model.U=1", "initial.beta=1",
				"initial.mu=0.5", "drive.term=peierls", "drive.value=1e-3", "time.dt=0.01", "time.t_max=5.11", "output.every=1")
		})
	}
}

// BenchmarkWindows runs 1000 steps of the example on a long chain. Under a drive that is uniform
// or local most windows are equal, and are solved once; a field makes them all differ.
func BenchmarkWindows(b *testing.B) {
	for _, sites := range []int{50, 100} {
		for _, term := range []string{"peierls", "field"} {
			b.Run(fmt.Sprint(sites, "-", term), func(b *testing.B) {
				benchmark(b, "vxc-windows", fmt.Sprint("model.sites=", sites), fmt.Sprint("initial.electrons=", sites), "drive.term="+term,
					"drive.value=0.1*sin(pi*t/3)^2*sin(3*t)", "time.dt=0.003", "method.estimate_error=false")
			})
		}
	}
}

func BenchmarkGKBAChain(b *testing.B) {
	for _, sites := range []int{6, 20} {
		b.Run(fmt.Sprint(sites), func(b *testing.B) {
			benchmark(b, "gkba-chain", fmt.Sprint("model.sites=", sites), fmt.Sprint("initial.electrons=", sites))
		})
	}
}

// BenchmarkPairs has the series over pairs of sites that a V brings.
func BenchmarkPairs(b *testing.B) {
	b.Run("square", func(b *testing.B) { benchmark(b, "pumped-square", "model.V=0.2", "time.t_max=2") })
	b.Run("chain", func(b *testing.B) {
		benchmark(b, "hubbard-quench", "model.V=0.3", "method.self_energy=t-matrix", "time.t_max=5")
	})
}

// twoThousandSteps keeps the pulse of the example, whatever the model.
var twoThousandSteps = []string{"time.dt=0.00625", "time.t_max=12.5"}

func BenchmarkHoneycomb(b *testing.B) {
	benchmark(b, "graphene-pulse", append(twoThousandSteps, "model.k_points=[96,96]", "model.U=3", "model.V=1")...)
}

// BenchmarkSilicon needs the _tb.dat of Wannier90's own silicon example, with its _wsvec.dat.
func BenchmarkSilicon(b *testing.B) {
	file := os.Getenv("KELDYSH_SILICON")
	if file == "" {
		b.Skip("KELDYSH_SILICON is not set")
	}
	for _, points := range []int{5, 16} {
		b.Run(fmt.Sprint(points), func(b *testing.B) {
			benchmark(b, "graphene-pulse", append(twoThousandSteps, "model.file="+file, "model.spacing=", fmt.Sprintf("model.k_points=[%d,%[1]d,%[1]d]", points),
				"model.U=1", "initial.electrons=8", "drive.photon_energy=3.5", "drive.duration=2", "drive.polarisation=x")...)
		})
	}
}
