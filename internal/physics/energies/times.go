package energies

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/model"
)

const (
	evenTimes   = 8
	mostSamples = 200_000 // of one drive
)

// Times returns the few times of a grid at which to measure a driven model: where each drive is
// lowest, highest and steepest, and some that are evenly spaced.
func Times(drives []model.Drive, grid contour.Grid) []float64 {
	steps := []int{0}
	for k := 1; k <= evenTimes && len(drives) > 0; k++ {
		steps = append(steps, k*grid.Steps/evenTimes)
	}
	for _, d := range drives {
		if d.Value != nil {
			steps = append(steps, extremes(d.Value, grid)...)
		}
	}
	slices.Sort(steps)
	var times []float64
	for _, step := range slices.Compact(steps) {
		times = append(times, grid.Time(step))
	}
	return times
}

// extremes returns the steps at which f is lowest and highest, and that from which it changes most.
func extremes(f func(float64) float64, grid contour.Grid) []int {
	var lowest, highest, steepest int
	stride, previous := 1+grid.Steps/mostSamples, f(0)
	low, high, change := previous, previous, 0.0
	for step := stride; step <= grid.Steps; step += stride {
		v := f(grid.Time(step))
		if v < low {
			low, lowest = v, step
		}
		if v > high {
			high, highest = v, step
		}
		if math.Abs(v-previous) > change {
			change, steepest = math.Abs(v-previous), step-stride
		}
		previous = v
	}
	return []int{lowest, highest, steepest}
}
