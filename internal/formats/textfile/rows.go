package textfile

import (
	"iter"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Row is a line of numbers, as Fortran programs and scripts write them.
type Row struct {
	File   string
	Line   int
	Fields []string // at least one
}

// Rows yields the lines of a text that hold more than a comment after # or !. The text begins in the
// line first of its file.
func Rows(file, text string, first int) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		number := first
		for line := range strings.Lines(text) {
			if at := strings.IndexAny(line, "#!"); at >= 0 {
				line = line[:at]
			}
			if fields := split(line); len(fields) > 0 && !yield(Row{File: file, Line: number, Fields: fields}) {
				return
			}
			number++
		}
	}
}

// split takes commas for separators only if every gap has one. Otherwise they may be decimal marks.
func split(line string) []string {
	if strings.ContainsAny(line, "\t;\"") {
		line = fromSpreadsheet(line)
	}
	fields := strings.Fields(line)
	if !strings.Contains(line, ",") || slices.ContainsFunc(strings.Split(line, ","), func(part string) bool { return len(strings.Fields(part)) > 1 }) {
		return fields
	}
	return strings.FieldsFunc(line, func(c rune) bool { return c == ',' || unicode.IsSpace(c) })
}

var decimalComma = regexp.MustCompile(`^[+-]?\d+,\d+([eEdD][+-]?\d+)?$`)

// fromSpreadsheet drops quotes and semicolons. In a line without points, the comma of a number that stands
// in quotes, or between semicolons or tabs, is a decimal mark.
func fromSpreadsheet(line string) string {
	cells := strings.FieldsFunc(strings.TrimSpace(line), func(c rune) bool { return c == '\t' || c == ';' || c == '"' })
	if len(cells) < 2 || strings.Contains(line, ".") {
		return strings.Join(cells, " ")
	}
	for i, cell := range cells {
		if decimalComma.MatchString(strings.TrimSpace(cell)) {
			cells[i] = strings.Replace(cell, ",", ".", 1)
		}
	}
	return strings.Join(cells, " ")
}

// Errorf returns an *Error at the row.
func (r Row) Errorf(format string, args ...any) error {
	return Errorf(Line(r.File, r.Line), format, args...)
}

// String quotes the row for a message.
func (r Row) String() string { return strconv.Quote(Clip(strings.Join(r.Fields, " "))) }

const maxNumber = 1e9

// ParseFloat reads a decimal number, which may have Fortran's exponents: 1.5D-3 and 1.5-100.
func ParseFloat(text string) (float64, error) {
	letter, sign := strings.IndexAny(text, "dD"), strings.LastIndexAny(text, "+-")
	switch {
	case strings.ContainsAny(text, "xX_"):
		return 0, strconv.ErrSyntax
	case letter >= 0:
		text = text[:letter] + "e" + text[letter+1:]
	case sign > 0 && sign == len(text)-4 && !strings.ContainsAny(text, "eE"):
		text = text[:sign] + "e" + text[sign:]
	}
	return strconv.ParseFloat(text, 64)
}

// Number returns a field as a finite number.
func (r Row) Number(field int) (float64, error) {
	text := r.Fields[field]
	v, err := ParseFloat(text)
	switch {
	case err != nil && strings.Contains(text, ","):
		return 0, r.Errorf("%q is not a number; numbers take a decimal point", Clip(text))
	case err != nil || !(math.Abs(v) <= maxNumber):
		return 0, r.Errorf("%q is not a finite number within ±%g", Clip(text), maxNumber)
	case v == 0: // so that -0 and 0 are the same content
		return 0, nil
	}
	return v, nil
}

// Integers fills dst with the whole numbers from a field on.
func (r Row) Integers(dst []int, field int) error {
	for i := range dst {
		v, err := strconv.ParseInt(r.Fields[field+i], 10, 32)
		if err != nil {
			return r.Errorf("%q is not a whole number, in %v", Clip(r.Fields[field+i]), r)
		}
		dst[i] = int(v)
	}
	return nil
}
