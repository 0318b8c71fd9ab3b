package compare

import (
	"math"
	"sort"

	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// points is the width of the interpolation, whose error is of that order in the step.
const points = 10

// rule gives a function at one place from its values on a grid.
type rule struct {
	first   int
	weights []float64
}

func (r rule) apply(values []float64) (sum float64) {
	for i, w := range r.weights {
		sum += w * values[r.first+i]
	}
	return sum
}

// step is the mean spacing of a grid.
func step(grid []float64) float64 {
	return (grid[len(grid)-1] - grid[0]) / float64(max(1, len(grid)-1))
}

// slack is the distance below which two coordinates are one: they were written with 15 digits.
func slack(grid []float64) float64 { return 1e-13 * max(-grid[0], grid[len(grid)-1]) }

// uniform reports whether a grid is evenly spaced.
func uniform(grid []float64) bool {
	for i, x := range grid {
		if math.Abs(x-grid[0]-float64(i)*step(grid)) > slack(grid) {
			return false
		}
	}
	return true
}

// ruleAt picks the grid's point at x if there is one, or else interpolates through the nearest ones.
func ruleAt(grid []float64, x float64, width int) rule {
	above := min(sort.SearchFloat64s(grid, x-slack(grid)), len(grid)-1)
	if grid[above] <= x+slack(grid) {
		return rule{above, []float64{1}}
	}
	width = min(width, len(grid))
	first := max(0, min(above-width/2, len(grid)-width))
	return rule{first, stencil.Interpolation(width, (x-grid[first])/step(grid))}
}

// alignment brings two grids together at those points of the coarser one that both span.
type alignment struct {
	x            []float64
	offset       int    // of x in the coarser grid
	rules, rough []rule // on the finer grid; the rough ones are two points narrower
	swapped      bool   // the first grid is the finer
	interpolated bool
}

func align(coarse, fine []float64) (a alignment) {
	a.swapped = step(coarse) < step(fine)*(1-1e-9)
	if a.swapped {
		coarse, fine = fine, coarse
	}
	a.offset = sort.SearchFloat64s(coarse, fine[0]-slack(fine))
	for _, x := range coarse[a.offset:] {
		if x > fine[len(fine)-1]+slack(fine) {
			break
		}
		r := ruleAt(fine, x, points)
		a.x, a.rules = append(a.x, x), append(a.rules, r)
		a.rough = append(a.rough, ruleAt(fine, x, max(1, len(r.weights)-2)))
		a.interpolated = a.interpolated || len(r.weights) > 1
	}
	return a
}

// Column is how far a run is from the reference in one quantity.
type Column struct {
	Name string  `json:"name"`
	Max  float64 `json:"max"` // of the absolute difference
	At   float64 `json:"at"`
	RMS  float64 `json:"rms"`
	// Interpolation is the largest change from interpolating through two points fewer.
	Interpolation float64 `json:"interpolation_error"`
	// Undefined counts the points at which only one of the runs has a finite value.
	Undefined int `json:"undefined"`

	x, distance []float64
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// difference takes the values of one quantity on the two grids.
func (a alignment) difference(name string, coarse, fine []float64) Column {
	if a.swapped {
		coarse, fine = fine, coarse
	}
	c, count := Column{Name: name, At: a.x[0], x: a.x, distance: make([]float64, len(a.x))}, 0.0
	for i, x := range a.x {
		u, v := coarse[a.offset+i], a.rules[i].apply(fine)
		c.distance[i] = math.Abs(u - v)
		if !finite(c.distance[i]) {
			if finite(u) || finite(v) {
				c.Undefined++
			}
			continue
		}
		count++
		if c.distance[i] > c.Max {
			c.Max, c.At = c.distance[i], x
		}
		if doubt := math.Abs(v - a.rough[i].apply(fine)); finite(doubt) {
			c.Interpolation = max(c.Interpolation, doubt)
		}
	}
	for _, d := range c.distance {
		if finite(d) { // a run that diverged would overflow the squares
			c.RMS = math.Hypot(c.RMS, d/math.Sqrt(count))
		}
	}
	return c
}
