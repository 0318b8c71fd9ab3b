package thermal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/anderson"
	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Problem is a Dyson equation with a self-energy beyond Hartree-Fock. Its functions are the
// Matsubara ones, G(τ) = -<T c(τ) c†>.
type Problem struct {
	H         *model.Hamiltonian
	Initial   model.Initial
	Tolerance float64 // of the Lehmann basis

	// SelfEnergy sets sigma = Σ(τ) from g = G(τ) and mirror = G(β-τ).
	SelfEnergy func(sigma, g, mirror []complex128, tau float64)
}

// Sigma returns the self-energy of a state at its nodes.
func (p *Problem) Sigma(b *dlr.Basis, g []complex128) []complex128 {
	sigma, size := make([]complex128, len(g)), len(g)/b.Rank
	for a := range b.Rank {
		p.SelfEnergy(sigma[a*size:][:size], g[a*size:][:size], g[b.Mirror(a)*size:][:size], b.Tau(a))
	}
	return sigma
}

// CorrelationEnergy is the Galitskii-Migdal term of both spins, -∫ tr Σ(β-τ) G(τ) dτ.
func (p *Problem) CorrelationEnergy(s *State) (energy float64) {
	n, r := p.H.OneBody.N, s.Basis.Rank
	folded := make([]complex128, len(s.G))
	kernel.MulAdd(folded, p.Sigma(s.Basis, s.G), s.Basis.Overlap(), n*n, r, r, 1)
	for a := range r {
		energy -= real(linalg.TraceProduct(n, folded[s.Basis.Mirror(a)*n*n:], s.G[a*n*n:]))
	}
	return energy
}

// Cutoff is the energy that a basis must span for levels within reach of μ. A second-order
// self-energy has three times their reach, and self-consistency adds weak satellites beyond.
func Cutoff(reach, interaction float64) float64 { return 5*reach + 4*interaction }

// ExpectedRank estimates the size of the basis without solving anything.
func ExpectedRank(h *model.Hamiltonian, beta, tolerance float64) int {
	oneBody, interaction := Scales(h)
	cutoff := 1e4 // a ground state with a moderate gap
	if !math.IsInf(beta, 1) {
		cutoff = beta * Cutoff(oneBody/2+interaction, interaction)
	}
	return max(12, 2*int(0.205*math.Log(cutoff/4+1)*math.Log(1/tolerance)+0.5))
}

// Solve returns the self-consistent state.
func (p *Problem) Solve(ctx context.Context) (*State, error) {
	start, err := HartreeFock(ctx, p.H, p.Initial)
	if err != nil {
		return nil, err
	}
	c := correlated{Problem: p, ctx: ctx}
	_, c.interaction = Scales(p.H)
	c.cutoff = Cutoff(max(start.Mu-start.Levels[0], start.Levels[len(start.Levels)-1]-start.Mu), c.interaction)
	if math.IsInf(p.Initial.Beta, 1) {
		return c.ground(start)
	}
	return c.reach(start, p.Initial.Beta)
}

type correlated struct {
	*Problem
	ctx                 context.Context
	cutoff, interaction float64
}

