package thermal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Problem is the Dyson equations of a theory beyond Hartree-Fock. Its functions are the
// Matsubara ones, G(τ) = -<T c(τ) c†>.
type Problem struct {
	System    *meanfield.System // undriven; it gives the first guess
	Build     twotime.Build
	Initial   model.Initial
	Tolerance float64 // of the Lehmann basis
	Reach     float64 // the energies that phonons and reservoirs add to the spectrum
	Strong    bool    // the mean field is no guide to the solution
	Broadened bool    // a continuum gives the levels a width
	Pool      *parallel.Pool
}

// cutoff is the energy that a basis must span for levels within reach of μ. A second-order
// self-energy has three times their reach, and self-consistency adds weak satellites beyond.
func (p *Problem) cutoff(reach, interaction float64) float64 {
	return 5*reach + 4*interaction + p.Reach
}

// ExpectedRank estimates the size of the basis without solving anything.
func (p *Problem) ExpectedRank() int {
	if p.Initial.Product() {
		return 0
	}
	oneBody, interaction := p.System.QuickScales()
	cutoff := 1e4 // a ground state with a moderate gap
	if !math.IsInf(p.Initial.Beta, 1) {
		cutoff = p.Initial.Beta * p.cutoff(oneBody/2+interaction, interaction)
	}
	return max(12, 2*int(0.205*math.Log(cutoff/4+1)*math.Log(1/p.Tolerance)+0.5))
}

// Solve returns the lowest self-consistent state that the initial condition allows, and warns if it has seen a lower one.
func (p *Problem) Solve(ctx context.Context) (twotime.Origin, error) {
	var s *State
	var err error
	if p.Initial.Product() {
		s, err = HartreeFock(ctx, p.System, p.Initial)
	} else {
		s, err = p.newCorrelated(ctx).search()
	}
	if err != nil {
		return twotime.Origin{}, err
	}
	return s.Origin, nil
}

// correlated is the search for the state of a Problem.
type correlated struct {
	*Problem
	ctx        context.Context
	hf         *hartreeFock // at the run's temperature
	iterations int          // of one attempt
}

func (p *Problem) newCorrelated(ctx context.Context) *correlated {
	c := &correlated{Problem: p, ctx: ctx, hf: newHartreeFock(ctx, p.System, p.Initial), iterations: maxIterations}
	if p.Initial.Seeded() {
		c.iterations = followsSeed
	}
	return c
}

func (c *correlated) search() (*State, error) {
	found, err := c.meanField(c.Initial.Beta)
	if err != nil {
		return nil, err
	}
	beta := c.Initial.Beta
	if c.hf.ground() {
		beta = frozen / found.kept.gap()
	}
	s, err := c.reach(found.kept, beta)
	if err == nil {
		s, err = c.freeze(s)
	}
	if err == nil {
		s, err = c.lowest(s, found)
	}
	if err != nil {
		return nil, err
	}
	return c.freeze(s)
}

// broadened reports whether the levels have a width that the mean field knows nothing of.
func (c *correlated) broadened() bool {
	return c.Strong || c.Broadened
}

// meanField gives the first guesses. A width acts as a temperature does, so with one the mean field stays warm.
func (c *correlated) meanField(beta float64) (findings, error) {
	initial := c.Initial
	initial.Beta = beta
	if c.broadened() {
		initial.Beta = min(beta, 4/c.hf.scale)
	}
	return newHartreeFock(c.ctx, c.System, initial).search()
}

// spanOf returns the energy that a basis should span for the solution near a state.
func (c *correlated) spanOf(s *State) float64 {
	if s.Basis != nil {
		return s.span
	}
	return c.cutoff(max(s.Mu-s.Levels[0], s.Levels[len(s.Levels)-1]-s.Mu), c.hf.interaction)
}

