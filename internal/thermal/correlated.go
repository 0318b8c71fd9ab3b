package thermal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/internal/twotime"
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

// Solve returns the self-consistent state.
func (p *Problem) Solve(ctx context.Context) (twotime.Origin, error) {
	c := correlated{Problem: p, ctx: ctx}
	s, err := c.meanField(p.Initial)
	if err == nil && !p.Initial.Product() {
		_, c.interaction = p.System.Scales()
		c.span = p.cutoff(max(s.Mu-s.Levels[0], s.Levels[len(s.Levels)-1]-s.Mu), c.interaction)
		if math.IsInf(p.Initial.Beta, 1) {
			s, err = c.ground(s)
		} else {
			s, err = c.reach(s, p.Initial.Beta)
		}
	}
	if err != nil {
		return twotime.Origin{}, err
	}
	return s.Origin, nil
}

type correlated struct {
	*Problem
	ctx               context.Context
	span, interaction float64
}

// meanField is the first guess. It knows nothing of reservoirs, which broaden the levels as a
// temperature does, so it then stays warm.
func (c *correlated) meanField(initial model.Initial) (*State, error) {
	if m := c.System.Model; !initial.Product() && (c.Strong || m.Bethe() || m.Leads() != nil) {
		oneBody, interaction := c.System.Scales()
		initial.Beta = min(initial.Beta, 4/(oneBody+interaction))
	}
	return HartreeFock(c.ctx, c.System, initial)
}

// ground lowers the temperature until the correlated gap has frozen the state too. G(β/2)
// is about exp(-β gap / 2).
func (c *correlated) ground(start *State) (*State, error) {
	s, err := c.reach(start, frozen/start.gap())
	for doublings := 0; err == nil; doublings++ {
		if !slices.ContainsFunc(s.G, func(g []complex128) bool { return linalg.MaxAbs(s.Basis.At(g, s.Beta/2)) >= max(1e-6, 10*c.Tolerance) }) {
			return s, nil
		}
		if doublings == 6 {
			return nil, noGap(s)
		}
		s, err = cool(s, 2*s.Beta, c.solve, never)
	}
	return nil, err
}

func never(*State) bool { return false }

// reach solves at beta from the mean field or, failing that, from a high temperature.
func (c *correlated) reach(start *State, beta float64) (*State, error) {
	s, err := c.solve(start, beta)
	if !errors.Is(err, errNoConvergence) {
		return s, err
	}
	hot := c.Initial
	hot.Beta = min(beta/2, 1/c.interaction)
	if s, err = c.meanField(hot); err != nil {
		return nil, err
	}
	if s, err = c.solve(s, hot.Beta); err != nil {
		return nil, err
	}
	return cool(s, beta, c.solve, never)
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
	m, err := c.on(beta, c.span)
	for widenings := 0; err == nil; widenings++ {
		if widenings == 6 {
			return nil, fmt.Errorf("no imaginary-time basis holds the self-energy to %g; raise basis_tolerance", c.Tolerance)
		}
		var wider *twotime.Matsubara
		if from, err = c.withElectrons(m, transfer(m, from), from.Mu); err == nil {
			wider, err = c.on(beta, 2*c.span)
		}
		if err == nil && c.resolved(m, wider, from) {
			return from, nil
		}
		if m = wider; err == nil {
			c.span *= 2
		}
	}
	return nil, err
}

// transfer turns a state into a first guess on another basis.
func transfer(m *twotime.Matsubara, from *State) []complex128 {
	g := make([]complex128, m.Length())
	if from.Basis == nil {
		m.Solve(g, m.Field(from.Density), nil, from.Mu)
		return g
	}
	from.Basis.Resample(m.Split(g), from.G, m.Basis)
	return g
}

// resolved compares the interpolated self-energy with the one that is evaluated on other nodes.
func (c *correlated) resolved(m, wider *twotime.Matsubara, s *State) bool {
	sigma, _ := m.Evaluate(slices.Concat(s.G...)[:m.Length()])
	direct, _ := wider.Evaluate(transfer(wider, s))
	interpolated := make([]complex128, len(direct))
	m.Basis.Resample(wider.Split(interpolated), m.Split(sigma), wider.Basis)
	limit := 100 * max(c.Tolerance, convergence(s.Beta, c.span)) * max(1, linalg.MaxAbs(sigma), c.interaction*c.interaction)
	return linalg.Distance(direct, interpolated) < limit
}

// withElectrons finds μ if the number is given. It first looks among the states converged at
// fixed μ, which is safe in a gap. An attraction can make those jump past the number; then μ is
// adjusted within each iteration instead.
func (c *correlated) withElectrons(m *twotime.Matsubara, guess []complex128, mu float64) (s *State, err error) {
	if c.Initial.Electrons == 0 {
		return c.iterate(m, guess, mu, false)
	}
	beta, latest := m.Basis.Beta, guess
	err = FindRoot(mu, 0.5/beta, float64(c.System.N)*10*max(c.Tolerance, convergence(beta, c.span)), func(mu float64) (excess float64, err error) {
		if s, err = c.iterate(m, latest, mu, false); err != nil {
			return 0, err
		}
		latest = slices.Concat(s.G...)[:len(guess)]
		return m.Electrons(s.Density) - c.Initial.Electrons, nil
	})
	if errors.Is(err, errNoConvergence) {
		return c.iterate(m, guess, mu, true)
	}
	return s, err
}

// FindRoot brackets the zero of a rising function and narrows it by the Illinois rule. The last
// call of f is at the root.
func FindRoot(x, step, tolerance float64, f func(float64) (float64, error)) error {
	y, err := f(x)
	otherX, otherY, bracketed := 0.0, 0.0, false
	for tries := 0; err == nil && !(math.Abs(y) < tolerance); tries++ {
		if tries == 50 {
			return errNoConvergence
		}
		nextX, nextY := x-math.Copysign(step, y), 0.0
		if bracketed {
			nextX = x - y*(x-otherX)/(y-otherY)
		}
		if nextY, err = f(nextX); nextY*y < 0 {
			otherX, otherY, bracketed = x, y, true
		} else {
			otherY, step = otherY/2, 2*step
		}
		x, y = nextX, nextY
	}
	return err
}

// iterate solves the Dyson equations self-consistently, at fixed μ or with the number pinned.
func (c *correlated) iterate(m *twotime.Matsubara, guess []complex128, start float64, pinned bool) (*State, error) {
	beta, out := m.Basis.Beta, make([]complex128, len(guess))
	tolerance := 10 * convergence(beta, c.span)
	for _, damping := range dampings(beta, c.interaction) {
		g, mu := slices.Clone(guess), start
		mixer, iterations := schedule(c.Initial, damping, 200)
		for range iterations {
			if err := c.ctx.Err(); err != nil {
				return nil, err
			}
			field := m.Field(m.Density(g))
			sigma, stable := m.Evaluate(g)
			err := FindRoot(mu, 0.05/beta, tolerance/2, func(trial float64) (float64, error) {
				mu = trial
				if m.Solve(out, field, sigma, mu); !pinned {
					return 0, nil
				}
				return m.Electrons(m.Density(out)) - c.Initial.Electrons, nil
			})
			residual := linalg.Distance(out, g) / max(1, linalg.MaxAbs(guess))
			if err != nil || !(residual < 100) {
				break
			}
			if residual < tolerance {
				if stable && m.Physical(g, 1e-6+1000*c.Tolerance) {
					return &State{Origin: m.Origin(g, mu), Beta: beta}, nil
				}
				break
			}
			mixer.Next(g, out)
		}
	}
	return nil, errNoConvergence
}
