// Package arpes gives the photoemission of a crystal along a path of k points, as probe pulses s(t) see it:
//
//	I(k, ω) = -i ∬ dt dt' s(t) s(t') exp(iω(t - t')) G<_{k + ā}(t,t') / (2π ∫ s² dt)
//
// ā is the mean of the vector potential between t' and t, which makes k the gauge-invariant momentum. The spectral
// function A has G< - G> in place of G<. Both are means over orbitals and spins, without matrix elements.
package arpes

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/fourier"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/probe"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/model"
)

// Options are a user's choices.
type Options struct {
	probe.Pulses
	Min, Max  *float64 // of the energies
	Path      string
	Points    int // 0 is those of the mesh or, for a mean field, defaultPoints
	Canonical bool
	Threads   int
	Notice    func(message string) // is told of work that takes long; may be nil
}

const (
	defaultPoints = 120
	tolerance     = 0.01 // of the interpolation between k points, as a share of all weight
	lengthy       = 2e10 // flops
	refinements   = 2    // of the k points that a mean field is followed at
)

// Spectra are those of each pulse and each point of the path.
type Spectra struct {
	probe.Pulses
	spectral.Axis
	Path  *zone.Path
	Bands [][]float64 // at each point: those of the Hartree-Fock field of the initial state
	// Channels has the whole, whose name is "", and then its orbital and spin characters.
	Channels []string
	Maps     [][][2][]float64 // by pulse and point, and then by channel: the photoemission, and A
	// Error estimates what the interpolation between k points leaves, as a share of all weight.
	Error    float64
	Warnings []string

	g         *green.Function
	canonical bool
}

// element is one of those of G that the channels need.
type element struct{ sector, row, column int }

// calculation is the work on Spectra.
type calculation struct {
	*Spectra
	pool     *parallel.Pool
	elements []element
	weights  [][]complex128 // of each element in each channel
	field    *zone.Field
	orbitals *orbitals // nil unless G is known at any k
	sampling
}

// Compute reads G at pairs of times within each pulse.
func Compute(ctx context.Context, g *green.Function, o Options) (*Spectra, error) {
	if g.Model.Momenta() == 0 {
		return nil, textfile.Errorf("arpes", "needs a lattice with k_points; `keldysh spectrum` has the local photoemission of any model")
	}
	g = withSpinors(g)
	c := &calculation{Spectra: &Spectra{Pulses: o.Pulses, g: g, canonical: o.Canonical}, pool: parallel.New(o.Threads)}
	c.chooseChannels()
	band, err := c.prepare(ctx, o)
	if err != nil {
		return nil, err
	}
	hbar, refinement := g.Model.Hbar(), 0
	// G is sampled as coarsely as the band allows, and more finely if weight shows at the ends of the period.
	for stride := max(1, int(2*math.Pi*hbar/(band.Width()*g.Grid.Dt))); ; {
		c.sample(stride)
		if o.Notice != nil && g.Flops != nil && g.Flops(c.columns) > lengthy {
			o.Notice(fmt.Sprintf("this method has not stored G, so it is followed again from each of %d times, which can take many times as long as the run; fewer or shorter pulses take less", len(c.columns)))
		}
		cuts, err := c.correlate(ctx, refinement)
		if err != nil {
			return nil, err
		}
		dt := g.Grid.Time(stride) / hbar
		period := spectral.Period(band.Centre(), dt)
		shown, inner := c.survey(cuts, dt, period)
		folded := inner.Low < period.Low+period.Width()/20 || inner.High > period.High-period.Width()/20
		switch {
		case folded && stride > 1:
			stride /= 2
		case c.Error > tolerance && c.orbitals != nil && refinement < refinements:
			refinement++
		default:
			c.warn(folded)
			return c.Spectra, c.transform(cuts, dt, shown, period, o)
		}
	}
}

