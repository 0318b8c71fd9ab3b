package holstein

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Study propagates the core hole under its exact field, and finds the satellites.
var Study = study.Study{Name: "holstein", Propagates: true, Read: read}

// maxStrength keeps |G|, which falls to exp(-2a) in each period, far from underflow.
const maxStrength = 100

type parameters struct {
	core
	grid     contour.Grid
	spectrum level.Broadened
}

func read(t *runfile.Table, grid contour.Grid) study.Plan {
	p := parameters{grid: grid, core: core{
		epsilon: t.Between("epsilon", 0.0, -level.MaxEnergy, level.MaxEnergy), g: t.Between("g", nil, -level.MaxEnergy, level.MaxEnergy),
		omega: t.Between("omega_p", 1.0, 1e-6, level.MaxEnergy), shiftSign: 1,
	}}
	if t.Choice("coupling", "hole", "hole", "electron") == "electron" {
		p.shiftSign = -1
	}
	if !(p.strength() <= maxStrength) {
		t.Fail("g", "(g/omega_p)^2 is %.4g; the limit is %d", p.strength(), maxStrength)
		p.g, p.omega = 0, 1
	}
	p.spectrum = level.ReadBroadened(t, grid, p.peak(p.peaks(1e-4)), p.peak(-1))
	return level.NewPlan(grid, p.spectrum.Axis, 5, 1, p.compute)
}

func (p parameters) compute(ctx context.Context, _ int) (*study.Result, error) {
	series, err := p.equation(0).Propagate(ctx, p.grid, level.Hole)
	if err != nil {
		return nil, err
	}
	g := series[0]
	green, closedForm := level.NewTable("green", "G", "Vxc"), study.Check{Name: "green_function", Guaranteed: true}
	g.Compare(&closedForm, p.exact())
	for step := p.grid.Steps; step >= 0; step-- {
		level.AddRow(&green, g.Time(step), g.G[step], p.field(g.Time(step)))
	}
	a, err := p.spectrum.Spectrum(ctx, g)
	if err != nil {
		return nil, err
	}
	spectrum := study.Table{Name: "spectrum", Columns: []string{"omega", "A"}}
	for i, v := range a {
		spectrum.Add(p.spectrum.Omega(i), v)
	}
	satellites, poisson, err := p.satellites(ctx)
	if err != nil {
		return nil, err
	}
	weights := satellites.Curve("omega", "weight", "propagated")
	weights.Points = true
	return &study.Result{
		Tables: []study.Table{green, spectrum, satellites},
		Figures: []study.Figure{{Name: "holstein", Panels: []chart.Panel{
			level.Panel(&green, "Field of the core hole", "Vxc", "Vxc"), level.Panel(&green, "Propagated Green function", "G", "G"),
			{Title: "Removal spectrum", XLabel: "ω", YLabel: "A(ω)", Curves: []chart.Curve{spectrum.Curve("omega", "A", "")}},
			{Title: "Main peak and satellites", XLabel: "ω", YLabel: "weight", Curves: []chart.Curve{satellites.Curve("omega", "poisson", "Poisson"), weights}},
		}}},
		Values:   map[string]float64{"a": p.strength(), "main_peak": p.peak(0), "main_weight": satellites.Column("weight")[0]},
		Checks:   []study.Check{closedForm, poisson},
		Warnings: p.spectrum.Warnings(p.grid),
	}, nil
}

// satellites propagates over one period of the field, on a grid of its own. Counted from the main
// peak, G has that period, and the weights are its Fourier coefficients.
func (c core) satellites(ctx context.Context) (study.Table, study.Check, error) {
	table := study.Table{Name: "satellites", Columns: []string{"n", "omega", "weight", "poisson"}}
	check := study.Check{Name: "satellite_weights", Guaranteed: true}
	steps := 256 * (2 + int(c.strength()))
	series, err := c.equation(c.peak(0)).Propagate(ctx, contour.Grid{Dt: 2 * math.Pi / (c.omega * float64(steps)), Steps: steps}, level.Hole)
	if err != nil {
		return table, check, err
	}
	for n := range c.peaks(1e-10) {
		var sum complex128
		for step, g := range series[0].G[:steps] {
			sum += g * cmplx.Rect(1/float64(steps), -float64(n)*c.omega*series[0].Time(step))
		}
		table.Add(float64(n), c.peak(n), imag(sum), c.weight(n))
		level.Raise(&check, 0, cmplx.Abs(sum-complex(0, c.weight(n))))
	}
	return table, check, nil
}
