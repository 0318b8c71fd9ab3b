// Package series reads columns, and formulas of them, from any table that the program has written.
package series

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/internal/formats/waveform"
)

// Table is a CSV file with a header.
type Table struct {
	Path, Dir string
	Header    []string
	Units     units.Names
	Job       *job.Job // of the run in the folder, or nil
	Warnings  []string // about that run
	Picked    []string // says which rows the last Read has taken

	scope *waveform.Scope
}

// Open takes a table, or a folder and the name of a table in it. Without a name, that is the observables.
func Open(target, name string) (*Table, error) {
	t := &Table{Path: filepath.Join(target, cmp.Or(name, output.ObservablesFile)), Dir: target}
	info, err := os.Stat(target)
	switch {
	case err != nil:
		return nil, textfile.Errorf(target, "cannot be read: %v", errors.Unwrap(err))
	case !info.IsDir() && name != "":
		return nil, textfile.Errorf("--table", "needs a folder, but %s is a file", target)
	case !info.IsDir():
		t.Path, t.Dir = target, filepath.Dir(target)
	case filepath.Ext(t.Path) == "":
		t.Path += ".csv"
	}
	if err := t.scan(func([]string) bool { return false }); err != nil {
		return nil, err
	}
	t.scope = &waveform.Scope{Names: t.Header, Sums: map[string]map[string]float64{}}
	for _, column := range t.Header {
		if dot := strings.LastIndex(column, "."); dot >= 0 { // a key of a sweep goes by its last part
			t.scope.Sums[column[dot+1:]] = map[string]float64{column: 1}
		}
	}
	return t, t.readRun()
}

// Hbar is ħ in the units of the table.
func (t *Table) Hbar() float64 {
	if t.Job == nil {
		return 1
	}
	return t.Job.File.Units.Hbar()
}

func (t *Table) readRun() (err error) {
	if _, err := os.Stat(filepath.Join(t.Dir, output.RunFile)); err != nil {
		t.Units = unitsIn(t.Dir)
		return nil //nolint:nilerr // a table needs no run
	}
	t.Job, _, err = job.Reopen(t.Dir, nil, job.Options{Threads: 1})
	if err != nil {
		return err
	}
	t.scope, t.Units = t.Job.Scope(t.Header), t.Job.File.Units.Names()
	if note := output.Altered(t.Dir, filepath.Base(t.Path)); note != nil && filepath.Base(t.Path) == output.ObservablesFile {
		t.Warnings = append(t.Warnings, note.Error())
	}
	summary, unread := output.ReadSummary(t.Dir) // a run that is under way may have none
	if unread == nil && len(summary.Violations()) > 0 {
		t.Warnings = append(t.Warnings, t.Dir+" has failed its audit, so its results cannot be trusted: "+summary.Violations()[0])
	}
	return nil
}

// unitsIn returns those of the first result in a folder that names any.
func unitsIn(dir string) units.Names {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		var result struct{ Units units.Names }
		if filepath.Ext(entry.Name()) != ".json" {
			continue
		}
		data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err == nil && json.Unmarshal(data, &result) == nil && result.Units.Energy != "" {
			return result.Units
		}
	}
	return units.Names{}
}

// scan reads the header, and then visits the whole rows for as long as visit returns true.
func (t *Table) scan(visit func(fields []string) bool) (err error) {
	file, err := os.Open(t.Path)
	if err != nil {
		return textfile.Errorf(t.Path, "cannot be read: %v%s", errors.Unwrap(err), t.others())
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	reader := csv.NewReader(bufio.NewReaderSize(file, 1<<16))
	t.Header, err = reader.Read()
	if err != nil {
		return textfile.Errorf(t.Path, "has no header with the names of its columns")
	}
	t.Header[0], reader.ReuseRecord = strings.TrimPrefix(t.Header[0], "\ufeff"), true
	for {
		fields, err := reader.Read()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return textfile.Errorf(t.Path, "%v", err)
		case !visit(fields):
			return nil
		}
	}
}

