package waveform

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// NamedRow is a row of a table whose columns are found by their headings, in lower case.
type NamedRow struct {
	headings, fields []string
	marks            decimalMarks
	err              error // the first of Number
}

// Has reports whether the table has a column.
func (r *NamedRow) Has(heading string) bool { return slices.Contains(r.headings, heading) }

// Text returns the field in a column that the table has.
func (r *NamedRow) Text(heading string) string {
	if i := slices.Index(r.headings, heading); i < len(r.fields) {
		return r.fields[i]
	}
	return ""
}

// Number returns the number in a column, or 0 if the table has no such column.
func (r *NamedRow) Number(heading string) float64 {
	if !r.Has(heading) {
		return 0
	}
	v, err := r.marks.parse(r.Text(heading))
	if err != nil && r.err == nil {
		r.err = fmt.Errorf("column %s: %w", heading, err)
	}
	return v
}

// ReadNamed visits the rows below the first line that has all the required headings. It takes the
// same separators and comments as ReadTable. Errors are of type *textfile.Error.
func ReadNamed(name, text string, required []string, visit func(r *NamedRow) error) error {
	r, separator, count := NamedRow{marks: decimalMarks{}}, ' ', 0
	for _, line := range splitRows(text) {
		if r.headings == nil {
			r.headings, separator = findHeadings(line.text, required)
			continue
		}
		r.fields = splitCells(line.text, separator)
		if line.comment || count == 0 && countNumbers(r.fields) == 0 { // such as a row of units
			continue
		}
		if count == 0 && isBlank(separator) && len(r.fields) == len(r.headings)+1 { // an index has no heading
			r.headings = slices.Insert(r.headings, 0, "")
		}
		var err error
		if len(r.fields) > len(r.headings) {
			err = fmt.Errorf("%d columns, where the header has %d", len(r.fields), len(r.headings))
		} else {
			err = visit(&r)
			if r.err != nil {
				err = r.err
			}
		}
		count++
		if err != nil {
			return textfile.Errorf(textfile.Line(name, line.line), "%v", err)
		}
	}
	if count == 0 {
		return textfile.Errorf(name, "the table needs a header with the columns %s, and rows below it", strings.Join(required, ", "))
	}
	return nil
}

// unit follows a heading.
var unit = regexp.MustCompile(`\b ?(\([^()]*\)|\[[^\[\]]*\])`)

func findHeadings(line string, required []string) ([]string, rune) {
	for _, mark := range separators {
		headings := splitCells(unit.ReplaceAllString(strings.ToLower(line), ""), mark)
		if !slices.ContainsFunc(required, func(h string) bool { return !slices.Contains(headings, h) }) {
			return headings, mark
		}
	}
	return nil, 0
}