// withSpinors returns G with the elements between the two spins, if it has any.
func withSpinors(g *green.Function) *green.Function {
	if g.Whole == nil || g.System().Kind != basis.Spinor {
		return g
	}
	whole := *g.Whole
	whole.Units, whole.Densities = g.Units, g.Densities
	return &whole
}

func (c *calculation) chooseChannels() {
	g, b := c.g, c.g.System().Basis
	sites, spinor := g.Model.Sites(), b.Kind == basis.Spinor
	var spins [][2]int // of the row and the column of each element
	for site := range sites {
		for _, pair := range [][2]int{{0, 0}, {1, 1}, {0, 1}, {1, 0}} {
			if at := b.At(site, pair[0], site, pair[1]); spinor {
				c.elements, spins = append(c.elements, element{0, at % b.N, at / b.N}), append(spins, pair)
			} else if pair[0] == pair[1] && pair[0] < g.Spins {
				c.elements, spins = append(c.elements, element{pair[0], site, site}), append(spins, pair)
			}
		}
	}
	perSite := len(spins) / sites
	add := func(name string, p model.Pauli, site int) {
		weights := make([]complex128, len(spins))
		for e, pair := range spins {
			if site < 0 || e/perSite == site {
				weights[e] = p.At(pair[1], pair[0]) / complex(float64(sites*min(2, perSite)), 0)
			}
		}
		c.Channels, c.weights = append(c.Channels, name), append(c.weights, weights)
	}
	add("", model.Identity, -1)
	for site := 0; site < sites && sites > 1; site++ {
		add(fmt.Sprint(site+1), model.Identity, site)
	}
	for axis := range 3 {
		if spinor || axis == 2 && g.Spins == 2 {
			add("spin_"+"xyz"[axis:axis+1], model.SigmaX+model.Pauli(axis), -1)
		}
	}
}

// prepare finds the path, its bands and the pulses, and returns the energies that can have weight.
func (c *calculation) prepare(ctx context.Context, o Options) (band spectral.Band, err error) {
	g, hbar := c.g, c.g.Model.Hbar()
	c.Path, err = zone.NewPath(g.Model, o.Path, true)
	if err != nil {
		return band, err
	}
	c.field = zone.NewField(g.System())
	err = g.Densities(ctx, []int{0}, func(_ int, rho []complex128, mu float64) {
		c.field.SetFrame(mu)
		c.field.Set(c.field.Potentials(rho))
		c.orbitals = newOrbitals(g, c.field, rho, mu, c.pool)
	})
	if err != nil {
		return band, err
	}
	switch {
	case o.Points > 0:
		c.Path.Spread(o.Points)
	case c.orbitals != nil:
		c.Path.Spread(defaultPoints)
	default:
		c.Path.OnMesh()
	}
	for _, point := range c.Path.Points {
		c.Bands = append(c.Bands, c.field.Bands(point.K))
	}
	levels := slices.Concat(c.Bands...)
	for point := range g.Points() {
		levels = append(levels, c.field.Bands(zone.MeshOf(g.Model).Phases(point))...)
	}
	band = spectral.Band{Low: slices.Min(levels), High: slices.Max(levels)}
	// Correlations give satellites up to a band's width away. A mean field only moves its bands.
	beyond := hbar*green.EnergyRange(g.Model, g.Grid) - band.Width()/2
	if g.MeanField {
		beyond -= band.Width() / 2
	}
	beyond = max(beyond, 0.1*band.Width())
	pulses := 1
	if len(g.Model.DriveNames()) > 0 {
		pulses = 3
	}
	if err := c.Place(g, band.Width()+2*beyond, pulses); err != nil {
		return band, err
	}
	beyond += hbar * (2*c.driveFrequency() + 1.5*probe.Clearance/c.Width)
	return spectral.Band{Low: band.Low - beyond, High: band.High + beyond}, nil
}

