package kohnsham

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/model"
)

// problem is the search for a static state.
type problem struct {
	ctx                context.Context
	system             *meanfield.System
	h                  []complex128 // of each sector that takes part
	initial            model.Initial
	interaction, scale float64 // of the energies
}

func newProblem(ctx context.Context, system *meanfield.System, initial model.Initial) *problem {
	oneBody, interaction := system.Scales()
	return &problem{ctx: ctx, system: system, h: system.OneBody(), initial: initial, interaction: interaction, scale: max(oneBody+interaction, 1e-12)}
}

func (p *problem) ground() bool { return math.IsInf(p.initial.Beta, 1) }

func (p *problem) occupy(potential []float64, beta float64) States {
	all := occupy(p.h, potential, beta, p.initial)
	if len(all) < p.system.Sectors { // an inversion takes the spins one by one
		return all
	}
	return all.withHartree(p.system)
}

// tolerance is the error in a density that rounding in the levels allows.
func (p *problem) tolerance(s States) float64 {
	return 1e-13 * max(1, min(s[0].Beta, frozen/s.distance())*max(p.scale, largest(s.levels()))/20)
}

// smallestGap, relative to the energy scale, separates a gap from a degeneracy.
const smallestGap = 1e-4

// solver finds the state at a temperature from a nearby potential, or returns nil.
type solver func(from []float64, beta float64) States

// cool follows a solution from a high temperature down to that of the initial state, in steps that shrink where
// the solver fails. It returns the coldest that it has found, which may be nil, and whether that is the end.
func (p *problem) cool(start []float64, solve solver) (s States, arrived bool) {
	s = solve(start, min(p.target(), 1/p.scale))
	if s == nil {
		return nil, false
	}
	arrived, _ = thermal.Cooling{ // its only error is that of the context
		Solution: slot{p, &s}, Ratio: 4, Beta: func() float64 { return s[0].Beta }, Done: func() bool { return p.ground() && s.Gapped() },
		Step: func(beta float64) (bool, error) {
			next := solve(s.potential(), beta)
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
	state *States
}

func (v slot) Pack() [][]complex128 {
	s := *v.state
	return [][]complex128{packing.Append(nil, s[0].Beta), packing.Append(nil, s.potential()...)}
}

func (v slot) Unpack(arrays [][]complex128) {
	*v.state = v.occupy(packing.Reals(arrays[1]), real(arrays[0][0]))
}

// lowest returns the lowest of a solution, which may be nil, and those near the minima of Hartree-Fock.
func (p *problem) lowest(own States, solve solver) (States, error) {
	states := map[*thermal.State]States{}
	asThermal := func(s States) *thermal.State {
		if s == nil || p.ground() && !s.Gapped() {
			return nil
		}
		t := &thermal.State{Beta: s[0].Beta, Levels: s.levels()}
		t.Mu, t.Density, states[t] = s.Mu(), s.Density(), s
		return t
	}
	best, err := thermal.Guide(p.ctx, p.system, p.initial, asThermal(own), func(near *thermal.State) *thermal.State {
		return asThermal(solve(hartree(p.system, near.Density), near.Beta))
	})
	return states[best], err
}

// selfConsistent returns the solution that is connected to high temperatures, or a lower one.
func (p *problem) selfConsistent(solve solver) (States, error) {
	if p.ground() && p.system.Sectors == 1 && math.Mod(p.initial.Electrons, 2) != 0 {
		return nil, &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
			"beta = inf needs a gap, but %g electrons leave a Kohn-Sham level half filled; use a finite beta", p.initial.Electrons)}
	}
	half := p.system.Product(func(_, _ int) float64 { return 0.5 })
	s, arrived := p.cool(hartree(p.system, half), solve)
	if p.ctx.Err() != nil {
		return nil, p.ctx.Err()
	}
	var cooled States
	if arrived {
		cooled = s
	}
	best, err := p.lowest(cooled, solve)
	switch {
	case best != nil || err != nil:
		return best, err
	case s == nil:
		return nil, fmt.Errorf("the Kohn-Sham state does not converge even at beta = %.4g; try a weaker interaction", min(p.initial.Beta, 1/p.scale))
	case p.ground() && !s.Gapped() && (arrived || s[0].Beta*p.scale > 1e3):
		return nil, &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
			"beta = inf needs a gap, but a Kohn-Sham level lies at the chemical potential %.6g; use a finite beta or another filling", math.Round(s.Mu()*1e6)/1e6)}
	case !arrived:
		return nil, fmt.Errorf("the Kohn-Sham state does not converge below the temperature of beta = %.4g; try a smaller beta or a weaker interaction", s[0].Beta)
	}
	return s, nil
}

// newton brings a residual to zero, or returns nil. step replaces the residual by the change of the potential that
// would cancel it; that is halved until it helps. unit is the residual that an error of 1 in a density makes.
func (p *problem) newton(from []float64, beta, unit float64, residual func(States) []float64, step func(s States, r []float64)) States {
	s := p.occupy(from, beta)
	r := residual(s)
	for range 200 {
		if largest(r) < p.tolerance(s)*unit {
			return s
		}
		before, origin := floats.Norm(r, 2), s.potential()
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
