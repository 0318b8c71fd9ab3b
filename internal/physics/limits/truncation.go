package limits

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// truncation is a column that measures the error of a matrix-product state.
type truncation struct {
	column, subject string
	// The value is too large above the limit, or above a share of the largest change of a density or a double occupancy.
	limit, share float64
}

// The error of a spin's density is one to five times the discarded weight, and about a tenth of the difference from half the bond dimension.
var truncations = []truncation{
	{"discarded_weight", "the weight that the state has lost to truncation", 0.02, 0.03},
	{"discarded_weight_columns", "the weight that the states of G(t,t') have lost to truncation", 0.05, math.Inf(1)},
	{"bond_error", "the difference of a density from that with half the bond dimension", 2 * roughly, 0.25},
}

func (c truncation) warning(t float64, excess string) string {
	return fmt.Sprintf("from t = %.10g on, %s is %s, so the run cannot be trusted there; raise bond_dimension, or end it sooner", t, c.subject, excess)
}

// addTruncation watches those columns. The response that a value is compared with is known only at the end.
func (w *Watch) addTruncation() {
	const noise = 1e-8 // below which no value matters
	moves := len(w.run.Model.DriveNames()) > 0 || w.run.Initial.Product()
	for _, c := range truncations {
		at := w.column(c.column)
		if at < 0 {
			continue
		}
		var first, times, values []float64
		response, end := 0.0, w.run.Grid.Time(w.run.Grid.Steps)
		w.add(func(row []float64) string {
			if row[at] > c.limit {
				return c.warning(row[0], fmt.Sprint("above ", c.limit))
			}
			if first == nil {
				first = slices.Clone(row)
			}
			for i, name := range w.columns {
				if strings.HasPrefix(name, "n_") || strings.HasPrefix(name, "double_occupancy_") {
					response = max(response, math.Abs(row[i]-first[i]))
				}
			}
			times, values = append(times, row[0]), append(values, row[at])
			from := -1
			if moves && row[0] > end-w.run.Grid.Dt/2 {
				from = slices.IndexFunc(values, func(v float64) bool { return v > max(noise, c.share*response) })
			}
			if from < 0 {
				return ""
			}
			return c.warning(times[from], fmt.Sprintf("not small beside the whole response, which is %.2g", response))
		})
	}
}
