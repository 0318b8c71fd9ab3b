package occupations

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/figure"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/units"
)

// Report describes the files that Write has left.
type Report struct {
	Time    float64            `json:"t"`
	Results map[string]float64 `json:"results"` // at that time
	Units   units.Names        `json:"units,omitzero"`
	figure.Saved
	Warnings []string `json:"warnings"`

	rows []string
}

const stem = "occupations"

// Write computes the occupations, and then replaces their files in a folder. The path may be empty.
func Write(ctx context.Context, g *green.Function, dir, path string) (*Report, error) {
	r := newReport(g, dir, stem+"_k.csv")
	return r, output.Derive(dir, output.OccupationsOwner, r.Files, func(folder *output.Folder) error {
		o, err := Compute(ctx, g)
		if err != nil {
			return err
		}
		figures, err := o.Figures(path)
		if err != nil {
			return err
		}
		var panels []chart.Panel
		for _, f := range figures {
			panels = append(panels, chart.InUnits(g.Units, f.Panels...)...)
		}
		names, columns := o.table()
		r.setEnds(names, columns)
		err = cmp.Or(folder.WriteTable(r.Files[0], names, output.Rows(columns...)), o.writePoints(folder, r.Files[1]), chart.Print(folder.WriteFile, stem, panels...))
		if err != nil {
			return err
		}
		return folder.Commit()
	})
}

func newReport(g *green.Function, dir, resolved string) *Report {
	return &Report{
		Results: map[string]float64{}, Units: g.Units, Warnings: slices.DeleteFunc([]string{g.Caveat}, func(w string) bool { return w == "" }),
		Saved: figure.Saved{Folder: dir, Files: []string{stem + ".csv", resolved, stem + ".svg", stem + ".png"}},
	}
}

// setEnds takes the first and the last row of a table over the time.
func (r *Report) setEnds(names []string, columns [][]float64) {
	r.Time = slices.Max(columns[0])
	r.rows = []string{fmt.Sprintf("\tat t = 0\tat t = %.10g", r.Time)}
	for c, name := range names[1:] {
		values := columns[1+c]
		r.Results[name], r.rows = values[len(values)-1], append(r.rows, fmt.Sprintf("%s\t%.8g\t%.8g", name, values[0], values[len(values)-1]))
	}
}

func (o *Occupations) bandNames() (names []string) {
	for band := range o.Snapshots[0].Bands {
		names = append(names, fmt.Sprint("band_", band+1))
	}
	return names
}

func (o *Occupations) table() (names []string, columns [][]float64) {
	names, columns = append([]string{"t"}, o.bandNames()...), o.totals()
	if o.surface == nil {
		return names, columns
	}
	var jumps []float64
	for _, s := range o.Snapshots {
		jumps = append(jumps, o.Jump(s))
	}
	return append(names, "jump"), append(columns, jumps)
}

func (o *Occupations) writePoints(folder *output.Folder, name string) error {
	var rows [][]float64
	for _, s := range o.Snapshots {
		for point, n := range s.N {
			row := append(append([]float64{s.Time}, o.momentum(s, point)...), n)
			for _, band := range s.Bands {
				row = append(row, band[point])
			}
			rows = append(rows, row)
		}
	}
	return folder.WriteTable(name, slices.Concat([]string{"t"}, output.MomentumNames(o.g.Model), []string{"n"}, o.bandNames()), rows)
}

