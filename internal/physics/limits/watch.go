package limits

import (
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// Watch reads the rows of observables.csv, and the audit's records as they stand at each. A checkpoint
// holds those rows, so a resumed run finds the warnings of the unbroken one.
type Watch struct {
	Warnings []string // in the order in which they arose

	run     *Run
	columns []string
	signs   []sign // that have not yet shown
}

// sign returns a warning about a row, or nothing.
type sign func(row []float64) string

const (
	// roughly is how far a law may be off, in electrons or in the run's scale, before it is badly broken.
	roughly = 0.05
	// slack is how far a value may lie outside its bounds, unless the tolerance allows more.
	slack = 1e-3
)

// NewWatch takes the names of a row's values, of which the first is the time. The audit may be nil.
func (r *Run) NewWatch(stepper propagate.Stepper, columns []string, audit *validation.Audit) *Watch {
	w := &Watch{run: r, columns: columns}
	if audit == nil {
		w.addBalances(stepper.Guarantees())
		w.addDensities()
	} else {
		w.addLaws(audit, propagate.Describe(stepper).Unstable)
	}
	w.addDoubleOccupancies()
	w.addPhonons()
	w.addFilling()
	w.addWindowError()
	w.addTruncation()
	return w
}

// Row takes the next row of observables.
func (w *Watch) Row(row []float64) {
	for i := 0; i < len(w.signs); i++ {
		text := w.signs[i](row)
		if text != "" {
			w.Warnings, w.signs = append(w.Warnings, text), slices.Delete(w.signs, i, i+1)
			i--
		}
	}
}

func (w *Watch) add(s sign) { w.signs = append(w.signs, s) }

// column is the position of a value in a row, or -1.
func (w *Watch) column(name string) int { return slices.Index(w.columns, name) }

// perSite returns the part of a row with a value for each site, or nil if the run has no such columns.
func (w *Watch) perSite(prefix string) func(row []float64) []float64 {
	first, sites := w.column(prefix+"1"), w.run.Model.Sites()
	if first < 0 {
		return nil
	}
	return func(row []float64) []float64 { return row[first:][:sites] }
}

// badly is the residual at which a law is badly broken.
func (w *Watch) badly(law propagate.Laws) float64 {
	switch law {
	case propagate.Energy:
		return roughly * w.run.Model.Hbar() * w.run.Scale
	case propagate.Continuity:
		return roughly * w.run.Scale
	case propagate.FSum: // a potential that answers the kick with a pulse misses this by a tenth, and is sound
		return 5 * roughly * w.run.Scale
	}
	return roughly
}

// addLaws watches the laws that cannot fail the run.
func (w *Watch) addLaws(audit *validation.Audit, unstable bool) {
	for i := range audit.Checks {
		c := &audit.Checks[i]
		if unstable && c.Law == propagate.Occupations {
			w.add(func([]float64) string {
				if c.Passed() {
					return ""
				}
				return fmt.Sprintf("the occupations leave [0, 1] at t = %.10g (tolerance %g); this is a known instability of the method, and checks.csv shows whether it grows",
					c.Violated, c.Tolerance)
			})
		}
		if c.Guaranteed {
			continue
		}
		limit := w.badly(c.Law)
		w.add(func(row []float64) string {
			switch {
			case c.Max > limit:
				return output.Departure(c.Name, row[0], limit)
			case c.Sum > roughly:
				return output.Departure(c.Name, row[0], roughly)
			}
			return ""
		})
	}
}

// addBalances stands in for the audit with the two laws that the observables alone show.
func (w *Watch) addBalances(guarantees propagate.Laws) {
	w.addBalance(propagate.Number, guarantees, "number", "N", "N_in")
	w.addBalance(propagate.Energy, guarantees, "energy", "energy", "work", "energy_in")
}

// addBalance watches a total less its sources, which must keep its first value.
func (w *Watch) addBalance(law, guarantees propagate.Laws, name, total string, sources ...string) {
	var positions []int
	for _, source := range sources {
		if slices.Contains(w.columns, source) {
			positions = append(positions, w.column(source))
		}
	}
	at, limit, first := w.column(total), w.badly(law), 0.0
	w.add(func(row []float64) string {
		balance := row[at]
		for _, i := range positions {
			balance -= row[i]
		}
		if row[0] == 0 {
			first = balance
		}
		switch {
		case !(math.Abs(balance-first) > limit):
			return ""
		case guarantees&law != 0:
			return output.Unaudited(name, row[0], limit)
		}
		return output.Departure(name, row[0], limit)
	})
}
