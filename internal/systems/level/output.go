package level

import (
	"context"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// NewTable has the column t, and then re_<name> and im_<name> for each name.
func NewTable(name string, quantities ...string) study.Table {
	table := study.Table{Name: name, Columns: []string{"t"}}
	for _, q := range quantities {
		table.Columns = append(table.Columns, "re_"+q, "im_"+q)
	}
	return table
}

// AddRow appends to a table from NewTable.
func AddRow(table *study.Table, t float64, values ...complex128) {
	row := append(make([]float64, 0, 1+2*len(values)), t)
	for _, v := range values {
		row = append(row, real(v), imag(v))
	}
	table.Add(row...)
}

// Panel draws the real and imaginary parts of quantities of a table from NewTable.
func Panel(table *study.Table, title, yLabel string, quantities ...string) chart.Panel {
	panel := chart.Panel{Title: title, XLabel: "t", YLabel: yLabel}
	for _, q := range quantities {
		imaginary := table.Curve("t", "im_"+q, "Im "+q)
		imaginary.Dashed = true
		panel.Curves = append(panel.Curves, table.Curve("t", "re_"+q, "Re "+q), imaginary)
	}
	return panel
}

// NewPlan estimates a study that writes and draws so many values for each step, and transforms so
// many series.
func NewPlan(grid contour.Grid, axis Axis, values, series int, compute func(context.Context, int) (*study.Result, error)) study.Plan {
	steps, points := float64(grid.Steps+1), float64(axis.Points)
	written := steps*float64(values) + 4*points
	return study.Plan{
		MemoryBytes: 6e6 + 150*written, DiskBytes: 2e5 + 20*written,
		Seconds: 0.12 + 3e-6*written + 3e-9*steps*points*float64(series), Compute: compute,
	}
}
