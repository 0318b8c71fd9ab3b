package electrongas

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	"github.com/keldysh-go/keldysh/model"
)

// spectra is what the homogeneous model and its local-density form share: the grids, and the way
// from levels to tables.
type spectra struct {
	quasiparticles
	grid    contour.Grid
	omegas  []float64
	momenta int
}

// readSpectra makes room in the default range of ω for the satellites, and for what a mean field
// of the given strength does to γZ ε + (1 - γZ) E_F.
func readSpectra(t *runfile.Table, grid contour.Grid, strength float64) spectra {
	s := spectra{quasiparticles: readQuasiparticles(t), grid: grid, momenta: t.Integer("q_points", 21, 2, 10000)}
	margin, satellites := strength*max(1, 2*s.gamma*s.z-1), float64(max(3, s.visiblePeaks()))*s.plasmon
	low := t.Between("omega_min", min(0, s.static(0, s.eF))-satellites-margin, -1e6, 1e6)
	high := t.Between("omega_max", s.eF+s.plasmon/2+margin, -1e6, 1e6)
	if high-low < 1e-9 {
		t.Fail("omega_max", "%g must be above omega_min = %g", high, low)
	}
	s.omegas = evenly(low, high, t.Integer("omega_points", 601, 2, 100000))
	return s
}

// addLines estimates the work on some lines, each a mixture of the given size.
func (s spectra) addLines(c *cost, lines, size float64) {
	steps, omegas := float64(s.grid.Steps+1), float64(len(s.omegas))
	c.Seconds += lines * (steps*(6e-7+4e-8*size) + omegas*size*4e-9*float64(len(s.poissonWeights())))
	c.MemoryBytes += lines * (16*(steps+omegas) + 400*size)
}

// cost is the work of the band, whose orbitals are mixtures of the given size.
func (s spectra) cost(size float64) *cost {
	c, lines := newCost(), float64(s.momenta)
	s.addLines(c, lines, size)
	c.table(lines*float64(s.grid.Steps+1), 4)
	c.table(lines*float64(len(s.omegas)), 3)
	return c
}

// line is one Green function with its spectrum.
type line struct {
	q, energy float64 // of its orbital, if it has one
	mixture   mixture
	control   mixture // the same sum on a finer grid, for the closed form

	green         []complex128
	spectrum      []float64
	greenCheck    study.Check
	spectrumError float64
}

func (s spectra) solve(ctx context.Context, l *line) (err error) {
	l.green, err = s.propagate(ctx, l.mixture, s.grid)
	if err != nil {
		return err
	}
	for step, g := range l.green {
		if err := ctx.Err(); err != nil {
			return err
		}
		t := -s.grid.Time(step)
		raise(&l.greenCheck, t, cmplx.Abs(g-s.closedGreen(l.mixture, t)))
	}
	peaks := s.poissonWeights()
	height := 1 / (math.Pi * imag(l.control.mean())) // of a peak that has all the weight
	l.spectrum, err = s.transform(ctx, l.mixture, l.green, s.grid.Dt, s.omegas)
	if err != nil {
		return err
	}
	for i, omega := range s.omegas {
		if err := ctx.Err(); err != nil {
			return err
		}
		a := l.spectrum[i]
		l.spectrumError = max(l.spectrumError, math.Abs(a-s.closedSpectrum(l.control, peaks, omega))/height)
	}
	return nil
}

// vetStep refuses a step with which the amplitudes would diverge or the spectrum would fold over.
func (s spectra) vetStep(lines []line) error {
	fastest := max(-s.omegas[0], s.omegas[len(s.omegas)-1]) / 2
	for _, l := range lines {
		for _, level := range l.mixture.levels {
			fastest = max(fastest, cmplx.Abs(level)+(1+s.lambda)*cmplx.Abs(s.frequency()))
		}
	}
	if s.grid.Dt*fastest > 1 {
		return &model.Error{Key: "time.dt", Reason: fmt.Sprintf(
			"%g does not resolve the levels, the plasmon and the range of omega; try dt = %.2g", s.grid.Dt, 0.2/fastest)}
	}
	return nil
}

