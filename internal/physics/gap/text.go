package gap

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/app/output"
)

// fixed lays out a number, and one that rounds to zero without a sign.
func fixed(v float64) string { return fmt.Sprintf("% .10f", math.Round(v*1e10)/1e10+0) }

func (r *Result) String() string {
	rows := []string{
		fmt.Sprintf("N\t %d", r.N), "E(N-1)\t" + fixed(r.Energies.Removed), "E(N)\t" + fixed(r.Energies.Ground), "E(N+1)\t" + fixed(r.Energies.Added),
		"exact gap\t" + fixed(r.Exact), "Kohn-Sham gap\t" + fixed(r.KohnSham), "correction\t" + fixed(r.Correction),
	}
	if r.Estimates.Exact == nil {
		return output.Columns(rows...)
	}
	rows = append(rows, "", "estimate from\t <L|M|L>\t Z\t Z <L|M|L>\t <L|M|L> - <H|M|H>")
	for i, e := range []*Estimate{r.Estimates.Exact, r.Estimates.SecondOrder, r.Estimates.GW} {
		if name := []string{"exact", "second order", "GW"}[i]; e != nil {
			rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%s\t%s", name, fixed(e.Proper), fixed(e.Weight), fixed(e.Weighted), fixed(e.MinusHOMO)))
		}
	}
	return output.Columns(append(rows, "exchange only\t\t\t\t"+fixed(*r.Estimates.Exchange))...)
}