// Figures draws the bands over the time, and the one that gains most along a path and over the plane of the zone.
func (o *Occupations) Figures(through string) (figures []figure.Figure, err error) {
	path, err := zone.NewPath(o.g.Model, through, true)
	if err != nil {
		return nil, err
	}
	path.Spread(300)
	add := func(name string, panel chart.Panel) {
		figures = append(figures, figure.Figure{Name: name, Panels: []chart.Panel{panel}})
	}
	names, columns := o.table()
	bands, last := len(o.Snapshots[0].Bands), o.Snapshots[len(o.Snapshots)-1]
	changes, gains := chart.Panel{Title: "Electrons in each band, per cell", XLabel: "t", YLabel: "change of the occupation"}, []float64(nil)
	for band, values := range columns[1:][:bands] {
		values = slices.Clone(values)
		floats.AddConst(-values[0], values)
		changes.Curves, gains = append(changes.Curves, chart.Curve{Label: names[1+band], X: columns[0], Y: values}), append(gains, floats.Max(values))
	}
	shown, label := floats.MaxIdx(gains), "n(k)"
	if bands > 1 {
		add("bands", changes)
		label = fmt.Sprint("occupation of band ", shown+1)
	}
	mesh, along := zone.MeshOf(o.g.Model), &chart.Map{X: path.Distances(), Y: columns[0], Label: label}
	for _, point := range path.Points {
		var values []float64
		for _, s := range o.Snapshots {
			values = append(values, mesh.Interpolate(s.Bands[shown], zone.Phases{point.K[0] + s.Shift[0], point.K[1] + s.Shift[1], point.K[2] + s.Shift[2]}))
		}
		along.Z = append(along.Z, values)
	}
	add("occupation-path", chart.Panel{Title: "Occupation in the gauge-invariant momentum", XLabel: "momentum", YLabel: "t", Map: along, Marks: path.Marks()})
	if mesh[0] > 1 && mesh[1] > 1 && mesh[2] == 1 {
		plane := &chart.Map{Label: label}
		for point, n := range last.Bands[shown] {
			k := o.momentum(last, point)
			plane.Dots = append(plane.Dots, [3]float64{k[0], k[1], n})
		}
		add("occupation-zone", chart.Panel{Title: fmt.Sprintf("The zone at t = %.6g", last.Time), XLabel: "k_x", YLabel: "k_y", Map: plane})
	}
	if o.surface != nil {
		add("jump", chart.Panel{Title: "Step at the Fermi surface", XLabel: "t", YLabel: "jump", Curves: []chart.Curve{{X: columns[0], Y: columns[1+bands]}}})
	}
	return figures, nil
}

func (r *Report) String() string {
	return output.Columns(r.rows...) + r.Units.Line() + "\n" + r.Saved.String()
}

// WriteBethe is Write for the Bethe lattice, whose states have a band energy ε in place of k.
func WriteBethe(ctx context.Context, g *green.Function, dir string, threads int) (*Report, error) {
	r := newReport(g, dir, stem+"_energy.csv")
	return r, output.Derive(dir, output.OccupationsOwner, r.Files, func(folder *output.Folder) error {
		l, err := OfBethe(ctx, g, threads)
		if err != nil {
			return err
		}
		if l.Warning != "" {
			r.Warnings = append(r.Warnings, l.Warning)
		}
		// The Fermi surface lies where n falls most steeply at first.
		var rows [][]float64
		var jumps []float64
		edge := floats.MaxIdx(floats.SubTo(make([]float64, levels-1), l.N[0][:levels-1], l.N[0][1:]))
		reach := 0 // the levels on each side that the temperature smears
		if !g.Initial.Product() {
			reach = int(thermalEdge * g.Model.Hbar() / g.Initial.Beta / (l.Energies[1] - l.Energies[0]))
		}
		inside, outside := max(0, edge-reach), min(levels-1, edge+1+reach)
		curves := chart.Panel{Title: "Occupation of the band energies", XLabel: "ε", YLabel: "n"}
		for i, n := range l.N {
			rows, jumps = append(rows, output.Rows(slices.Repeat(l.Times[i:i+1], levels), l.Energies, n)...), append(jumps, (n[inside]-n[outside])/2)
			if i*(snapshots-1) >= len(curves.Curves)*(len(l.N)-1) {
				curves.Curves = append(curves.Curves, chart.Curve{Label: fmt.Sprintf("t = %.4g", l.Times[i]), X: l.Energies, Y: n})
			}
		}
		r.setEnds([]string{"t", "jump"}, [][]float64{l.Times, jumps})
		whole := chart.Panel{XLabel: "ε", YLabel: "t", Map: &chart.Map{X: l.Energies, Y: l.Times, Z: output.Rows(l.N...), Label: "n"}}
		err = cmp.Or(
			folder.WriteTable(r.Files[0], []string{"t", "jump"}, output.Rows(l.Times, jumps)), folder.WriteTable(r.Files[1], []string{"t", "energy", "n"}, rows),
			chart.Print(folder.WriteFile, stem, chart.InUnits(g.Units, curves, whole)...))
		if err != nil {
			return err
		}
		return folder.Commit()
	})
}

// thermalEdge is the distance from the Fermi level, in units of the temperature, within which the Fermi function takes 99.5% of its step.
const thermalEdge = 6

// snapshots is the number of times at which the picture of the Bethe lattice has a curve.
const snapshots = 5
