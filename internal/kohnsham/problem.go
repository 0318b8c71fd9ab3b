package kohnsham

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Hartree returns v_H,i - U_i n_i / 2.
func Hartree(w model.Interaction, rho []complex128) []float64 {
	v := make([]float64, len(w.U))
	for i := range v {
		v[i] = real(meanfield.Hartree(w, rho, i))
	}
	return v
}

// Remainder returns u.
func (s *State) Remainder(w model.Interaction) []float64 {
	v := Hartree(w, s.Density)
	return floats.SubTo(v, s.Potential, v)
}

// problem is the search for a static state.
type problem struct {
	ctx                context.Context
	h                  *model.Hamiltonian
	initial            model.Initial
	interaction, scale float64 // of the energies
}

func newProblem(ctx context.Context, m *model.Model, initial model.Initial) *problem {
	oneBody, interaction := meanfield.NewSystem(m, false).Scales()
	return &problem{ctx: ctx, h: m.Hamiltonian(), initial: initial, interaction: interaction, scale: max(oneBody+interaction, 1e-6)}
}

func (p *problem) ground() bool { return math.IsInf(p.initial.Beta, 1) }

func (p *problem) occupy(potential []float64, beta float64) *State {
	return occupy(p.h.OneBody.Data, potential, beta, p.initial)
}

// tolerance is the error in a density that rounding in the levels allows.
func (p *problem) tolerance(s *State) float64 {
	return 1e-13 * max(1, min(s.Beta, frozen/s.distance())*max(p.scale, largest(s.Levels))/20)
}

// smallestGap, relative to the energy scale, separates a gap from a degeneracy.
const smallestGap = 1e-4

// solver finds the state at a temperature from a nearby potential, or returns nil.
type solver func(from []float64, beta float64) *State

// cool follows a solution from a high temperature down to that of the initial state, in steps that shrink where
// the solver fails. It returns the coldest that it has found, which may be nil, and whether that is the end.
func (p *problem) cool(start []float64, solve solver) (s *State, arrived bool) {
	target := p.initial.Beta
	if p.ground() {
		target = frozen / (smallestGap * p.scale)
	}
	if s = solve(start, min(target, 1/p.scale)); s == nil {
		return nil, false
	}
	for ratio := 4.0; s.Beta < target && (!p.ground() || !s.Gapped()); {
		switch next := solve(s.Potential, min(target, s.Beta*ratio)); {
		case next != nil:
			s, ratio = next, min(4, ratio*ratio)
		case ratio > 1.05 && p.ctx.Err() == nil:
			ratio = math.Sqrt(ratio)
		default:
			return s, false
		}
	}
	return s, true
}

// selfConsistent returns the solution that is connected to high temperatures.
func (p *problem) selfConsistent(solve solver) (*State, error) {
	if p.ground() && math.Mod(p.initial.Electrons, 2) != 0 {
		return nil, &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
			"beta = inf needs a gap, but %g electrons leave a Kohn-Sham level half filled; use a finite beta", p.initial.Electrons)}
	}
	n := p.h.OneBody.N
	half := make([]complex128, n*n)
	for i := range n {
		half[i*(n+1)] = 0.5
	}
	s, arrived := p.cool(Hartree(p.h.Interaction, half), solve)
	switch {
	case p.ctx.Err() != nil:
		return nil, p.ctx.Err()
	case s == nil:
		return nil, fmt.Errorf("the Kohn-Sham state does not converge even at beta = %.4g; try a weaker interaction", min(p.initial.Beta, 1/p.scale))
	case p.ground() && !s.Gapped() && (arrived || s.Beta*p.scale > 1e3):
		return nil, &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
			"beta = inf needs a gap, but a Kohn-Sham level lies at the chemical potential %.6g; use a finite beta or another filling", math.Round(s.Mu*1e6)/1e6)}
	case !arrived:
		return nil, fmt.Errorf("the Kohn-Sham state does not converge below the temperature of beta = %.4g; try a smaller beta or a weaker interaction", s.Beta)
	}
	return s, nil
}

// newton brings a residual to zero, or returns nil. step replaces the residual by the change of the potential that
// would cancel it; that is halved until it helps. unit is the residual that an error of 1 in a density makes.
func (p *problem) newton(from []float64, beta, unit float64, residual func(*State) []float64, step func(s *State, r []float64)) *State {
	s := p.occupy(from, beta)
	r := residual(s)
	for range 200 {
		if largest(r) < p.tolerance(s)*unit {
			return s
		}
		before, origin := floats.Norm(r, 2), s.Potential
		step(s, r)
		for change, share := r, 1.0; ; share /= 2 {
			if share < 1e-9 || p.ctx.Err() != nil {
				return nil
			}
			s = p.occupy(floats.AddScaledTo(make([]float64, len(origin)), origin, share, change), beta)
			if r = residual(s); floats.Norm(r, 2) < (1-share/4)*before {
				break
			}
		}
	}
	return nil
}
