package response

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/model"
)

func (r *Result) panels(times []float64) []chart.Panel {
	names, area, symbol, absorbed := r.subject.Units, "", "χ", "-ω Im χ"
	if r.kick.drive.Term == model.Field && names.Length != "" {
		area = names.Length + "²"
	}
	unit := units.Per(cmp.Or(area, "1"), names.Energy)
	if r.kick.periodic {
		symbol, unit, absorbed = "σ", area, "Re σ"
	}
	weight := make([]float64, r.Points)
	for _, p := range r.all() {
		for m, v := range p.Absorption {
			weight[m] += math.Abs(v)
		}
	}
	view := r.View(weight)
	re, im := r.parts(r.Signals[0])
	panels := []chart.Panel{
		{Title: fmt.Sprintf("Absorption: %v", r.kick), XLabel: "ω", YLabel: units.Label(absorbed, area), Curves: []chart.Curve{view.Curve("", r.Absorption)}},
		{Title: "Response in frequency", XLabel: "ω", YLabel: units.Label(symbol+"(ω)", unit), Curves: []chart.Curve{view.Curve("real", re), view.Curve("imaginary", im)}},
		{Title: "Response in time", XLabel: "t", YLabel: symbol + "(t)", Curves: []chart.Curve{{X: times, Y: r.Signals[0]}}},
	}
	if r.probed {
		panels[2].XLabel = "time since the probe"
		panels = r.withDelays(view, panels)
	} else if len(r.Spectra) > 2 && !r.kick.periodic {
		panels = append(panels, r.sitePanel(view))
	}
	if components := tensor(r.Probes[0]); components != nil {
		panel := chart.Panel{Title: "Tensor", XLabel: "ω", YLabel: units.Label(symbol+"(ω)", unit)}
		for _, c := range components {
			re, im := r.parts(c.signal)
			if c.name == hall || c.name[0] != c.name[1] && components[len(components)-1].name != hall {
				panel.Curves = append(panel.Curves, view.Curve("Re "+c.name, re), view.Curve("Im "+c.name, im))
			} else if c.name[0] == c.name[1] {
				panel.Curves = append(panel.Curves, view.Curve(map[bool]string{true: "Re ", false: "Im "}[r.kick.periodic]+c.name, map[bool][]float64{true: re, false: im}[r.kick.periodic]))
			}
		}
		panels = append(panels, panel)
	}
	return chart.InUnits(names, panels...)
}

func (r *Result) sitePanel(view spectral.View) chart.Panel {
	m := &chart.Map{Y: view.Omegas()}
	for i, spectrum := range r.Spectra[1:] {
		size := make([]float64, r.Points)
		for k, v := range spectrum {
			size[k] = math.Abs(imag(v))
		}
		m.X, m.Z = append(m.X, float64(i+1)), append(m.Z, view.Of(size))
	}
	return chart.Panel{Title: "|Im χ| of the densities", XLabel: "site", YLabel: "ω", Map: m}
}

// maxCurves is the number of probe times that the first panel shows.
const maxCurves = 5

// withDelays gives the first panel the probe times. Maps over several take the place of the other panels.
func (r *Result) withDelays(view spectral.View, panels []chart.Panel) []chart.Panel {
	count, label := min(maxCurves, len(r.Probes)), panels[0].YLabel
	panels[0].Curves = nil
	for i := range count {
		p := r.Probes[i*(len(r.Probes)-1)/max(1, count-1)][0]
		panels[0].Curves = append(panels[0].Curves, view.Curve(fmt.Sprintf("probe at %.6g", p.ProbeTime), p.Absorption))
	}
	whole, change := &chart.Map{Y: view.Omegas(), Label: label}, &chart.Map{Y: view.Omegas(), Label: "change of " + label, Signed: true}
	for _, p := range r.Probes {
		whole.X, whole.Z = append(whole.X, p[0].ProbeTime), append(whole.Z, view.Of(p[0].Absorption))
		change.X, change.Z = whole.X, append(change.Z, view.Of(r.change(p[0])))
	}
	if len(r.Probes) > 1 {
		panels = append(panels[:1], chart.Panel{Title: "Absorption after the pump", XLabel: "probe time", YLabel: "ω", Map: whole.SignIfMixed()})
	}
	if r.Unpumped == nil {
		return panels
	}
	plain := view.Curve("without the pump", r.Unpumped.Absorption)
	plain.Dashed, plain.Guide = true, true
	panels[0].Curves = append(panels[0].Curves, plain)
	panel := chart.Panel{Title: "Less the absorption without the pump", XLabel: "probe time", YLabel: "ω", Map: change}
	if len(r.Probes) == 1 {
		panel.XLabel, panel.YLabel, panel.Map, panel.Curves = "ω", change.Label, nil, []chart.Curve{{X: change.Y, Y: change.Z[0]}}
	}
	return slices.Insert(panels, min(len(r.Probes), 2), panel)
}

// change is the absorption of a probe less that without the pump.
func (r *Result) change(p *Response) []float64 {
	return floats.SubTo(make([]float64, r.Points), p.Absorption, cmp.Or(r.Unpumped, p).Absorption)
}
