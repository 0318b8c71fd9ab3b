// Package probe places the Gaussian pulses s(t) = exp(-(t - t_p)²/2w²) of a photoemission experiment within a run.
package probe

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Pulses have one width w. A zero leaves the choice to Place.
type Pulses struct {
	Width float64
	Times []float64
}

// In units of the width.
const (
	Clearance = 3 // of a pulse from both ends of the run
	Extent    = 5 // of a pulse on each side
)

// Place fills in the width and up to so many times, or checks them. The spectrum spans a range of energies.
func (p *Pulses) Place(g *green.Function, energies float64, most int) error {
	dt, start, end := g.Grid.Dt, g.Grid.Time(g.First), g.Grid.Time(g.Grid.Steps)
	if p.Width == 0 { // short against the run, but no longer than it takes to cut the range into 100 parts
		p.Width = min((end-start)/12, 150*g.Model.Hbar()/energies)
		for _, t := range p.Times {
			p.Width = min(p.Width, (t-start)/Clearance, (end-t)/Clearance)
		}
		p.Width = max(p.Width, dt)
	}
	first, last, slack := start+Clearance*p.Width, end-Clearance*p.Width, 1e-9*end
	switch {
	case p.Width < dt:
		return textfile.Errorf("--probe-width", "%g is shorter than the step of %g", p.Width, dt)
	case first > last+slack:
		return textfile.Errorf("--probe-width", "a pulse lasts %d times its width of %g, but the run has G only from t = %.10g to %.10g", 2*Clearance, p.Width, start, end)
	}
	for _, t := range p.Times {
		if !(t >= first-slack && t <= last+slack) {
			return textfile.Errorf("--probe-time", "a pulse of width %.4g at t = %g reaches beyond the run; it fits from t = %.6g to %.6g", p.Width, t, first, last)
		}
	}
	count := min(most, 1+int(4*(last-first)/p.Width))
	if p.Times == nil && count == 1 {
		p.Times = []float64{(first + last) / 2}
	} else if p.Times == nil {
		p.Times = floats.Span(make([]float64, count), first, last)
	}
	p.Times = slices.Compact(slices.Sorted(slices.Values(p.Times)))
	return nil
}

// Envelope is s(t) of a pulse.
func (p *Pulses) Envelope(pulse int, t float64) float64 {
	x := (t - p.Times[pulse]) / p.Width
	if math.Abs(x) > Extent {
		return 0
	}
	return math.Exp(-x * x / 2)
}

// Columns cover all pairs of times within one pulse.
func (p *Pulses) Columns(g *green.Function, stride int) (columns []green.Column) {
	for prime := g.First; prime <= g.Grid.Steps; prime += stride {
		for pulse, t := range slices.Backward(p.Times) {
			if p.Envelope(pulse, g.Grid.Time(prime)) > 0 {
				last := min(g.Grid.Steps, int((t+Extent*p.Width)/g.Grid.Dt+1e-9))
				columns = append(columns, green.Column{Prime: prime, Last: max(prime, last)})
				break
			}
		}
	}
	return columns
}

// Lags bounds the number of distances between two samples of a pulse, which are some time apart.
func (p *Pulses) Lags(interval float64) int { return 3 + int(2*Extent*p.Width/interval) }

// Resolution is the full width of a pole at half its height.
func (p *Pulses) Resolution(hbar float64) float64 { return 2 * math.Sqrt(math.Ln2) * hbar / p.Width }
