package impurity

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Kondo propagates G under the ansatz, whose parameters are given or fitted to a cluster.
var Kondo = study.Study{Name: "anderson-kondo", Propagates: true, Read: readKondoRun}

// leastWidth bounds the widths of the peaks from below.
const leastWidth = 1e-9

type kondoRun struct {
	given   ansatz
	fitting *fitting // nil if the parameters are given
	grid    contour.Grid
	axis    level.Axis
}

// keysOf are the keys that only one value of parameters takes.
var keysOf = []struct {
	parameters string
	keys       []string
}{
	{"given", []string{"lambda", "C"}},
	{"fitted", []string{"U", "V", "bath", "bath_sites", "bath_hopping", "bond_dimension", "temperature", "fit_time"}},
}

func readKondoRun(t *runfile.Table, grid contour.Grid) study.Plan {
	parameters := t.Choice("parameters", "given", "given", "fitted")
	for _, other := range keysOf {
		for _, key := range other.keys {
			if t.Has(key) && other.parameters != parameters {
				t.Fail(key, "needs parameters = %q", other.parameters)
			}
		}
	}
	r, reach := kondoRun{grid: grid}, 0.0
	if parameters == "fitted" {
		r.fitting = readFitting(t)
		reach = r.fitting.u + 8*r.fitting.gamma()
	} else {
		r.given = readAnsatz(t)
		reach = 1.5*real(r.given.c) + 4*max(-imag(r.given.c), r.given.gammaK)
	}
	r.axis = level.ReadAxis(t, grid, -reach, reach)
	plan := level.NewPlan(grid, r.axis, 5, 1, r.compute)
	if f := r.fitting; f != nil {
		bytes, seconds, _ := f.cost(f.window)
		plan.MemoryBytes += bytes
		plan.Seconds += seconds + 1e-3*float64(f.steps())
	}
	return plan
}

func readAnsatz(t *runfile.Table) ansatz {
	a := ansatz{lambda: t.Between("lambda", nil, 0, 1), c: t.Complex("C", nil), gammaK: t.Between("Gamma_K", nil, leastWidth, level.MaxEnergy)}
	if real(a.c) < 0 || imag(a.c) > -leastWidth || cmplx.Abs(a.c) > level.MaxEnergy {
		t.Fail("C", "is the position of the upper Hubbard band minus i times its half width, so it needs Re C >= 0, Im C <= -%g and |C| <= %g, not %g",
			leastWidth, level.MaxEnergy, a.c)
	}
	return a
}

func (r kondoRun) compute(ctx context.Context, threads int) (*study.Result, error) {
	result, a := &study.Result{Values: map[string]float64{}, Figures: []study.Figure{{Name: "anderson-kondo"}}}, r.given
	if r.fitting != nil {
		var err error
		a, err = r.fitting.solveInto(ctx, threads, result)
		if err != nil {
			return nil, err
		}
	}
	series, err := a.equation().Propagate(ctx, r.grid, level.Electron)
	if err != nil {
		return nil, err
	}
	g, green, closedForm := series[0], level.NewTable("green", "G", "Vxc"), study.Check{Name: "green_function", Guaranteed: true}
	g.Compare(&closedForm, a.green)
	for step, v := range g.G {
		level.AddRow(&green, g.Time(step), v, a.shownField(g.Time(step)))
	}
	spectrum, deviation, err := r.spectrum(ctx, a, g)
	if err != nil {
		return nil, err
	}
	result.Warnings = append(result.Warnings, r.axis.Warnings(r.grid, a.narrowest())...)
	if deviation > 1e-3 {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"A_propagated is off by %.2g of the highest peak; G needs until t_max = %.3g to decay, and dt must resolve it", deviation, 8/a.narrowest()))
	}
	propagated := spectrum.Curve("omega", "A_propagated", "from the propagated G")
	propagated.Dashed = true
	result.Figures[0].Panels = slices.Insert(result.Figures[0].Panels, 0,
		level.Panel(&green, "Field of the ansatz", "Vxc", "Vxc"), level.Panel(&green, "Propagated Green function", "G", "G"),
		chart.Panel{Title: "Spectrum of the impurity", XLabel: "ω", YLabel: "A(ω)", Curves: []chart.Curve{spectrum.Curve("omega", "A", "closed form"), propagated}})
	result.Tables = append(result.Tables, green, spectrum)
	result.Checks = append(result.Checks, closedForm, study.Check{Name: "spectrum", Residual: deviation})
	v := result.Values
	v["lambda"], v["re_C"], v["im_C"], v["Gamma_K"], v["A_at_0"] = a.lambda, real(a.c), imag(a.c), a.gammaK, a.spectrum(0)
	return result, nil
}

// spectrum tabulates A(ω) in closed form and from the series, and returns their largest difference
// relative to the highest peak.
func (r kondoRun) spectrum(ctx context.Context, a ansatz, g level.Series) (table study.Table, deviation float64, err error) {
	table = study.Table{Name: "spectrum", Columns: []string{"omega", "A", "A_propagated"}}
	transform, err := spectralFunction(ctx, g, r.axis, 0)
	// Lorentzians give G a kink at t = 0. This is the Euler-Maclaurin term for it.
	kink, peak := g.Dt*g.Dt/12*imag(a.field(0))/math.Pi, max(a.spectrum(0), a.spectrum(real(a.c)))
	for i, v := range transform {
		omega := r.axis.Omega(i)
		table.Add(omega, a.spectrum(omega), v+kink)
		deviation = max(deviation, math.Abs(v+kink-a.spectrum(omega))/peak)
	}
	return table, deviation, err
}
