package chains

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

func (h hubbard) compute(ctx context.Context, threads int) (*study.Result, error) {
	var modes []mode
	var err error
	r := &study.Result{Values: map[string]float64{}}
	if h.long != nil {
		modes, err = h.longHoles(ctx, threads, r)
	} else {
		modes, r.Checks, err = h.holes(ctx, threads)
	}
	if err != nil {
		return nil, err
	}
	spectrum, total, err := h.spectrumTable(ctx, threads, modes)
	if err != nil {
		return nil, err
	}
	gap, err := h.gapTable(ctx, threads, r.Values)
	if err != nil {
		return nil, err
	}
	h.assess(r, total, float64(len(modes)), h.cluster)
	if h.field == fieldDimer {
		r.Warnings = append(r.Warnings, fmt.Sprintf(
			"the dimer formula is qualitative: its main peak has a negative weight near k = 0, and at the broadening 0.5 it is off by 36%% or more for U from 2 to 8; the field %q is closer", fieldTwisted))
	}
	if exact, found := r.Values["gap_bethe"], r.Values["gap_extrapolated"]; h.long == nil && math.Abs(found-exact) > exact/4 {
		r.Warnings = append(r.Warnings, fmt.Sprintf(
			"gap_extrapolated = %.3g is far from the exact %.3g: at U = %g the rings are shorter than the correlation length; use gap_bethe", found, exact, h.u))
	}
	if needed := int(math.Ceil(math.Pi/h.broadening)) + 1; len(modes) < needed { // a peak moves by up to 2 dk
		r.Warnings = append(r.Warnings, fmt.Sprintf(
			"%d momenta are too few for the local spectrum at the broadening %g; take at least %d", len(modes), h.broadening, needed))
	}
	local := h.localTable(total)
	r.Tables = []study.Table{spectrum, local, h.momentumTable(modes), h.fieldTable(modes), gap}

	ring := gap.Curve("U", "ring", "8-site ring")
	extrapolated := gap.Curve("U", "extrapolated", "rings, extrapolated")
	estimate := gap.Curve("U", "dimer", "dimer, αU")
	ring.Points, extrapolated.Points, estimate.Dashed = true, true, true
	r.Figures = []study.Figure{{Name: "spectrum", Panels: append(h.panels(total, "A(k, ω)", "hopping", []float64{0, 0.25, 0.5}),
		chart.Panel{
			Title: fmt.Sprintf("Local spectrum, U = %g, %s field", h.u, h.field), XLabel: "ω / hopping", YLabel: "A(ω)",
			Curves: []chart.Curve{local.Curve("omega", "A", "")},
		},
		chart.Panel{
			Title: "Charge gap", XLabel: "U / hopping", YLabel: "gap / hopping",
			Curves: []chart.Curve{gap.Curve("U", "bethe", "Bethe ansatz"), estimate, ring, extrapolated},
		})}}
	return r, nil
}

// spectrumTable also returns A[k][ω].
func (h hubbard) spectrumTable(ctx context.Context, threads int, modes []mode) (study.Table, [][]float64, error) {
	table, n := study.Table{Name: "spectrum", Columns: []string{"k", "omega", "A", "A_hole", "A_electron"}}, len(modes)
	holes, err := collect(threads, n, func(i int) ([]float64, error) { return h.transform(ctx, modes[i].g, 1) })
	if err != nil {
		return table, nil, err
	}
	electrons, err := collect(threads, n, func(i int) ([]float64, error) { return h.transform(ctx, modes[n-1-i].g, -1) })
	if err != nil {
		return table, nil, err
	}
	total := make([][]float64, n)
	for i, k := range h.momenta {
		total[i] = floats.AddTo(make([]float64, len(h.omegas)), holes[i], electrons[i])
		for j, omega := range h.omegas {
			table.Add(k, omega, total[i][j], holes[i][j], electrons[i][j])
		}
	}
	return table, total, nil
}

// localTable is the mean of A[k][ω] over the zone, in which 0 and π occur once and the rest twice.
func (h hubbard) localTable(a [][]float64) study.Table {
	table, last := study.Table{Name: "local", Columns: []string{"omega", "A"}}, len(a)-1
	for j, omega := range h.omegas {
		sum := (a[0][j] + a[last][j]) / 2
		for _, row := range a[1:last] {
			sum += row[j]
		}
		table.Add(omega, sum/float64(last))
	}
	return table
}

func (h hubbard) momentumTable(modes []mode) study.Table {
	table := study.Table{Name: "momenta", Columns: []string{"k", "epsilon", "n"}}
	for i, k := range h.momenta {
		table.Add(k, band(k), modes[i].weight())
	}
	if h.field == fieldDimer {
		field := newDimerField(h.u, 0)
		table.Columns = append(table.Columns, "A0")
		for i, k := range h.momenta {
			table.Rows[i] = append(table.Rows[i], field.mainWeight(k))
		}
	}
	return table
}

// gapTable also sets the values at the run's own U.
func (h hubbard) gapTable(ctx context.Context, threads int, values map[string]float64) (study.Table, error) {
	table := study.Table{Name: "gap", Columns: []string{"U", "bethe", "dimer", "ring", "extrapolated"}}
	all, err := collect(threads, len(h.gapU), func(i int) (gaps, error) { return findGaps(ctx, h.gapU[i]) })
	if err != nil {
		return table, err
	}
	for i, g := range all {
		table.Add(h.gapU[i], g.bethe, g.dimer, g.ring, g.extrapolated)
	}
	own := all[slices.Index(h.gapU, h.u)]
	values["gap_bethe"], values["gap_dimer"], values["gap_extrapolated"] = own.bethe, own.dimer, own.extrapolated
	if h.cluster > 0 {
		values["gap_cluster"], err = fermiRing(h.cluster, h.u).gap(ctx)
	}
	return table, err
}
