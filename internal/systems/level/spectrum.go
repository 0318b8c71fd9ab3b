package level

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
)

// MaxEnergy bounds the energies that a run file can give.
const MaxEnergy = 1e6

// Axis is the frequencies of a spectrum.
type Axis struct {
	Min, Max float64
	Points   int
}

// ReadAxis reads omega_min, omega_max and omega_points, with defaults for the first two.
func ReadAxis(t *runfile.Table, grid contour.Grid, low, high float64) Axis {
	const limit = 1e3 * MaxEnergy
	a := Axis{
		Min: t.Between("omega_min", max(low, -limit), -limit, limit), Max: t.Between("omega_max", min(high, limit), -limit, limit),
		Points: t.Integer("omega_points", 1001, 2, 100_000),
	}
	if a.Min >= a.Max {
		t.Fail("omega_max", "must be above omega_min = %g, but is %g", a.Min, a.Max)
	}
	if grid.Dt > 0 && grid.Steps == 0 {
		t.Fail("name", "the spectrum of this system needs time.t_max above 0")
	}
	return a
}

// Omega is frequency i.
func (a Axis) Omega(i int) float64 { return a.Min + (a.Max-a.Min)*float64(i)/float64(a.Points-1) }

// Warnings says what the grids of time and frequency cannot resolve, for peaks of the given width.
func (a Axis) Warnings(grid contour.Grid, width float64) (warnings []string) {
	if reach := max(-a.Min, a.Max); reach*grid.Dt > math.Pi {
		warnings = append(warnings, fmt.Sprintf(
			"the spectrum is aliased beyond |omega| = pi/dt = %.4g; take dt below %.3g, or narrow omega_min and omega_max", math.Pi/grid.Dt, math.Pi/reach))
	}
	if spacing := (a.Max - a.Min) / float64(a.Points-1); spacing > width {
		warnings = append(warnings, fmt.Sprintf(
			"the frequencies are %.3g apart, and can miss a peak of width %.3g; raise omega_points, or narrow omega_min and omega_max", spacing, width))
	}
	return warnings
}

// Transform is the branch's part of the spectral function, by the trapezoidal rule:
//
//	A(ω) = (1/π) Re ∫ dt iG(t) exp(iωt - σ²t²/2),    from 0 to the end of the series
//
// For a diagonal element, this turns each pole into a Gaussian of standard deviation σ.
func (s Series) Transform(ctx context.Context, a Axis, sigma float64) ([]float64, error) {
	samples := len(s.G)
	if sigma > 0 { // beyond σt = 10 nothing is left
		samples = int(min(float64(samples), 10/math.Abs(sigma*s.Dt)+2))
	}
	g := make([]complex128, samples)
	for step := range g {
		g[step] = 1i * s.G[step]
		if s.Dt < 0 {
			g[step] = -cmplx.Conj(g[step])
		}
	}
	axis := spectral.Axis{Min: a.Min, Step: (a.Max - a.Min) / float64(a.Points-1), Points: a.Points}
	return spectral.NewTransform(samples, math.Abs(s.Dt), sigma, axis).Density(g), ctx.Err()
}

// Broadened is an axis for a spectrum of poles.
type Broadened struct {
	Axis
	Sigma float64
}

// ReadBroadened reads broadening, whose default is as sharp as t_max allows, and an axis whose
// default shows the poles from low to high.
func ReadBroadened(t *runfile.Table, grid contour.Grid, low, high float64) Broadened {
	const least = 1e-9
	sigma := t.Between("broadening", min(max(5/grid.Time(grid.Steps), least), MaxEnergy), least, MaxEnergy)
	return Broadened{ReadAxis(t, grid, low-4*sigma, high+4*sigma), sigma}
}

// Spectrum is the transform of a series.
func (b Broadened) Spectrum(ctx context.Context, s Series) ([]float64, error) {
	return s.Transform(ctx, b.Axis, b.Sigma)
}

// Warnings adds to those of the axis if the run ends before the broadening has damped G.
func (b Broadened) Warnings(grid contour.Grid) []string {
	const enough = 4 // leaves ripples of 6e-5 of a peak's height
	warnings := b.Axis.Warnings(grid, b.Sigma)
	if end := grid.Time(grid.Steps); b.Sigma*end < enough {
		warnings = append(warnings, fmt.Sprintf(
			"t_max = %g is too short for broadening = %g, so the spectrum has ripples; their product should be at least %d", end, b.Sigma, enough))
	}
	return warnings
}
