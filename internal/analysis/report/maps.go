package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/app/output"
)

// addMaps shows the densities over time and the sites or orbitals.
func (o *observables) addMaps(s *section, axis string) {
	columns := func(family string) (values [][]float64) {
		for _, name := range o.families[family] {
			values = append(values, o.Column(name))
		}
		return values
	}
	n, up, down := columns("n"), columns("n_up"), columns("n_down")
	if len(n) < 2 {
		return
	}
	add := func(name, title, label string, signed bool, value func(site, step int) float64) {
		m := &chart.Map{X: o.t, Label: label, Signed: signed, Z: make([][]float64, len(o.t))}
		for site := range n {
			m.Y = append(m.Y, float64(site+1))
		}
		for step := range m.Z {
			m.Z[step] = make([]float64, len(n))
			for site := range n {
				m.Z[step][site] = value(site, step)
			}
		}
		s.plot(name, chart.Panel{Title: title, XLabel: "t", YLabel: axis, Map: m}, "")
	}
	add("density-map", "Density", "n(t)", false, func(site, step int) float64 { return n[site][step] })
	add("density-change", "Change of the density", "n(t) − n(0)", true, func(site, step int) float64 { return n[site][step] - n[site][0] })
	if len(up) == len(n) && len(down) == len(n) {
		add("spin-map", "Spin density", "n↑ − n↓", true, func(site, step int) float64 { return up[site][step] - down[site][step] })
	}
}

// cut is n(k, t) on a line through the zone.
type cut struct {
	name string
	t    []float64
	rows [][][2]float64 // for each time, the pairs of k and n
}

func (c *cut) add(t, k, n float64) {
	if len(c.t) == 0 || c.t[len(c.t)-1] != t {
		c.t, c.rows = append(c.t, t), append(c.rows, nil)
	}
	c.rows[len(c.t)-1] = append(c.rows[len(c.t)-1], [2]float64{k, n})
}

// addMomentum shows n(k, t) along the diagonal of the zone or, if the mesh has fewer points there, along k_x.
func addMomentum(s *section, path string) error {
	header, err := output.ReadHeader(path)
	if err != nil {
		return err
	}
	columns := slices.Clone(header)
	axes := slices.DeleteFunc(header, func(name string) bool { return !strings.HasPrefix(name, "k_") })
	if len(axes) == 0 {
		return nil
	}
	diagonal, first := cut{name: strings.Join(axes, " = ")}, cut{name: axes[0] + ", at " + strings.Join(axes[1:], " = ") + " = 0"}
	_, err = output.ReadCSV(path, append([]string{"t", "n"}, axes...), func(v []float64) {
		others := func(k float64) bool {
			return !slices.ContainsFunc(v[3:], func(other float64) bool { return math.Abs(other-k) > 1e-12 })
		}
		if others(v[2]) {
			diagonal.add(v[0], v[2], v[1])
		}
		if others(0) {
			first.add(v[0], v[2], v[1])
		}
	})
	if len(diagonal.t) == 0 || len(first.t) == 0 {
		return err
	}
	if len(first.rows[0]) > len(diagonal.rows[0]) {
		diagonal = first
	}
	m := &chart.Map{Label: "n(k, t)"}
	for i, row := range diagonal.rows {
		if len(row) != len(diagonal.rows[0]) { // the last time may be half written
			break
		}
		slices.SortFunc(row, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
		k, n := make([]float64, len(row)), make([]float64, len(row))
		for j, pair := range row {
			k[j], n[j] = pair[0], pair[1]
		}
		m.X, m.Y, m.Z = diagonal.t[:i+1], k, append(m.Z, n)
	}
	if all := slices.Concat(m.Z...); len(diagonal.rows[0]) > 1 && slices.Max(all)-slices.Min(all) < 1e-9 && slices.Contains(columns, "n_2") { // the bands tell more
		return err
	}
	s.plot("momentum", chart.Panel{Title: "Occupation in the canonical momentum", XLabel: "t", YLabel: diagonal.name, Map: m},
		fmt.Sprintf("Summed over spin and orbitals; all k points are in %s.", output.MomentumFile))
	return err
}
