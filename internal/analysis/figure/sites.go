package figure

import (
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/model"
)

// sites draws a quantity of each site: over the time and the sites, or in space at some times.
func (o Options) sites(t *series.Table) ([]chart.Panel, error) {
	if len(o.Quantities) > 1 || o.Y != "" || o.Compare != nil {
		return nil, textfile.Errorf("--sites", "draws one quantity, such as n or Sz, and goes with neither --y nor --compare")
	}
	columns, err := t.ReadSites(o.Where, o.Abscissa(t), o.Quantities[0])
	if err != nil {
		return nil, err
	}
	times, m := columns[0], t.Job.File.Model
	row := func(step int) (values []float64) {
		for _, column := range columns[1:] {
			values = append(values, column[step])
			if o.Change {
				values[len(values)-1] -= column[0]
			}
		}
		return values
	}
	if o.At == nil {
		whole := &chart.Map{X: times, Y: numbered(m.Sites()), Label: o.valueLabel(t)}
		for step := range times {
			whole.Z = append(whole.Z, row(step))
		}
		return []chart.Panel{{XLabel: o.Abscissa(t), YLabel: "site", Map: whole}}, o.trim(whole)
	}
	var labels []string
	var snapshots [][]float64
	for _, wanted := range o.At {
		step, err := series.Nearest(times, wanted)
		if err != nil {
			return nil, textfile.Errorf("--at", "%v", err)
		}
		labels, snapshots = append(labels, fmt.Sprintf("%s = %.6g", o.Abscissa(t), times[step])), append(snapshots, row(step))
	}
	return inSpace(m, o.valueLabel(t), labels, snapshots), nil
}

func numbered(count int) (numbers []float64) {
	for i := range count {
		numbers = append(numbers, float64(i+1))
	}
	return numbers
}

// Planar reports whether the sites of a model are spread over x and y.
func Planar(m *model.Model) bool {
	varies := func(axis int) bool {
		return slices.ContainsFunc(m.Positions(), func(r model.Vector) bool { return r[axis] != m.Positions()[0][axis] })
	}
	return m.Molecule() == nil && varies(0) && varies(1)
}

// inSpace draws profiles along a line, or a map of the plane for each snapshot. Sites above each other are summed there.
func inSpace(m *model.Model, quantity string, labels []string, snapshots [][]float64) (panels []chart.Panel) {
	if !Planar(m) {
		panel, x := chart.Panel{XLabel: "site", YLabel: quantity}, numbered(m.Sites())
		for i, values := range snapshots {
			panel.Curves = append(panel.Curves, chart.Curve{Label: labels[i], X: x, Y: values, Marked: len(x) <= 60})
		}
		return []chart.Panel{panel}
	}
	shared, signed := chart.Range{Low: math.Inf(1), High: math.Inf(-1)}, false
	for i, values := range snapshots {
		plane, places := &chart.Map{Label: quantity}, map[[2]float64]int{}
		for site, r := range m.Positions() {
			at, known := places[[2]float64{r[0], r[1]}]
			if !known {
				at, plane.Dots = len(plane.Dots), append(plane.Dots, [3]float64{r[0], r[1]})
				places[[2]float64{r[0], r[1]}] = at
			}
			plane.Dots[at][2] += values[site]
		}
		for _, dot := range plane.Dots {
			shared = chart.Range{Low: min(shared.Low, dot[2]), High: max(shared.High, dot[2])}
		}
		signed = plane.SignIfMixed().Signed || signed
		panels = append(panels, chart.Panel{Title: labels[i], XLabel: "x", YLabel: "y", Map: plane})
	}
	if signed {
		shared.High = max(shared.High, -shared.Low)
	}
	for _, p := range panels {
		p.Map.Range, p.Map.Signed = shared, signed
	}
	return panels
}
