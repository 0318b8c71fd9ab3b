package chart

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// maxRows is about the most that are written of a curve or a map. Longer ones are sampled evenly.
const maxRows = 200_000

// SaveNumbers writes what the panels show to stem.csv. Curves with the same x stand side by side. Other curves, and the panels, follow
// each other, and are told apart by a first column.
func SaveNumbers(write Writer, stem string, panels ...Panel) error {
	var records [][]string
	for i, panel := range panels {
		own := panel.records(len(panels) == 1)
		if len(panels) > 1 {
			for k := range own {
				own[k] = slices.Insert(own[k], 0, textfile.Cell(panel.Title))
			}
			own[0][0] = "panel"
		}
		records = append(records, own[min(i, 1):]...)
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(records); err != nil {
		return err
	}
	return write(stem+".csv", text.Bytes())
}

func numbers(values ...float64) (record []string) {
	for _, v := range values {
		record = append(record, strconv.FormatFloat(v+0, 'g', 15, 64))
	}
	return record
}

func headings(labels ...string) [][]string {
	for i, label := range labels {
		labels[i] = textfile.Cell(printable(label))
	}
	return [][]string{labels}
}

func (panel Panel) records(alone bool) [][]string {
	x, y := cmp.Or(panel.XLabel, "x"), cmp.Or(panel.YLabel, "y")
	if m := panel.Map; m != nil {
		records := headings(x, y, cmp.Or(m.Label, "value"))
		for _, dot := range m.Dots {
			records = append(records, numbers(dot[:]...))
		}
		for i := 0; i < len(m.X); i += 1 + len(m.X)*len(m.Y)/maxRows {
			for j, z := range m.Z[i] {
				records = append(records, numbers(m.X[i], m.Y[j], z))
			}
		}
		return records
	}
	if alone && len(panel.Curves) > 0 && !slices.ContainsFunc(panel.Curves, func(c Curve) bool { return !slices.Equal(c.X, panel.Curves[0].X) }) {
		return panel.sideBySide(x, y)
	}
	records := headings("curve", x, y)
	for k, c := range panel.Curves {
		label := textfile.Cell(cmp.Or(printable(c.Label), fmt.Sprint(k+1)))
		for i := 0; i < len(c.X); i += 1 + len(c.X)/maxRows {
			records = append(records, append([]string{label}, numbers(c.X[i], c.Y[i])...))
		}
	}
	return records
}

func (panel Panel) sideBySide(x, y string) [][]string {
	labels, columns := []string{x}, [][]float64{panel.Curves[0].X}
	for _, c := range panel.Curves {
		labels, columns = append(labels, cmp.Or(c.Label, y)), append(columns, c.Y)
		if c.Errors != nil {
			labels, columns = append(labels, cmp.Or(c.Label, y)+" error"), append(columns, c.Errors)
		}
	}
	records, row := headings(labels...), make([]float64, len(columns))
	for i := 0; i < len(columns[0]); i += 1 + len(columns[0])/maxRows {
		for c, column := range columns {
			row[c] = column[i]
		}
		records = append(records, numbers(row...))
	}
	return records
}
