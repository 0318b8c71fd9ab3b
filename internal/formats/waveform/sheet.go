package waveform

import (
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// sheet is a table cut into its rows of numbers and what stands above them. Its columns count from 0.
type sheet struct {
	above []row // titles, headers, units and comments
	data  []row // at least one
	mark  rune  // between the fields

	margin  int   // the columns at the left that are empty in all data; they are not counted
	width   int   // the most fields of a row
	numeric []int // the columns of numbers, as opposed to remarks
	filled  int   // the fields that every row must have
}

// sampled is the number of rows by which the form of a table is judged.
const sampled = 50

func newSheet(name, text string) (*sheet, error) {
	rows := splitRows(text)
	plain := withoutComments(rows)
	if len(plain) == 0 {
		return nil, textfile.Errorf(name, "the table is empty")
	}
	last := plain[max(0, len(plain)-sampled):]
	s := &sheet{mark: separator(last)}
	first := s.firstData(rows, last[len(last)-1])
	if first < 0 {
		return nil, textfile.Errorf(name, "no row has a time and a value")
	}
	s.cut(rows, first)
	return s, nil
}

func withoutComments(rows []row) []row {
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.comment })
}

// startsWithNumber tells data from a title. Two fields are data even if the second is broken.
func startsWithNumber(fields []string) bool {
	return len(fields) >= 2 && isNumber(fields[0]) && (len(fields) == 2 || isNumber(fields[1]))
}

// separator picks the one that makes numbers of the most rows.
func separator(rows []row) (best rune) {
	most := -1
	for _, mark := range separators {
		score := 0
		for _, r := range rows {
			fields := splitFields(r.text, mark)
			switch {
			case startsWithNumber(fields) && isNumber(fields[1]):
				score += 3
			case countNumbers(fields) >= 2:
				score += 2
			case startsWithNumber(fields):
				score++
			}
		}
		if score > most {
			best, most = mark, score
		}
	}
	return best
}

// firstData finds the first row that starts with numbers, or that has them where the last row has them.
func (s *sheet) firstData(rows []row, last row) int {
	pattern := splitCells(last.text, s.mark)
	return slices.IndexFunc(rows, func(r row) bool {
		fields := splitCells(r.text, s.mark)
		alike := countNumbers(pattern) >= 2
		for i, field := range pattern {
			alike = alike && (!isNumber(field) || i < len(fields) && isNumber(fields[i]))
		}
		return !r.comment && (alike || startsWithNumber(fields[margin(fields):]))
	})
}

// cut lets the data begin at one of the rows, and finds their columns.
func (s *sheet) cut(rows []row, first int) {
	s.above, s.data, s.margin, s.width = rows[:first], withoutComments(rows[first:]), math.MaxInt, 2
	for i, r := range s.data {
		s.data[i].fields = splitCells(r.text, s.mark)
		s.margin = min(s.margin, margin(s.data[i].fields))
	}
	for i, r := range s.data {
		s.data[i].fields = r.fields[s.margin:]
		s.width = max(s.width, len(r.fields)-s.margin)
	}
	sample := s.data[:min(len(s.data), sampled)]
	numbers, texts := make([]int, s.width), make([]int, s.width)
	for _, r := range sample {
		for column, field := range r.fields {
			if isNumber(field) {
				numbers[column]++
			} else if field != "" {
				texts[column]++
			}
		}
	}
	s.numeric, s.filled = nil, 0
	for column := range s.width {
		everywhere := 2*numbers[column] > len(sample)
		inRemark := isBlank(s.mark) && column > 0 && texts[column-1] > 0 && !everywhere // as in "shot 2"
		if numbers[column] > 0 && numbers[column] >= texts[column] && !inRemark {
			s.numeric = append(s.numeric, column)
		}
		if everywhere {
			s.filled = column + 1
		}
	}
}

// checkWidth lets rows differ in their remarks alone. A row must reach to a column.
func (s *sheet) checkWidth(r row, column int) error {
	first, filled := s.data[0].fields, max(s.filled, column+1)
	switch {
	case len(r.fields) < filled:
		return fmt.Errorf("%d columns, where %d are expected", len(r.fields), filled)
	case len(r.fields) > max(filled, len(first)) && isNumber(r.fields[filled]) && s.heading(filled) == "":
		return fmt.Errorf("%d columns, where the first row has %d", len(r.fields), len(first))
	}
	return nil
}

// dropCountLine moves the first row of numbers to the header if it counts the rows or numbers the columns,
// and does not fit in as the earliest time.
func (s *sheet) dropCountLine(c Columns) {
	if len(s.data) < 3 || !s.mayBeCountLine() {
		return
	}
	rows, rest := slices.Concat(s.above, s.data), *s
	next := s.firstData(s.data[1:], s.data[len(s.data)-1])
	if next < 0 {
		return
	}
	rest.cut(rows, len(s.above)+1+next)
	first, second := s.data[0], s.data[1]
	sameForm := next == 0 && (len(first.fields) == len(second.fields) || len(leadingNumbers(first.fields)) == len(leadingNumbers(second.fields)))
	found, _ := rest.findTime(c.Value - 1) // an error comes up again
	earlier := func(column int) bool { return first.number(column) < second.number(column) && rest.rises(column) }
	if !sameForm || !earlier(found.column) && !earlier(s.plainTime()) {
		*s = rest
	}
}

// leadingNumbers are the numbers of a row before any text.
func leadingNumbers(fields []string) []string {
	fields = fields[margin(fields):]
	text := slices.IndexFunc(fields, func(field string) bool { return !isNumber(field) })
	if text < 0 {
		return fields
	}
	return fields[:text]
}

func (s *sheet) mayBeCountLine() bool {
	first := leadingNumbers(s.data[0].fields)
	numbered := len(first) > 1
	for i, field := range first {
		numbered = numbered && field == fmt.Sprint(i+int(truth(first[0] == "1")))
	}
	next := s.firstData(s.data[1:], s.data[len(s.data)-1])
	rest := float64(len(s.data) - 1 - next)
	counts := slices.ContainsFunc(first, func(field string) bool {
		v := toNumber(field)
		return isWhole(v) && v >= 2 && math.Abs(v-rest) <= 1 // rows, or steps between them
	})
	return numbered && next == 0 || counts
}

func isWhole(v float64) bool { return v == math.Trunc(v) }

// number returns NaN for a field that is missing or is a text.
func (r row) number(column int) float64 {
	if column >= len(r.fields) {
		return math.NaN()
	}
	return toNumber(r.fields[column])
}

// rises reports whether a column does so from row to row. It overlooks one fault in 20 rows, which is
// then reported at its line.
func (s *sheet) rises(column int) bool {
	faults := 0
	for i := 1; i < len(s.data) && faults <= len(s.data)/20; i++ {
		if !(s.data[i].number(column) > s.data[i-1].number(column)) {
			faults++
		}
	}
	return len(s.data) > 1 && faults <= len(s.data)/20
}

// even reports whether a column rises in equal steps, as far as few digits show that.
func (s *sheet) even(column int) bool {
	first := s.data[0].number(column)
	step := (s.data[len(s.data)-1].number(column) - first) / float64(len(s.data)-1)
	for i, r := range s.data {
		if !(math.Abs(r.number(column)-first-float64(i)*step) < step/10) {
			return false
		}
	}
	return true
}

// counts reports whether a column could be an index: whole numbers that rise from 0 or more.
func (s *sheet) counts(column int) bool {
	return s.data[0].number(column) >= 0 && s.rises(column) && !slices.ContainsFunc(s.data, func(r row) bool { return !isWhole(r.number(column)) })
}