// freeze lowers the temperature of a ground state until the correlated gap has frozen it too. G(β/2)
// is about exp(-β gap / 2).
func (c *correlated) freeze(s *State) (_ *State, err error) {
	isWarm := func(g []complex128) bool { return linalg.MaxAbs(s.Basis.At(g, s.Beta/2)) >= max(1e-6, 10*c.Tolerance) }
	for doublings := 0; err == nil && c.hf.ground() && slices.ContainsFunc(s.G, isWarm); doublings++ {
		if doublings == 6 {
			return nil, c.hf.noGap(s)
		}
		s, err = cool(c.ctx, s, 2*s.Beta, c.solve, never)
	}
	return s, err
}

func never(*State) bool { return false }

// coldContinuum is beta times the energy scale beyond which a continuum is cooled in stages. Its equations have spurious
// roots at low frequencies, which weigh so little in G(τ) that an accelerated iteration does not avoid them.
const coldContinuum = 1000

// reach solves at beta from the mean field or, failing that, from a high temperature.
func (c *correlated) reach(start *State, beta float64) (*State, error) {
	first := beta
	if c.System.Model.Bethe() {
		first = min(beta, coldContinuum/c.hf.scale)
	}
	s, err := c.solve(start, first)
	if err == nil {
		return cool(c.ctx, s, beta, c.solve, never)
	}
	if !errors.Is(err, errNoConvergence) {
		return nil, err
	}
	hot := min(beta/2, 1/c.hf.scale)
	if c.hf.interaction > 0 {
		hot = min(beta/2, 1/c.hf.interaction)
	}
	found, err := c.meanField(hot)
	if err != nil {
		return nil, err
	}
	s, err = c.solve(found.kept, hot)
	if err != nil {
		return nil, err
	}
	return cool(c.ctx, s, beta, c.solve, never)
}

func (c *correlated) on(beta, span float64) (*twotime.Matsubara, error) {
	basis, err := dlr.New(beta, dlr.Choose(beta*span, c.Tolerance))
	if err != nil {
		return nil, err
	}
	return twotime.NewMatsubara(c.Build, basis, c.Initial.Mu, c.Pool), nil
}

// solve widens the basis until it holds the self-energy.
func (c *correlated) solve(from *State, beta float64) (*State, error) {
	span := c.spanOf(from)
	m, err := c.on(beta, span)
	for range 6 {
		if err != nil {
			return nil, err
		}
		from, err = c.withElectrons(m, transfer(m, from), from.Mu, span)
		if err != nil {
			return nil, err
		}
		var wider *twotime.Matsubara
		wider, err = c.on(beta, 2*span)
		if err == nil && c.resolved(m, wider, from) {
			return from, nil
		}
		m, span = wider, 2*span
	}
	return nil, fmt.Errorf("no imaginary-time basis holds the self-energy to %g; raise basis_tolerance", c.Tolerance)
}

// transfer turns a state into a first guess on another basis.
func transfer(m *twotime.Matsubara, from *State) []complex128 {
	g := make([]complex128, m.Length())
	if from.Basis == nil {
		m.Solve(g, m.GuessField(from.Density), nil, from.Mu)
		return g
	}
	from.Basis.Resample(m.Split(g), from.G, m.Basis)
	return g
}

// rounding is the error in an occupation that rounding in the levels may cause, for beta times the span of a basis. A level at μ
// responds as β, but a continuum does not.
func (c *correlated) rounding(cutoff float64) float64 {
	if c.System.Model.Bethe() && !c.Strong {
		cutoff = min(cutoff, 2000)
	}
	return convergence(1, cutoff)
}

// resolved compares the interpolated self-energy with the one that is evaluated on other nodes.
func (c *correlated) resolved(m, wider *twotime.Matsubara, s *State) bool {
	sigma, _ := m.Evaluate(slices.Concat(s.G...)[:m.Length()])
	direct, _ := wider.Evaluate(transfer(wider, s))
	interpolated := make([]complex128, len(direct))
	m.Basis.Resample(wider.Split(interpolated), m.Split(sigma), wider.Basis)
	hopping := (c.hf.scale - c.hf.interaction) / 4
	size := max(linalg.MaxAbs(sigma), math.Pow(max(hopping, c.hf.interaction), 2))
	return linalg.Distance(direct, interpolated) <= 100*max(c.Tolerance, c.rounding(s.Beta*s.span))*size
}

