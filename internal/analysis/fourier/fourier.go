// Package fourier transforms a real signal over a finite range of times, and reads the harmonics of emitted light off that:
//
//	F(ω) = ∫ dt exp(iωt) w(t) (f(t) - mean),   amplitude = 2 |F| / ∫ w dt
//
// So a cosine has a peak of its own amplitude. The mean is that under the window w.
package fourier

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/figure"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// The windows.
const (
	Hann     = "hann"
	Blackman = "blackman"
	Falling  = "falling" // the second half of Hann's, for a signal that is strongest at its start
	None     = "none"
)

// Windows lists them.
var Windows = []string{Hann, Blackman, Falling, None}

func weight(window string, share float64) float64 {
	switch window {
	case Hann:
		return 0.5 - 0.5*math.Cos(2*math.Pi*share)
	case Blackman:
		return 0.42 - 0.5*math.Cos(2*math.Pi*share) + 0.08*math.Cos(4*math.Pi*share)
	case Falling:
		return 0.5 + 0.5*math.Cos(math.Pi*share)
	}
	return 1
}

// transform returns F of samples dt apart that begin at a time, and ∫ w dt.
func transform(start, dt float64, values []float64, window string, axis spectral.Axis) (f []complex128, area float64) {
	last, weights, samples := len(values)-1, make([]float64, len(values)), make([]complex128, len(values))
	for i := range weights {
		weights[i] = weight(window, float64(i)/float64(last))
	}
	trapezoid := slices.Clone(weights)
	trapezoid[0], trapezoid[last] = weights[0]/2, weights[last]/2
	mean := stat.Mean(values, trapezoid)
	for i, v := range values {
		samples[i] = complex(weights[i]*(v-mean), 0)
	}
	f = spectral.NewTransform(len(samples), dt, 0, axis).Of(samples)
	for m := range f {
		f[m] *= cmplx.Rect(1, axis.Omega(m)*start)
	}
	return f, dt * floats.Sum(trapezoid)
}

func moduli(f []complex128, factor float64) []float64 {
	sizes := make([]float64, len(f))
	for m, v := range f {
		sizes[m] = factor * cmplx.Abs(v)
	}
	return sizes
}

// survey returns the amplitudes over all frequencies that the samples hold.
func survey(dt float64, values []float64, window string) (spectral.Axis, []float64) {
	axis := spectral.Band{High: math.Pi / dt}.Divide(min(8*len(values), max(2*len(values), 1<<17)))
	f, area := transform(0, dt, values, window, axis)
	return axis, moduli(f, 2/area)
}

// Peak is a maximum of the amplitude.
type Peak struct {
	Omega     float64 `json:"omega"`
	Amplitude float64 `json:"amplitude"`
}

// peaks returns the strongest first. Those below a share of that may be side lobes of the window, and are left out.
func peaks(axis spectral.Axis, amplitudes []float64, share float64) []Peak {
	found, least := []Peak{}, share*floats.Max(amplitudes)
	for m := 1; m < len(amplitudes)-1; m++ {
		left, middle, right := amplitudes[m-1], amplitudes[m], amplitudes[m+1]
		if middle > least && middle > left && middle >= right {
			shift := (right - left) / (2 * (2*middle - left - right))
			found = append(found, Peak{axis.Omega(m) + shift*axis.Step, middle + shift*(right-left)/4})
		}
	}
	slices.SortStableFunc(found, func(a, b Peak) int { return cmp.Compare(b.Amplitude, a.Amplitude) })
	return found[:min(len(found), 12)]
}

// Strongest is the frequency of the highest peak of samples dt apart, or 0.
func Strongest(dt float64, values []float64, window string) float64 {
	axis, amplitudes := survey(dt, values, window)
	return append(peaks(axis, amplitudes, 0.5), Peak{})[0].Omega
}

// Reach is the highest frequency at which samples dt apart have a share of their largest amplitude.
func Reach(dt float64, values []float64, share float64) float64 {
	axis, amplitudes := survey(dt, values, Blackman)
	least := share * floats.Max(amplitudes)
	for m, amplitude := range slices.Backward(amplitudes) {
		if amplitude > max(least, 1e-14*floats.Norm(values, math.Inf(1))) {
			return axis.Omega(m)
		}
	}
	return 0
}

// step returns the distance of times, which must be even.
func step(t *series.Table, times []float64) (float64, error) {
	dt := (times[len(times)-1] - times[0]) / float64(len(times)-1)
	for i, time := range times {
		if math.Abs(time-times[0]-float64(i)*dt) > 1e-4*dt {
			return 0, textfile.Errorf(t.Path, "its rows are not evenly spaced at %.10g, so it has no Fourier transform", time)
		}
	}
	return dt, nil
}

