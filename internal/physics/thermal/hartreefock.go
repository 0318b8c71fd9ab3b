package thermal

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/anderson"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/root"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// HartreeFock returns the lowest mean-field state that the initial condition allows, and warns if it
// has seen a lower one. Given occupations are their own state, with a NaN for Mu unless there is a pairing field. The system must be undriven.
func HartreeFock(ctx context.Context, system *meanfield.System, initial model.Initial) (*State, error) {
	if initial.Product() {
		s := &State{Origin: twotime.Origin{Mu: math.NaN(), Density: system.FromSpinors(initial.Given(system.Model))}}
		if system.Kind == basis.Nambu {
			s.Mu = initial.Mu
		}
		return s, nil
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
	s := &State{Origin: twotime.Origin{Mu: hf.initial.Mu, Density: make([]complex128, len(field))}, Beta: beta}
	switch {
	case hf.initial.Electrons == 0:
		hf.diagonalise(s, field)
	case hf.system.Kind == basis.Nambu:
		hf.pinNumber(s, field)
	default:
		hf.diagonalise(s, field)
		s.Mu = Fill(s.Levels, beta, hf.initial.Electrons*float64(hf.system.Momenta)/hf.system.Copies())
	}
	hf.fill(s)
	return s
}

// diagonalise sets the levels of a state. In a Nambu basis they depend on its μ.
func (hf *hartreeFock) diagonalise(s *State, field []complex128) {
	size := hf.system.N * hf.system.N
	s.Levels = s.Levels[:0]
	for block, eigen := range hf.eigen {
		levels, _ := eigen.Decompose(hf.system.FromMu(field[block*size:][:size], s.Mu))
		s.Levels = append(s.Levels, levels...)
	}
	slices.Sort(s.Levels)
}

// fill sets the density matrix of a state, after diagonalise.
func (hf *hartreeFock) fill(s *State) {
	for block, eigen := range hf.eigen {
		eigen.Function(s.Density[block*hf.system.N*hf.system.N:], func(e float64) float64 { return dlr.Fermi(s.Beta * (e - s.Mu)) })
	}
	hf.keepReal(s.Density)
}

// pinNumber diagonalises a field with pairs at the μ of the given number. The search starts from the μ that holds without them.
func (hf *hartreeFock) pinNumber(s *State, field []complex128) {
	b, electrons, gap := hf.system.Basis, linalg.NewEigen(hf.system.Sites), 0.0
	var levels []float64
	normal := make([]complex128, b.Sites*b.Sites)
	for block := range slices.Chunk(field, b.N*b.N) {
		for spin := range 2 {
			for at := range normal {
				normal[at] = b.Element(block, spin, at%b.Sites, at/b.Sites)
				gap = max(gap, cmplx.Abs(block[b.At(at%b.Sites, basis.Up, at/b.Sites, basis.Down)]))
			}
			levels = append(levels, electrons.Values(normal)...)
		}
	}
	slices.Sort(levels)
	start := Fill(levels, s.Beta, hf.initial.Electrons*float64(b.Momenta))
	_ = root.Find(start, max(gap/4, 1e-9*hf.scale), 4e-15*float64(b.N), func(mu float64) (float64, error) { // rounding may leave it just short of that
		s.Mu = mu
		hf.diagonalise(s, field)
		hf.fill(s)
		return b.Electrons(s.Density) - hf.initial.Electrons, nil
	})
}

// byCooling returns the solution that is connected to high temperatures or, if there is a seed, the one that
// the seed leads to. With an error, it returns the coldest solution that it has reached, or nil.
func (hf *hartreeFock) byCooling() (*State, error) {
	var s *State
	var err error
	if !hf.initial.Seeded() {
		s, err = hf.accelerate(halfFilled(hf.system), min(hf.beta, 1/max(hf.interaction, 1e-9*hf.scale)), maxIterations)
	} else { // a high temperature would melt the seed
		s, err = hf.accelerate(hf.seeded(), hf.beta, followsSeed)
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

// seeded returns the half-filled state with the given order. Pairs have the phase that a pairing field favours.
func (hf *hartreeFock) seeded() []complex128 {
	system := hf.system
	rho, order := halfFilled(system), system.NewLocal()
	for i, moment := range hf.initial.Seed {
		system.AddPauli(order, model.SigmaZ, i, i, complex(moment/2, 0))
	}
	for i, moment := range hf.initial.Moments {
		for axis, part := range moment {
			system.AddPauli(order, model.SigmaX+model.Pauli(axis), i, i, complex(part/2, 0))
		}
	}
	for i := 0; i < system.Sites && hf.initial.SeedPairs; i++ {
		pair := complex(0.4, 0)
		if system.H.Pairing != nil {
			pair = cmplx.Rect(-0.4, cmplx.Phase(system.H.Pairing[i]))
		}
		system.AddPairing(order, i, i, pair)
	}
	system.Spread(rho, order)
	return rho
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
