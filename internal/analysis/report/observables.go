package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/model"
)

// observables is observables.csv, as far as it is shown.
type observables struct {
	output.Table
	t        []float64
	order    []string            // of the families
	families map[string][]string // all their columns, whether read or not
}

// plain matches a column that can name a file.
var plain = regexp.MustCompile(`^\w+$`)

// addPropagation shows a run that steps through time.
func (b *builder) addPropagation(ctx context.Context) {
	var spec model.Spec
	var own map[string]string
	j, _, err := job.Reopen(b.dir, nil, job.Options{Threads: 1})
	if err == nil {
		spec, own = j.File.Spec, j.File.Columns
	}
	o := b.readObservables(own)
	if len(o.t) == 0 {
		b.section("observables", "Observables").note("The run has not written a step yet.")
		return
	}
	if b.summary.Status == output.Running { // its summary is from the start
		b.summary.Steps = len(o.t) - 1
	}
	b.warn(err)
	o.addDrives(b.section("drive", "Drive"), spec.Drives, b.summary.Units)
	o.addCurves(b.section("observables", "Observables"))
	b.addAudit()
	s, axis := b.section("density", "Density"), "site"
	if spec.Molecule != nil {
		axis = "orbital"
	}
	o.addMaps(s, axis)
	if slices.Contains(b.summary.Files, output.MomentumFile) {
		b.warn(addMomentum(s, b.path(output.MomentumFile)))
	}
	if err != nil {
		return
	}
	b.addPlane(s, j.File.Model, slices.Max(o.t))
	if j.File.Model.Momenta() > 0 {
		b.addOccupations(ctx, s)
	}
	b.addField()
	b.addGreen(ctx)
}

// readObservables gives each of the user's own columns a family to itself.
func (b *builder) readObservables(own map[string]string) *observables {
	o, path := &observables{families: map[string][]string{}}, b.path(output.ObservablesFile)
	header, err := output.ReadHeader(path)
	if b.summary.Equilibrium != nil || !errors.Is(err, fs.ErrNotExist) {
		b.warn(err)
	}
	if len(header) == 0 {
		return o
	}
	for _, name := range header[1:] {
		family := output.Family(name)
		if own[name] != "" {
			family = name
		}
		if family == "current" && strings.ContainsAny(name, "xyz") && strings.Contains(strings.Join(header, ","), "current_1_") { // those have other units
			family = "current_xyz"
		}
		if !plain.MatchString(family) {
			continue
		}
		if o.families[family] == nil {
			o.order = append(o.order, family)
		}
		o.families[family] = append(o.families[family], name)
	}
	if double := o.families["double_occupancy"]; len(double) == 2 { // the one site is its own mean
		o.families["double_occupancy"] = double[:1]
	}
	names := []string{"t"}
	for _, family := range o.order {
		if family == "n" || family == "n_up" || family == "n_down" { // the maps need all
			names = append(names, o.families[family]...)
		} else {
			names = append(names, spread(o.families[family])...)
		}
	}
	o.Table, err = output.ReadTable(path, names)
	b.warn(err)
	o.t = o.Column("t")
	return o
}

// spread picks as many as a panel can show, evenly from the first to the last.
func spread(names []string) (picked []string) {
	if len(names) <= chart.MaxCurves {
		return names
	}
	for i := range chart.MaxCurves {
		picked = append(picked, names[i*(len(names)-1)/(chart.MaxCurves-1)])
	}
	return picked
}

func mapped(values []float64, f func(float64) float64) []float64 {
	result := make([]float64, len(values))
	for i, v := range values {
		result[i] = f(v)
	}
	return result
}

func change(values []float64) []float64 {
	return mapped(values, func(v float64) float64 { return v - values[0] })
}

