package waveform

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// row is a line of a table that is not blank.
type row struct {
	line    int
	text    string // without a comment at its end, or the mark of a comment at its start
	comment bool   // whether the whole line is one
	fields  []string
}

// brokenCell is a quoted field that may span lines, as a spreadsheet saves a long heading or remark.
var brokenCell = regexp.MustCompile(`(?m)(^|[,;\t])"[^"\s,;][^"\n]*(\n[^"\n]*){1,3}[^"\s,;]"`)

// joinLines marks the line ends within a cell by a character that decoded text does not have.
func joinLines(cell string) string { return strings.ReplaceAll(cell, "\n", "\r") }

func splitRows(text string) (rows []row) {
	if strings.Contains(text, `"`) {
		text = brokenCell.ReplaceAllStringFunc(text, joinLines)
	}
	next := 1
	for line := range strings.Lines(text) {
		number := next
		next += 1 + strings.Count(line, "\r")
		line = strings.TrimSpace(strings.ReplaceAll(line, "\r", " "))
		// A spreadsheet quotes a comment that holds its separator.
		bare := strings.TrimPrefix(line, `"`)
		comment := strings.HasPrefix(bare, "//") || strings.HasPrefix(bare, "```") || strings.IndexAny(bare, "#!%") == 0
		if comment {
			line = line[:len(line)-len(bare)] + strings.TrimLeft(bare, "#!%/")
		} else { // a comment mark starts a word, unlike the # of a spreadsheet's "0,#N/A"
			for _, mark := range []string{" #", "\t#", " !", "\t!"} {
				line, _, _ = strings.Cut(line, mark)
			}
		}
		if strings.Trim(line, " \t,;\"") != "" {
			rows = append(rows, row{line: number, text: strings.TrimSpace(line), comment: comment})
		}
	}
	return rows
}

// separators has the comma last, since beside any other it is a decimal mark.
var separators = []rune{';', '\t', '|', ' ', ','}

func isBlank(mark rune) bool { return mark == ' ' || mark == '\t' }

// splitCells honours double quotes. It drops the empty fields at the end of the row, and those between blanks.
func splitCells(text string, mark rune) (fields []string) {
	quoted, start := false, 0
	emit := func(end int) {
		field := strings.Trim(text[start:end], " \t\"'")
		if field != "" || !isBlank(mark) {
			fields = append(fields, field)
		}
		start = end + 1
	}
	for i, c := range text {
		quoted = quoted != (c == '"')
		if !quoted && (c == mark || mark == ' ' && c == '\t') {
			emit(i)
		}
	}
	emit(len(text))
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// margin counts the empty fields at the start of a row.
func margin(fields []string) (empty int) {
	for empty < len(fields) && fields[empty] == "" {
		empty++
	}
	return empty
}

// splitFields is splitCells without the margin.
func splitFields(text string, mark rune) []string {
	fields := splitCells(text, mark)
	return fields[margin(fields):]
}

// numberPattern ends with Fortran's exponent of three digits, which has no letter.
var numberPattern = regexp.MustCompile(`^[+-]?((\d+(\.\d*|,\d+)?|[.,]\d+)([eEdD][+-]?\d+)?|(\d+[.,]\d*|[.,]\d+)[+-]\d\d\d)$`)

func isNumber(field string) bool { return numberPattern.MatchString(field) }

func countNumbers(fields []string) (count int) {
	for _, field := range fields {
		if isNumber(field) {
			count++
		}
	}
	return count
}

// toNumber takes either decimal mark, and returns NaN for a text.
func toNumber(field string) float64 {
	v, err := textfile.ParseFloat(strings.Replace(field, ",", ".", 1))
	if err != nil {
		return math.NaN()
	}
	return v
}

// decimalMarks are those seen so far. With both, one would separate thousands.
type decimalMarks map[bool]bool

func (m decimalMarks) parse(field string) (float64, error) {
	v := toNumber(field)
	if !(math.Abs(v) <= maxValue) {
		return 0, fmt.Errorf("%q is not a finite number within ±%g", textfile.Clip(field), maxValue)
	}
	if strings.ContainsAny(field, ".,") {
		m[strings.Contains(field, ",")] = true
	}
	if len(m) > 1 {
		return 0, errors.New("both points and commas appear in numbers; use one decimal mark, and no thousands separator")
	}
	return v, nil
}
