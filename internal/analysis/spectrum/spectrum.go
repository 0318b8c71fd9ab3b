// Package spectrum makes spectral functions and photoemission signals of a two-time Green function. The
// spectral function at a time t looks back from there, or forward:
//
//	A(ω) = -(1/π) Im ∫ ds exp(iωs - σ²s²/2) G^R(t, t-s),   or with G^R(t+s, t)
//
// Its occupied part has -G< in place of G^R = G> - G<. Both are means over orbitals, spins and k
// points, so A has the integral 1. ω is on the scale of H.
package spectrum

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// Options are a user's choices. The zero value looks back from the end of the run, if the method can.
type Options struct {
	spectral.Settings
	At, From *float64 // the time to look back from, or forward from
	Momenta  bool     // resolve the k points too
}

// Pair is a spectral function and its occupied part.
type Pair struct{ A, Occupied []float64 }

// Spectrum is the spectral function at one time.
type Spectrum struct {
	spectral.Plan
	Pair            // local
	Orbitals []Pair // of the spin up and then, if it differs, of the spin down
	Time     float64
	Forward  bool

	Points     []Pair // per k point, on PointsAxis; nil unless they were asked for
	PointsAxis spectral.Axis

	// Of the orbital that misses by most. FirstMoment is nil where it does not apply.
	Norm, FirstMoment *spectral.Check
	Occupation        float64 // the integral of the occupied part over all frequencies

	g     *green.Function
	decay []float64 // the mean square of the elements of G^R at each distance of the two times, which free electrons keep at 1
}

// maxLags bounds the steps that are transformed, and so the number of frequencies.
const maxLags = 1 << 17

// series are i G^R and -i G< over the distance of the two times, for each of some channels.
type series struct{ retarded, lesser [][]complex128 }

func newSeries(channels, samples int) series {
	var s series
	for range channels {
		s.retarded, s.lesser = append(s.retarded, make([]complex128, samples)), append(s.lesser, make([]complex128, samples))
	}
	return s
}

// add puts an element of a block into a channel.
func (s series) add(channel, sample int, weight float64, b green.Block, element int) {
	s.retarded[channel][sample] += complex(0, weight) * (b.Greater[element] - b.Lesser[element])
	s.lesser[channel][sample] -= complex(0, weight) * b.Lesser[element]
}

func (s series) transform(t *spectral.Transform) (pairs []Pair) {
	for c := range s.retarded {
		pairs = append(pairs, Pair{t.Density(s.retarded[c]), t.Density(s.lesser[c])})
	}
	return pairs
}

// mean is the average over every stride-th pair.
func mean(pairs []Pair, stride int) Pair {
	sum, count := Pair{make([]float64, len(pairs[0].A)), make([]float64, len(pairs[0].A))}, (len(pairs)+stride-1)/stride
	for i := range count {
		floats.AddScaled(sum.A, 1/float64(count), pairs[i*stride].A)
		floats.AddScaled(sum.Occupied, 1/float64(count), pairs[i*stride].Occupied)
	}
	return sum
}

