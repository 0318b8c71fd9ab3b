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
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/model"
)

// State is a solution. A ground state has a finite Beta, at which its gap leaves no
// thermal occupation.
type State struct {
	twotime.Origin // in Hartree-Fock, without Basis and G
	Beta           float64
	Levels         []float64 // of the mean field, ascending; only in Hartree-Fock
}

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

// HartreeFock returns the mean-field state that is connected to high temperatures or, if there is a
// seed, the stable one that it leads to. Given occupations are their own state, with a NaN for Mu.
// For a molecule, a closed shell takes its place if that is better. The system must be undriven.
func HartreeFock(ctx context.Context, system *meanfield.System, initial model.Initial) (*State, error) {
	if initial.Product() {
		rho := diagonal(system, func(spin, i int) float64 { return [2][]float64{initial.Up, initial.Down}[spin][i] })
		return &State{Origin: twotime.Origin{Mu: math.NaN(), Density: rho}}, nil
	}
	ground := math.IsInf(initial.Beta, 1)
	if ground && system.Spins == 1 && math.Mod(initial.Electrons, 2) != 0 {
		return nil, &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
			"beta = inf needs a gap, but %g electrons leave a level half filled in a spin-restricted method; use a finite beta, or a seed", initial.Electrons)}
	}
	oneBody, interaction := system.Scales()
	solver := hartreeFock{ctx: ctx, system: system, initial: initial, interaction: interaction, coldest: frozen / (smallestGap * max(oneBody+interaction, 1e-6))}
	if solver.closedShell() {
		return solver.molecule()
	}
	return solver.byCooling()
}

func isFrozen(s *State) bool { return s.Beta*s.gap() >= frozen }

func (hf *hartreeFock) byCooling() (*State, error) {
	initial, target, ground := hf.initial, hf.initial.Beta, math.IsInf(hf.initial.Beta, 1)
	if ground {
		target = hf.coldest
	}
	first := min(target, 1/max(hf.interaction, 1e-9))
	if initial.Seed != nil { // a high temperature would melt it
		first = target
	}
	s := &State{}
	s.Density = diagonal(hf.system, func(spin, i int) float64 {
		if initial.Seed == nil {
			return 0.5
		}
		return 0.5 + (0.5-float64(spin))*initial.Seed[i]
	})
	s, err := hf.solve(s, first)
	if err != nil {
		return nil, err
	}
	s, err = cool(s, target, hf.solve, isFrozen)
	switch {
	case hf.ctx.Err() != nil:
		return nil, hf.ctx.Err()
	case ground && !isFrozen(s):
		return nil, noGap(s)
	case ground:
		return s, nil
	case err != nil:
		return nil, err
	}
	return hf.solve(s, initial.Beta)
}

func noGap(s *State) error {
	return &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
		"beta = inf needs a gap, but a level lies at the chemical potential %.6g, so the ground state is degenerate; use a finite beta or another filling",
		math.Round(s.Mu*1e6)/1e6)}
}

// diagonal returns the density matrices with the given occupations of the sites.
func diagonal(s *meanfield.System, occupation func(spin, site int) float64) []complex128 {
	rho := make([]complex128, s.Size())
	for block := range s.Blocks() {
		for i := range s.N {
			rho[block*s.N*s.N+i*(s.N+1)] = complex(occupation(block/s.Momenta, i), 0)
		}
	}
	return rho
}

type hartreeFock struct {
	ctx         context.Context
	system      *meanfield.System
	initial     model.Initial
	interaction float64
	coldest     float64         // the beta that stands for inf
	eigen       []*linalg.Eigen // per block
}

// schedule returns the mixer of a search, and the iterations that it may take. Acceleration
// finds unstable solutions as readily as stable ones, so a seed is first followed without it.
func schedule(initial model.Initial, damping float64, iterations int) (anderson.Mixer, int) {
	if initial.Seed != nil {
		return anderson.Mixer{Depth: 12, Damping: damping, PlainAbove: 1e-5}, 10 * iterations
	}
	return anderson.Mixer{Depth: 12, Damping: damping}, iterations
}

// dampings are tried in turn. The second suits a level at μ, which responds as β/4.
func dampings(beta, interaction float64) []float64 {
	return []float64{0.7, 0.5 / (1 + beta*interaction/4)}
}

// convergence is the residual to reach: rounding in the field changes occupations by β times as much.
func convergence(beta, scale float64) float64 { return 1e-13 * max(1, beta*scale/20) }

func (hf *hartreeFock) solve(from *State, beta float64) (*State, error) {
	system, size := hf.system, hf.system.N*hf.system.N
	for len(hf.eigen) < system.Blocks() {
		hf.eigen = append(hf.eigen, linalg.NewEigen(system.N))
	}
	field, out := make([]complex128, system.Size()), make([]complex128, system.Size())
	for _, damping := range dampings(beta, hf.interaction) {
		rho := slices.Clone(from.Density)
		mixer, iterations := schedule(hf.initial, damping, 150)
		for range iterations {
			if err := hf.ctx.Err(); err != nil {
				return nil, err
			}
			system.RestingField(field, rho)
			s := &State{Origin: twotime.Origin{Mu: hf.initial.Mu, Density: out}, Beta: beta}
			for block, eigen := range hf.eigen {
				levels, _ := eigen.Decompose(field[block*size:][:size])
				s.Levels = append(s.Levels, levels...)
			}
			if slices.Sort(s.Levels); hf.initial.Electrons != 0 {
				s.Mu = Fill(s.Levels, beta, hf.initial.Electrons*float64(system.Blocks())/2)
			}
			for block, eigen := range hf.eigen {
				eigen.Function(out[block*size:], func(e float64) float64 { return dlr.Fermi(beta * (e - s.Mu)) })
			}
			if system.Model.Molecule() != nil {
				keepReal(out)
			}
			if linalg.Distance(out, rho) < convergence(min(beta, frozen/s.gap()), linalg.MaxAbs(field)) {
				return s, nil
			}
			mixer.Next(rho, out)
		}
	}
	return nil, errNoConvergence
}

// Fill returns the chemical potential that puts count electrons into the ascending levels. It
// balances electrons above against holes below, so that in a gap it stays well defined.
func Fill(levels []float64, beta, count float64) float64 {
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
