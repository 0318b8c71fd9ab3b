package chart

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
)

// widen gives a range to an axis without data, or whose data differ only by rounding.
func widen(axis *plot.Axis) { axis.Min, axis.Max = widened(axis.Min, axis.Max) }

func widened(low, high float64) (float64, float64) {
	size := max(math.Abs(low), math.Abs(high))
	switch {
	case !(low <= high):
		return 0, 1
	case size < 1e-200:
		return -1, 1
	case high-low < 1e-11*size:
		return low - 0.01*size, high + 0.01*size
	}
	return low, high
}

// ticks are at multiples of 1, 2 or 5 times a power of ten, with the digits that tell them apart.
type ticks struct{ whole bool }

// Ticks implements plot.Ticker.
func (t ticks) Ticks(low, high float64) (marks []plot.Tick) {
	power := math.Floor(math.Log10((high - low) / 7))
	step := math.Pow(10, power)
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(factor*step) <= 7 {
			step *= factor
			break
		}
	}
	if t.whole {
		step = max(step, 1)
	}
	format := byte('f')
	if size := max(-low, high); size < 1e-3 || size >= 1e6 {
		format = 'e'
	}
	for k := math.Ceil(low/step - 1e-9); k <= high/step+1e-9; k++ {
		value, _ := strconv.ParseFloat(fmt.Sprintf("%.14g", k*step), 64) // it is a number
		label := strconv.FormatFloat(value, format, -1, 64)
		if k == 0 {
			label = "0"
		}
		marks = append(marks, plot.Tick{Value: min(max(value, low), high), Label: label})
	}
	return marks
}

// whole reports whether coordinates count something, such as sites.
func whole(coordinates []float64) bool {
	return !slices.ContainsFunc(coordinates, func(v float64) bool { return v != math.Round(v) })
}

// decades labels an axis whose coordinates are logarithms.
func decades(axis *plot.Axis, floor float64, shown Range) {
	if !(axis.Min <= axis.Max) {
		axis.Min, axis.Max = math.Log10(floor), math.Log10(floor)
	}
	axis.Min, axis.Max = shown.limit(math.Floor(axis.Min+1e-9), math.Floor(axis.Max+1e-9)+1)
	axis.Tick.Marker = plot.ConstantTicks(powers(axis.Min, axis.Max))
}

// powers are the ticks between two logarithms. Within a few decades, they include the multiples 2 and 5.
func powers(low, high float64) (marks []plot.Tick) {
	if high-low > 2.5 {
		marks = ticks{whole: true}.Ticks(low, high)
		for i := range marks {
			marks[i].Label = "1e" + marks[i].Label
		}
		return marks
	}
	for power := math.Floor(low); power <= high; power++ {
		for _, factor := range []float64{1, 2, 5} {
			if at := power + math.Log10(factor); at >= low && at <= high {
				marks = append(marks, plot.Tick{Value: at, Label: strings.Replace(fmt.Sprintf("%.1g", factor*math.Pow(10, power)), "e-0", "e-", 1)})
			}
		}
	}
	return marks
}

// addMarks names places on the x axis, and draws a line through each.
func addMarks(p *plot.Plot, marks []Mark) {
	if marks == nil {
		return
	}
	var named plot.ConstantTicks
	for _, m := range marks {
		named = append(named, plot.Tick{Value: m.X, Label: printable(m.Label)})
	}
	lines := plotter.NewGrid()
	lines.Horizontal.Color, p.X.Tick.Marker = nil, named
	p.Add(lines)
}
