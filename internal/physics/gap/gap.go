// Package gap compares the gap of a small system with that of its exact Kohn-Sham levels, and estimates the
// difference from the proper mass operator M(ω) = G_s⁻¹ - G⁻¹ = Σ(ω) - v_H - v_xc.
package gap

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Result holds the gaps. H and L are the highest filled and the lowest empty Kohn-Sham level.
type Result struct {
	Exact      float64 `json:"exact"`      // E(N+1) - 2 E(N) + E(N-1)
	KohnSham   float64 `json:"kohn_sham"`  // e_L - e_H
	Correction float64 `json:"correction"` // their difference

	// Estimates of the correction. They are nil if the Kohn-Sham system has no gap.
	Estimates struct {
		Exact       *Estimate `json:"exact"`
		SecondOrder *Estimate `json:"second_order"`
		GW          *Estimate `json:"gw"`       // also nil if the screening is unstable
		Exchange    *float64  `json:"exchange"` // <L|Σx - v_x|L> - <H|Σx - v_x|H>
	} `json:"estimates"`

	N        int `json:"N"`
	Energies struct {
		Removed float64 `json:"N_minus_1"`
		Ground  float64 `json:"N"`
		Added   float64 `json:"N_plus_1"`
	} `json:"energies"`
	Densities []float64 `json:"densities"`
	Potential []float64 `json:"potential"` // h_ii + v_H + v_xc, with the constant that makes e_H = E(N) - E(N-1)
	Levels    []float64 `json:"levels"`
	// If the spins differ, Potential and Levels are those of the spin up, and these those of the spin down.
	PotentialDown []float64 `json:"potential_down,omitempty"`
	LevelsDown    []float64 `json:"levels_down,omitempty"`
	// Orbitals are the sites of a molecule, each as its coefficients in the given orbitals.
	Orbitals [][]float64 `json:"orbitals,omitempty"`

	Warnings []string `json:"warnings"`
}

// Solve takes the ground state of the undriven model with the initial state's electrons, or at its μ.
func Solve(ctx context.Context, m *model.Model, initial model.Initial, threads int) (*Result, error) {
	r := &Result{Warnings: []string{}}
	defer r.convert(m.Hbar())
	initial.Seed, initial.Moments, initial.SeedPairs = nil, nil, false // the exact state keeps the symmetry of H
	if err := cmp.Or(initial.Validate(m), supported(m, initial)); err != nil {
		return nil, err
	}
	if initial.Electrons != math.Round(initial.Electrons) {
		return nil, &model.Error{Key: "initial.electrons", Reason: fmt.Sprintf("the gap is that of a ground state, which has a whole number of electrons, not %g", initial.Electrons)}
	}
	if !math.IsInf(initial.Beta, 1) {
		r.warn("initial.beta = %g is ignored: the gap is that of the ground state", initial.Beta/m.Hbar())
		initial.Beta = math.Inf(1)
	}
	if err := cmp.Or(initial.Validate(m), manybody.Check(m, initial)); err != nil {
		return nil, err
	}
	if err := manybody.Fits(m, initial, 2*float64(m.Sites())); err != nil { // with an electron more or less on each site
		return nil, err
	}
	m, orbitals, err := localised(m)
	if err != nil {
		return nil, err
	}
	r.Orbitals = orbitals
	ground, _, err := manybody.Prepare(ctx, m, initial, parallel.New(threads))
	if err != nil {
		return nil, err
	}
	if err := r.addEnergies(ctx, ground, m.Sites()); err != nil {
		return nil, err
	}
	kind := basis.Restricted
	if slices.ContainsFunc(m.Hamiltonian().Splitting, func(v float64) bool { return v != 0 }) {
		kind = basis.Collinear
	}
	system := meanfield.NewSystem(m, kind)
	all, err := kohnsham.Invert(ctx, system, initial.Beta, ground.DensityMatrices(system, false))
	if err == nil {
		err = r.addLevels(ctx, ground, all, system)
	}
	if err != nil {
		return nil, err
	}
	if !all[0].Gapped() || !all[len(all)-1].Gapped() || r.KohnSham <= 0 {
		r.warn("the highest filled Kohn-Sham level is not full, so the whole gap is correction, and the estimates are not defined")
		return r, nil
	}
	return r, r.addEstimates(ctx, ground, all, system)
}

// convert multiplies the energies by ħ.
func (r *Result) convert(hbar float64) {
	energies := []*float64{&r.Exact, &r.KohnSham, &r.Correction, &r.Energies.Removed, &r.Energies.Ground, &r.Energies.Added, r.Estimates.Exchange}
	for _, e := range []*Estimate{r.Estimates.Exact, r.Estimates.SecondOrder, r.Estimates.GW} {
		if e != nil {
			energies = append(energies, &e.Proper, &e.Weighted, &e.MinusHOMO)
		}
	}
	for _, energy := range energies {
		if energy != nil {
			*energy *= hbar
		}
	}
	for _, list := range [][]float64{r.Levels, r.Potential, r.LevelsDown, r.PotentialDown} {
		floats.Scale(hbar, list)
	}
}

func supported(m *model.Model, initial model.Initial) error {
	const takes = descriptor.Intersite | descriptor.Spin | descriptor.Molecule | descriptor.Shells
	for _, c := range descriptor.Columns {
		if descriptor.FeaturesOf(m, initial)&^takes&c.Feature != 0 {
			return &model.Error{Key: c.Key, Reason: "the Kohn-Sham gap needs the ground state of a finite system that keeps the number of each spin, and does not support " + c.Name}
		}
	}
	return nil
}

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *Result) addEnergies(ctx context.Context, ground *manybody.State, sites int) error {
	electrons, energy := ground.Initial()
	r.N = int(math.Round(electrons))
	if r.N == 0 || r.N == 2*sites {
		return &model.Error{Key: "initial.mu", Reason: fmt.Sprintf("the ground state has %d electrons on %d sites, so it has no gap on one side; give electrons", r.N, sites)}
	}
	removal, err := ground.Threshold(ctx, manybody.Remove, model.Both)
	if err != nil {
		return err
	}
	addition, err := ground.Threshold(ctx, manybody.Add, model.Both)
	r.Exact, r.Densities = removal+addition, ground.Densities()
	r.Energies.Removed, r.Energies.Ground, r.Energies.Added = energy+removal, energy, energy+addition
	return err
}

// addLevels also fixes the constant in the potential of each spin: its highest level is the energy that it takes to remove such an electron.
func (r *Result) addLevels(ctx context.Context, ground *manybody.State, all kohnsham.States, system *meanfield.System) (err error) {
	levels, potentials := [2]*[]float64{&r.Levels, &r.LevelsDown}, [2]*[]float64{&r.Potential, &r.PotentialDown}
	for sector, s := range all {
		removal := r.Energies.Removed - r.Energies.Ground
		if len(all) > 1 {
			removal, err = ground.Threshold(ctx, manybody.Remove, system.SpinOf(sector))
		}
		if err != nil {
			return err
		}
		_, highest := frontier(kohnsham.States{s}, -1)
		s.Shift(-removal - s.Levels[highest])
		*levels[sector], *potentials[sector] = s.Levels, kohnsham.Diagonal(system.N, system.Block(system.OneBody(), sector, 0))
		floats.Add(*potentials[sector], s.Potential)
	}
	for _, sign := range []float64{1, -1} {
		sector, level := frontier(all, sign)
		r.KohnSham += sign * all[sector].Levels[level]
	}
	r.Correction = r.Exact - r.KohnSham
	return nil
}
