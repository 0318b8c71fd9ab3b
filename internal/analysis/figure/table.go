package figure

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// rows draws curves or, of a table with two coordinates, a map.
func (o Options) rows(t *series.Table) ([]chart.Panel, error) {
	x := o.Abscissa(t)
	columns, err := t.Read(o.Where, append([]string{x}, o.Quantities...)...)
	if err != nil {
		return nil, err
	}
	if o.Y == "" && (o.X != "" && o.At == nil || 2*len(distinct(columns[0])) > len(columns[0])) {
		if o.At != nil {
			return nil, textfile.Errorf("--at", "needs --sites, or a table with a second coordinate")
		}
		panel, err := o.curves(t, columns)
		return []chart.Panel{panel}, err
	}
	if len(o.Quantities) > 1 {
		return nil, textfile.Errorf(t.Path, "has several rows at each %s, and a map shows one quantity; --where picks rows for curves", x)
	}
	y := cmp.Or(o.Y, t.Header[0])
	if y == x {
		y = t.Header[min(1, len(t.Header)-1)]
	}
	second, err := t.Read(o.Where, y)
	if err != nil {
		return nil, err
	}
	panel := chart.Panel{XLabel: x, YLabel: y}
	if o.At != nil {
		panel.YLabel = o.valueLabel(t)
		panel.Curves, err = o.cuts(y, columns[0], second[0], columns[1])
		return []chart.Panel{panel}, err
	}
	panel.Map = Grid(columns[0], second[0], columns[1])
	if panel.Map == nil {
		return nil, textfile.Errorf(t.Path, "has several rows at the same %s and %s; pick among them with --where, or name other coordinates with --x and --y", x, y)
	}
	panel.Map.Label = o.valueLabel(t)
	return []chart.Panel{panel}, o.trim(panel.Map)
}

func (o Options) curves(t *series.Table, columns [][]float64) (panel chart.Panel, err error) {
	for c := 1; c < len(columns) && o.Change; c++ {
		floats.AddConst(-columns[c][0], columns[c])
	}
	inTime := t.Header[0] == "t" && !slices.ContainsFunc(t.Picked, func(rows string) bool { return strings.HasPrefix(rows, "t = ") }) // such a curve may turn back
	columns, err = o.Within(columns)
	panel = chart.Panel{XLabel: o.Abscissa(t), YLabel: o.valueLabel(t)}
	for i := 1; i < len(columns); i++ {
		c := chart.Curve{X: columns[0], Y: columns[i]}
		if !inTime {
			c.X, c.Y = sortedBy(c.X, c.Y)
		}
		panel.Curves = append(panel.Curves, c)
		if len(columns) > 2 || o.Compare != nil {
			panel.Curves[i-1].Label = o.label(i - 1)
		}
	}
	return panel, err
}

// cuts are the curves over x at some values of y.
func (o Options) cuts(name string, x, y, z []float64) (curves []chart.Curve, err error) {
	levels := distinct(y)
	cut := func(level float64) (columns [][]float64) {
		columns = make([][]float64, 2)
		for i := range x {
			if y[i] == level {
				columns[0], columns[1] = append(columns[0], x[i]), append(columns[1], z[i])
			}
		}
		columns[0], columns[1] = sortedBy(columns[0], columns[1])
		return columns
	}
	for _, wanted := range o.At {
		at, err := series.Nearest(levels, wanted)
		if err != nil {
			return nil, textfile.Errorf("--at", "%s: %v", name, err)
		}
		columns := cut(levels[at])
		if o.Change {
			first := cut(levels[0])
			floats.Sub(columns[1], resample(first[0], first[1], columns[0]))
		}
		columns, err = o.Within(columns)
		if err != nil {
			return nil, err
		}
		curves = append(curves, chart.Curve{Label: fmt.Sprintf("%s = %.6g", name, levels[at]), X: columns[0], Y: columns[1]})
	}
	return curves, nil
}

