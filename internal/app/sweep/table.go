package sweep

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Table is the state of all points. It holds no timings, so it depends on the results alone.
type Table struct {
	Keys []string `json:"keys"`
	Rows []*Row   `json:"points"`
}

// Collect reads the points' folders and, unless the sweep is a share, writes sweep.csv.
func (s *Sweep) Collect() (*Table, error) {
	t := &Table{Keys: s.Keys}
	for _, p := range s.Points {
		row := s.rowOf(p)
		if row.refusal != nil {
			return nil, row.refusal
		}
		t.Rows = append(t.Rows, row)
	}
	if s.lock == nil {
		return t, nil
	}
	text, err := t.csv()
	if err != nil {
		return nil, err
	}
	return t, s.lock.Replace(TableFile, text)
}

func (t *Table) csv() ([]byte, error) {
	var text bytes.Buffer
	err := csv.NewWriter(&text).WriteAll(t.records())
	return text.Bytes(), err
}

// columns is the union of the rows' results. One that only some points have, such as n_5, goes
// behind the one that it follows there.
func (t *Table) columns() (names []string) {
	known := map[string]bool{}
	for _, r := range t.Rows {
		for i, name := range r.columns {
			if known[name] {
				continue
			}
			at := 0
			known[name] = true
			if i > 0 {
				at = 1 + slices.Index(names, r.columns[i-1])
			}
			names = slices.Insert(names, at, name)
		}
	}
	return names
}

func (t *Table) records() [][]string {
	columns := t.columns()
	records := [][]string{slices.Concat(t.Keys, []string{"status"}, columns, []string{"worst_residual", "worst_check", "folder"})}
	for _, r := range t.Rows {
		var record []string
		for _, key := range t.Keys {
			record = append(record, r.Values[key])
		}
		record = append(record, string(r.Status))
		for _, name := range columns {
			v, ok := r.Results[name]
			record = append(record, "")
			if ok {
				record[len(record)-1] = formatNumber(v)
			}
		}
		residual := ""
		if r.WorstResidual != nil {
			residual = formatNumber(*r.WorstResidual)
		}
		records = append(records, append(record, residual, r.WorstCheck, r.Folder))
	}
	for _, record := range records {
		for i := range record {
			record[i] = textfile.Cell(record[i])
		}
	}
	return records
}

// String is the table for people, without the results.
func (t *Table) String() string {
	lines := []string{strings.Join(slices.Concat([]string{"folder"}, t.Keys, []string{"status", "steps", "worst residual"}), "\t")}
	for _, r := range t.Rows {
		fields, residual := []string{r.Folder}, "-"
		for _, key := range t.Keys {
			fields = append(fields, textfile.Clip(r.Values[key]))
		}
		if r.WorstResidual != nil {
			residual = fmt.Sprintf("%.1e (%s)", *r.WorstResidual, r.WorstCheck)
		}
		lines = append(lines, strings.Join(append(fields, string(r.Status), strconv.Itoa(r.Steps), residual), "\t"))
	}
	return output.Columns(lines...)
}
