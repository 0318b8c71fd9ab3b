package report

import (
	"context"
	"errors"
	"slices"

	"github.com/keldysh-go/keldysh/internal/analysis/figure"
	"github.com/keldysh-go/keldysh/internal/analysis/occupations"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/model"
)

// This file shows what the commands plot and occupations would draw.

// show draws a table of the run, or says why not.
func (b *builder) show(s *section, name, caption string, o figure.Options) {
	f, err := figure.Draw(b.dir, o)
	if err != nil {
		s.note("%s is not shown: %v.", o.Title, err)
		return
	}
	s.plot(name, f.Panels[0], caption)
}

// addPlane shows how the density of a planar model has changed by the end.
func (b *builder) addPlane(s *section, m *model.Model, end float64) {
	if m.Momenta() > 0 || !figure.Planar(m) {
		return
	}
	o := figure.Options{Quantities: []string{"n"}, Sites: true, At: []float64{end}}
	o.Title = "Density at the end"
	b.show(s, "density-plane", "", o)
	o.Title, o.Change = "Change of the density by the end", true
	b.show(s, "density-plane-change", "", o)
}

// addField shows the exchange-correlation field of the sites at equal times, and the hole around the first.
func (b *builder) addField() {
	if !slices.Contains(b.summary.Files, "field.csv") {
		return
	}
	s := b.section("field", "Exchange-correlation field")
	t, err := series.Open(b.dir, "field.csv")
	if err != nil {
		b.warn(err)
		return
	}
	rows := []string{"branch=equal-time"}
	if slices.Contains(t.Header, "spin") {
		rows = append(rows, "spin="+t.FirstValue("spin"))
	}
	if slices.Contains(t.Header, "k") {
		rows = append(rows, "k=1")
	}
	o := figure.Options{Selection: series.Selection{Table: "field.csv", X: "t", Where: append(slices.Clone(rows), "j=i")}, Quantities: []string{"Vxc_re"}, Y: "i"}
	o.Title, o.YLabel, o.Labels = "Vxc of each site", "site", []string{"Vxc"}
	b.show(s, "vxc", "At equal times, where it is real. It is grey where G is too small to divide by.", o)
	for _, part := range [][3]string{{"same_re", "hole-same", "the same spin"}, {"opposite_re", "hole-opposite", "the opposite spin"}} {
		if slices.Contains(b.summary.Files, "hole.csv") && !slices.Contains(t.Header, "k") {
			o := figure.Options{Selection: series.Selection{Table: "hole.csv", X: "t", Where: append(slices.Clone(rows), "i=1", "j=1")}, Quantities: part[:1], Y: "k"}
			o.Title, o.YLabel, o.Labels = "Hole in "+part[2]+", around an electron at site 1", "site", []string{"hole"}
			b.show(s, part[1], "", o)
		}
	}
}

// addOccupations follows the bands of a crystal, as far as the time allows.
func (b *builder) addOccupations(ctx context.Context, s *section) {
	limited, cancel := context.WithTimeout(ctx, b.options.Recompute)
	defer cancel()
	g, err := job.OpenDensities(b.dir, job.Options{Threads: b.options.Threads})
	var found *occupations.Occupations
	var figures []figure.Figure
	if err == nil {
		found, err = occupations.Compute(limited, g)
	}
	if err == nil {
		figures, err = found.Figures("")
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		s.note("The occupations of the bands take more than the %v that --recompute allows; `keldysh occupations` draws them.", b.options.Recompute)
	case err != nil:
		s.note("The occupations of the bands are not shown: %v.", err)
	}
	for _, f := range figures {
		s.plot(f.Name, f.Panels[0], "")
	}
}
