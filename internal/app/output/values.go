package output

import (
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Observables returns the names of the columns of observables.csv, and a function that gives the row of a slice.
func Observables(m *model.Model, d propagate.Description) (names []string, row func(*propagate.Slice) []float64) {
	columns := observables(m, d)
	for _, c := range columns {
		names = append(names, c.name)
	}
	return names, func(s *propagate.Slice) []float64 {
		values := make([]float64, len(columns))
		setRow(values, columns, s)
		return values
	}
}

// Rows turns columns of equal length into the rows that WriteTable takes.
func Rows(columns ...[]float64) [][]float64 {
	rows := make([][]float64, len(columns[0]))
	for i := range rows {
		rows[i] = make([]float64, len(columns))
		for c, column := range columns {
			rows[i][c] = column[i]
		}
	}
	return rows
}