// withElectrons finds μ if the number is given. It first looks among the states converged at
// fixed μ, which is safe in a gap. An attraction can make those jump past the number; then μ is
// adjusted within each iteration instead.
func (c *correlated) withElectrons(m *twotime.Matsubara, guess []complex128, mu, span float64) (s *State, err error) {
	if c.Initial.Electrons == 0 {
		return c.iterate(m, guess, mu, span, false)
	}
	beta, latest := m.Basis.Beta, guess
	err = FindRoot(mu, 0.5/beta, float64(c.System.N)*10*max(c.Tolerance, c.rounding(beta*span)), func(mu float64) (excess float64, err error) {
		s, err = c.iterate(m, latest, mu, span, false)
		if err != nil {
			return 0, err
		}
		latest = slices.Concat(s.G...)[:len(guess)]
		return m.Electrons(s.Density) - c.Initial.Electrons, nil
	})
	if errors.Is(err, errNoConvergence) {
		return c.iterate(m, guess, mu, span, true)
	}
	return s, err
}

// dyson sets out to the solution of the Dyson equations with the self-energies of g, and a further potential that may be nil.
// If the number is pinned, it moves μ to keep that, or returns NaN. It reports whether the ladders of g lie before their poles.
func (c *correlated) dyson(m *twotime.Matsubara, out, g, potential []complex128, mu float64, pinned bool) (_ float64, stable bool) {
	field := m.Field(m.Density(g))
	cmplxs.Add(field[:len(potential)], potential)
	sigma, stable := m.Evaluate(g)
	if !pinned {
		m.Solve(out, field, sigma, mu)
		return mu, stable
	}
	tolerance := 5 * c.rounding(-m.Basis.Frequencies[0])
	err := FindRoot(mu, 0.05/m.Basis.Beta, tolerance, func(trial float64) (float64, error) {
		mu = trial
		m.Solve(out, field, sigma, mu)
		return m.Electrons(m.Density(out)) - c.Initial.Electrons, nil
	})
	if err != nil {
		return math.NaN(), stable
	}
	return mu, stable
}

// iterate solves the Dyson equations self-consistently, at fixed μ or with the number pinned.
func (c *correlated) iterate(m *twotime.Matsubara, guess []complex128, start, span float64, pinned bool) (*State, error) {
	beta, out := m.Basis.Beta, make([]complex128, len(guess))
	acceptable := 10 * convergence(beta, span)
	goal := min(acceptable, max(1e-12, c.Tolerance))
	for _, damping := range dampings(beta, c.hf.interaction) {
		var solution *State
		g, mu, mixer, count := slices.Clone(guess), start, newMixer(damping, c.iterations), 0
		least, stalled := math.Inf(1), 0 // the residual, and the iterations since it was halved
		loop := journal.Loop{Name: "Dyson equations", Results: append([]any{slot{&solution}}, m.Guesses()...), Work: []any{&g, &mu, mixer, &count, &least, &stalled}}
		err := loop.Run(c.ctx, func() (bool, error) {
			var stable bool
			mu, stable = c.dyson(m, out, g, nil, mu, pinned)
			residual := linalg.Distance(out, g) / max(1, linalg.MaxAbs(guess))
			if math.IsNaN(mu) || !(residual < 100) {
				return true, nil
			}
			stalled++
			if residual < least/2 {
				least, stalled = residual, 0
			}
			if residual < goal || residual < acceptable && (stalled > 8 || count+1 == c.iterations) {
				slack := min(1e-6, 0.01/(beta*c.hf.scale)) + 1000*max(c.Tolerance, residual) // G of a continuum falls as 1/β
				if stable && m.Physical(g, slack) {
					solution = &State{Origin: m.Origin(g, mu), Beta: beta, span: span}
				}
				return true, nil
			}
			mixer.Next(g, out)
			count++
			return count == c.iterations, nil
		})
		if err != nil || solution != nil {
			return solution, err
		}
	}
	return nil, errNoConvergence
}
