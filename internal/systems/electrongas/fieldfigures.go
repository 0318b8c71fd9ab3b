package electrongas

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

const maxDrawnTimes = 4

// figures have a row for each of a few times. The holes are those at the first distance.
func (f fields) figures(potentials, holes study.Table) []study.Figure {
	figures := []study.Figure{{Name: "potentials"}, {Name: "holes"}}
	points, drawn := len(f.distances), min(maxDrawnTimes, len(f.times))
	for n := range drawn {
		i := n * (len(f.times) - 1) / max(1, drawn-1)
		v, rho := potentials, holes
		v.Rows, rho.Rows = v.Rows[i*points:][:points], rho.Rows[i*points*len(f.holeDistances):][:points]
		for _, part := range []struct{ suffix, label string }{{"_re", "Re"}, {"_im", "Im"}} {
			figures[0].Panels = append(figures[0].Panels, chart.Panel{
				Title:  fmt.Sprintf("Potentials at rs = %g, t = %.4g", f.rs, f.times[i]),
				XLabel: "R (bohr)", YLabel: part.label + " V (hartree)", Curves: partCurves(v, "R", "V", part.suffix),
			})
			curves := partCurves(rho, "radius", "rho_", part.suffix)
			for _, c := range curves {
				floats.Mul(c.Y, c.X) // the area is then the potential
			}
			figures[1].Panels = append(figures[1].Panels, chart.Panel{
				Title:  fmt.Sprintf("Holes at rs = %g, R = %.4g, t = %.4g", f.rs, f.holeDistances[0], f.times[i]),
				XLabel: "radius R' (bohr)", YLabel: part.label + " R' ρ(R') (a.u.)", Curves: curves,
			})
		}
	}
	return figures
}

func partCurves(t study.Table, x, prefix, suffix string) (curves []chart.Curve) {
	for _, part := range []struct {
		name, label string
		printed     bool
	}{{"x", "exchange", false}, {"c", "correlation", false}, {"xc", "sum", false}, {"c_printed", "correlation as printed", true}, {"xc_printed", "sum as printed", true}} {
		c := t.Curve(x, prefix+part.name+suffix, part.label)
		c.Dashed = part.printed
		curves = append(curves, c)
	}
	return curves
}
