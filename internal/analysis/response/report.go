package response

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/units"
)

// The files.
const (
	File       = output.ResponseFile
	TimeFile   = output.TimeResponseFile
	PlotFile   = output.ResponsePlotFile
	delaysFile = "response_delays.csv"
	tensorFile = "response_tensor.csv"
	stem       = "response"
)

// Report describes the files that Write has left. With several probe times, the poles are those of the first.
type Report struct {
	Method   string  `json:"method"`
	Operator string  `json:"operator"`
	Kick     float64 `json:"kick"`
	Quantity string  `json:"quantity"` // "chi", or "sigma" along a periodic axis
	spectral.Resolution
	Units    units.Names                `json:"units,omitzero"`
	Checks   map[string]*spectral.Check `json:"checks"` // nil where one does not apply
	Poles    []spectral.Peak            `json:"poles"`  // of -Im χ / π, or of Re σ / π
	Hall     *float64                   `json:"hall_conductance,omitempty"`
	Probes   []ProbeReport              `json:"probes,omitempty"`
	Results  map[string]float64         `json:"results"`
	Folder   string                     `json:"folder"`
	Files    []string                   `json:"files"`
	Warnings []string                   `json:"warnings"`
}

// ProbeReport is about one probe time.
type ProbeReport struct {
	Time  float64         `json:"t"`
	FSum  *spectral.Check `json:"f_sum"`
	Poles []spectral.Peak `json:"poles"`
	Hall  *float64        `json:"hall_conductance,omitempty"`
}

func (r *Response) quantity() string {
	if r.kick.periodic {
		return "sigma"
	}
	return "chi"
}

// polesOf returns the peaks of -Im χ / π, whose weights are |<n|B|0>|², or those of Re σ / π.
func (r *Result) polesOf(p *Response) []spectral.Peak {
	return r.Peaks(r.transform.Density(p.measured(0)))
}

// Admit refuses a folder that Write would refuse, before the work is done. It changes nothing.
func Admit(dir string) error { return derive(dir, func(*output.Folder) error { return nil }) }

func derive(dir string, fill func(*output.Folder) error) error {
	return output.Derive(dir, output.ResponseOwner, []string{File, TimeFile, PlotFile, stem + ".svg", stem + ".json"}, fill)
}

// table is a file of results.
type table struct {
	file  string
	names []string
	rows  [][]float64
}

// Write replaces the files in a folder, which it makes if need be.
func (r *Result) Write(dir string) (*Report, error) {
	times := make([]float64, len(r.Signals[0]))
	for step := range times {
		times[step] = r.subject.Grid.Time(step)
	}
	report, tables := r.report(dir), r.tables(times)
	for _, t := range tables {
		report.Files = append(report.Files, t.file)
	}
	report.Files = append(slices.Insert(report.Files, 2, PlotFile), stem+".svg", stem+".json")
	summary, err := json.MarshalIndent(report, "", "  ")
	if err != nil {
		return nil, err
	}
	return report, derive(dir, func(folder *output.Folder) error {
		for _, t := range tables {
			if err := folder.WriteTable(t.file, t.names, t.rows); err != nil {
				return err
			}
		}
		if err := cmp.Or(chart.Print(folder.WriteFile, stem, r.panels(times)...), folder.WriteFile(stem+".json", append(summary, '\n'))); err != nil {
			return err
		}
		return folder.Commit(delaysFile, tensorFile)
	})
}

func (r *Result) tables(times []float64) []table {
	inTime, names, columns := table{file: TimeFile, names: []string{"t"}}, []string{"omega", "absorption"}, [][]float64{r.Omegas(), r.Absorption}
	for c, signal := range r.Signals {
		name := fmt.Sprint("chi_", c)
		if c == 0 {
			name = r.quantity()
		}
		re, im := r.parts(signal)
		inTime.names, names, columns = append(inTime.names, name), append(names, "re_"+name, "im_"+name), append(columns, re, im)
	}
	for step, row := range output.Rows(append([][]float64{times}, r.Signals...)...) {
		if step%r.subject.Stride == 0 {
			inTime.rows = append(inTime.rows, row)
		}
	}
	delays := table{file: delaysFile, names: []string{"probe_time", "omega", "absorption", "change", "re_" + r.quantity(), "im_" + r.quantity()}}
	elements := table{file: tensorFile}
	for _, responses := range r.Probes {
		p := responses[0]
		coordinates := [][]float64{slices.Repeat([]float64{p.ProbeTime}, r.Points), r.Omegas()}
		re, im := r.parts(p.Signals[0])
		delays.rows = append(delays.rows, output.Rows(append(coordinates, p.Absorption, r.change(p), re, im)...)...)
		elements.names = slices.Clone(delays.names[:2])
		for _, c := range tensor(responses) {
			re, im = r.parts(c.signal)
			elements.names, coordinates = append(elements.names, "re_"+r.quantity()+"_"+c.name, "im_"+r.quantity()+"_"+c.name), append(coordinates, re, im)
		}
		elements.rows = append(elements.rows, output.Rows(coordinates...)...)
	}
	tables := []table{{File, names, output.Rows(columns...)}, inTime}
	if r.probed {
		tables = append(tables, delays)
	}
	if len(elements.names) > 2 {
		tables = append(tables, elements)
	}
	return tables
}

func (r *Result) report(dir string) *Report {
	report := &Report{
		Units: r.subject.Units, Method: r.subject.Method, Operator: r.kick.String(), Kick: r.kick.drive.Kick, Quantity: r.quantity(), Resolution: r.Resolution(),
		Checks: map[string]*spectral.Check{"linearity": r.Linearity, "f_sum": r.worstSum().FSum}, Poles: r.polesOf(r.Response), Hall: r.hallConductance(r.Probes[0]),
		Folder: dir, Warnings: append([]string{}, r.Warnings...),
	}
	report.Results = spectral.Strongest(stem, report.Poles)
	if r.FSum != nil {
		report.Results["response_integral"] = r.FSum.Value
	}
	if report.Hall != nil {
		report.Results["hall_conductance"] = *report.Hall
	}
	for i := 0; i < len(r.Probes) && r.probed; i++ {
		p := r.Probes[i][0]
		report.Probes = append(report.Probes, ProbeReport{p.ProbeTime, p.FSum, r.polesOf(p), r.hallConductance(r.Probes[i])})
	}
	return report
}

func (r *Report) String() string {
	text := fmt.Sprintf("%s: response to %s, from kicks of ±%.3g and twice that\n%v", r.Method, r.Operator, r.Kick, r.Resolution)
	text += r.Units.Line()
	if last := len(r.Probes) - 1; last == 0 {
		text += fmt.Sprintf("the probe is at t = %.10g\n", r.Probes[0].Time)
	} else if last > 0 {
		text += fmt.Sprintf("%d probes from t = %.10g to %.10g; the peaks below and %s are those of the first\n", last+1, r.Probes[0].Time, r.Probes[last].Time, File)
	}
	if r.Hall != nil {
		text += fmt.Sprintf("Hall conductance at ω = 0: %.5g e²/h\n", *r.Hall)
	}
	text += output.Columns("", spectral.CheckHeadings, r.Checks["linearity"].Row("linearity"), r.Checks["f_sum"].Row("f-sum rule"))
	return text + output.Columns(spectral.PeakRows(r.Poles)...) + fmt.Sprintf("\nresults are in %s: %s\n", r.Folder, strings.Join(r.Files, ", "))
}
