// Package compare measures how far runs are from one another, also on different grids.
package compare

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
)

// Result holds each run against the first.
type Result struct {
	Reference   string       `json:"reference"`
	Comparisons []Comparison `json:"comparisons"`
	Warnings    []string     `json:"warnings"`

	runs   []*run
	chosen []string
}

// Comparison is one run against the reference.
type Comparison struct {
	Run    string    `json:"run"`
	Input  []Setting `json:"input"` // that differs
	Tables []Table   `json:"tables"`
	Values []Value   `json:"values,omitempty"` // of a [system]
}

// Table is the differences in one file.
type Table struct {
	File         string   `json:"file"`
	Axis         string   `json:"axis"` // the first column
	From         float64  `json:"from"`
	To           float64  `json:"to"`
	Points       int      `json:"points"`
	Interpolated bool     `json:"interpolated"`
	Columns      []Column `json:"columns"`
	Unshared     []string `json:"unshared"` // columns that only one of the two has
}

// Value is a number in both summaries.
type Value struct {
	Name       string  `json:"name"`
	Reference  float64 `json:"reference"`
	Run        float64 `json:"run"`
	Difference float64 `json:"difference"` // absolute
}

// run is what a folder has to compare.
type run struct {
	dir    string
	units  units.Names
	input  map[string]string
	values map[string]float64
	files  []string
	tables map[string]output.Table
}

// Runs compares the folders with the first, in the chosen columns or, without any, in all.
func Runs(dirs, chosen []string) (*Result, error) {
	r := &Result{Reference: dirs[0], Warnings: []string{}, chosen: chosen}
	var known []string
	for _, dir := range dirs {
		one, names, err := r.read(dir)
		if err != nil {
			return nil, err
		}
		r.runs, known = append(r.runs, one), append(known, names...)
	}
	slices.Sort(known)
	known = slices.Compact(known)
	for _, name := range chosen {
		if !slices.Contains(known, name) {
			return nil, textfile.Errorf("--columns", "no run has the column %q%s", textfile.Clip(name), textfile.Suggest(name, known))
		}
	}
	for _, other := range r.runs[1:] {
		if first := r.runs[0].units; other.units != first {
			r.warn("%s and %s have different units, which are not converted: %v and %v", r.Reference, other.dir, first, other.units)
		}
		c := r.compare(r.runs[0], other)
		if len(c.Tables)+len(c.Values) == 0 {
			return nil, textfile.Errorf(other.dir, "has no column in common with %s to compare", r.Reference)
		}
		r.Comparisons = append(r.Comparisons, c)
	}
	return r, nil
}

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *Result) wants(name string) bool {
	return len(r.chosen) == 0 || slices.Contains(r.chosen, name)
}

// read also returns the names that could have been chosen.
func (r *Result) read(dir string) (one *run, known []string, err error) {
	summary, err := output.ReadSummary(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fmt.Errorf("%s has no %s: the run has not taken a step yet, or else `keldysh resume` rebuilds it", dir, output.SummaryFile)
	} else if err != nil {
		return nil, nil, err
	}
	if summary.Status != output.Done {
		r.warn("the status of %s is %q", dir, summary.Status)
	}
	if note := output.Superseded(dir); note != nil {
		r.warn("%v", note)
	}
	one = &run{dir: dir, units: summary.Units, values: summary.Values, files: []string{output.ObservablesFile}, tables: map[string]output.Table{}}
	one.input, err = readInput(dir)
	if err != nil {
		r.warn("%v", err)
	}
	if summary.Equilibrium == nil { // a [system]
		one.files, known = summary.Listed(".csv"), slices.Collect(maps.Keys(summary.Values))
	}
	for _, file := range one.files {
		path := filepath.Join(dir, file)
		if note := output.Altered(dir, file); note != nil {
			r.warn("%v", note)
		}
		header, err := output.ReadHeader(path)
		if err != nil {
			return nil, nil, err
		}
		var names []string
		for i, name := range header {
			if i > 0 {
				known = append(known, name)
			}
			if i == 0 || r.wants(name) {
				names = append(names, name)
			}
		}
		table, err := output.ReadTable(path, names)
		if err != nil {
			return nil, nil, err
		}
		if len(names) == 0 || len(table.Columns[0]) == 0 {
			return nil, nil, fmt.Errorf("%s has no rows yet", path)
		}
		one.tables[file] = table
	}
	return one, known, nil
}

func (r *Result) compare(reference, other *run) Comparison {
	c := Comparison{Run: other.dir, Input: differingInput(reference.input, other.input), Tables: []Table{}}
	for _, file := range reference.files {
		a, b := reference.tables[file], other.tables[file]
		if len(b.Names) == 0 || a.Names[0] != b.Names[0] {
			continue
		}
		if table, err := compareTables(a, b); err != nil {
			r.warn("%s is left out: %v", filepath.Join(other.dir, file), err)
		} else {
			table.File = file
			if len(table.Columns) > 0 {
				c.Tables = append(c.Tables, table)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(reference.values)) {
		if v, ok := other.values[name]; ok && r.wants(name) {
			c.Values = append(c.Values, Value{name, reference.values[name], v, math.Abs(v - reference.values[name])})
		}
	}
	return c
}

func ascending(grid []float64) bool {
	for i, x := range grid {
		if !finite(x) || i > 0 && x <= grid[i-1] {
			return false
		}
	}
	return true
}

func compareTables(a, b output.Table) (Table, error) {
	t := Table{Axis: a.Names[0], Unshared: []string{}}
	if !ascending(a.Columns[0]) || !ascending(b.Columns[0]) {
		return t, fmt.Errorf("it is not a function of %s alone", t.Axis)
	}
	grids := align(a.Columns[0], b.Columns[0])
	if len(grids.x) == 0 {
		return t, fmt.Errorf("the ranges of %s do not overlap", t.Axis)
	}
	if grids.interpolated && (!uniform(a.Columns[0]) || !uniform(b.Columns[0])) {
		return t, fmt.Errorf("the values of %s differ, and are not evenly spaced", t.Axis)
	}
	t.From, t.To, t.Points, t.Interpolated = grids.x[0], grids.x[len(grids.x)-1], len(grids.x), grids.interpolated
	for _, name := range a.Names[1:] {
		if values := b.Column(name); values != nil {
			t.Columns = append(t.Columns, grids.difference(name, a.Column(name), values))
		} else {
			t.Unshared = append(t.Unshared, name)
		}
	}
	for _, name := range b.Names[1:] {
		if a.Column(name) == nil {
			t.Unshared = append(t.Unshared, name)
		}
	}
	return t, nil
}
