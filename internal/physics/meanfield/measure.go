package meanfield

import (
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Measure fills a slice with the mean-field part of the observables.
func (s *System) Measure(slice *propagate.Slice, rho []complex128) {
	s.MeasureParts(slice, rho, vertex.Hartree|vertex.Exchange)
}

// MeasureParts is Measure with the energy of only some parts of the mean field.
func (s *System) MeasureParts(slice *propagate.Slice, rho []complex128, parts vertex.Parts) {
	potentials := s.Potentials(rho, parts)
	slice.InteractionEnergy, slice.Asymmetry = s.Expectation(potentials, rho)/2, 0
	for at := 0; at < s.Size(); at += s.N * s.N {
		slice.Asymmetry = max(slice.Asymmetry, linalg.Asymmetry(s.N, potentials[at:], 1), linalg.Asymmetry(s.N, s.OneBody()[at:], 1))
	}
	s.ToState(&slice.State, s.local)
	for i := range s.Sites {
		slice.DoubleOccupancy[i] = s.DoubleOccupancy(i)
	}
	if slice.Hops != nil {
		s.measureBonds(&slice.State, rho)
	}
	copy(slice.Momentum, rho)
}

// DoubleOccupancy is <n↑ n↓> by Wick's theorem, for the ρ of the last field or measurement.
func (s *System) DoubleOccupancy(site int) float64 {
	double := real(s.Element(s.local, basis.Up, site, site)) * real(s.Element(s.local, basis.Down, site, site))
	if s.Mixed() {
		double -= s.Charge(basis.Down) * linalg.Abs2(s.local[s.LocalAt(site, basis.Up, site, basis.Down)])
	}
	return double
}

// measureBonds leaves those between the cells of a Bethe lattice at 0, since ρ does not have them.
func (s *System) measureBonds(state *model.State, rho []complex128) {
	cells := s.bondCells()
	cells.FromMomenta(rho)
	s.RemoveVacuum(cells.At([3]int{}))
	for p := range model.SigmaZ + 1 {
		hops := state.Bonds(p)
		clear(hops)
		for i := range hops {
			b := &s.bonds[i]
			if s.Model.Bethe() && b.Cell != [3]int{} {
				continue
			}
			hops[i] = s.Pauli(cells.At(b.Cell), p, b.From, b.To)
		}
	}
}

// LocalBlocks returns the density matrix of a state within the cell, at every k point.
func (s *System) LocalBlocks(state *model.State) []complex128 {
	rho, local := make([]complex128, s.Size()), s.NewLocal()
	s.FromState(local, state)
	s.Spread(rho, local)
	return rho
}

// NewSlice returns a slice that Measure can fill.
func (s *System) NewSlice() *propagate.Slice {
	slice := &propagate.Slice{State: s.Model.NewStateWith(s.Kind.Freedom()), Hamiltonian: s.H, Inflow: make([]float64, len(s.H.Biases))}
	if s.Model.Momenta() > 0 {
		slice.Momentum = make([]complex128, s.Size())
	}
	return slice
}

// Equilibrium describes the state in a slice that has been measured under the undriven H.
func Equilibrium(s *propagate.Slice, mu float64) propagate.Equilibrium {
	s.OneBodyEnergy = s.Hamiltonian.OneBodyEnergy(&s.State)
	return propagate.Equilibrium{Mu: mu, Electrons: s.Electrons(), Energy: s.Energy(), State: &s.State, Momentum: s.Momentum}
}
