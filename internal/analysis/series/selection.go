package series

import (
	"cmp"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Selection is a user's choice of the rows of a table, and of what they are read against.
type Selection struct {
	Table    string // its name in a folder
	X        string // a formula; empty is the first column
	Where    []string
	From, To *float64 // of X
}

// Abscissa is the formula of x.
func (s Selection) Abscissa(t *Table) string { return cmp.Or(s.X, t.Header[0]) }

// Within keeps the rows whose first column lies in the range.
func (s Selection) Within(columns [][]float64) ([][]float64, error) {
	x, kept := columns[0], make([][]float64, len(columns))
	low, high := *cmp.Or(s.From, new(math.Inf(-1))), *cmp.Or(s.To, new(math.Inf(1)))
	for i, v := range x {
		if slack := 1e-12 * math.Abs(v); v >= low-slack && v <= high+slack {
			for c := range kept {
				kept[c] = append(kept[c], columns[c][i])
			}
		}
	}
	if kept[0] == nil {
		return nil, textfile.Errorf("--from and --to", "no row lies between them; the rows go from %.10g to %.10g", slices.Min(x), slices.Max(x))
	}
	return kept, nil
}

// Signal returns x and some formulas, for an analysis that needs so many finite values along an ascending x.
func (s Selection) Signal(t *Table, least int, formulas ...string) ([][]float64, error) {
	formulas = append([]string{s.Abscissa(t)}, formulas...)
	columns, err := t.Read(s.Where, formulas...)
	if err != nil {
		return nil, err
	}
	x := columns[0]
	if last := len(x) - 1; last > 0 && s.To != nil && *s.To > x[last]+math.Abs(x[last]-x[last-1]) {
		t.Warnings = append(t.Warnings, textfile.Errorf("--to", "the table ends at %s = %.10g, before %g", formulas[0], x[last], *s.To).Error())
	}
	columns, err = s.Within(columns)
	if err != nil {
		return nil, err
	}
	x = columns[0]
	if len(x) < least {
		return nil, textfile.Errorf(t.Path, "%d rows are selected, but this needs %d", len(x), least)
	}
	for i := range x {
		if i > 0 && !(x[i] > x[i-1]) {
			return nil, textfile.Errorf(t.Path, "%s does not ascend from row to row; choose one series with --where, as in --where omega=1.5", formulas[0])
		}
		for c, column := range columns {
			if math.IsNaN(column[i]) || math.IsInf(column[i], 0) {
				return nil, textfile.Errorf(t.Path, "%s is not finite at %s = %.10g; leave that out with --from or --to", textfile.Clip(formulas[c]), formulas[0], x[i])
			}
		}
	}
	return columns, nil
}