// Options are a user's choices.
type Options struct {
	series.Selection
	Quantity, Name, Window string
	Highest                float64 // the last frequency; 0 is above the signal's
	figure.Style
}

// Report describes a transform.
type Report struct {
	Quantity   string             `json:"quantity"`
	From       float64            `json:"from"`
	To         float64            `json:"to"`
	Window     string             `json:"window"`
	Resolution float64            `json:"resolution"` // the full width of a peak of the amplitude at half its height
	Peaks      []Peak             `json:"peaks"`
	Results    map[string]float64 `json:"results"`
	figure.Saved
	Warnings []string `json:"warnings"`
}

// What a window makes of a sharp line: its full width at half height, times the length of the range, and its highest side lobe.
var lineShapes = map[string]struct{ width, lobe float64 }{Hann: {12.57, 0.027}, Blackman: {14.44, 0.002}, Falling: {10.6, 0.15}, None: {7.58, 0.22}}

// Write transforms a quantity of a table. Frequencies are energies, as on all axes.
func Write(t *series.Table, dir string, o Options) (*Report, error) {
	columns, err := o.Signal(t, spectral.MinSteps, o.Quantity)
	if err != nil {
		return nil, err
	}
	times, values, hbar := columns[0], columns[1], t.Hbar()
	dt, err := step(t, times)
	if err != nil {
		return nil, err
	}
	r := &Report{Quantity: o.Quantity, From: times[0], To: times[len(times)-1], Window: o.Window, Results: map[string]float64{}, Warnings: append([]string{}, t.Warnings...)}
	r.Resolution = hbar * lineShapes[o.Window].width / (r.To - r.From)
	if o.Highest > hbar*math.Pi/dt {
		r.Warnings = append(r.Warnings, fmt.Sprintf("rows %.10g apart hold frequencies only up to %.4g, so the transform ends there", dt, hbar*math.Pi/dt))
	}
	if Reach(dt, values, 0.02) > 0.9*math.Pi/dt {
		r.Warnings = append(r.Warnings, "the signal fills all frequencies that its rows resolve, so peaks may be folded back from beyond them; run with a shorter dt")
	}
	share := 1e-3
	if o.Log {
		share = 1e-7
	}
	highest := min(hbar*math.Pi/dt, cmp.Or(o.Highest, 1.2*hbar*Reach(dt, values, share)+4*r.Resolution))
	axis := spectral.Band{High: highest}.Round(max(min(r.Resolution/16, highest/400), highest/spectral.MaxPoints*4))
	f, area := transform(times[0]/hbar, dt/hbar, values, o.Window, axis)
	amplitudes, re, im := moduli(f, 2/area), make([]float64, len(f)), make([]float64, len(f))
	for m, v := range f {
		re[m], im[m] = hbar*real(v), hbar*imag(v)
	}
	r.Peaks = []Peak{}
	if floats.Max(amplitudes) > 1e-13*max(1, floats.Norm(values, math.Inf(1))) {
		r.Peaks = peaks(axis, amplitudes, 1.5*lineShapes[o.Window].lobe)
	}
	name := cmp.Or(o.Name, figure.Stem(o.Quantity)+"-fourier")
	if column := strings.ReplaceAll(name, "-", "_"); len(r.Peaks) > 0 {
		r.Results[column+"_peak"], r.Results[column+"_amplitude"] = r.Peaks[0].Omega, r.Peaks[0].Amplitude
	}
	panel := chart.InUnits(t.Units, chart.Panel{XLabel: "ω", YLabel: "amplitude of " + t.Units.Axis(o.Quantity), Curves: []chart.Curve{{X: axis.Omegas(), Y: amplitudes}}})
	o.Apply(&panel[0])
	r.Saved, err = figure.Save(dir, func(folder *output.Folder, file string) error {
		return folder.WriteTable(file, []string{"omega", "amplitude", "re", "im"}, output.Rows(axis.Omegas(), amplitudes, re, im))
	}, &figure.Figure{Name: name, Panels: panel})
	return r, err
}

func (r *Report) String() string {
	rows := []string{"", "peak at\tamplitude"}
	for _, p := range r.Peaks {
		rows = append(rows, fmt.Sprintf("%.5g\t%.4g", p.Omega, p.Amplitude))
	}
	return fmt.Sprintf("%s from %.10g to %.10g, under the window %s; a sharp line has the width %.3g\n%s\n%v", r.Quantity, r.From, r.To, r.Window, r.Resolution, output.Columns(rows...), r.Saved)
}