// others lists the tables that the folder has.
func (t *Table) others() string {
	var names []string
	entries, _ := os.ReadDir(t.Dir)
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".csv" {
			names = append(names, entry.Name())
		}
	}
	if names == nil {
		return ""
	}
	return "; --table chooses among " + strings.Join(names, ", ")
}

// FirstValue returns the text of a column that the table has, in its first row.
func (t *Table) FirstValue(column string) (text string) {
	_ = t.scan(func(fields []string) bool { // a table that cannot be read has none
		text = strings.Clone(fields[slices.Index(t.Header, column)])
		return false
	})
	return text
}

// Has reports whether a formula can be read from the table.
func (t *Table) Has(formula string) bool {
	_, err := t.compile(formula, false)
	return err == nil
}

func (t *Table) compile(formula string, perSite bool) (waveform.Quantity, error) {
	if column := slices.Index(t.Header, formula); column >= 0 && !perSite {
		return waveform.Quantity{At: func(c waveform.Cell) float64 { return c.Row[column] }, Needs: []int{column}}, nil
	}
	q, err := t.scope.Compile(formula, perSite)
	if err != nil {
		return q, textfile.Errorf(t.Path, "%q: %v", textfile.Clip(formula), err)
	}
	return q, nil
}

// Read returns a column for each formula, over the rows that meet conditions such as "omega=1.7".
func (t *Table) Read(where []string, formulas ...string) ([][]float64, error) {
	var quantities []waveform.Quantity
	for _, formula := range formulas {
		q, err := t.compile(formula, false)
		if err != nil {
			return nil, err
		}
		quantities = append(quantities, q)
	}
	return t.evaluate(where, quantities)
}

// ReadSites returns x, and then a formula at each site.
func (t *Table) ReadSites(where []string, x, formula string) ([][]float64, error) {
	if t.scope.Sites == 0 {
		return nil, textfile.Errorf(t.Path, "belongs to no run with sites")
	}
	first, errX := t.compile(x, false)
	q, err := t.compile(formula, true)
	if err := cmp.Or(errX, err); err != nil {
		return nil, err
	}
	quantities := []waveform.Quantity{first}
	for site := range t.scope.Sites {
		quantities = append(quantities, waveform.Quantity{At: func(c waveform.Cell) float64 { c.Site = site; return q.At(c) }})
	}
	quantities[1].Needs = q.Needs
	return t.evaluate(where, quantities)
}

func (t *Table) evaluate(where []string, quantities []waveform.Quantity) ([][]float64, error) {
	meets, err := t.conditions(where)
	if err != nil {
		return nil, err
	}
	var needs []int
	for _, q := range quantities {
		needs = append(needs, q.Needs...)
	}
	columns, cell, bad := make([][]float64, len(quantities)), waveform.Cell{Row: make([]float64, len(t.Header))}, error(nil)
	err = t.scan(func(fields []string) bool {
		if !meets(fields) {
			return true
		}
		for _, column := range needs {
			value, isNumber := number(fields[column])
			cell.Row[column] = value
			if !isNumber {
				bad = textfile.Errorf(t.Path, "the column %s has %q, which is not a number", t.Header[column], textfile.Clip(fields[column]))
				return false
			}
		}
		if cell.First == nil {
			cell.First = slices.Clone(cell.Row)
		}
		for i, q := range quantities {
			columns[i] = append(columns[i], q.At(cell))
		}
		return true
	})
	if err == nil && bad == nil && cell.First == nil {
		err = textfile.Errorf(t.Path, "has no rows yet")
	}
	return columns, cmp.Or(err, bad)
}

// number takes an empty field for a value that is missing.
func number(field string) (value float64, isNumber bool) {
	value, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
	if err != nil {
		return math.NaN(), field == ""
	}
	return value, true
}
