package chains

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/mps"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	"github.com/keldysh-go/keldysh/model"
)

const fieldMatrixProduct = "matrix-product"

// longChain is an open chain in a matrix-product state. It stands for the infinite one until a signal from its middle reaches the ends.
type longChain struct {
	sites, bondDimension int
	velocity             float64 // of the fastest signal
	reach                float64 // the largest frequency
	excitation           mps.Excitation
	build                func(sites, bondDimension int) (*mps.Chain, error)
}

// read takes the keys of the chain. By default the broadening has damped g before the ends are reached.
func (c *longChain) read(t *runfile.Table, s sampling) {
	if t.Has("cluster") {
		t.Fail("cluster", "the field %q has no cluster; give the length of its chain as sites", fieldMatrixProduct)
	}
	c.sites, c.bondDimension = t.Integer("sites", min(2*int(c.velocity*min(s.end(), 4/s.broadening))+8, 1000), 8, 1000), level.ReadBondDimension(t)
	if c.sites%2 != 0 {
		t.Fail("sites", "must be even, not %d: an odd chain has no singlet ground state", c.sites)
	}
}

func (c *longChain) addCost(plan *study.Plan, s sampling) {
	chain, err := c.build(c.sites, c.bondDimension)
	if err == nil {
		_, steps := level.SampleGrid(c.reach, s.end())
		bytes, seconds := level.SampleCost(chain, 1, steps)
		plan.MemoryBytes, plan.Seconds = plan.MemoryBytes+bytes, plan.Seconds+seconds+2e-6*float64(len(s.momenta)*s.grid.Steps)
	}
}

// correlations returns Σ_i cos(k (i - j)) <O†_i(t) O_j> for a site j in the middle, at each momentum. The cosine takes the mean over
// both directions, in which the alternating bonds of an open chain cancel.
func (c *longChain) correlations(ctx context.Context, threads int, s sampling, r *study.Result) ([]level.Sampled, error) {
	chain, err := c.build(c.sites, c.bondDimension)
	if err != nil {
		return nil, err
	}
	pool, middle := parallel.New(threads), c.sites/2
	ground, _, err := chain.Prepare(journal.Collect(journal.Without(ctx), &r.Warnings), true, pool)
	if err != nil {
		return nil, err
	}
	dt, steps := level.SampleGrid(c.reach, s.end())
	found, err := ground.Correlate(ctx, []mps.Excitation{c.excitation}, middle, dt, steps, pool)
	all := make([]level.Sampled, len(s.momenta))
	for m, k := range s.momenta {
		all[m] = level.Sampled{Dt: dt, G: make([]complex128, len(found.Values))}
		for step, values := range found.Values {
			for i, v := range values {
				all[m].G[step] += complex(math.Cos(k*float64(i-middle))*c.taper(i-middle), 0) * v
			}
		}
	}
	r.Values["discarded_weight"], r.Warnings = found.Discarded, append(r.Warnings, level.TruncationWarnings(found)...)
	if crossing := float64(middle) / c.velocity; min(s.end(), 2.5/s.broadening) > crossing {
		r.Warnings = append(r.Warnings, fmt.Sprintf(
			"a signal reaches the ends of the %d sites at t = %.3g, before the broadening %g has damped it, so the spectrum shows their levels; take more sites", c.sites, crossing, s.broadening))
	}
	return all, err
}

// taper lets the last quarter of the way to each end fade out. A sudden end would put ripples over all momenta.
func (c *longChain) taper(distance int) float64 {
	x := 4*math.Abs(float64(distance))/float64(c.sites/2) - 3
	return (1 + math.Cos(math.Pi*min(max(x, 0), 1))) / 2
}

// modeOf interpolates a correlation, with the field Ξ = (i dg/dt) / g - level.
func (s sampling) modeOf(g level.Sampled, level float64) mode {
	m := mode{g: make([]complex128, s.grid.Steps+1), xi: make([]complex128, s.grid.Steps+1)}
	for n := range m.g {
		var slope complex128
		m.g[n], slope = g.At(s.grid.Time(n))
		m.xi[n] = cmplx.NaN()
		if cmplx.Abs(m.g[n]) > faint*math.Abs(m.weight()) {
			m.xi[n] = slope/m.g[n] - complex(level, 0)
		}
	}
	return m
}

func longHubbard(u float64) *longChain {
	return &longChain{velocity: 2, reach: u/2 + 4, excitation: mps.Electron(0, false), build: func(sites, bondDimension int) (*mps.Chain, error) {
		m, err := model.New(model.Spec{Shape: []int{sites}, Hopping: 1, U: []float64{u}, OnSite: []float64{-u / 2}})
		if err != nil {
			return nil, err
		}
		return mps.NewChain(m, model.Initial{Beta: math.Inf(1), Electrons: float64(sites)}, bondDimension)
	}}
}

// longHoles has g< = <c†_k c_k(t)>, the conjugate of the correlation. It checks the first moment of the holes with their mirror images.
func (h hubbard) longHoles(ctx context.Context, threads int, r *study.Result) (modes []mode, _ error) {
	all, err := h.long.correlations(ctx, threads, h.sampling, r)
	if err != nil {
		return nil, err
	}
	for i, g := range all {
		for step, v := range g.G {
			g.G[step] = cmplx.Conj(v)
		}
		modes = append(modes, h.modeOf(g, band(h.momenta[i])))
	}
	var w worst
	for i, g := range all {
		weight, moment := g.At(0)
		mirrorWeight, mirrorMoment := all[len(all)-1-i].At(0)
		w.note(real(weight+mirrorWeight)-1, 0)
		w.note(real(moment-mirrorMoment)-band(h.momenta[i]), 0)
	}
	r.Checks = append(r.Checks, study.Check{Name: "spectral_moments", Residual: w.residual})
	return modes, nil
}

func (h heisenberg) readLong(t *runfile.Table, grid contour.Grid) study.Plan {
	for _, key := range []string{"weight", "shift", "amplitude"} {
		if t.Has(key) {
			t.Fail(key, "the field %q takes no parameters", fieldMatrixProduct)
		}
	}
	h.sampling, h.long = readSampling(t, grid, 0, 5), &longChain{velocity: math.Pi / 2, reach: 4, excitation: mps.SpinFlip, build: mps.NewHeisenberg}
	h.long.read(t, h.sampling)
	plan := h.plan(1)
	h.long.addCost(&plan, h.sampling)
	plan.Compute = h.computeLong
	return plan
}

// computeLong checks ∫ ω S(k,ω) dω = -(4/3) e (1 - cos k), with the energy e = 1/4 - ln 2 of the Bethe ansatz.
func (h heisenberg) computeLong(ctx context.Context, threads int) (*study.Result, error) {
	r, momenta := &study.Result{Values: map[string]float64{}}, study.Table{Name: "momenta", Columns: []string{"k", "S", "lower_edge", "upper_edge"}}
	all, err := h.long.correlations(ctx, threads, h.sampling, r)
	if err != nil {
		return nil, err
	}
	var modes []mode
	var w worst
	for i, k := range h.momenta {
		modes = append(modes, h.modeOf(all[i], lowerEdge(k)))
		momenta.Add(k, modes[i].weight(), lowerEdge(k), upperEdge(k))
		_, moment := all[i].At(0)
		w.note(real(moment)+4*(0.25-math.Ln2)/3*(1-math.Cos(k)), 0)
	}
	r.Checks, r.Values["S_pi"] = []study.Check{{Name: "sum_rules", Residual: w.residual}}, modes[len(modes)-1].weight()
	return r, h.present(ctx, threads, r, modes, momenta)
}
