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
	oneBody, interaction := scales(h)
	cutoff := 1e4 // a ground state with a moderate gap
	if !math.IsInf(beta, 1) {
		cutoff = beta * Cutoff(oneBody/2+interaction, interaction)
	}
	return 2 * int(2+0.11*math.Log(2+cutoff)*math.Log(1/tolerance))
}

// Solve returns the self-consistent state.
func (p *Problem) Solve(ctx context.Context) (*State, error) {
	start, err := HartreeFock(ctx, p.H, p.Initial)
	if err != nil {
		return nil, err
	}
	c := correlated{Problem: p, ctx: ctx}
	_, c.interaction = scales(p.H)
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

// withElectrons finds μ if the number is given: N(μ) of the converged states is monotonic, so
// it is bracketed and then narrowed by the Illinois rule.
func (c *correlated) withElectrons(dyson *dlr.Dyson, guess *State) (*State, error) {
	s, err := c.iterate(dyson, guess, guess.Mu)
	if err != nil || c.Initial.Electrons == 0 {
		return s, err
	}
	tolerance := float64(len(s.Levels)) * 10 * max(c.Tolerance, convergence(s.Beta, c.cutoff))
	step, bracketed := 0.5/s.Beta, false
	var otherMu, otherExcess float64
	for range 200 {
		excess := s.Electrons() - c.Initial.Electrons
		if math.Abs(excess) < tolerance {
			return s, nil
		}
		mu := s.Mu - math.Copysign(step, excess)
		if bracketed {
			mu = s.Mu - excess*(s.Mu-otherMu)/(excess-otherExcess)
		}
		next, err := c.iterate(dyson, s, mu)
		if err != nil {
			return nil, err
		}
		if (next.Electrons()-c.Initial.Electrons)*excess < 0 {
			otherMu, otherExcess, bracketed = s.Mu, excess, true
		} else {
			otherExcess, step = otherExcess/2, 2*step
		}
		s = next
	}
	return nil, errNoConvergence
}

// iterate solves the Dyson equation self-consistently at fixed μ.
func (c *correlated) iterate(dyson *dlr.Dyson, guess *State, mu float64) (*State, error) {
	b, n := guess.Basis, c.H.OneBody.N
	atBeta, out := b.Weights(b.Beta), make([]complex128, len(guess.G))
	for _, damping := range dampings(b.Beta, c.interaction) {
		s := &State{Beta: b.Beta, Mu: mu, Basis: b, G: slices.Clone(guess.G), Density: make([]complex128, n*n)}
		mixer := anderson.Mixer{Depth: 12, Damping: damping}
		for range 200 {
			if err := c.ctx.Err(); err != nil {
				return nil, err
			}
			clear(s.Density)
			kernel.MulAdd(s.Density, s.G, atBeta, n*n, 1, b.Rank, -1)
			dyson.Solve(out, c.field(s), c.Sigma(b, s.G))
			residual := linalg.Distance(out, s.G)
			if residual < 10*convergence(b.Beta, c.cutoff) && c.physical(s) {
				meanfield.Field(out[:n*n], c.H, s.Density)
				s.Levels = linalg.NewEigen(n).Values(out[:n*n])
				return s, nil
			}
			if !(residual < 100) {
				break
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
