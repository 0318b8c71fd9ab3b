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
	for j := range s.Sites {
		for i := range s.Sites {
			up, down := s.Element(s.local, basis.Up, i, j), s.Element(s.local, basis.Down, i, j)
			slice.Density.Set(i, j, up+down)
			if slice.Spin.N > 0 {
				slice.Spin.Set(i, j, up-down)
			}
		}
		slice.DoubleOccupancy[j] = s.doubleOccupancy(j)
	}
	clear(slice.Hops)
	for i := 0; i < len(slice.Hops) && !s.Model.Bethe(); i++ {
		slice.Hops[i] = s.hop(rho, s.bonds[i])
	}
	copy(slice.Momentum, rho)
}

// doubleOccupancy is <n↑ n↓> by Wick's theorem.
func (s *System) doubleOccupancy(site int) float64 {
	double := real(s.Element(s.local, basis.Up, site, site)) * real(s.Element(s.local, basis.Down, site, site))
	if s.Mixed() {
		double -= s.Charge(basis.Down) * linalg.Abs2(s.local[s.LocalAt(site, basis.Up, site, basis.Down)])
	}
	return double
}

// hop is <c†_To c_From> of a bond, for both spins.
func (s *System) hop(rho []complex128, b model.Bond) (sum complex128) {
	for spin := range s.Spins() {
		element := s.local[s.LocalAt(b.From, spin, b.To, spin)]
		if b.Cell != [3]int{} {
			element = s.Between(rho, s.Sector(spin), s.At(b.From, spin, b.To, spin), b.Cell)
		}
		sum += linalg.Scaled(s.Copies(), s.Convert(spin, element))
	}
	return sum
}

// LocalBlocks returns the density matrix of a state within the cell, at every k point.
func (s *System) LocalBlocks(state *model.State) []complex128 {
	rho, local := s.Product(func(int, int) float64 { return 0 }), s.NewLocal()
	for spin := range s.Spins() {
		for at, v := range state.Density.Data {
			if state.Spin.N > 0 && s.Polarised() {
				v += linalg.Scaled(float64(1-2*spin), state.Spin.Data[at])
			}
			local[s.LocalAt(at%s.Sites, spin, at/s.Sites, spin)] = s.Convert(spin, v/2)
		}
	}
	s.Spread(rho, local)
	return rho
}

// NewSlice returns a slice that Measure can fill.
func (s *System) NewSlice() *propagate.Slice {
	slice := &propagate.Slice{State: s.Model.NewState(s.Polarised()), Hamiltonian: s.H, Inflow: make([]float64, len(s.H.Biases))}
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
