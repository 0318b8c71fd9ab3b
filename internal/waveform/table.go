package waveform

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/textfile"
)

// Table is a drive given at points.
type Table struct {
	Times, Values []float64
	FirstLine     int // of the numbers; what comes before is a title or header
}

// row is a line of a table that is not blank, without its comment.
type row struct {
	line int
	text string
}

// ReadTable parses a column of times and one of values. column counts from 1 and names the
// values; it may be 0 if there are only two. Errors are of type *textfile.Error.
func ReadTable(name, text string, column int) (*Table, error) {
	rows := splitRows(text)
	if len(rows) == 0 {
		return nil, textfile.Errorf(name, "the table is empty")
	}
	split := separator(rows)
	first := slices.IndexFunc(rows, func(r row) bool { return startsWithNumber(split(r.text)) })
	if first < 0 {
		return nil, textfile.Errorf(name, "no row has a time and a value")
	}
	width, timeColumn := len(split(rows[first].text)), 0
	if first > 0 {
		timeColumn = max(0, slices.IndexFunc(split(rows[first-1].text), timeHeading.MatchString))
		timeColumn *= int(truth(timeColumn < width && len(split(rows[first-1].text)) == width))
	}
	switch place := textfile.Line(name, rows[first].line); {
	case column == 0 && width == 2:
		column = 2 - timeColumn
	case column == 0:
		return nil, textfile.Errorf(place, "%d columns; say which holds the values with the drive's key \"column\", or, if commas are decimal marks, separate with semicolons", width)
	case column < 1 || column > width || column == timeColumn+1:
		return nil, textfile.Errorf(place, "column %d is not a column of values: there are %d, and the time is in column %d", column, width, timeColumn+1)
	}

	t, marks := &Table{FirstLine: rows[first].line}, decimalMarks{}
	for _, r := range rows[first:] {
		err := t.add(split(r.text), width, timeColumn, column-1, marks)
		if err != nil {
			return nil, textfile.Errorf(textfile.Line(name, r.line), "%v", err)
		}
	}
	if len(t.Times) < 2 {
		return nil, textfile.Errorf(name, "a table needs at least two rows")
	}
	return t, nil
}

var timeHeading = regexp.MustCompile(`(?i)^(t|time)\b`)

func (t *Table) add(fields []string, width, timeColumn, valueColumn int, marks decimalMarks) error {
	if len(fields) != width {
		return fmt.Errorf("%d columns, where the first row has %d", len(fields), width)
	}
	time, err := marks.parse(fields[timeColumn])
	if err != nil {
		return err
	}
	value, err := marks.parse(fields[valueColumn])
	if err != nil {
		return err
	}
	if n := len(t.Times); n > 0 && time <= t.Times[n-1] {
		return fmt.Errorf("t = %g does not come after t = %g; times must increase", time, t.Times[n-1])
	}
	t.Times, t.Values = append(t.Times, time), append(t.Values, value)
	return nil
}

func splitRows(text string) (rows []row) {
	number := 0
	for line := range strings.Lines(text) {
		number++
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "%") || strings.HasPrefix(line, "//") {
			continue
		}
		// A comment mark starts a word, unlike the # of a spreadsheet's "0,#N/A".
		for _, mark := range []string{" #", "\t#", " !", "\t!"} {
			line, _, _ = strings.Cut(" "+line, mark)
		}
		if strings.Trim(line, " \t,;\"") != "" {
			rows = append(rows, row{number, strings.TrimSpace(line)})
		}
	}
	return rows
}

// separators has the comma last, since beside any other it is a decimal mark.
var separators = []rune{';', '\t', '|', ' ', ','}

// separator picks the one that makes numbers of the most rows.
func separator(rows []row) (best func(string) []string) {
	most := -1
	for _, mark := range separators {
		split, count := func(text string) []string { return splitFields(text, mark) }, 0
		for _, r := range rows[max(0, len(rows)-50):] {
			if fields := split(r.text); startsWithNumber(fields) {
				count += 1 + int(truth(numberPattern.MatchString(fields[1])))
			}
		}
		if count > most {
			best, most = split, count
		}
	}
	return best
}

// splitFields honours double quotes, and drops empty fields at both ends of the row.
func splitFields(text string, mark rune) (fields []string) {
	quoted, start, blank := false, 0, mark == ' ' || mark == '\t'
	emit := func(end int) {
		if field := strings.Trim(text[start:end], " \t\"'"); field != "" || !blank && len(fields) > 0 {
			fields = append(fields, field)
		}
		start = end + 1
	}
	for i, c := range text {
		if quoted = quoted != (c == '"'); !quoted && (c == mark || mark == ' ' && c == '\t') {
			emit(i)
		}
	}
	emit(len(text))
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}

var numberPattern = regexp.MustCompile(`^[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)([eEdD][+-]?\d+)?$`)

// startsWithNumber tells data from a title. Two fields are data even if the second is broken.
func startsWithNumber(fields []string) bool {
	return len(fields) >= 2 && numberPattern.MatchString(fields[0]) && (len(fields) == 2 || numberPattern.MatchString(fields[1]))
}

// decimalMarks are those seen so far. With both, one would separate thousands.
type decimalMarks map[bool]bool

var toGo = strings.NewReplacer(",", ".", "d", "e", "D", "e")

func (m decimalMarks) parse(field string) (float64, error) {
	v, err := strconv.ParseFloat(toGo.Replace(field), 64)
	if err != nil || !(math.Abs(v) <= maxValue) || strings.ContainsAny(field, "xX_") {
		return 0, fmt.Errorf("%q is not a finite number within ±%g", textfile.Clip(field), maxValue)
	}
	if strings.ContainsAny(field, ".,") {
		if m[strings.Contains(field, ",")] = true; len(m) > 1 {
			return 0, errors.New("both points and commas appear in numbers; use one decimal mark, and no thousands separator")
		}
	}
	return v, nil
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