// ground lowers the temperature until the correlated gap has frozen the state too. G(β/2)
// is about exp(-β gap / 2).
func (c *correlated) ground(start *State) (*State, error) {
	s, err := c.reach(start, frozen/start.gap())
	for doublings := 0; err == nil; doublings++ {
		if linalg.MaxAbs(s.Basis.At(s.G, s.Beta/2)) < max(1e-6, 10*c.Tolerance) {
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
	if s, err = HartreeFock(c.ctx, c.H, hot); err != nil {
		return nil, err
	}
	if s, err = c.solve(s, hot.Beta); err != nil {
		return nil, err
	}
	return cool(s, beta, c.solve, never)
}

// solve widens the basis until it holds the self-energy.
func (c *correlated) solve(from *State, beta float64) (*State, error) {
	for range 6 {
		basis, err := dlr.New(beta, dlr.Choose(beta*c.cutoff, c.Tolerance))
		if err != nil {
			return nil, err
		}
		dyson := dlr.NewDyson(basis, c.H.OneBody.N)
		s, err := c.withElectrons(dyson, c.transfer(dyson, basis, from))
		if err != nil || c.resolved(s) {
			return s, err
		}
		from, c.cutoff = s, 2*c.cutoff
	}
	return nil, fmt.Errorf("no imaginary-time basis holds the self-energy to %g; raise basis_tolerance", c.Tolerance)
}

// transfer turns a state into a first guess on another basis.
func (c *correlated) transfer(dyson *dlr.Dyson, b *dlr.Basis, from *State) *State {
	size := len(from.Density)
	s := &State{Beta: b.Beta, Mu: from.Mu, Density: from.Density, Basis: b, G: make([]complex128, b.Rank*size)}
	if from.Basis == nil {
		dyson.Solve(s.G, c.field(s), nil)
		return s
	}
	for a := range b.Rank {
		copy(s.G[a*size:], from.Basis.At(from.G, b.Tau(a)/b.Beta*from.Beta))
	}
	return s
}

// field is h + Σ_HF - μ.
func (c *correlated) field(s *State) []complex128 {
	field := make([]complex128, len(s.Density))
	meanfield.Field(field, c.H, s.Density)
	linalg.AddDiagonal(c.H.OneBody.N, field, complex(-s.Mu, 0))
	return field
}

// resolved compares the interpolated self-energy with the true one between the nodes.
func (c *correlated) resolved(s *State) bool {
	b, sigma, direct := s.Basis, c.Sigma(s.Basis, s.G), make([]complex128, len(s.Density))
	limit := 100 * max(c.Tolerance, convergence(s.Beta, c.cutoff)) * max(1, linalg.MaxAbs(sigma), c.interaction*c.interaction)
	for a := 1; a < b.Rank; a++ {
		tau := (b.Tau(a-1) + b.Tau(a)) / 2
		c.SelfEnergy(direct, b.At(s.G, tau), b.At(s.G, s.Beta-tau), tau)
		if !(linalg.Distance(direct, b.At(sigma, tau)) < limit) {
			return false
		}
	}
	return true
}

// withElectrons finds μ if the number is given. It first looks among the states converged at
// fixed μ, which is safe in a gap. An attraction can make those jump past the number; then μ is
// adjusted within each iteration instead.
func (c *correlated) withElectrons(dyson *dlr.Dyson, guess *State) (*State, error) {
	if c.Initial.Electrons == 0 {
		return c.iterate(dyson, guess, guess.Mu, false)
	}
	s, tolerance := guess, float64(c.H.OneBody.N)*10*max(c.Tolerance, convergence(guess.Beta, c.cutoff))
	err := FindRoot(guess.Mu, 0.5/guess.Beta, tolerance, func(mu float64) (excess float64, err error) {
		if s, err = c.iterate(dyson, s, mu, false); err != nil {
			return 0, err
		}
		return s.Electrons() - c.Initial.Electrons, nil
	})
	if errors.Is(err, errNoConvergence) {
		return c.iterate(dyson, guess, guess.Mu, true)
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

// iterate solves the Dyson equation self-consistently, at fixed μ or with the number pinned.
func (c *correlated) iterate(dyson *dlr.Dyson, guess *State, mu float64, pinned bool) (*State, error) {
	b, n := guess.Basis, c.H.OneBody.N
	atBeta, out, tolerance := b.Weights(b.Beta), make([]complex128, len(guess.G)), 10*convergence(b.Beta, c.cutoff)
	density := func(g []complex128) []complex128 {
		rho := make([]complex128, n*n)
		kernel.MulAdd(rho, g, atBeta, n*n, 1, b.Rank, -1)
		return rho
	}
	for _, damping := range dampings(b.Beta, c.interaction) {
		s := &State{Beta: b.Beta, Mu: mu, Basis: b, G: slices.Clone(guess.G)}
		mixer := anderson.Mixer{Depth: 12, Damping: damping}
		for range 200 {
			if err := c.ctx.Err(); err != nil {
				return nil, err
			}
			s.Density = density(s.G)
			sigma := c.Sigma(b, s.G)
			err := FindRoot(s.Mu, 0.05/b.Beta, tolerance/2, func(mu float64) (float64, error) {
				s.Mu = mu
				if dyson.Solve(out, c.field(s), sigma); !pinned {
					return 0, nil
				}
				return 2*real(linalg.Trace(n, density(out))) - c.Initial.Electrons, nil
			})
			residual := linalg.Distance(out, s.G)
			if err != nil || !(residual < 100) {
				break
			}
			if residual < tolerance && c.physical(s) {
				meanfield.Field(out[:n*n], c.H, s.Density)
				s.Levels = linalg.NewEigen(n).Values(out[:n*n])
				return s, nil
			}
			mixer.Next(s.G, out)
		}
	}
	return nil, errNoConvergence
}

// physical rejects the spurious solutions that an accelerated iteration can reach: with a
// positive spectrum, G(τ) has no positive eigenvalue.
func (c *correlated) physical(s *State) bool {
	n := c.H.OneBody.N
	eigen := linalg.NewEigen(n)
	for a := range s.Basis.Rank {
		if !(eigen.Values(s.G[a*n*n:][:n*n])[n-1] < 1e-6+1000*c.Tolerance) {
			return false
		}
	}
	return true
}
