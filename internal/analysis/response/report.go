package response

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/model"
)

// The files.
const (
	File     = output.ResponseFile
	TimeFile = output.TimeResponseFile
	PlotFile = output.ResponsePlotFile
)

// Report describes the files that Write has left.
type Report struct {
	Method   string  `json:"method"`
	Operator string  `json:"operator"`
	Kick     float64 `json:"kick"`
	Quantity string  `json:"quantity"` // "chi", or "sigma" along a periodic axis
	spectral.Resolution
	Units    units.Names                `json:"units,omitzero"`
	Checks   map[string]*spectral.Check `json:"checks"` // nil where one does not apply
	Poles    []spectral.Peak            `json:"poles"`  // of -Im χ / π, or of Re σ / π
	Folder   string                     `json:"folder"`
	Files    []string                   `json:"files"`
	Warnings []string                   `json:"warnings"`
}

func (r *Response) quantity() string {
	if r.kick.periodic {
		return "sigma"
	}
	return "chi"
}

// Poles are the peaks of -Im χ / π, whose weights are |<n|B|0>|², or those of Re σ / π.
func (r *Response) Poles() []spectral.Peak {
	return r.Peaks(r.Transform(r.Sigma, r.Axis).Density(r.measured(0)))
}

// Admit refuses a folder that Write would refuse, before the work is done. It changes nothing.
func Admit(dir string) error { return derive(dir, func(*output.Folder) error { return nil }) }

func derive(dir string, fill func(*output.Folder) error) error {
	return output.Derive(dir, output.ResponseOwner, []string{File, TimeFile, PlotFile}, fill)
}

// Write replaces the files in a folder, which it makes if need be.
func (r *Response) Write(dir string) (*Report, error) {
	times := make([]float64, len(r.Signals[0]))
	for step := range times {
		times[step] = r.subject.Grid.Time(step)
	}
	timeNames, names, columns := []string{"t"}, []string{"omega", "absorption"}, [][]float64{r.Omegas(), r.Absorption}
	for c, spectrum := range r.Spectra {
		name, re, im := fmt.Sprint("chi_", c), make([]float64, r.Points), make([]float64, r.Points)
		if c == 0 {
			name = r.quantity()
		}
		for m, v := range spectrum {
			re[m], im[m] = real(v), imag(v)
		}
		timeNames, names, columns = append(timeNames, name), append(names, "re_"+name, "im_"+name), append(columns, re, im)
	}
	picture, err := chart.PNG(r.panels(times, columns[2], columns[3])...)
	if err != nil {
		return nil, err
	}
	err = derive(dir, func(folder *output.Folder) error {
		if err := folder.WriteTable(File, names, output.Rows(columns...)); err != nil {
			return err
		}
		if err := folder.WriteTable(TimeFile, timeNames, r.rowsInTime(times)); err != nil {
			return err
		}
		return folder.Replace(PlotFile, picture)
	})
	if err != nil {
		return nil, err
	}
	return &Report{
		Units: r.subject.Units, Method: r.subject.Method, Operator: r.kick.String(), Kick: r.kick.drive.Kick, Quantity: r.quantity(), Resolution: r.Resolution(),
		Checks: map[string]*spectral.Check{"linearity": r.Linearity, "f_sum": r.FSum}, Poles: r.Poles(),
		Folder: dir, Files: []string{File, TimeFile, PlotFile}, Warnings: append([]string{}, r.Warnings...),
	}, nil
}

func (r *Response) panels(times, re, im []float64) []chart.Panel {
	view, symbol := r.View(r.Absorption), "χ"
	names, area := r.subject.Units, ""
	if r.kick.drive.Term == model.Field && names.Length != "" {
		area = names.Length + "²"
	}
	unit := units.Per(cmp.Or(area, "1"), names.Energy)
	if r.kick.periodic {
		symbol, unit = "σ", area
	}
	panels := []chart.Panel{
		{Title: fmt.Sprintf("Absorption: %v", r.kick), XLabel: "ω", YLabel: units.Label("-ω Im χ", area), Curves: []chart.Curve{view.Curve("", r.Absorption)}},
		{Title: "Response in frequency", XLabel: "ω", YLabel: units.Label(symbol+"(ω)", unit), Curves: []chart.Curve{view.Curve("real", re), view.Curve("imaginary", im)}},
		{Title: "Response in time", XLabel: "t", YLabel: symbol + "(t)", Curves: []chart.Curve{{X: times, Y: r.Signals[0]}}},
	}
	if len(r.Spectra) > 2 && !r.kick.periodic {
		m := &chart.Map{Y: view.Omegas()}
		for i, spectrum := range r.Spectra[1:] {
			size := make([]float64, r.Points)
			for k, v := range spectrum {
				size[k] = math.Abs(imag(v))
			}
			m.X, m.Z = append(m.X, float64(i+1)), append(m.Z, view.Of(size))
		}
		panels = append(panels, chart.Panel{Title: "|Im χ| of the densities", XLabel: "site", YLabel: "ω", Map: m})
	}
	return chart.InUnits(r.subject.Units, panels...)
}

func (r *Report) String() string {
	text := fmt.Sprintf("%s: response to %s, from kicks of ±%.3g and twice that\n%v", r.Method, r.Operator, r.Kick, r.Resolution)
	text += r.Units.Line()
	text += output.Columns("", spectral.CheckHeadings, r.Checks["linearity"].Row("linearity"), r.Checks["f_sum"].Row("f-sum rule"))
	return text + output.Columns(spectral.PeakRows(r.Poles)...) + fmt.Sprintf("\nresults are in %s: %s\n", r.Folder, strings.Join(r.Files, ", "))
}
