package kohnsham

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
)

// States has the State of each sector of a basis: one for both spins, or one for each.
type States []*State

// occupy fills the levels of h + potential, which are lists over the sectors, at the initial state's μ or up to its number.
func occupy(h []complex128, potential []float64, beta float64, initial model.Initial) (all States) {
	n, mu := len(h)/len(potential), initial.Mu
	var eigens []*linalg.Eigen
	for own := range slices.Chunk(potential, n) {
		s, eigen := &State{Beta: beta, Potential: slices.Clone(own), Density: slices.Clone(h[len(all)*n*n:][:n*n])}, linalg.NewEigen(n)
		AddPotential(s.Density, own)
		s.Levels, s.Orbitals = eigen.Decompose(s.Density)
		all, eigens = append(all, s), append(eigens, eigen)
	}
	if levels := all.levels(); initial.Electrons != 0 && !math.IsNaN(levels[0]) {
		mu = thermal.Fill(levels, beta, initial.Electrons*float64(len(all))/2)
	}
	fermi := func(e float64) float64 { return dlr.Fermi(beta * (e - mu)) }
	for sector, s := range all {
		s.Mu = mu
		for _, e := range s.Levels {
			s.Occupations = append(s.Occupations, fermi(e))
		}
		eigens[sector].Function(s.Density, fermi)
	}
	return all
}

// hartree returns the diagonal of V_H for a list of density matrices.
func hartree(system *meanfield.System, rho []complex128) (v []float64) {
	for block := range slices.Chunk(system.Potentials(rho, vertex.Hartree), system.N*system.N) {
		v = append(v, Diagonal(system.N, block)...)
	}
	return v
}

// withHartree completes the states with the Hartree potential of their own density.
func (all States) withHartree(system *meanfield.System) States {
	v := hartree(system, all.Density())
	for sector, s := range all {
		s.Hartree = v[sector*system.N:][:system.N]
	}
	return all
}

func gather[T any](all States, of func(*State) []T) (list []T) {
	for _, s := range all {
		list = append(list, of(s)...)
	}
	return list
}

// Density is the list of the density matrices.
func (all States) Density() []complex128 {
	return gather(all, func(s *State) []complex128 { return s.Density })
}

func (all States) potential() []float64 {
	return gather(all, func(s *State) []float64 { return s.Potential })
}

func (all States) levels() []float64 {
	levels := gather(all, func(s *State) []float64 { return s.Levels })
	slices.Sort(levels)
	return levels
}

// Gapped reports whether every level is full or empty.
func (all States) Gapped() bool { return all[0].Beta*all.distance() >= frozen }

// Inert reports whether each spin is empty or full.
func (all States) Inert() bool { return all[0].Inert() && all[len(all)-1].Inert() }

func (all States) distance() float64 { return min(all[0].distance(), all[len(all)-1].distance()) }

// Mu is the chemical potential. In a ground state each spin has its own, and this is the middle of the gap that they share.
func (all States) Mu() float64 {
	if all[0].Mu == all[len(all)-1].Mu {
		return all[0].Mu
	}
	highest, lowest := math.Inf(-1), math.Inf(1)
	for _, s := range all {
		for j, e := range s.Levels {
			if j < s.Filled() {
				highest = max(highest, e)
			} else {
				lowest = min(lowest, e)
			}
		}
	}
	return (highest + lowest) / 2
}