// driveFrequency is the highest that the drives have during the pulses.
func (c *calculation) driveFrequency() (highest float64) {
	h := c.g.Model.Hamiltonian()
	values := make([][]float64, len(h.Drives))
	for _, column := range c.Columns(c.g, 1) {
		h.SetTime(c.g.Grid.Time(column.Prime))
		for i, v := range h.Drives {
			values[i] = append(values[i], v)
		}
	}
	for _, drive := range values {
		if len(drive) >= spectral.MinSteps {
			highest = max(highest, fourier.Reach(c.g.Grid.Dt, drive, 0.05))
		}
	}
	return highest
}

// channel returns a function of the distance of the two times, for one of the two kinds.
func (c *calculation) channel(cut *cut, channel, kind int) []complex128 {
	sum := make([]complex128, len(cut.sums[0]))
	for e, w := range c.weights[channel] {
		kernel.Axpy(sum, w, cut.sums[2*e+kind])
	}
	return sum
}

// survey returns the energies that have nearly all the weight, and those that have most, and sets the Error.
func (c *calculation) survey(cuts []*cut, dt float64, period spectral.Band) (shown, inner spectral.Band) {
	lags := len(cuts[0].sums[0])
	whole := period.Divide(4 * lags)
	t, all, doubt := spectral.NewTransform(lags, dt, 0, whole), make([]float64, whole.Points), 0.0
	for _, cut := range cuts {
		for m, v := range t.Density(c.channel(cut, 0, spectralKind)) {
			all[m] += math.Abs(v)
		}
		doubt += max(floats.Norm(t.Density(cut.doubt[0]), 1), floats.Norm(t.Density(cut.doubt[1]), 1))
	}
	c.Error = doubt / floats.Sum(all)
	inner = whole.Support(all, 1e-4)
	margin := c.Resolution(c.g.Model.Hbar())
	return spectral.Band{Low: max(period.Low, inner.Low-margin), High: min(period.High, inner.High+margin)}, inner
}

func (c *calculation) warn(folded bool) {
	if folded {
		c.Warnings = append(c.Warnings, fmt.Sprintf("the spectra fill all energies that dt = %.10g resolves, so bands may be folded back from beyond them; run with a shorter dt", c.g.Grid.Dt))
	}
	if c.Error > tolerance {
		c.Warnings = append(c.Warnings, fmt.Sprintf("the spectra lie between k points that are too far apart for this probe, and about %.0f%% of their weight is misplaced; "+
			"take more k points or a shorter probe, or --canonical on a path through points of the mesh", 100*min(1, c.Error)))
	}
}

func (c *calculation) transform(cuts []*cut, dt float64, shown, period spectral.Band, o Options) error {
	if o.Min != nil {
		shown.Low = max(*o.Min, period.Low)
	}
	if o.Max != nil {
		shown.High = min(*o.Max, period.High)
	}
	if !(shown.Width() > 1e-9*period.Width()) {
		return textfile.Errorf("--omega-min and --omega-max", "no energy with any weight lies between them")
	}
	c.Axis = shown.Round(min(shown.Width()/200, c.g.Model.Hbar()/(4*c.Width)))
	if err := machine.Require(100 * float64(len(cuts)) * float64(len(c.Channels)+3) * float64(c.Points)); err != nil {
		return textfile.Errorf("--probe-time", "%d spectra of %d energies %v; take fewer pulses or --points", len(cuts), c.Points, err)
	}
	t := spectral.NewTransform(len(cuts[0].sums[0]), dt, 0, c.Axis)
	c.Maps = make([][][2][]float64, len(cuts))
	for _, cut := range cuts {
		at := cut.pulse*len(c.Path.Points) + cut.point
		for channel := range c.Channels {
			c.Maps[at] = append(c.Maps[at], [2][]float64{t.Density(c.channel(cut, channel, occupiedKind)), t.Density(c.channel(cut, channel, spectralKind))})
		}
	}
	return nil
}
