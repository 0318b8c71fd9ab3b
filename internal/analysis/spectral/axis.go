package spectral

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// Axis is equally spaced frequencies.
type Axis struct {
	Min, Step float64
	Points    int
}

// Omega is frequency m.
func (a Axis) Omega(m int) float64 {
	omega := a.Min + float64(m)*a.Step
	if math.Abs(omega) < 1e-9*a.Step {
		return 0
	}
	return omega
}

// Omegas lists the frequencies.
func (a Axis) Omegas() []float64 {
	omegas := make([]float64, a.Points)
	for m := range omegas {
		omegas[m] = a.Omega(m)
	}
	return omegas
}

// Band is a range of frequencies.
type Band struct{ Low, High float64 }

// Width is its length.
func (b Band) Width() float64 { return b.High - b.Low }

// Centre is its middle.
func (b Band) Centre() float64 { return (b.Low + b.High) / 2 }

// Period is the range of frequencies that samples dt apart tell apart, around a frequency.
func Period(centre, dt float64) Band { return Band{centre - math.Pi/dt, centre + math.Pi/dt} }

// Divide returns the axis of so many points from one end to the other.
func (b Band) Divide(points int) Axis { return Axis{b.Low, b.Width() / float64(points-1), points} }

// Round returns the multiples of a round step, at most the given one, that lie in the band.
func (b Band) Round(step float64) Axis {
	step = stencil.RoundStep(step)
	first := math.Ceil(b.Low/step - 1e-9)
	return Axis{first * step, step, int(math.Floor(b.High/step+1e-9)-first) + 1}
}

// Support returns the part of the axis outside of which |density| has at most a share of its weight on each side.
func (a Axis) Support(density []float64, share float64) Band {
	limit, first, last := share*floats.Norm(density, 1), 0, a.Points-1
	for sum := 0.0; first < last-1 && sum+math.Abs(density[first]) < limit; first++ {
		sum += math.Abs(density[first])
	}
	for sum := 0.0; last > first+1 && sum+math.Abs(density[last]) < limit; last-- {
		sum += math.Abs(density[last])
	}
	return Band{a.Omega(max(0, first-1)), a.Omega(min(a.Points-1, last+1))}
}

// Settings are what a user may choose of a spectrum. A nil or a zero leaves the choice to Plan.
type Settings struct {
	Broadening *float64 // σ
	Min, Max   *float64
	Points     int
	// Hbar, unless it is 0, makes every frequency an energy, and every time but dt an inverse one.
	Hbar float64
}

const (
	// MinSteps is the shortest series that has a spectrum.
	MinSteps = 8
	// MaxPoints bounds an axis.
	MaxPoints = 1_000_000

	windowReach = 4    // σT by default: the window ends at 3e-4, so that the cut leaves no visible ripples
	tailShare   = 1e-6 // of the weight, that an axis leaves out on each side
	coreShare   = 1e-3
)

// Plan is how a set of series is transformed.
type Plan struct {
	Axis
	Duration, Sigma float64
	Band            Band   // that has all the weight, whatever the axis
	Core            Band   // that has most of it, without the faint tails of a state that is not stationary
	Whole           Axis   // over all of Band, for the sum rules
	Folded          string // the one of the Warnings that says that peaks may be folded back, or ""
	Warnings        []string

	samples          int
	dt, centre, hbar float64
}

// Interval is dt as an inverse frequency.
func (p *Plan) Interval() float64 { return p.dt }

// NewPlan chooses for series of equal length, whose spectra lie around a frequency. reach is about how far
// from that the model can have weight, which the series themselves cannot tell.
func NewPlan(series [][]complex128, dt, centre, reach float64, s Settings) (Plan, error) {
	hbar := cmp.Or(s.Hbar, 1)
	dt /= hbar
	samples, period := len(series[0]), Period(centre, dt)
	p := Plan{Duration: float64(samples-1) * dt, samples: samples, dt: dt, centre: centre, hbar: hbar}
	natural := windowReach / p.Duration
	p.Sigma = natural
	if s.Broadening != nil {
		p.Sigma = *s.Broadening
	}
	p.Band, p.Core = survey(series, dt, period, p.Sigma)
	shown := p.Band
	if s.Min != nil {
		shown.Low = *s.Min
	}
	if s.Max != nil {
		shown.High = *s.Max
	}
	if !(shown.Width() > 1e-9*max(natural, math.Abs(shown.Low))) {
		return p, textfile.Errorf("--omega-min and --omega-max", "no frequencies lie from %.6g to %.6g; the spectrum reaches from %.4g to %.4g", shown.Low, shown.High, p.Band.Low, p.Band.High)
	}
	width := max(p.Sigma, natural/2) // of the narrowest peak
	p.Axis, p.Whole = shown.resolve(width), p.Band.resolve(width)
	if s.Points > 0 {
		p.Axis = shown.Divide(s.Points)
	}
	if p.Step > width {
		p.warn("the frequencies are %.3g apart, and can miss a peak of width %.3g; raise --omega-points, or narrow the range", p.Step, width)
	}
	if shown.Low < period.Low-p.Step || shown.High > period.High+p.Step {
		p.warn("dt = %.10g resolves only the frequencies from %.4g to %.4g; beyond them the spectrum has only its tails, and no peaks", hbar*dt, period.Low, period.High)
	}
	p.checkFolding(reach)
	if left := remainder(series) * Window(p.Sigma, p.Duration); left > 0.01 {
		p.warn("%.2g of the signal is left where it is cut off, so the spectrum has ripples; take a broadening of %.3g, or a longer run", left, natural)
	}
	return p, nil
}