// Compute reads one row or one column of G.
func Compute(ctx context.Context, g *green.Function, o Options) (*Spectrum, error) {
	s := &Spectrum{g: g}
	step, lags, err := s.place(o)
	if err != nil {
		return nil, err
	}
	n, points, dt := g.Model.Sites(), g.Points(), g.Grid.Dt
	orbitals, momenta, rho := newSeries(g.Spins*n, lags+1), series{}, make([]complex128, g.Lines()*n*n)
	tooLarge := 32*float64(points)*float64(lags) > machine.Memory()/4
	if o.Momenta && g.Model.Momenta() > 0 && !tooLarge {
		momenta = newSeries(points, lags+1)
	}
	s.decay = make([]float64, lags+1)
	visit := func(b green.Block) {
		lag := b.Step - b.Prime
		for at := 0; at < len(b.Lesser) && points > 1; at++ {
			s.decay[lag] += linalg.Abs2(b.Greater[at]-b.Lesser[at]) / float64(n*g.Lines())
		}
		for i := range n {
			orbitals.add(b.Line/points*n+i, lag, 1/float64(points), b, i*(n+1))
			if momenta.lesser != nil {
				momenta.add(b.Line%points, lag, 1/float64(g.Spins*n), b, i*(n+1))
			}
		}
		if lag == 0 {
			kernel.Axpy(rho[b.Line*n*n:][:n*n], -1i, b.Lesser)
		}
	}
	if s.Forward {
		err = g.Columns(ctx, []green.Column{{Prime: step, Last: step + lags}}, 1, visit)
	} else {
		err = g.Row(ctx, step, step-lags, visit)
	}
	if err != nil {
		return nil, err
	}
	levels := s.levels(rho)
	o.Hbar = g.Model.Hbar()
	s.Plan, err = spectral.NewPlan(orbitals.retarded, dt, (floats.Min(levels)+floats.Max(levels))/2, o.Hbar*green.EnergyRange(g.Model, g.Grid), o.Settings)
	if err != nil {
		return nil, err
	}
	if err := s.Fits(2 * (g.Spins*n + 2)); err != nil {
		return nil, err
	}
	s.Orbitals = orbitals.transform(s.Transform(s.Sigma, s.Axis))
	if lags == maxLags && !g.Decays {
		s.warn("only %d steps of G are transformed, a time span of %.6g; that sets the resolution", maxLags, o.Hbar*s.Duration)
	}
	s.Pair = mean(s.Orbitals, 1)
	s.check(orbitals, levels)
	if momenta.lesser != nil {
		s.resolvePoints(momenta)
	} else if o.Momenta && tooLarge {
		s.warn("the spectra of %d k points over %d steps do not fit in memory, and are left out; --at or --from takes a shorter span", points, lags)
	}
	return s, nil
}

func (s *Spectrum) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

// place sets the time and the direction, and returns that step and the number of those beside it.
func (s *Spectrum) place(o Options) (step, lags int, err error) {
	grid, first := s.g.Grid, s.g.First
	flag, time := "--at", o.At
	step, s.Forward = grid.Steps, o.From != nil || s.g.Row == nil
	switch {
	case o.At != nil && o.From != nil:
		return 0, 0, textfile.Errorf("--at", "give either --at or --from, not both")
	case o.At != nil && s.Forward:
		return 0, 0, textfile.Errorf("--at", "this method follows G(t,t') only forward in t; use --from")
	case s.Forward:
		flag, time, step = "--from", o.From, first
	}
	if time != nil {
		nearest := math.Round(*time / grid.Dt)
		if !(nearest >= float64(first) && nearest <= float64(grid.Steps)) {
			return 0, 0, textfile.Errorf(flag, "the run has G from t = %.10g to %.10g, and not at %g", grid.Time(first), grid.Time(grid.Steps), *time)
		}
		step = int(nearest)
	}
	s.Time, lags = grid.Time(step), step-first
	if s.Forward {
		lags = grid.Steps - step
	}
	switch {
	case lags >= spectral.MinSteps:
		return step, min(lags, maxLags), nil
	case time != nil:
		return 0, 0, textfile.Errorf(flag, "%g leaves %d steps, but a spectrum needs %d; --at looks back from a time, and --from forward", *time, lags, spectral.MinSteps)
	}
	return 0, 0, textfile.Errorf("", "the run has %d steps, but a spectrum needs %d; extend it with `keldysh resume --t-max`", lags, spectral.MinSteps)
}

// maxPointFrequencies bounds those of the spectra of k points. Those are broadened to match.
const maxPointFrequencies = 1000

func (s *Spectrum) resolvePoints(momenta series) {
	band, sigma := s.Support(s.A, 1e-4), s.Sigma
	if reservoir.HasWide(s.g.Model) { // whose Lorentzian tails have no end
		band = s.Support(s.A, 0.01)
	}
	if least := 2 * band.Width() / maxPointFrequencies; least > max(sigma, 2/s.Duration) {
		sigma = least
		s.warn("the spectra of the k points are broadened by %.3g, to keep their file small; a narrower range of frequencies has the full resolution", sigma)
	}
	s.PointsAxis = band.Round(min(band.Width()/200, max(sigma, 2/s.Duration)/2))
	s.Points = momenta.transform(s.Transform(sigma, s.PointsAxis))
}
