package figure

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// drawSweep draws a curve for each point or, of a column that only the sweep's own table has, the results over the keys.
func drawSweep(s *series.Sweep, o Options) (*Figure, error) {
	first := slices.IndexFunc(s.Points, series.Point.Ended)
	if first < 0 {
		return nil, textfile.Errorf(s.Dir, "no point of this sweep has ended yet")
	}
	own := strings.TrimSuffix(o.Table, ".csv") == strings.TrimSuffix(filepath.Base(s.Path), ".csv") || len(o.Quantities) == 0 || s.Points[first].Dir == ""
	if !own && o.Table == "" && !o.Sites && s.Has(o.Quantities[0]) {
		t, err := series.Open(s.Points[first].Dir, "")
		own = err != nil || !t.Has(o.Quantities[0])
	}
	draw := o.overPoints
	if own && (o.X != "" || o.Where != nil || len(o.Quantities) == 0) {
		return DrawTable(s.Table, o)
	} else if own {
		draw = o.overKeys
	}
	panel, err := draw(s)
	if err != nil {
		return nil, err
	}
	if open := len(slices.DeleteFunc(slices.Clone(s.Points), series.Point.Ended)); open > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%d of the %d points have no results, and are left out", open, len(s.Points)))
	}
	return o.finish(s.Table, []chart.Panel{panel}), nil
}

// marks names the places of a key whose values are not numbers.
func marks(names []string) (list []chart.Mark) {
	for i, name := range names {
		list = append(list, chart.Mark{X: float64(i + 1), Label: textfile.Clip(name)})
	}
	return list
}

// overKeys is a line over one key, or a map over two.
func (o Options) overKeys(s *series.Sweep) (panel chart.Panel, err error) {
	columns, err := s.Read(nil, o.Quantities...)
	if err != nil {
		return panel, err
	}
	if at := slices.IndexFunc(s.Points, func(p series.Point) bool { return p.Status == output.Violated }); at >= 0 {
		s.Warnings = append(s.Warnings, "the point with "+s.Label(s.Points[at], 0)+" has failed its audit, so its results cannot be trusted")
	}
	x, names := s.Axis(0)
	panel = chart.Panel{XLabel: s.Name(0), YLabel: o.valueLabel(s.Table), Marks: marks(names)}
	if names != nil {
		panel.X = chart.Range{Low: 0.5, High: float64(len(names)) + 0.5}
	}
	if y, named := s.Axis(len(s.Keys) - 1); len(s.Keys) == 2 && len(columns) == 1 && !o.Lines && named == nil {
		if m := Grid(x, y, columns[0]); m != nil {
			m.Label, panel.YLabel, panel.Map = panel.YLabel, s.Name(1), m
			return panel, o.trim(m)
		}
	}
	inX := inRange(o.From, o.To)
	for q, values := range columns {
		bars, _ := s.Read(nil, o.Quantities[q]+"_error") // most have none
		places := map[string]int{}
		for _, i := range ascending(x) {
			label := s.Label(s.Points[i], 1)
			if len(columns) > 1 || o.Compare != nil {
				label = strings.TrimSuffix(o.label(q)+", "+label, ", ")
			}
			if _, known := places[label]; !known {
				places[label], panel.Curves = len(panel.Curves), append(panel.Curves, chart.Curve{Label: label, Marked: len(x) <= 100, Points: names != nil})
			}
			if c := &panel.Curves[places[label]]; inX(x[i]) {
				c.X, c.Y = append(c.X, x[i]), append(c.Y, values[i])
				if bars != nil {
					c.Errors = append(c.Errors, bars[0][i])
				}
			}
		}
	}
	return panel, o.compare(s.Table, &panel)
}

func ascending(x []float64) (order []int) {
	for i := range x {
		order = append(order, i)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(x[a], x[b]) })
	return order
}

// overPoints joins the curves of all points, or stacks them to a map.
func (o Options) overPoints(s *series.Sweep) (joined chart.Panel, _ error) {
	key, named := s.Axis(0)
	canMap := len(s.Keys) == 1 && named == nil && len(o.Quantities) == 1 && len(o.At) <= 1
	if o.Map && !canMap {
		return joined, textfile.Errorf("--map", "needs one quantity, and a sweep over one key whose values are numbers")
	}
	var first *series.Table
	var levels []float64
	for i, p := range s.Points {
		if !p.Ended() {
			continue
		}
		t, err := series.Open(p.Dir, o.Table)
		if err != nil {
			return joined, err
		}
		plain := o
		plain.Compare = nil
		panels, err := plain.panels(t)
		if err != nil {
			return joined, err
		}
		if panels[0].Map != nil {
			return joined, textfile.Errorf(s.Dir, "this makes a map for each point; draw that in the point's folder, or pick curves with --where or --at")
		}
		for _, c := range panels[0].Curves {
			c.Label = strings.TrimSuffix(s.Label(p, 0)+", "+c.Label, ", ")
			joined.Curves, levels = append(joined.Curves, c), append(levels, key[i])
		}
		joined.XLabel, joined.YLabel, first, s.Warnings = panels[0].XLabel, panels[0].YLabel, cmp.Or(first, t), append(s.Warnings, t.Warnings...)
	}
	s.Picked = first.Picked
	if o.Map || canMap && !o.Lines && o.Compare == nil && len(joined.Curves) > 2*chart.MaxCurves {
		joined.Map = stack(joined.Curves, levels)
		joined.Map.Label, joined.YLabel, joined.Curves = joined.YLabel, s.Name(0), nil
	}
	return joined, o.compare(first, &joined)
}

