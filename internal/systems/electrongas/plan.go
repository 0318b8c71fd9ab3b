package electrongas

import (
	"cmp"
	"math"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

const (
	maxSeconds = 3600 // a study has no checkpoints
	maxWorkers = 8    // so that a plan can bound the work space
)

// cost collects the estimates of a plan.
type cost struct{ study.Plan }

func newCost() *cost {
	return &cost{study.Plan{MemoryBytes: 3e6, DiskBytes: 400e3, Seconds: 0.4}} // the figures
}

func (c *cost) table(rows, columns float64) {
	c.MemoryBytes += rows * (100 + 24*columns)
	c.DiskBytes += rows * columns * 21
	c.Seconds += rows * columns * 2e-7
}

// limit refuses a run that would be too long.
func (c *cost) limit(t *runfile.Table, remedy string) {
	if c.Seconds > maxSeconds {
		t.Fail("name", "these parameters need about %.2g hours, and the limit is one; %s", c.Seconds/3600, remedy)
	}
}

// each runs the tasks in parallel, and returns the error of the first that fails.
func each(threads, tasks int, body func(task int) error) error {
	errs := make([]error, tasks)
	parallel.New(min(threads, maxWorkers)).For(tasks, func(task, _ int) { errs[task] = body(task) })
	return cmp.Or(errs...)
}

// evenly returns n >= 2 points from one end to the other, with round values where there are such.
func evenly(from, to float64, n int) []float64 {
	points := make([]float64, n)
	for i := range points {
		points[i] = from + (to-from)*float64(i)/float64(n-1)
	}
	return points
}

// raise keeps the largest residual of a check. A NaN stays.
func raise(c *study.Check, time, residual float64) {
	if residual > c.Residual || math.IsNaN(residual) {
		c.Residual, c.Time = residual, time
	}
}

func newCheck(name string) study.Check { return study.Check{Name: name, Guaranteed: true} }
