// Package study is the frame for the model systems of the dynamical exchange-correlation field
// that are not driven lattices. A run file names one in its table [system], and the run leaves
// tables and figures. They take seconds, so they have no checkpoints.
package study

import (
	"context"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
)

// Study is one system.
type Study struct {
	Name       string
	Propagates bool // it needs the table [time]

	// Read takes every key of the system from the table, whose getters keep the first error.
	// It must be quick, and must not panic on the zero values that follow an error.
	Read func(t *runfile.Table, grid contour.Grid) Plan
}

// Plan is a study with its parameters.
type Plan struct {
	// Estimates, on one core, for --dry-run and to refuse what does not fit.
	MemoryBytes, DiskBytes, Seconds float64

	// Compute must give the same bits for any number of threads, and stop soon after ctx does.
	Compute func(ctx context.Context, threads int) (*Result, error)
}

// Result is what a study leaves in its folder.
type Result struct {
	Tables   []Table
	Figures  []Figure
	Values   map[string]float64 // finite numbers, for the summary
	Checks   []Check
	Warnings []string
}

// Table becomes Name.csv. NaN marks a value that is not defined.
type Table struct {
	Name    string
	Columns []string
	Rows    [][]float64
}

// Add appends a row.
func (t *Table) Add(row ...float64) { t.Rows = append(t.Rows, row) }

// Column returns the values of a column, or nil if there is none of that name.
func (t *Table) Column(name string) (values []float64) {
	for i, column := range t.Columns {
		if column != name {
			continue
		}
		for _, row := range t.Rows {
			values = append(values, row[i])
		}
	}
	return values
}

// Curve plots one column against another.
func (t *Table) Curve(x, y, label string) chart.Curve {
	return chart.Curve{Label: label, X: t.Column(x), Y: t.Column(y)}
}

// Figure becomes Name.png.
type Figure struct {
	Name   string
	Panels []chart.Panel
}

// Check is a result against something independent, such as a closed form or a sum rule. It is
// judged by the run file's checks.tolerance.
type Check struct {
	Name       string
	Residual   float64 // the largest, not negative
	Time       float64 // where that was, if it applies
	Guaranteed bool    // only then can it fail the run
}
