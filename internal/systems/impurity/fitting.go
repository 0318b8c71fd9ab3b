package impurity

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// fitting takes the ansatz from a cluster, at the times before the end of the bath is felt.
type fitting struct {
	cluster
	window float64
	gammaK float64 // 0 if it is not given
}

const maxFitSteps = 4000

func readFitting(t *runfile.Table) *fitting {
	f := &fitting{cluster: readCluster(t)}
	if f.bathSites == 1 {
		t.Fail("bath_sites", "a fit needs a band, so give at least 3")
	}
	f.endless = f.bondDimension > 0
	window := f.echo()
	if f.endless {
		window /= 2
	}
	f.window = t.Between("fit_time", min(window, 1e6), 1e-6, 1e6)
	if f.steps() > maxFitSteps {
		t.Fail("fit_time", "%g spans too many oscillations of G; the limit is %.4g", f.window, maxFitSteps/f.rate())
	}
	if t.Has("Gamma_K") {
		f.gammaK = t.Between("Gamma_K", nil, leastWidth, level.MaxEnergy)
	} else if f.temperature > 0 {
		t.Fail("Gamma_K", "is required above temperature = 0, where the Friedel sum rule does not fix it")
	}
	return f
}

// rate is the number of fitted points in a unit of time. The edges of a wide band have too little weight to need any.
func (f *fitting) rate() float64 {
	if f.endless {
		return 4 * min(f.reach(), f.u+30*f.gamma())
	}
	return 4 * f.reach()
}

// steps divide the window.
func (f *fitting) steps() int { return int(min(max(160, f.rate()*f.window), maxFitSteps+1)) }

// solveInto returns the fitted ansatz, and adds to the result how well the cluster determines it.
func (f *fitting) solveInto(ctx context.Context, threads int, result *study.Result) (ansatz, error) {
	s, err := f.solve(ctx, threads, f.window, "system.fit_time")
	if err != nil {
		return ansatz{}, err
	}
	problem := fit{dt: f.window / float64(f.steps()), scale: math.Hypot(f.u/2, f.v), gammaK: f.gammaK, gamma: f.gamma()}
	for step := range f.steps() + 1 {
		problem.target = append(problem.target, imag(s.green(float64(step)*problem.dt)))
	}
	a, misfit, err := problem.best(ctx)
	if err != nil {
		return a, err
	}
	table := level.NewTable("fit", "G_cluster", "G_ansatz")
	for step := range problem.target {
		t := float64(step) * problem.dt
		level.AddRow(&table, t, s.green(t), a.green(t))
	}
	if f.endless && f.temperature == 0 {
		friedel := problem.friedel(a)
		result.Values["friedel"], result.Checks = friedel, append(result.Checks, study.Check{Name: "friedel_sum_rule", Residual: math.Abs(friedel - 1)})
		if !(math.Abs(friedel-1) < 0.2) {
			result.Warnings = append(result.Warnings, fmt.Sprintf(
				"the bath's own G gives pi Gamma A(0) = %.2g, not the 1 of the Friedel sum rule, so it does not resolve the resonance; raise bath_sites", friedel))
		}
	}
	problem.target = problem.target[:f.steps()*3/4+1]
	b, _, err := problem.best(ctx)
	if err != nil {
		return a, err
	}
	drift := max(math.Abs(a.lambda-b.lambda)/a.lambda, cmplx.Abs(a.c-b.c)/cmplx.Abs(a.c), math.Abs(a.gammaK-b.gammaK)/a.gammaK)
	fitted := table.Curve("t", "im_G_ansatz", "ansatz")
	fitted.Dashed = true
	result.Figures[0].Panels = append(result.Figures[0].Panels, chart.Panel{
		Title: "Fit to the cluster", XLabel: "t", YLabel: "Im G", Curves: []chart.Curve{table.Curve("t", "im_G_cluster", "cluster"), fitted},
	})
	result.Tables, result.Checks = append(result.Tables, table), append(result.Checks, s.moments())
	result.Values["Gamma"], result.Values["fit_error"], result.Values["fit_drift"] = f.gamma(), misfit, drift
	result.Warnings = append(result.Warnings, s.warnings...)
	result.Warnings = append(result.Warnings, f.warnings(a, misfit, drift)...)
	return a, nil
}

func (f *fitting) warnings(a ansatz, misfit, drift float64) (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if misfit > 0.1 && !f.endless || misfit > 0.25 { // the long tail of an endless bath has ripples that no ansatz follows
		warn("the ansatz misses the cluster's Im G by %.2g of its size; it suits a band that is wider than U", misfit)
	}
	if drift > 0.2 {
		warn("the cluster does not determine the parameters: they change by %.2g of their size if fit_time is cut by a quarter; raise bath_sites", drift)
	}
	if f.gammaK == 0 && a.gammaK*f.window < 0.5 {
		warn("the resonance lives for 1/Gamma_K = %.3g, well beyond fit_time = %g, so its width and weight can be wrong by a large factor", 1/a.gammaK, f.window)
	}
	if coupling := f.u / (math.Pi * f.gamma()); f.gammaK == 0 && coupling > 1.1 && !f.endless {
		warn("at U = %.3g pi Gamma the fitted resonance is too broad: by a factor of about 1.5 at 1.6 pi Gamma, and 1.8 at 2.1 pi Gamma; raise bath_sites to 50, or give Gamma_K if it is known", coupling)
	}
	if f.window > f.echo() {
		warn("fit_time = %g is beyond t = %g, when the finite size of the bath is felt", f.window, f.echo())
	}
	return warnings
}
