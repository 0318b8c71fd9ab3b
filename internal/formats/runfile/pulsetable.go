package runfile

import (
	"fmt"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/waveform"
)

const maxTableSize = 32_000_000

// tableKeys are the keys of a drive that say how its table is read.
var tableKeys = []string{"column", "time_column"}

func (f *File) readTable(t *Table) (value waveform.Func, knots []float64) {
	columns := waveform.Columns{Plain: f.stored}
	if t.Has("column") {
		columns.Value = t.Count("column", 0)
	}
	if t.Has("time_column") {
		columns.Time = t.Count("time_column", 0)
	}
	f.Attach(t, "table", maxTableSize, func(path, text string) (any, error) {
		table, err := columns.Read(path, text)
		if err != nil {
			return nil, err
		}
		if table.Doubt != "" {
			f.note(t, "table", "%s: %s", path, table.Doubt)
		}
		if table.Contested { // so that LoadStored and Load read run.toml alike
			t.Count("time_column", table.TimeColumn)
		}
		end, first, last := max(f.End, f.Grid.Time(f.Grid.Steps)), table.Times[0], table.Times[len(table.Times)-1]
		slack := 1e-6 * f.Grid.Dt
		switch {
		case first > slack && table.LineAbove != "":
			return nil, fmt.Errorf("%s: the first row with a time and a value has t = %.10g, but the run starts at 0; %q above it lacks one of the two",
				textfile.Line(path, table.FirstLine), first, textfile.Clip(table.LineAbove))
		case first > slack:
			return nil, fmt.Errorf("%s: the first row with a time and a value has t = %.10g, but the run starts at 0", textfile.Line(path, table.FirstLine), first)
		case last < end-slack:
			return nil, fmt.Errorf("%s covers t = %.10g to %.10g, but the run needs 0 to %.10g; extend the table, or shorten t_max", path, first, last, end)
		}
		knots = table.Times
		var warning string
		value, warning = table.Func(end)
		if warning != "" {
			f.note(t, "table", "%s", warning)
		}
		return [][]float64{table.Times, table.Values}, nil
	})
	return value, knots
}
