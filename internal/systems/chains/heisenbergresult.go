package chains

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/systems/study"
)

func (h heisenberg) compute(ctx context.Context, threads int) (*study.Result, error) {
	f, err := h.clusterField(ctx, threads)
	if err != nil {
		return nil, err
	}
	modes, err := collect(threads, len(h.momenta), func(i int) (mode, error) { return h.correlation(ctx, f, h.momenta[i]) })
	if err != nil {
		return nil, err
	}
	atPi := h.parameters(f, math.Pi)
	r := &study.Result{
		Checks: []study.Check{f.sumRules, propagationCheck(append(f.nodes.modes(), modes...))},
		Values: map[string]float64{"cluster_energy": f.energy, "gap_cluster": f.shift.at(math.Pi), "gap": atPi.shift, "S_pi": atPi.weight},
	}
	return r, h.present(ctx, threads, r, modes, h.momentumTable(f))
}

// present adds the spectrum of some modes to a result, with its tables and figures.
func (h heisenberg) present(ctx context.Context, threads int, r *study.Result, modes []mode, momenta study.Table) error {
	s, err := collect(threads, len(modes), func(i int) ([]float64, error) { return h.transform(ctx, modes[i].g, 1) })
	if err != nil {
		return err
	}
	spectrum := study.Table{Name: "spectrum", Columns: []string{"k", "omega", "S"}}
	for i, k := range h.momenta {
		for j, omega := range h.omegas {
			spectrum.Add(k, omega, s[i][j])
		}
	}
	r.Tables = []study.Table{spectrum, momenta, h.fieldTable(modes)}
	h.assess(r, s, floats.Sum(momenta.Column("S")), int(h.cluster))
	lower, upper := momenta.Curve("k", "lower_edge", ""), momenta.Curve("k", "upper_edge", "")
	lower.Dashed, upper.Dashed = true, true
	r.Figures = []study.Figure{{Name: "spectrum", Panels: h.panels(s, "S(k, ω)", "|J|", []float64{0.25, 0.5, 0.75, 1}, lower, upper)}}
	return addFourSites(ctx, r, h.grid)
}

func (h heisenberg) momentumTable(f spinField) study.Table {
	table := study.Table{Name: "momenta", Columns: []string{"k", "S", "lower_edge", "upper_edge", "shift", "cluster_shift"}}
	if h.field == fieldAnsatz {
		table.Columns = append(table.Columns, "amplitude")
	}
	for _, k := range h.momenta {
		p := h.parameters(f, k)
		row := []float64{k, p.weight, lowerEdge(k), upperEdge(k), p.shift, f.shift.at(k), p.amplitude}
		table.Add(row[:len(table.Columns)]...)
	}
	return table
}
