package waveform

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Table is a drive given at points.
type Table struct {
	Times, Values []float64
	FirstLine     int    // of the numbers; what comes before is a title or header
	LineAbove     string // the last line of that, if it holds a number and so may be a damaged row

	TimeColumn int    // from 1
	Contested  bool   // whether the time column depends on Columns.Plain
	Doubt      string // why another column may be the time, or ""
}

// Columns says where a table has its times and its values. They count from 1, an index included,
// and 0 leaves the choice to the table.
type Columns struct {
	Time, Value int
	// Plain narrows that choice to the plain rule: the time is in the column headed "t" or "time"
	// directly above the numbers, or else in the first.
	Plain bool
}

// ReadTable parses a table that tells its own column of times.
func ReadTable(name, text string, column int) (*Table, error) {
	return Columns{Value: column}.Read(name, text)
}

// Read parses a column of times and one of values. Errors are of type *textfile.Error.
func (c Columns) Read(name, text string) (*Table, error) {
	s, err := newSheet(name, text)
	if err != nil {
		return nil, err
	}
	s.dropCountLine(c)
	place := textfile.Line(name, s.data[0].line)
	choice, err := s.chooseTime(c)
	if err != nil {
		return nil, textfile.Errorf(place, "%v", err)
	}
	value, err := s.chooseValue(c.Value-1, choice.column)
	if err != nil {
		return nil, textfile.Errorf(place, "%v", err)
	}
	t := &Table{FirstLine: s.data[0].line, TimeColumn: choice.column + 1, Contested: choice.contested, Doubt: choice.doubt}
	above := withoutComments(s.above)
	if len(above) > 0 && countNumbers(splitCells(above[len(above)-1].text, s.mark)) > 0 {
		t.LineAbove = above[len(above)-1].text
	}
	marks := decimalMarks{}
	for _, r := range s.data {
		err := s.checkWidth(r, max(choice.column, value))
		if err == nil {
			err = t.add(r.fields[choice.column], r.fields[value], marks)
		}
		if err != nil {
			return nil, textfile.Errorf(textfile.Line(name, r.line), "%v", err)
		}
	}
	if len(t.Times) < 2 {
		return nil, textfile.Errorf(name, "a table needs at least two rows")
	}
	return t, nil
}

// chooseValue checks the given column. For -1 it takes the only one with numbers, beside the time and an index.
func (s *sheet) chooseValue(given, time int) (int, error) {
	if given >= s.width || given == time {
		return 0, fmt.Errorf("column %d is not a column of values: there are %d, and the time is in column %d", given+1, s.width, time+1)
	}
	if given >= 0 {
		return given, nil
	}
	others := slices.DeleteFunc(slices.Clone(s.numeric), func(column int) bool { return column == time })
	index := slices.IndexFunc(others, func(column int) bool {
		headed := s.heading(column) != "" && isIndexHeading(s.heading(column))
		return (column < time || headed) && s.counts(column)
	})
	if len(others) > 1 && index >= 0 {
		others = slices.Delete(others, index, index+1)
	}
	switch len(others) {
	case 0:
		if time == 0 { // whose text is then named as the fault
			return 1, nil
		}
		return 0, nil
	case 1:
		return others[0], nil
	}
	return 0, fmt.Errorf("%d columns, with the time in column %d; say which holds the values with the drive's key \"column\", or, if commas are decimal marks, separate with semicolons",
		s.width, time+1)
}

func (t *Table) add(timeField, valueField string, marks decimalMarks) error {
	time, err := marks.parse(timeField)
	if err != nil {
		return err
	}
	value, err := marks.parse(valueField)
	if err != nil {
		return err
	}
	if n := len(t.Times); n > 0 && time <= t.Times[n-1] {
		return fmt.Errorf("t = %g does not come after t = %g; the times, which are read from column %d, must increase", time, t.Times[n-1], t.TimeColumn)
	}
	t.Times, t.Values = append(t.Times, time), append(t.Values, value)
	return nil
}

// Func interpolates the table. The warning, if any, is about ringing between 0 and end.
func (t *Table) Func(end float64) (f Func, warning string) {
	f, spread := Interpolate(t.Times, t.Values), slices.Max(t.Values)-slices.Min(t.Values)
	for i := 1; i < len(t.Times) && warning == ""; i++ {
		middle := (t.Times[i-1] + t.Times[i]) / 2
		low, high := min(t.Values[i-1], t.Values[i]), max(t.Values[i-1], t.Values[i])
		if v := f(middle); t.Times[i] > 0 && t.Times[i-1] < end && max(low-v, v-high) > 0.08*spread {
			warning = fmt.Sprintf("the smooth curve through the table swings to %.4g at t = %.6g, between rows of %.4g and %.4g; add rows there, or use a formula",
				v, middle, t.Values[i-1], t.Values[i])
		}
	}
	return f, warning
}
