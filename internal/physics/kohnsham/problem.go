package kohnsham

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
)

// Hartree returns v_H,i - U_i n_i / 2.
func Hartree(w model.Interaction, rho []complex128) []float64 {
	return Diagonal(len(w.U), vertex.New(w).Restricted(rho, vertex.Hartree))
}

// Remainder returns u.
func (s *State) Remainder(w model.Interaction) []float64 {
	v := Hartree(w, s.Density)
	return floats.SubTo(v, s.Potential, v)
}

// problem is the search for a static state.
type problem struct {
	ctx                context.Context
	model              *model.Model
	h                  *model.Hamiltonian
	initial            model.Initial
	interaction, scale float64 // of the energies
}

func newProblem(ctx context.Context, m *model.Model, initial model.Initial) *problem {
	oneBody, interaction := meanfield.NewSystem(m, basis.Restricted).Scales()
	return &problem{ctx: ctx, model: m, h: m.Hamiltonian(), initial: initial, interaction: interaction, scale: max(oneBody+interaction, 1e-12)}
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
	s = solve(start, min(p.target(), 1/p.scale))
	if s == nil {
		return nil, false
	}
	arrived, _ = thermal.Cooling{ // its only error is that of the context
		Solution: slot{p, &s}, Ratio: 4, Beta: func() float64 { return s.Beta }, Done: func() bool { return p.ground() && s.Gapped() },
		Step: func(beta float64) (bool, error) {
			next := solve(s.Potential, beta)
			if next == nil {
				return false, p.ctx.Err()
			}
			s = next
			return true, nil
		},
	}.To(p.ctx, p.target())
	return s, arrived
}

// target is the beta of the initial state, or the one that stands for inf.
func (p *problem) target() float64 {
	if p.ground() {
		return frozen / (smallestGap * p.scale)
	}
	return p.initial.Beta
}

// slot is a variable of a journal.Loop that holds a state.
type slot struct {
	*problem
	state **State
}

func (v slot) Pack() [][]complex128 {
	s := *v.state
	return [][]complex128{packing.Append(nil, s.Beta), packing.Append(nil, s.Potential...)}
}

func (v slot) Unpack(arrays [][]complex128) {
	*v.state = v.occupy(packing.Reals(arrays[1]), real(arrays[0][0]))
}

// lowest returns the lowest of a solution, which may be nil, and those near the minima of Hartree-Fock.
func (p *problem) lowest(own *State, solve solver) (*State, error) {
	states := map[*thermal.State]*State{}
	asThermal := func(s *State) *thermal.State {
		if s == nil || p.ground() && !s.Gapped() {
			return nil
		}
		t := &thermal.State{Beta: s.Beta, Levels: s.Levels}
		t.Mu, t.Density, states[t] = s.Mu, s.Density, s
		return t
	}
	best, err := thermal.Guide(p.ctx, meanfield.NewSystem(p.model, basis.Restricted), p.initial, asThermal(own), func(near *thermal.State) *thermal.State {
		return asThermal(solve(Hartree(p.h.Interaction, near.Density), near.Beta))
	})
	return states[best], err
}

// selfConsistent returns the solution that is connected to high temperatures, or a lower one.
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
	if p.ctx.Err() != nil {
		return nil, p.ctx.Err()
	}
	var cooled *State
	if arrived {
		cooled = s
	}
	best, err := p.lowest(cooled, solve)
	switch {
	case best != nil || err != nil:
		return best, err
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
			r = residual(s)
			if floats.Norm(r, 2) < (1-share/4)*before {
				break
			}
		}
	}
	return nil
}