// panel has the columns of a family, and says so if those are not all.
func (o *observables) panel(family, title, yLabel string) (panel chart.Panel, caption string) {
	panel, all := chart.Panel{Title: title, XLabel: "t", YLabel: yLabel}, o.families[family]
	noise := len(all) > 0
	for _, name := range spread(all) {
		panel.Curves = append(panel.Curves, chart.Curve{Label: name, X: o.t, Y: o.Column(name)})
		noise = noise && !slices.ContainsFunc(o.Column(name), func(v float64) bool { return !(math.Abs(v) < 1e-13) })
	}
	if noise {
		panel.Title += " (0 within rounding)"
	}
	if len(all) > len(panel.Curves) {
		caption = fmt.Sprintf("%d of the %d columns in %s.", len(panel.Curves), len(all), output.ObservablesFile)
	}
	return panel, caption
}

func (o *observables) addDrives(s *section, drives []model.Drive, names units.Names) {
	terms, smooth := map[string]string{}, len(drives) == 0
	for _, d := range drives {
		unit, other := map[model.Term]string{model.Field: names.Field, model.Peierls: ""}[d.Term]
		if !other {
			unit = names.Energy
		}
		terms["drive_"+d.Name] = " (" + strings.TrimSuffix(string(d.Term)+", "+unit, ", ") + ")"
		smooth = smooth || d.Kick == 0
		if d.Kick != 0 {
			s.note("Drive %s is a kick of %g at t = 0, on the term %v.", d.Name, d.Kick, d.Term)
		}
	}
	if panel, caption := o.panel("drive", "Drives, as they were applied", "value"); len(panel.Curves) == 0 && len(drives) == 0 {
		s.note("The run has no drive.")
	} else if smooth {
		for i := range panel.Curves {
			panel.Curves[i].Label += terms[panel.Curves[i].Label]
		}
		s.plot("drive", panel, strings.TrimSpace("A drive is 0 before t = 0, so a constant is a quench. "+caption))
	}
}

// titles has the title and the axis of each family. Another one is shown under its own name.
var titles = map[string][2]string{
	"N":                {"Number of electrons", "N"},
	"n":                {"Densities", "n"},
	"n_up":             {"Densities of spin up", "n↑"},
	"n_down":           {"Densities of spin down", "n↓"},
	"Sz":               {"Spin along z", "Sz"},
	"Sx":               {"Spin along x", "Sx"},
	"Sy":               {"Spin along y", "Sy"},
	"displacement":     {"Displacement of the phonons", "<b + b†>"},
	"pair":             {"Pair amplitude", "|<c↓ c↑>|"},
	"current_xyz":      {"Current", "current"},
	"current":          {"Currents", "particles per unit time"},
	"lead_current":     {"Currents from the leads", "particles per unit time"},
	"N_in":             {"Electrons that came from outside", "N_in"},
	"dipole":           {"Dipole moment of the electrons", "dipole moment"},
	"double_occupancy": {"Double occupancy", "double occupancy"},
	"bond_error":       {"Estimated error of the bond dimension", "bond_error"},
	"discarded_weight": {"Weight that truncation has discarded", "discarded_weight"},
	"window_error":     {"Estimated error of the windows", "window_error"},
}

func (o *observables) addCurves(s *section) {
	parts := chart.Panel{Title: "Parts of the energy, and the work", XLabel: "t", YLabel: "change since t = 0"}
	for _, family := range o.order {
		if values := o.Column(family); values != nil && (strings.HasPrefix(family, "energy_") || family == "work") {
			parts.Curves = append(parts.Curves, chart.Curve{Label: family, X: o.t, Y: change(values), Dashed: family == "work"})
		}
	}
	energy, _ := o.panel("energy", "Energy", "energy")
	s.plot("energy", energy, "")
	s.plot("energy-parts", parts, "")
	for _, family := range o.order {
		if strings.HasPrefix(family, "energy") || family == "work" || family == "drive" || family == "n" && len(o.families["n"]) == 1 {
			continue
		}
		panel, caption := o.panel(family, cmp.Or(titles[family][0], family), cmp.Or(titles[family][1], family))
		if o.families[family][0] == "current_x" {
			panel.YLabel = "current"
		}
		// N and n would be one file where the case of names does not count.
		s.plot(cmp.Or(map[string]string{"N": "electrons", "n": "densities"}[family], family), panel, caption)
	}
}