// trim takes the change of a map, and cuts it to its ranges.
func (o Options) trim(m *chart.Map) error {
	inX, inY := inRange(o.From, o.To), inRange(o.YMin, o.YMax)
	if o.Change && m.Dots != nil {
		return textfile.Errorf("--change", "needs a map whose points lie on a grid")
	}
	m.Dots = slices.DeleteFunc(m.Dots, func(dot [3]float64) bool { return !inX(dot[0]) || !inY(dot[1]) })
	whole := *m
	m.X, m.Y, m.Z = nil, slices.DeleteFunc(slices.Clone(m.Y), func(y float64) bool { return !inY(y) }), nil
	for i, x := range whole.X {
		var column []float64
		for k, y := range whole.Y {
			if z := whole.Z[i][k]; inY(y) && o.Change {
				column = append(column, z-whole.Z[0][k])
			} else if inY(y) {
				column = append(column, z)
			}
		}
		if inX(x) {
			m.X, m.Z = append(m.X, x), append(m.Z, column)
		}
	}
	if len(m.X)*len(m.Y)+len(m.Dots) == 0 {
		return textfile.Errorf("--from, --to, --y-min and --y-max", "nothing of the map lies between them")
	}
	m.SignIfMixed()
	m.Signed = m.Signed || o.Change
	return nil
}

func inRange(low, high *float64) func(float64) bool {
	return func(v float64) bool {
		slack := 1e-12 * math.Abs(v)
		return (low == nil || v >= *low-slack) && (high == nil || v <= *high+slack)
	}
}

// distinct returns the finite values, each once and ascending.
func distinct(values []float64) []float64 {
	return slices.Compact(slices.DeleteFunc(slices.Sorted(slices.Values(values)), func(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) }))
}

// sortedBy orders two lists by the first.
func sortedBy(x, y []float64) (sortedX, sortedY []float64) {
	sortedX, order := slices.Clone(x), make([]int, len(x))
	floats.ArgsortStable(sortedX, order)
	for _, i := range order {
		sortedY = append(sortedY, y[i])
	}
	return sortedX, sortedY
}

// resample interpolates linearly between ascending points, and keeps the values at the ends beyond them.
func resample(x, y, at []float64) (values []float64) {
	for _, target := range at {
		i, found := slices.BinarySearch(x, target)
		if found || i == 0 || i == len(x) {
			values = append(values, y[min(i, len(x)-1)])
		} else {
			values = append(values, y[i-1]+(y[i]-y[i-1])*(target-x[i-1])/(x[i]-x[i-1]))
		}
	}
	return values
}

// Grid makes a map of points, or returns nil if two of them coincide. If each x has as many values of y, but others,
// they are interpolated to the same. Points that are spread otherwise stay dots.
func Grid(x, y, z []float64) *chart.Map {
	m := &chart.Map{X: distinct(x)}
	ys, zs := make([][]float64, len(m.X)), make([][]float64, len(m.X))
	var dots [][3]float64
	for i := range x {
		if at, found := slices.BinarySearch(m.X, x[i]); found && math.Abs(y[i]) <= math.MaxFloat64 {
			ys[at], zs[at], dots = append(ys[at], y[i]), append(zs[at], z[i]), append(dots, [3]float64{x[i], y[i], z[i]})
		}
	}
	even, same := len(dots) > 0, true
	for i := range ys {
		ys[i], zs[i] = sortedBy(ys[i], zs[i])
		if len(distinct(ys[i])) < len(ys[i]) {
			return nil
		}
		even, same = even && len(ys[i]) == len(ys[0]), same && slices.Equal(ys[i], ys[0])
	}
	if !even || len(ys[0]) < 8 && !same {
		return &chart.Map{Dots: dots}
	}
	m.Y = ys[0]
	if all := distinct(y); !same {
		m.Y = floats.Span(make([]float64, 4*len(m.Y)), all[0], all[len(all)-1])
	}
	for i := range ys {
		m.Z = append(m.Z, resample(ys[i], zs[i], m.Y))
	}
	return m
}