// resolve returns an axis over the band that shows peaks of a width.
func (b Band) resolve(width float64) Axis {
	step := min(width/2, max(b.Width()/20_000, min(width/4, b.Width()/1000)))
	if b.Width()/step > MaxPoints/2 {
		return b.Divide(MaxPoints)
	}
	return b.Round(step)
}

// checkFolding warns if the model has energies beyond the period, or if the spectrum fills that.
func (p *Plan) checkFolding(reach float64) {
	const stepPhase = 0.25 // of the largest energy, in a step that every method takes accurately
	dt := stencil.RoundStep(p.hbar * min(p.dt/2, stepPhase/reach))
	switch {
	case reach*p.dt > math.Pi:
		p.Folded = fmt.Sprintf("the model has energies of up to about %.3g, but dt = %.10g resolves only %.3g, so peaks may be folded back from beyond that; run with dt = %g",
			reach, p.hbar*p.dt, math.Pi/p.dt, dt)
	case p.Core.Width() > 0.95*Period(p.centre, p.dt).Width():
		p.Folded = fmt.Sprintf("the spectrum fills all the frequencies that dt = %.10g resolves, so peaks may be folded back from beyond them; run with dt = %g", p.hbar*p.dt, dt)
	default:
		return
	}
	p.warn("%s", p.Folded)
}

// Fits refuses an axis whose tables, of so many real columns, would not fit in memory.
func (p *Plan) Fits(columns int) error {
	const perColumn, perTransform = 32, 200 // bytes at each frequency
	if err := machine.Require(float64(p.Points) * float64(perColumn*columns+perTransform)); err != nil {
		return textfile.Errorf("--omega-points", "a spectrum of %d frequencies %v; take fewer", p.Points, err)
	}
	return nil
}

// Transform is the Fourier transform of the series onto an axis, with an error of order dt¹⁰.
func (p *Plan) Transform(sigma float64, axis Axis) *Transform {
	t := NewTransform(p.samples, p.dt, sigma, axis)
	t.ends = &ends{Axis: axis, dt: p.dt, sigma: sigma, centre: p.centre}
	return t
}

// Periodic is the transform of the series onto Whole by the plain rule, which folds the tails back and so keeps the sum rules.
func (p *Plan) Periodic() *Transform { return NewTransform(p.samples, p.dt, p.Sigma, p.Whole) }

func (p *Plan) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// survey finds the bands in a coarse spectrum, whose window leaves no ripples at all.
func survey(series [][]complex128, dt float64, period Band, sigma float64) (all, core Band) {
	samples := min(len(series[0]), 4096)
	axis := period.Divide(2*samples + 1)
	t, sum := NewTransform(samples, dt, max(sigma, 6/(float64(samples-1)*dt)), axis), make([]float64, axis.Points)
	for _, g := range series {
		for m, v := range t.Density(g) {
			sum[m] += math.Abs(v)
		}
	}
	return axis.Support(sum, tailShare), axis.Support(sum, coreShare)
}

// remainder is the size of the last tenth of the series, against that of the whole.
func remainder(series [][]complex128) float64 {
	var whole, end float64
	for _, g := range series {
		for n, v := range g {
			size := math.Hypot(real(v), imag(v))
			whole = max(whole, size)
			if 10*n >= 9*(len(g)-1) {
				end = max(end, size)
			}
		}
	}
	return end / whole
}

// Resolution says what a spectrum can tell apart.
type Resolution struct {
	Duration   float64 `json:"duration"`   // of the transformed function
	Broadening float64 `json:"broadening"` // σ
	Resolution float64 `json:"resolution"` // the full width of a pole at half its height
	OmegaMin   float64 `json:"omega_min"`
	OmegaMax   float64 `json:"omega_max"`
	Points     int     `json:"omega_points"`
}

// Resolution finds the width of a pole under the window and its cut.
func (p Plan) Resolution() Resolution {
	const samples = 1001
	duration := min(p.Duration, 8/p.Sigma)
	axis, pole := Band{0, 12 / duration}.Divide(samples), make([]complex128, samples)
	for n := range pole {
		pole[n] = 1
	}
	shape, m := NewTransform(samples, duration/(samples-1), p.Sigma, axis).Density(pole), 1
	for m < samples-1 && shape[m] > shape[0]/2 {
		m++
	}
	half := axis.Omega(m) - axis.Step*(shape[0]/2-shape[m])/(shape[m-1]-shape[m])
	return Resolution{p.hbar * p.Duration, p.Sigma, 2 * half, p.Omega(0), p.Omega(p.Points - 1), p.Points}
}

func (r Resolution) String() string {
	return fmt.Sprintf("resolution: %.3g (full width at half height), from a time span of %.10g and a Gaussian broadening of %.3g\nfrequencies: %d from %.6g to %.6g\n",
		r.Resolution, r.Duration, r.Broadening, r.Points, r.OmegaMin, r.OmegaMax)
}
