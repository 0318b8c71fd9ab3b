package spectrum

import (
	"context"
	"errors"
	"math"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/probe"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Probes are the local spectra that Gaussian pulses s(t) = exp(-(t - t_p)²/2w²) see:
//
//	I(ω, t_p) = -i ∬ dt dt' s(t) s(t') exp(iω(t - t')) G<(t,t') / (2π ∫ s² dt)
//
// That is the photoemission signal, and the Occupied of a Pair; A has G< - G> in place of G<. Neither is ever
// negative, and in a stationary state they are the spectrum with the broadening 1/(√2 w).
type Probes struct {
	spectral.Axis
	probe.Pulses
	Pairs []Pair

	hbar float64
}

// ErrCostly is pulses that nobody has asked for, and that would take long.
var ErrCostly = errors.New("the time-resolved spectrum would take many times as long as the run, and is left out; --probe-width or --probe-time asks for it")

const (
	defaultProbes = 41
	affordable    = 1e11 // flops
)

// Probe takes the spectrum for a guide to the frequencies that G has.
func (s *Spectrum) Probe(ctx context.Context, settings spectral.Settings, o probe.Pulses) (*Probes, error) {
	p, band := &Probes{Pulses: o, hbar: s.g.Model.Hbar()}, s.reach()
	if err := p.Place(s.g, band.Width(), defaultProbes); err != nil {
		return nil, err
	}
	band.Low, band.High = band.Low-probe.Clearance*p.hbar/p.Width, band.High+probe.Clearance*p.hbar/p.Width
	// G is sampled as coarsely as the band allows, and more finely if weight shows at the ends of the period.
	for stride := max(1, int(2*math.Pi*p.hbar/(1.5*band.Width()*s.g.Grid.Dt))); ; stride /= 2 {
		columns := p.Columns(s.g, stride)
		if o.Width == 0 && o.Times == nil && s.g.Flops != nil && s.g.Flops(columns) > affordable {
			return nil, ErrCostly
		}
		sums, err := p.correlate(ctx, s.g, columns, stride)
		if err != nil {
			return nil, err
		}
		dt, samples := s.g.Grid.Time(stride)/p.hbar, len(sums.lesser[0])
		period := spectral.Period(band.Centre(), dt)
		whole := period.Divide(4 * samples)
		all := mean(sums.transform(spectral.NewTransform(samples, dt, 0, whole)), 1).A
		shown, inner := whole.Support(all, 1e-6), whole.Support(all, 1e-4)
		if margin := period.Width() / 12; stride > 1 && (inner.Low < period.Low+margin || inner.High > period.High-margin) {
			continue
		}
		if settings.Min != nil && *settings.Min < shown.High {
			shown.Low = max(*settings.Min, period.Low)
		}
		if settings.Max != nil && *settings.Max > shown.Low {
			shown.High = min(*settings.Max, period.High)
		}
		p.Axis = shown.Round(min(shown.Width()/200, p.hbar/(4*p.Width)))
		p.Pairs = sums.transform(spectral.NewTransform(samples, dt, 0, p.Axis))
		return p, nil
	}
}

// reach is the band of the spectrum, and as much more as the drives move the levels at other times.
func (s *Spectrum) reach() spectral.Band {
	band, shift := s.Core, 0.0
	then, now := s.g.Model.Hamiltonian(), s.g.Model.Hamiltonian()
	then.SetTime(s.Time)
	for step := s.g.First; step <= s.g.Grid.Steps && len(now.Drives) > 0; step += 1 + s.g.Grid.Steps/20_000 {
		now.SetTime(s.g.Grid.Time(step))
		for i, u := range now.Interaction.U {
			change := math.Abs(real(now.OneBody.At(i, i)-then.OneBody.At(i, i))) + math.Abs(u-then.Interaction.U[i])
			change += math.Abs(now.SplitSize(i) - then.SplitSize(i))
			shift = max(shift, s.g.Model.Hbar()*change)
		}
	}
	return spectral.Band{Low: band.Low - shift, High: band.High + shift}
}

// correlate sums s(t) s(t') G(t,t') / Σ s² at each distance t - t', for each pulse.
func (p *Probes) correlate(ctx context.Context, g *green.Function, columns []green.Column, stride int) (series, error) {
	n, samples := g.Model.Sites(), p.Lags(g.Grid.Time(stride))
	type weight struct {
		pulse int
		value float64
	}
	weights, norms := map[int][]weight{}, make([]float64, len(p.Times))
	for _, c := range columns {
		for pulse := range p.Times {
			if s := p.Envelope(pulse, g.Grid.Time(c.Prime)); s > 0 {
				weights[c.Prime], norms[pulse] = append(weights[c.Prime], weight{pulse, s}), norms[pulse]+s*s*float64(n*g.Lines())
			}
		}
	}
	sums, trace := newSeries(len(p.Times), samples), green.Block{Lesser: []complex128{0}, Greater: []complex128{0}}
	return sums, g.Columns(ctx, columns, stride, func(b green.Block) {
		trace.Lesser[0], trace.Greater[0] = linalg.Trace(n, b.Lesser), linalg.Trace(n, b.Greater)
		for _, w := range weights[b.Prime] {
			if s := p.Envelope(w.pulse, g.Grid.Time(b.Step)); s > 0 {
				sums.add(w.pulse, (b.Step-b.Prime)/stride, s*w.value/norms[w.pulse], trace, 0)
			}
		}
	})
}