// stack makes a map of curves, each of which lies at a level of y.
func stack(curves []chart.Curve, levels []float64) *chart.Map {
	longest := slices.MaxFunc(curves, func(a, b chart.Curve) int { return cmp.Compare(slices.Max(a.X), slices.Max(b.X)) })
	m := &chart.Map{X: distinct(longest.X)}
	m.Z = make([][]float64, len(m.X))
	for _, c := range ascending(levels) {
		x, y := sortedBy(curves[c].X, curves[c].Y)
		m.Y = append(m.Y, levels[c])
		for i, z := range resample(x, y, m.X) {
			if m.X[i] < x[0] || m.X[i] > x[len(x)-1] {
				z = math.NaN()
			}
			m.Z[i] = append(m.Z[i], z)
		}
	}
	return m.SignIfMixed()
}

// The most results that a sweep draws unasked, and the most points whose curves it reads for that.
const maxResults, maxPoints = 8, 200

// OfSweep returns the figures that a sweep draws by itself: results that vary over its keys, and the curves of all points.
func OfSweep(dir string) (figures []*Figure, err error) {
	s, err := series.OpenSweep(dir)
	first := -1
	if err == nil {
		first = slices.IndexFunc(s.Points, series.Point.Ended)
	}
	if first < 0 {
		return nil, err
	}
	add := func(name string, o Options) {
		own := *s
		own.Table = new(*s.Table)
		if f, err := drawSweep(&own, o); err == nil { // what cannot be drawn was not asked for
			f.Name, f.Unasked, figures = name, true, append(figures, f)
		}
	}
	derived, observed := mainResults(s, s.Points[first].Dir)
	constant := func(name string) bool {
		values, err := s.Read(nil, name)
		if err != nil {
			return true
		}
		levels := distinct(values[0])
		return len(levels) < 2 || slices.Max(levels)-levels[0] < 1e-7*max(1e-3, math.Abs(levels[0]))
	}
	derived, observed = slices.DeleteFunc(derived, constant), slices.DeleteFunc(observed, constant)
	for _, name := range slices.Concat(derived, observed)[:min(len(derived)+len(observed), maxResults)] {
		add("sweep-"+Stem(name), Options{Selection: series.Selection{Table: filepath.Base(s.Path)}, Quantities: []string{name}})
	}
	if len(s.Points) > maxPoints || len(s.Keys) > 1 && len(s.Points) > 12 || s.Points[first].Dir == "" {
		return figures, nil
	}
	for _, name := range observed[:min(len(observed), 3)] {
		add("curves-"+Stem(name), Options{Quantities: []string{name}})
	}
	for _, curve := range [][2]string{{output.SpectrumFile, "A"}, {output.ResponseFile, "absorption"}, {output.HarmonicsFile, "intensity"}} {
		if _, err := os.Stat(filepath.Join(s.Points[first].Dir, curve[0])); err == nil {
			add("curves-"+strings.TrimSuffix(curve[0], ".csv"), Options{Selection: series.Selection{Table: curve[0]}, Quantities: curve[1:], Style: Style{Log: curve[1] == "intensity"}})
		}
	}
	return figures, nil
}

// mainResults returns the results that are no observables, and the observables that are worth a plot: the user's own come first.
func mainResults(s *series.Sweep, point string) (derived, observed []string) {
	t, err := series.Open(point, "")
	if err != nil || t.Job == nil {
		t = &series.Table{}
	} else {
		observed = append(slices.Sorted(maps.Keys(t.Job.File.Columns)), "current_x", "lead_current_1", "pair_1", "double_occupancy", "energy", "n_1")
	}
	derived = slices.DeleteFunc(slices.Clone(s.Results), func(name string) bool { return slices.Contains(t.Header, name) || strings.HasSuffix(name, "_error") })
	ranks, counts := map[string]int{}, map[string]int{} // so that each command has its first results drawn
	for _, name := range derived {
		command, _, _ := strings.Cut(name, "_")
		ranks[name] = counts[command]
		counts[command]++
	}
	slices.SortStableFunc(derived, func(a, b string) int { return ranks[a] - ranks[b] })
	return derived, slices.DeleteFunc(observed, func(name string) bool { return !slices.Contains(t.Header, name) })
}
