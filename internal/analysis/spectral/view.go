package spectral

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
)

// View is the part of an axis that is worth a plot, in bins of several frequencies.
type View struct {
	Axis
	first, bin int
}

const viewPoints = 1000

// View leaves out the tails of a density.
func (a Axis) View(density []float64) View {
	band := a.Support(density, 1e-3)
	index := func(omega float64) int { return min(max(int(math.Round((omega-a.Min)/a.Step)), 0), a.Points-1) }
	first, last := index(band.Low-band.Width()/10), index(band.High+band.Width()/10)
	bin := 1 + (last-first)/viewPoints
	return View{Axis{a.Omega(first) + a.Step*float64(bin-1)/2, a.Step * float64(bin), (last - first + 1) / bin}, first, bin}
}

// Of returns the largest value of each bin, so that no peak is lost.
func (v View) Of(values []float64) []float64 {
	shown := make([]float64, v.Points)
	for m := range shown {
		for _, value := range values[v.first+m*v.bin:][:v.bin] {
			if math.Abs(value) > math.Abs(shown[m]) {
				shown[m] = value
			}
		}
	}
	return shown
}

// Curve is for a plot over the frequencies.
func (v View) Curve(label string, values []float64) chart.Curve {
	return chart.Curve{Label: label, X: v.Omegas(), Y: v.Of(values)}
}
