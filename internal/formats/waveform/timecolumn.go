package waveform

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// timeChoice is the column of the times, from 0, and why another may be meant.
type timeChoice struct {
	column    int
	doubt     string
	contested bool // whether the plain rule gives another
}

// chooseTime takes the given column, or else the one that the header or the numbers point to.
func (s *sheet) chooseTime(c Columns) (timeChoice, error) {
	if c.Time > s.width {
		return timeChoice{}, fmt.Errorf("time_column is %d, but there are %d columns", c.Time, s.width)
	}
	if c.Time > 0 {
		return timeChoice{column: c.Time - 1, doubt: s.indexAsTime(c.Time - 1)}, nil
	}
	found, err := s.findTime(c.Value - 1)
	plain := s.plainTime()
	found.contested = err != nil || found.column != plain
	if c.Plain && found.contested {
		return timeChoice{column: plain, contested: true, doubt: fmt.Sprintf(
			"the run was started with column %d as the time, and keeps it; if the time is in another, start a new run with time_column", plain+1)}, nil
	}
	return found, err
}

// indexAsTime objects to a column that is headed as an index, beside one that is headed as the time.
func (s *sheet) indexAsTime(column int) string {
	headed, headings := s.headedTimes()
	if len(headed) == 0 || headed[0] == column || column >= len(headings) || !isIndexHeading(headings[column]) {
		return ""
	}
	return fmt.Sprintf("the times are read from column %d, which looks like an index, while column %d is headed %q; a new run with time_column = %[2]d takes that",
		column+1, headed[0]+1, textfile.Clip(headings[headed[0]]))
}

// headedTimes returns the rising columns that a header names as the time, and that header.
func (s *sheet) headedTimes() (columns []int, headings []string) {
	headers := s.headers()
	for _, rank := range []int{2, 1} {
		for _, headings := range headers {
			for column, heading := range headings {
				if timeRank(heading) == rank && s.rises(column) {
					columns = append(columns, column)
				}
			}
			if columns != nil {
				return columns, headings
			}
		}
	}
	return nil, nil
}

// findTime knows the column of the values, or has -1 for it.
func (s *sheet) findTime(value int) (timeChoice, error) {
	headed, headings := s.headedTimes()
	if len(headed) > 1 {
		headed = slices.DeleteFunc(headed, func(column int) bool { return column == value })
	}
	plain := s.plainTime()
	switch {
	case len(headed) > 1:
		doubt := fmt.Sprintf("columns %d and %d, headed %q and %q, could both be the time", headed[0]+1, headed[1]+1,
			textfile.Clip(headings[headed[0]]), textfile.Clip(headings[headed[1]]))
		return ambiguous(doubt, headed[0], headed[0] == plain)
	case len(headed) == 1 && (timeRank(headings[headed[0]]) == 2 || headed[0] != value && len(s.numeric) > 2 && s.counts(0) || !s.rises(0)):
		return timeChoice{column: headed[0]}, nil
	case len(headed) == 1 && headed[0] != plain && headed[0] != value:
		return ambiguous(fmt.Sprintf("column %d, headed %q, could be the time as well as column %d", headed[0]+1, textfile.Clip(headings[headed[0]]), plain+1), plain, true)
	case plain > 0 || len(s.numeric) == 0 || len(headed) == 1 && headed[0] == plain:
		return timeChoice{column: plain}, nil
	}
	return s.unheadedTime(value)
}

// unheadedTime takes the first column of numbers, unless that is an index and the time follows.
func (s *sheet) unheadedTime(value int) (timeChoice, error) {
	first := s.numeric[0]
	if len(s.numeric) == 1 && timeRank(s.heading(0)) > 0 {
		first = 0 // whose text is then named as the fault
	}
	if !s.counts(first) {
		return timeChoice{column: first}, nil
	}
	named := len(s.headers()) > 0 && isIndexHeading(s.heading(first))
	others := slices.DeleteFunc(slices.Clone(s.numeric[1:]), func(column int) bool {
		return len(s.numeric) == 2 || column == value || !(s.data[0].number(column) <= 0) || !s.rises(column)
	})
	switch {
	case len(others) == 0 && named:
		return ambiguous(fmt.Sprintf("column %d looks like an index, and no column is headed as the time", first+1), first, true)
	case len(others) == 0:
		return timeChoice{column: first}, nil
	case (named || s.data[0].number(first) > 0) && others[0] == s.numeric[1] && (len(others) == 1 || s.even(others[0])):
		return timeChoice{column: others[0]}, nil
	}
	doubt := fmt.Sprintf("column %d could be the time, or an index beside the time in column %d, and no header tells", first+1, others[0]+1)
	return ambiguous(doubt, first, !named && (others[0] != s.numeric[1] || !s.even(others[0])))
}

// ambiguous takes a column with a doubt if it is the likely one, and else refuses to choose.
func ambiguous(doubt string, column int, likely bool) (timeChoice, error) {
	if likely {
		return timeChoice{column: column, doubt: fmt.Sprintf("%s; column %d is taken. Say which it is with the drive's key time_column", doubt, column+1)}, nil
	}
	return timeChoice{column: column}, fmt.Errorf("%s; say which it is with the drive's key time_column", doubt)
}