// run solves the lines. The first s.momenta are the band, and go into the tables green and spectrum.
func (s spectra) run(ctx context.Context, threads int, lines []line) (*study.Result, error) {
	if err := s.vetStep(lines); err != nil {
		return nil, err
	}
	if err := each(threads, len(lines), func(i int) error { return s.solve(ctx, &lines[i]) }); err != nil {
		return nil, err
	}
	greenCheck, spectrumCheck := newCheck("green_function"), newCheck("spectrum")
	for _, l := range lines {
		raise(&greenCheck, l.greenCheck.Time, l.greenCheck.Residual)
		raise(&spectrumCheck, 0, l.spectrumError)
	}
	green := study.Table{Name: "green", Columns: []string{"q", "t", "G_re", "G_im"}}
	spectrum := study.Table{Name: "spectrum", Columns: []string{"q", "omega", "A"}}
	dispersion := study.Table{Name: "dispersion", Columns: []string{"q", "epsilon", "E", "eta"}}
	for _, l := range lines[:s.momenta] {
		for step, g := range l.green {
			green.Add(l.q, s.grid.Time(-step), real(g), imag(g))
		}
		for i, a := range l.spectrum {
			spectrum.Add(l.q, s.omegas[i], a)
		}
		mean := l.control.mean()
		dispersion.Add(l.q, l.energy, real(mean), imag(mean))
	}
	r := &study.Result{
		Tables: []study.Table{green, spectrum, dispersion}, Values: s.values(),
		Checks: []study.Check{greenCheck, spectrumCheck}, Warnings: s.warnings(),
	}
	r.Values["lambda"] = s.lambda
	return r, nil
}

func (s spectra) warnings() (warnings []string) {
	eta := min(s.eta0, s.eta1)
	if left := math.Exp(-eta * s.grid.Time(s.grid.Steps)); left > 1e-4 {
		warnings = append(warnings, fmt.Sprintf("G keeps up to %.2g of its size at the end, so the spectrum has ripples; try t_max = %.0f", left, math.Ceil(12/eta)))
	}
	if spacing := s.omegas[1] - s.omegas[0]; spacing > eta {
		warnings = append(warnings, fmt.Sprintf("peaks of half-width %g can fall between values of omega that are %.2g apart; raise omega_points", eta, spacing))
	}
	return warnings
}

const omegaLabel = "ω (hartree)"

// bandPanel is the map of A(q,ω), under the band that there would be without the field.
func (s spectra) bandPanel(band []line) chart.Panel {
	m, bare := &chart.Map{Y: s.omegas}, chart.Curve{Points: true}
	for _, l := range band {
		m.X, m.Z = append(m.X, l.q), append(m.Z, l.spectrum)
		if s.omegas[0] <= l.energy && l.energy <= s.omegas[len(s.omegas)-1] {
			bare.X, bare.Y = append(bare.X, l.q), append(bare.Y, l.energy)
		}
	}
	return chart.Panel{Title: "Bare band (dots) on A(q, ω)", XLabel: "q (1/bohr)", YLabel: omegaLabel, Map: m, Curves: []chart.Curve{bare}}
}

// greenPanel shows the line at q = 0 while it is visible.
func (s spectra) greenPanel(l line) chart.Panel {
	re, im := chart.Curve{Label: "Re G"}, chart.Curve{Label: "Im G"}
	for step, g := range l.green {
		if t := s.grid.Time(-step); t*s.eta1 > -5 {
			re.X, re.Y, im.Y = append(re.X, t), append(re.Y, real(g)), append(im.Y, imag(g))
		}
	}
	im.X = re.X
	return chart.Panel{Title: "Propagated G at q = 0", XLabel: "t (a.u.)", YLabel: "G", Curves: []chart.Curve{re, im}}
}

// closedCurve draws closedSpectrum, for comparison.
func (s spectra) closedCurve(label string, x mixture, peaks []float64) chart.Curve {
	c := chart.Curve{Label: label, X: s.omegas, Dashed: true}
	for _, omega := range s.omegas {
		c.Y = append(c.Y, s.closedSpectrum(x, peaks, omega))
	}
	return c
}

func (s spectra) spectrumPanel(title string, l line, others ...chart.Curve) chart.Panel {
	curves := append([]chart.Curve{{Label: "propagated", X: s.omegas, Y: l.spectrum}}, others...)
	return chart.Panel{Title: title, XLabel: omegaLabel, YLabel: "A (1/hartree)", Curves: curves}
}
