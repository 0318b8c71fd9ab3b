package thermal

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/anderson"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// HartreeFock returns the lowest mean-field state that the initial condition allows, and warns if it
// has seen a lower one. Given occupations are their own state, with a NaN for Mu. The system must be undriven.
func HartreeFock(ctx context.Context, system *meanfield.System, initial model.Initial) (*State, error) {
	if initial.Product() {
		rho := system.Product(func(spin, i int) float64 { return [2][]float64{initial.Up, initial.Down}[spin][i] })
		return &State{Origin: twotime.Origin{Mu: math.NaN(), Density: rho}}, nil
	}
	hf := newHartreeFock(ctx, system, initial)
	found, err := hf.search()
	if err != nil {
		return nil, err
	}
	switch {
	case found.lower != nil:
		hf.warnOfLower(found.kept, found.lower, hf.freeEnergy(found.kept)-hf.freeEnergy(found.lower))
	case found.softest < -marginal:
		hf.warnOfSaddle()
	}
	return found.kept, nil
}

// hartreeFock is the search for a mean-field state.
type hartreeFock struct {
	ctx                context.Context
	system             *meanfield.System
	initial            model.Initial
	interaction, scale float64         // of the energies
	coldest            float64         // the beta that stands for inf
	beta               float64         // of the state that is sought
	symmetry           *symmetry       // that all fields are held to, or nil
	eigen              []*linalg.Eigen // per block
}

func newHartreeFock(ctx context.Context, system *meanfield.System, initial model.Initial) *hartreeFock {
	oneBody, interaction := system.Scales()
	hf := &hartreeFock{ctx: ctx, system: system, initial: initial, interaction: interaction, scale: max(oneBody+interaction, 1e-12), beta: initial.Beta}
	hf.coldest = frozen / (smallestGap * hf.scale)
	if hf.ground() {
		hf.beta = hf.coldest
	}
	for range system.Blocks() {
		hf.eigen = append(hf.eigen, linalg.NewEigen(system.N))
	}
	return hf
}

func (hf *hartreeFock) ground() bool { return math.IsInf(hf.initial.Beta, 1) }

// halfFilled is the state at infinite temperature, which has every symmetry.
func halfFilled(s *meanfield.System) []complex128 {
	return s.Product(func(int, int) float64 { return 0.5 })
}

// field returns h + Σ_HF[ρ], within the symmetry that the search keeps.
func (hf *hartreeFock) field(rho []complex128) []complex128 {
	field := make([]complex128, len(rho))
	hf.system.RestingField(field, rho)
	hf.symmetry.impose(field)
	return field
}

// occupy returns the thermal state of free electrons in a field.
func (hf *hartreeFock) occupy(field []complex128, beta float64) *State {
	size := hf.system.N * hf.system.N
	s := &State{Origin: twotime.Origin{Mu: hf.initial.Mu, Density: make([]complex128, len(field))}, Beta: beta}
	for block, eigen := range hf.eigen {
		levels, _ := eigen.Decompose(field[block*size:][:size])
		s.Levels = append(s.Levels, levels...)
	}
	slices.Sort(s.Levels)
	if hf.initial.Electrons != 0 {
		s.Mu = Fill(s.Levels, beta, hf.initial.Electrons*float64(hf.system.Blocks())/2)
	}
	for block, eigen := range hf.eigen {
		eigen.Function(s.Density[block*size:], func(e float64) float64 { return dlr.Fermi(beta * (e - s.Mu)) })
	}
	if hf.system.Model.Molecule() != nil {
		keepReal(s.Density)
	}
	return s
}

// byCooling returns the solution that is connected to high temperatures or, if there is a seed, the one that
// the seed leads to. With an error, it returns the coldest solution that it has reached, or nil.
func (hf *hartreeFock) byCooling() (*State, error) {
	seed := hf.initial.Seed
	var s *State
	var err error
	if seed == nil {
		s, err = hf.accelerate(halfFilled(hf.system), min(hf.beta, 1/max(hf.interaction, 1e-9*hf.scale)), maxIterations)
	} else { // a high temperature would melt the seed
		s, err = hf.accelerate(hf.seeded(seed), hf.beta, followsSeed)
	}
	if err != nil {
		return nil, err
	}
	s, err = cool(hf.ctx, s, hf.beta, hf.solve, isFrozen)
	if err != nil || hf.ground() || s.Beta == hf.beta {
		return s, err
	}
	return hf.solve(s, hf.beta)
}

// seeded returns the half-filled state with the given n↑ - n↓.
func (hf *hartreeFock) seeded(seed []float64) []complex128 {
	return hf.system.Product(func(spin, i int) float64 { return 0.5 + (0.5-float64(spin))*seed[i] })
}

// The iterations that one attempt at self-consistency may take.
const (
	maxIterations = 200
	// followsSeed also makes the iteration plain until it has nearly converged, since acceleration
	// finds unstable solutions as readily as stable ones.
	followsSeed = 2000
)

func newMixer(damping float64, iterations int) *anderson.Mixer {
	if iterations == followsSeed {
		return &anderson.Mixer{Depth: 12, Damping: damping, PlainAbove: 1e-5}
	}
	return &anderson.Mixer{Depth: 12, Damping: damping}
}

// dampings are tried in turn. The second suits a level at μ, which responds as β/4.
func dampings(beta, interaction float64) []float64 {
	return []float64{0.7, 0.5 / (1 + beta*interaction/4)}
}

// convergence is the residual to reach: rounding in the field changes occupations by β times as much.
func convergence(beta, scale float64) float64 { return 1e-13 * max(1, beta*scale/20) }

func (hf *hartreeFock) solve(from *State, beta float64) (*State, error) {
	return hf.accelerate(from.Density, beta, maxIterations)
}

// accelerate returns the solution near a density matrix, which need not be stable.
func (hf *hartreeFock) accelerate(start []complex128, beta float64, iterations int) (*State, error) {
	for _, damping := range dampings(beta, hf.interaction) {
		var solution *State
		rho, mixer, count := slices.Clone(start), newMixer(damping, iterations), 0
		err := journal.Loop{Name: "mean field", Results: []any{slot{&solution}}, Work: []any{&rho, mixer, &count}}.Run(hf.ctx, func() (bool, error) {
			field := hf.field(rho)
			s := hf.occupy(field, beta)
			if linalg.Distance(s.Density, rho) < convergence(min(beta, frozen/s.gap()), linalg.MaxAbs(field)) {
				solution = s
				return true, nil
			}
			mixer.Next(rho, s.Density)
			count++
			return count == iterations, nil
		})
		if err != nil || solution != nil {
			return solution, err
		}
	}
	return nil, errNoConvergence
}

// refuseOddNumber refuses a ground state whose highest level would have to be half filled.
func (hf *hartreeFock) refuseOddNumber() error {
	if hf.ground() && hf.system.Spins() == 1 && math.Mod(hf.initial.Electrons, 2) != 0 {
		return &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
			"beta = inf needs a gap, but %g electrons leave a level half filled in a spin-restricted method; use a finite beta or, with kbe, gkba or dmft, a seed", hf.initial.Electrons)}
	}
	return nil
}
