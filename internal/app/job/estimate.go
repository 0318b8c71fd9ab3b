package job

import (
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// Estimate is what a run is expected to take.
type Estimate struct {
	Method          string  `json:"method"`
	Sites           int     `json:"sites,omitempty"`
	Steps           int     `json:"steps"`
	Threads         int     `json:"threads"`
	MemoryBytes     float64 `json:"memory_bytes"`
	AvailableMemory float64 `json:"available_memory_bytes"`
	DiskBytes       float64 `json:"disk_bytes"`
	Seconds         float64 `json:"seconds"`
}

const (
	startSeconds = 0.035 // to start the program, and to write a folder
	compression  = 2.0   // of a checkpoint's records
	plainFlops   = 1e10  // per second, in the units of Cost.PlainFlops
	kernelShare  = 0.55  // of the kernel's speed in the cache that it keeps on a history
	streamRate   = 2e10  // operations per second and row that the memory can feed
	valueSeconds = 3e-7  // to measure, audit and print one value
	saveRate     = 7e8   // bytes per second
)

// values is about the number that the run writes to its CSV files.
func (j *Job) values() float64 {
	f, o := j.File, j.Method.Output
	row := 14 + 2*f.Model.Sites() + len(f.Model.Bonds()) + len(f.Spec.Drives)
	if o.Momentum {
		row += f.Model.Momenta() * (4 + f.Model.Sites()) / o.Every
	}
	return float64(row)*float64(f.Grid.Steps+1) + output.SheetValues(basis.New(f.Model, basis.KindOf(f.Model, f.Initial)), f.Grid, o.Sampling, max(1, o.Every))
}

// Estimate times the kernel for a moment to scale the operation counts to this machine.
func (j *Job) Estimate() Estimate {
	f, c := j.File, j.cost
	if p := j.plan; p != nil {
		return Estimate{
			Method: j.Method.Label(), Steps: f.Grid.Steps, Threads: j.options.Threads, MemoryBytes: programBytes + p.MemoryBytes,
			AvailableMemory: min(j.available().Bytes, math.MaxInt64), DiskBytes: p.DiskBytes, Seconds: p.Seconds,
		}
	}
	threads := min(j.options.Threads, runtime.NumCPU())
	rows := min(f.Model.Sites(), 32)
	seconds := c.KernelFlops/min(kernelShare*kernelRate(rows), streamRate*float64(rows)) + c.PlainFlops/plainFlops
	seconds = startSeconds + valueSeconds*j.values() + (c.Records+c.State)/saveRate + seconds/math.Pow(float64(threads), 0.85)
	saves := 1 + math.Floor(seconds/max(f.EveryTime.Seconds(), 1e-3))
	if f.EverySteps > 0 {
		saves = math.Ceil(float64(f.Grid.Steps) / float64(f.EverySteps))
	}
	states := min(min(saves, float64(f.Grid.Steps+1))*c.State, max(256<<20, c.Records, 2*c.State))
	return Estimate{
		Method: j.Method.Label(), Sites: f.Model.Sites(), Steps: f.Grid.Steps, Threads: j.options.Threads,
		MemoryBytes: math.Round(j.memory()), AvailableMemory: min(j.available().Bytes, math.MaxInt64),
		DiskBytes: math.Round(c.Records/compression + states + 26*j.values()), Seconds: seconds,
	}
}

// kernelRate is the flops per second of a product with the given number of rows.
func kernelRate(rows int) (rate float64) {
	const side, repeats = 32, 200
	a, b, c := make([]complex128, rows*side), make([]complex128, side*side), make([]complex128, rows*side)
	for range 10 {
		begun := time.Now()
		for range repeats {
			kernel.MulAdd(c, a, b, rows, side, side, 1)
		}
		rate = max(rate, float64(8*rows*side*side*repeats)/max(time.Since(begun).Seconds(), 1e-6))
	}
	return rate
}

// Duration formats seconds roughly.
func Duration(seconds float64) string {
	switch {
	case seconds < 10:
		return fmt.Sprintf("%.1f s", seconds)
	case seconds < 120:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds < 2*3600:
		return fmt.Sprintf("%.0f min", seconds/60)
	case seconds < 48*3600:
		return fmt.Sprintf("%.1f h", seconds/3600)
	}
	return fmt.Sprintf("%.3g days", seconds/86400)
}

func (e Estimate) String() string {
	return fmt.Sprintf("%s: %d steps\nmemory: %s (%s available)\ndisk:   %s\ntime:   about %s with --threads %d\n",
		e.Method, e.Steps, machine.Bytes(e.MemoryBytes), machine.Bytes(e.AvailableMemory),
		machine.Bytes(e.DiskBytes), Duration(e.Seconds), e.Threads)
}
