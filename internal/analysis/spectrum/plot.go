package spectrum

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
)

const (
	maxCurves = 6 // of orbitals; more make a map
	omega     = "ω"
)

func (s *Spectrum) panels(p *Probes) []chart.Panel {
	view := s.View(s.A)
	panels := []chart.Panel{{
		Title: fmt.Sprintf("Local spectrum, looking %s from t = %.6g", s.direction(), s.Time), XLabel: omega, YLabel: "per orbital and spin",
		Curves: []chart.Curve{view.Curve("A", s.A), view.Curve("occupied", s.Occupied)},
	}}
	if len(s.Orbitals) > 1 {
		panels = append(panels, s.orbitalPanel(view))
	}
	if len(s.Points) > 1 {
		panels = append(panels, s.momentumPanel())
	}
	if p != nil {
		panels = append(panels, p.panels()...)
	}
	return chart.InUnits(s.g.Units, panels...)
}

func (s *Spectrum) orbitalPanel(view spectral.View) chart.Panel {
	n, panel := s.g.Model.Sites(), chart.Panel{Title: "A by orbital", XLabel: omega, YLabel: "A"}
	if len(s.Orbitals) > maxCurves {
		panel.XLabel, panel.YLabel, panel.Map = "orbital", omega, &chart.Map{Y: view.Omegas()}
		for i := range n {
			panel.Map.X, panel.Map.Z = append(panel.Map.X, float64(i+1)), append(panel.Map.Z, view.Of(mean(s.Orbitals[i:], n).A))
		}
		return panel
	}
	for c, pair := range s.Orbitals {
		label := fmt.Sprint(c%n + 1)
		if s.g.Spins == 2 {
			label += []string{" up", " down"}[c/n]
		}
		panel.Curves = append(panel.Curves, view.Curve(label, pair.A))
	}
	return panel
}

// momentumPanel goes from k = 0 to the zone's edge along each axis in turn, and back along the diagonal.
func (s *Spectrum) momentumPanel() chart.Panel {
	mesh, view := s.g.Model.KPoints(), s.PointsAxis.View(mean(s.Points, 1).A)
	m, title := &chart.Map{Y: view.Omegas()}, "A(k, ω): 0"
	at, points := make([]int, len(mesh)), []int{0}
	add := func() {
		point := 0
		for axis, length := range slices.Backward(mesh) {
			point = point*length + at[axis]
		}
		points = append(points, point)
	}
	legs := 0
	for axis, length := range mesh {
		for at[axis] < length/2 {
			at[axis]++
			add()
		}
		if length > 1 {
			title, legs = title+s.edge(axis), legs+1
		}
	}
	if steps := slices.Max(at); legs > 1 {
		title += ", back to 0"
		for step := steps - 1; step >= 0; step-- {
			for axis, length := range mesh {
				at[axis] = (length/2*step + steps/2) / steps
			}
			add()
		}
	}
	for i, point := range points {
		m.X, m.Z = append(m.X, float64(i)), append(m.Z, view.Of(s.Points[point].A))
	}
	return chart.Panel{Title: title, XLabel: "k points along the path", YLabel: omega, Map: m}
}

// edge names the leg of the path that ends at the edge of the zone.
func (s *Spectrum) edge(axis int) string {
	if s.g.Model.Cartesian() {
		return fmt.Sprintf(", plus b%d/2", axis+1)
	}
	return fmt.Sprintf(", k%c to π", "xyz"[axis])
}

func (p *Probes) panels() []chart.Panel {
	view, width := p.View(mean(p.Pairs, 1).A), fmt.Sprintf(", probe width %.3g", p.Width)
	all := chart.Panel{Title: "A(ω, t)" + width, XLabel: omega, YLabel: "A"}
	signal := chart.Panel{Title: "Photoemission" + width, XLabel: omega, YLabel: "signal"}
	if len(p.Times) > maxCurves {
		all.XLabel, all.YLabel, all.Map = "probe time", omega, &chart.Map{X: p.Times, Y: view.Omegas()}
		signal.XLabel, signal.YLabel, signal.Map = "probe time", omega, &chart.Map{X: p.Times, Y: view.Omegas()}
	}
	for pulse, pair := range p.Pairs {
		if label := fmt.Sprintf("t = %.4g", p.Times[pulse]); all.Map == nil {
			all.Curves, signal.Curves = append(all.Curves, view.Curve(label, pair.A)), append(signal.Curves, view.Curve(label, pair.Occupied))
		} else {
			all.Map.Z, signal.Map.Z = append(all.Map.Z, view.Of(pair.A)), append(signal.Map.Z, view.Of(pair.Occupied))
		}
	}
	return []chart.Panel{all, signal}
}
