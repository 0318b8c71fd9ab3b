package impurity

import (
	"context"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Cluster finds the exact field of an impurity with a finite bath, and propagates G under it.
var Cluster = study.Study{Name: "anderson-cluster", Propagates: true, Read: readClusterRun}

type clusterRun struct {
	cluster
	grid     contour.Grid
	spectrum level.Broadened
}

func readClusterRun(t *runfile.Table, grid contour.Grid) study.Plan {
	r := clusterRun{cluster: readCluster(t), grid: grid}
	r.spectrum = level.ReadBroadened(t, grid, -r.reach(), r.reach())
	plan := level.NewPlan(grid, r.spectrum.Axis, 7, 2, r.compute)
	bytes, seconds, poles := r.cost(grid.Time(grid.Steps))
	plan.MemoryBytes += bytes
	plan.Seconds += seconds + 2e-7*poles*float64(grid.Steps)
	return plan
}

func (r clusterRun) compute(ctx context.Context, threads int) (*study.Result, error) {
	s, err := r.solve(ctx, threads, r.grid.Time(r.grid.Steps), "time.t_max")
	if err != nil {
		return nil, err
	}
	series, err := s.equation().Propagate(ctx, r.grid, level.Electron)
	if err != nil {
		return nil, err
	}
	g, green, propagation := series[0], level.NewTable("green", "G", "Vxc", "F"), study.Check{Name: "green_function", Guaranteed: r.bondDimension == 0}
	for step, v := range g.G {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		exact, product := s.at(g.Time(step))
		level.AddRow(&green, g.Time(step), v, level.Ratio(product, exact), product)
		level.Raise(&propagation, g.Time(step), cmplx.Abs(v-exact))
	}
	a, err := spectralFunction(ctx, g, r.spectrum.Axis, r.spectrum.Sigma)
	if err != nil {
		return nil, err
	}
	spectrum := study.Table{Name: "spectrum", Columns: []string{"omega", "A"}}
	for i, v := range a {
		spectrum.Add(r.spectrum.Omega(i), v)
	}
	result := &study.Result{
		Tables: []study.Table{green, spectrum},
		Figures: []study.Figure{{Name: "anderson-cluster", Panels: []chart.Panel{
			level.Panel(&green, "Exact field, with the hybridisation", "Vxc", "Vxc"), level.Panel(&green, "Product of field and G", "F", "F"),
			level.Panel(&green, "Propagated Green function", "G", "G"),
			{Title: "Spectrum of the impurity", XLabel: "ω", YLabel: "A(ω)", Curves: []chart.Curve{spectrum.Curve("omega", "A", "")}},
		}}},
		Values: map[string]float64{"double_occupancy": s.doubleOccupancy},
		Checks: []study.Check{propagation, s.moments()}, Warnings: append(s.warnings, r.spectrum.Warnings(r.grid)...),
	}
	if r.bathSites > 1 {
		result.Values["Gamma"], result.Values["echo_time"] = r.gamma(), r.echo()
	} else if r.bondDimension == 0 {
		s.addDimer(result, g)
	}
	return result, nil
}

// addDimer adds what one bath site allows: all the poles, and at T = 0 their closed form.
func (s *solution) addDimer(result *study.Result, g level.Series) {
	poles := study.Table{Name: "poles", Columns: []string{"omega", "weight"}}
	for _, p := range s.poles {
		if p.Weight > 1e-10 {
			poles.Add(p.Energy, p.Weight)
		}
	}
	result.Tables = append(result.Tables, poles)
	if s.temperature > 0 {
		return
	}
	d, check := newTwoPoles(s.u, s.v), study.Check{Name: "closed_form", Guaranteed: true}
	g.Compare(&check, d.green)
	result.Checks = append(result.Checks, check)
	result.Values["omega_0"], result.Values["omega_1"], result.Values["lambda"] = d.omega0, d.omega1, d.lambda
}

// spectralFunction transforms both branches. With G(-t) = -G(t), the retarded function is G - G*.
func spectralFunction(ctx context.Context, g level.Series, axis level.Axis, sigma float64) ([]float64, error) {
	retarded := level.Series{Dt: g.Dt, G: make([]complex128, len(g.G))}
	for step, v := range g.G {
		retarded.G[step] = v - cmplx.Conj(v)
	}
	return retarded.Transform(ctx, axis, sigma)
}
