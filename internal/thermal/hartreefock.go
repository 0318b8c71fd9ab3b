// Package thermal finds the self-consistent initial state, in Hartree-Fock or with a
// correlation self-energy on the imaginary branch. Everything here is per spin.
package thermal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/anderson"
	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// State is a solution. A ground state has a finite Beta, at which its gap leaves no
// thermal occupation.
type State struct {
	Beta, Mu float64
	Density  []complex128
	Levels   []float64 // of the mean field

	Basis *dlr.Basis // nil in Hartree-Fock
	G     []complex128
}

// Electrons is the number of both spins.
func (s *State) Electrons() float64 { return 2 * real(linalg.Trace(len(s.Levels), s.Density)) }

// gap is the distance from μ to the nearest level.
func (s *State) gap() float64 {
	gap := math.Inf(1)
	for _, e := range s.Levels {
		gap = min(gap, math.Abs(e-s.Mu))
	}
	return gap
}

const (
	frozen      = 34   // beta times gap beyond which occupations are 0 or 1 to rounding
	smallestGap = 1e-4 // of the energy scale; anything less counts as no gap
)

var errNoConvergence = errors.New("the initial state does not converge")

// Scales returns bounds on the spread of the one-body energies and on the interaction of one site.
func Scales(h *model.Hamiltonian) (oneBody, interaction float64) {
	n := h.OneBody.N
	levels := linalg.NewEigen(n).Values(h.OneBody.Data)
	for i, u := range h.Interaction.U {
		sum := math.Abs(u)
		if h.Interaction.V != nil {
			for _, c := range h.Interaction.V[i] {
				sum += math.Abs(c.Value)
			}
		}
		interaction = max(interaction, sum)
	}
	return levels[n-1] - levels[0], interaction
}

// cool follows a solution from its temperature down to beta, in steps that shrink where solve
// fails. It stops early once done, and returns the coldest solution in any case.
func cool(s *State, beta float64, solve func(from *State, beta float64) (*State, error), done func(*State) bool) (*State, error) {
	for ratio := 2.0; s.Beta < beta && !done(s); {
		next, err := solve(s, min(beta, s.Beta*ratio))
		switch {
		case err == nil:
			s, ratio = next, min(2, ratio*ratio)
		case errors.Is(err, errNoConvergence) && ratio > 1.05:
			ratio = math.Sqrt(ratio)
		default:
			return s, fmt.Errorf("%w below the temperature of beta = %.4g; try a smaller beta or a weaker interaction", err, s.Beta)
		}
	}
	return s, nil
}

// HartreeFock returns the mean-field state that is connected to high temperatures.
func HartreeFock(ctx context.Context, h *model.Hamiltonian, initial model.Initial) (*State, error) {
	n, ground := h.OneBody.N, math.IsInf(initial.Beta, 1)
	if ground && math.Mod(initial.Electrons, 2) != 0 {
		return nil, &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
			"beta = inf needs a gap, but %g electrons leave a level half filled in a spin-restricted method; use a finite beta", initial.Electrons)}
	}
	oneBody, interaction := Scales(h)
	scale := max(oneBody+interaction, 1e-6)
	solver := hartreeFock{ctx: ctx, h: h, initial: initial, interaction: interaction, eigen: linalg.NewEigen(n)}

	s := &State{Density: make([]complex128, n*n)}
	linalg.AddDiagonal(n, s.Density, 0.5)
	target := initial.Beta
	if ground {
		target = frozen / (smallestGap * scale)
	}
	s, err := solver.solve(s, min(target, 1/max(interaction, 1e-9)))
	if err != nil {
		return nil, err
	}
	isFrozen := func(s *State) bool { return s.Beta*s.gap() >= frozen }
	s, err = cool(s, target, solver.solve, isFrozen)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case ground && !isFrozen(s):
		return nil, noGap(s)
	case ground:
		return s, nil
	case err != nil:
		return nil, err
	}
	return solver.solve(s, initial.Beta)
}

func noGap(s *State) error {
	return &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
		"beta = inf needs a gap, but a level lies at the chemical potential %.6g, so the ground state is degenerate; use a finite beta or another filling",
		math.Round(s.Mu*1e6)/1e6)}
}

type hartreeFock struct {
	ctx         context.Context
	h           *model.Hamiltonian
	initial     model.Initial
	interaction float64
	eigen       *linalg.Eigen
}

// dampings are tried in turn. The second suits a level at μ, which responds as β/4.
func dampings(beta, interaction float64) []float64 {
	return []float64{0.7, 0.5 / (1 + beta*interaction/4)}
}

// convergence is the residual to reach: rounding in the field changes occupations by β times as much.
func convergence(beta, scale float64) float64 { return 1e-13 * max(1, beta*scale/20) }

func (hf *hartreeFock) solve(from *State, beta float64) (*State, error) {
	size := len(from.Density)
	field, out := make([]complex128, size), make([]complex128, size)
	for _, damping := range dampings(beta, hf.interaction) {
		mixer, rho := anderson.Mixer{Depth: 12, Damping: damping}, slices.Clone(from.Density)
		for range 150 {
			if err := hf.ctx.Err(); err != nil {
				return nil, err
			}
			meanfield.Field(field, hf.h, rho)
			levels, _ := hf.eigen.Decompose(field)
			s := &State{Beta: beta, Mu: hf.initial.Mu, Density: out, Levels: slices.Clone(levels)}
			if hf.initial.Electrons != 0 {
				s.Mu = fill(levels, beta, hf.initial.Electrons/2)
			}
			hf.eigen.Function(out, func(e float64) float64 { return dlr.Fermi(beta * (e - s.Mu)) })
			if linalg.Distance(out, rho) < convergence(min(beta, frozen/s.gap()), linalg.MaxAbs(field)) {
				return s, nil
			}
			mixer.Next(rho, out)
		}
	}
	return nil, errNoConvergence
}

// fill returns the chemical potential that puts count electrons into the ascending levels. It
// balances electrons above against holes below, so that in a gap it stays well defined.
func fill(levels []float64, beta, count float64) float64 {
	filled := int(count)
	if float64(filled) == count && beta*(levels[filled]-levels[filled-1]) > 1000 {
		return (levels[filled] + levels[filled-1]) / 2
	}
	low, high := levels[0]-750/beta, levels[len(levels)-1]+750/beta
	for range 200 {
		mu, excess := (low+high)/2, float64(filled)-count
		for a, e := range levels {
			if a < filled {
				excess -= dlr.Fermi(beta * (mu - e))
			} else {
				excess += dlr.Fermi(beta * (e - mu))
			}
		}
		switch {
		case excess == 0 || mu == low || mu == high:
			return mu
		case excess < 0:
			low = mu
		default:
			high = mu
		}
	}
	return (low + high) / 2
}
