// Package transport presents steady states: one with its spectra, or many as curves of the current and the conductance.
package transport

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/kadanoffbaym/steady"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Result is a steady state in the units of its run file.
type Result struct {
	Method       string    `json:"method"`
	N            float64   `json:"N"`
	Densities    []float64 `json:"densities"`
	LeadCurrents []float64 `json:"lead_currents"`
	HeatCurrents []float64 `json:"heat_currents"`
	BathCurrent  float64   `json:"bath_current"`
	Voltages     []float64 `json:"lead_potentials"`
	// Values has those and all other observables, under the names of their columns in a run.
	Values map[string]float64 `json:"values"`

	Balance  float64     `json:"current_balance"`
	Error    float64     `json:"error"`
	Points   int         `json:"frequencies"`
	Units    units.Names `json:"units,omitzero"`
	Warnings []string    `json:"warnings"`
	Folder   string      `json:"folder,omitempty"`
	Files    []string    `json:"files,omitempty"`

	names   []string // of the Values, in order
	hbar    float64
	spectra []steady.Spectrum
}

// New converts a state.
func New(m *model.Model, s *steady.State, method string, names units.Names) *Result {
	hbar := m.Hbar()
	r := &Result{
		Method: method, N: s.Electrons(), LeadCurrents: append([]float64{}, s.Inflow...), HeatCurrents: []float64{}, BathCurrent: s.Bath, Voltages: []float64{},
		Values: map[string]float64{}, Balance: s.Balance, Error: s.Error, Points: s.Points, Units: names, Warnings: append([]string{}, s.Warnings...), hbar: hbar, spectra: s.Spectra,
	}
	freedom := model.Freedom{Spins: s.Spin.N > 0, Transverse: s.Transverse[0].N > 0, Pairs: s.Pairs.N > 0}
	columns, row := output.Observables(m, propagate.DescribeFreedom(freedom))
	for i, value := range row(s.Slice) {
		if !slices.Contains([]string{"t", "work", "N_in", "energy_in"}, columns[i]) && !math.IsNaN(value) {
			r.set(columns[i], value)
		}
	}
	for site := range m.Sites() {
		r.Densities = append(r.Densities, real(s.Density.At(site, site)))
	}
	for i, heat := range s.Heats {
		r.HeatCurrents, r.Voltages = append(r.HeatCurrents, hbar*heat), append(r.Voltages, hbar*s.Voltages[i])
		r.set(fmt.Sprint("heat_current_", i+1), hbar*heat)
	}
	if m.Bath().Gamma > 0 {
		r.set("bath_current", s.Bath)
	}
	return r
}

func (r *Result) set(name string, value float64) {
	r.names, r.Values[name] = append(r.names, name), value
}

// Forget frees the spectra.
func (r *Result) Forget() { r.spectra = nil }

func (r *Result) String() string {
	lines := []string{"method\t" + r.Method, fmt.Sprintf("N\t%.10g", r.N), fmt.Sprintf("energy\t%.10g", r.Values["energy"])}
	if current, ok := r.Values["bath_current"]; ok {
		lines = append(lines, fmt.Sprintf("current from the bath\t%.10g", current))
	}
	lines = append(lines, fmt.Sprintf("sum of the currents\t%.1e", r.Balance), fmt.Sprintf("error\tabout %.0e, on %d frequencies", r.Error, r.Points))
	leads, sites := []string{"", "lead\tpotential\tcurrent\theat current"}, []string{"", "site\tdensity"}
	for i, current := range r.LeadCurrents {
		leads = append(leads, fmt.Sprintf("%d\t%.6g\t%.10g\t%.8g", i+1, r.Voltages[i], current, r.HeatCurrents[i]))
	}
	for i, n := range r.Densities {
		sites = append(sites, fmt.Sprintf("%d\t%.9f", i+1, n))
	}
	text := output.Columns(lines...) + r.Units.Line()
	if len(r.LeadCurrents) > 0 {
		text += output.Columns(leads...)
	}
	return text + output.Columns(sites...) + fmt.Sprintf("\nresults are in %s: %s\n", r.Folder, strings.Join(r.Files, ", "))
}

// faint is the share of the largest A below which the distribution is mostly rounding, and is left out.
const faint = 1e-7

// table has A and its occupied part per site and spin, their ratio, the transmissions, and A of each site.
func (r *Result) table() (names []string, rows [][]float64) {
	names, largest := []string{"omega", "A", "occupied", "distribution"}, 0.0
	for i := 1; i < len(r.LeadCurrents); i++ {
		names = append(names, fmt.Sprint("transmission_1_", i+1))
	}
	for site := range r.Densities {
		names = append(names, fmt.Sprint("A_", site+1))
	}
	for _, s := range r.spectra {
		row := append([]float64{r.hbar * s.Omega, 0, 0, math.NaN()}, s.Transmissions...)
		for site, a := range s.A {
			row[1], row[2] = row[1]+a/r.hbar/float64(len(s.A)), row[2]+s.Occupied[site]/r.hbar/float64(len(s.A))
			row = append(row, a/r.hbar)
		}
		rows, largest = append(rows, row), max(largest, row[1])
	}
	for _, row := range rows {
		if row[1] > faint*largest {
			row[3] = row[2] / row[1]
		}
	}
	return names, rows
}

// Write puts the result, its spectra and their plot into a folder.
func (r *Result) Write(dir string) error {
	const stem = "steady"
	r.Folder, r.Files = dir, []string{stem + ".json", stem + ".csv", stem + ".svg", stem + ".png"}
	names, rows := r.table()
	curve := func(column int, label string) (c chart.Curve) {
		for _, row := range rows {
			c.X, c.Y = append(c.X, row[0]), append(c.Y, row[column])
		}
		c.Label = label
		return c
	}
	panels := []chart.Panel{
		{Title: "Spectral function", XLabel: "ω", YLabel: "A(ω)", Curves: []chart.Curve{curve(1, "A"), curve(2, "occupied")}},
		{Title: "Distribution", XLabel: "ω", YLabel: "occupied / A", Curves: []chart.Curve{curve(3, "")}},
	}
	if len(r.LeadCurrents) > 1 {
		p := chart.Panel{Title: "Transmission from lead 1, per spin", XLabel: "ω", YLabel: "T"}
		for i := 1; i < min(len(r.LeadCurrents), chart.MaxCurves); i++ {
			p.Curves = append(p.Curves, curve(3+i, fmt.Sprint("to lead ", i+1)))
		}
		panels = append(panels, p)
	}
	summary, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return output.Derive(dir, output.SteadyOwner, r.Files, func(folder *output.Folder) error {
		if err := folder.WriteTable(stem+".csv", names, rows); err != nil {
			return err
		}
		if _, err := chart.Save(folder.Replace, stem, chart.InUnits(r.Units, panels...)...); err != nil {
			return err
		}
		return folder.Replace(stem+".json", append(summary, '\n'))
	})
}
