package compare

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// String is the result for people.
func (r *Result) String() string {
	var blocks []string
	for _, c := range r.Comparisons {
		rows := []string{fmt.Sprintf("%s against %s", c.Run, r.Reference)}
		for _, s := range c.Input {
			rows = append(rows, fmt.Sprintf("  %s: %s against %s", s.Key, cmp.Or(textfile.Clip(s.Run), "none"), cmp.Or(textfile.Clip(s.Reference), "none")))
		}
		blocks = append(blocks, output.Columns(rows...))
		for _, t := range c.Tables {
			blocks = append(blocks, t.String())
		}
		rows = []string{"value\treference\trun\tdifference"}
		if len(c.Values) > 0 {
			for _, v := range c.Values {
				rows = append(rows, fmt.Sprintf("%s\t%.10g\t%.10g\t%.2e", v.Name, v.Reference, v.Run, v.Difference))
			}
			blocks = append(blocks, output.Columns(rows...))
		}
	}
	return strings.Join(blocks, "\n")
}

func (t Table) String() string {
	text := fmt.Sprintf("%s at %d points, %s = %.10g to %.10g\n", t.File, t.Points, t.Axis, t.From, t.To)
	rows := []string{"column\tlargest difference\tat " + t.Axis + "\trms"}
	if t.Interpolated {
		rows[0] += "\tinterpolation error"
	}
	for _, c := range t.Columns {
		row := fmt.Sprintf("%s\t%.2e\t%.10g\t%.2e", c.Name, c.Max, c.At, c.RMS)
		if t.Interpolated {
			row += fmt.Sprintf("\t%.0e", c.Interpolation)
		}
		if c.Undefined > 0 {
			row += fmt.Sprintf("\tfinite in only one run at %d points", c.Undefined)
		}
		rows = append(rows, row)
	}
	text += output.Columns(rows...)
	if len(t.Unshared) > 0 {
		const shown = 8
		text += "in only one of the two: " + strings.Join(t.Unshared[:min(shown, len(t.Unshared))], ", ")
		if len(t.Unshared) > shown {
			text += fmt.Sprintf(" and %d more", len(t.Unshared)-shown)
		}
		text += "\n"
	}
	return text
}

// quantity is a column of a file, with its largest difference in any run.
type quantity struct {
	file, name string
	max        float64
}

// plotted returns the chosen columns. Without a choice it takes the energy and, of each family such
// as n_1, n_2, ..., the member that differs most.
func (r *Result) plotted() (picked []quantity) {
	const byDefault, atMost = 4, 24
	var all []quantity
	for _, c := range r.Comparisons {
		for _, t := range c.Tables {
			for _, column := range t.Columns {
				all = append(all, quantity{t.File, column.Name, column.Max})
			}
		}
	}
	family := func(q quantity) string { return q.file + " " + q.name }
	limit := atMost
	if len(r.chosen) == 0 {
		all = slices.DeleteFunc(all, func(q quantity) bool { return q.name == "work" || strings.HasPrefix(q.name, "energy_") })
		slices.SortStableFunc(all, func(a, b quantity) int { return cmp.Compare(b.max, a.max) })
		if i := slices.IndexFunc(all, func(q quantity) bool { return q.name == "energy" }); i >= 0 {
			picked = append(picked, all[i])
		}
		limit, family = byDefault, func(q quantity) string { return q.file + " " + output.Family(q.name) }
	}
	for _, q := range all {
		if len(picked) < limit && !slices.ContainsFunc(picked, func(p quantity) bool { return family(p) == family(q) }) {
			picked = append(picked, q)
		}
	}
	return picked
}

// Panels returns, for each of a few quantities, the runs overlaid and their distances from the reference.
func (r *Result) Panels() (panels []chart.Panel) {
	for _, q := range r.plotted() {
		axis := r.runs[0].tables[q.file].Names[0]
		overlay := chart.Panel{Title: strings.TrimSuffix(q.name+" in "+q.file, " in "+output.ObservablesFile), XLabel: axis, YLabel: q.name}
		distance := chart.Panel{Title: "Difference from " + r.Reference, XLabel: axis, YLabel: "|Δ " + q.name + "|", Floor: 1}
		for i, one := range r.runs {
			// A run keeps its colour in every panel, so one without the column has an empty curve.
			values, off := chart.Curve{Dashed: i > 0}, chart.Curve{}
			if table := one.tables[q.file]; table.Column(q.name) != nil && table.Names[0] == axis {
				values.Label, values.X, values.Y = one.dir, table.Columns[0], table.Column(q.name)
			}
			if i > 0 {
				var largest float64
				off, largest = r.Comparisons[i-1].distance(q)
				if off.X != nil {
					distance.Floor = min(distance.Floor, max(1e-16, 1e-5*largest))
				}
			}
			overlay.Curves, distance.Curves = append(overlay.Curves, values), append(distance.Curves, off)
		}
		panels = append(panels, overlay, distance)
	}
	return chart.InUnits(r.runs[0].units, panels...)
}

func (c Comparison) distance(q quantity) (curve chart.Curve, largest float64) {
	for _, t := range c.Tables {
		for _, column := range t.Columns {
			if t.File == q.file && column.Name == q.name {
				return chart.Curve{Label: c.Run, X: column.x, Y: column.distance}, column.Max
			}
		}
	}
	return chart.Curve{}, 0
}
