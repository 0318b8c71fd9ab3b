package basis

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// A model's operators and states are matrices over the sites, one for each Pauli matrix. A basis leaves out what it has no room for.

// Freedom is what the basis can tell apart.
func (k Kind) Freedom() model.Freedom {
	return model.Freedom{Spins: k != Restricted, Transverse: k == Spinor, Pairs: k == Nambu}
}

// partner is the spin that a Pauli matrix joins to a given one, or -1 if the basis has no such element.
func (b *Basis) partner(p model.Pauli, spin int) int {
	switch {
	case p == model.Identity || p == model.SigmaZ && b.Polarised():
		return spin
	case b.Kind == Spinor:
		return 1 - spin
	}
	return -1
}

// AddPauli adds the operator value c†_i σ c_j to a local part.
func (b *Basis) AddPauli(local []complex128, p model.Pauli, i, j int, value complex128) {
	for spin := range b.Spins() {
		if other := b.partner(p, spin); other >= 0 {
			local[b.LocalAt(i, spin, j, other)] += b.Convert(spin, value*p.At(spin, other))
		}
	}
}

// Pauli is <c†_j σ c_i>, from a local part without the vacuum.
func (b *Basis) Pauli(local []complex128, p model.Pauli, i, j int) (sum complex128) {
	for spin := range b.Spins() {
		if other := b.partner(p, spin); other >= 0 {
			sum += p.At(other, spin) * b.Convert(spin, local[b.LocalAt(i, spin, j, other)])
		}
	}
	return linalg.Scaled(b.Copies(), sum)
}

// AddPairing adds the operator value c†_i↑ c†_j↓ and its adjoint to a local part.
func (b *Basis) AddPairing(local []complex128, i, j int, value complex128) {
	if b.Kind == Nambu {
		local[b.At(i, Up, j, Down)] += value
		local[b.At(j, Down, i, Up)] += cmplx.Conj(value)
	}
}

// ToState fills the matrices of a state, from a local part without the vacuum.
func (b *Basis) ToState(s *model.State, local []complex128) {
	for p := range model.SigmaZ + 1 {
		matrix := s.Matrix(p)
		for j := range matrix.N {
			for i := range matrix.N {
				matrix.Set(i, j, b.Pauli(local, p, i, j))
			}
		}
	}
	for at := 0; at < len(s.Pairs.Data) && b.Kind == Nambu; at++ {
		s.Pairs.Data[at] = local[b.At(at%b.Sites, Up, at/b.Sites, Down)]
	}
}

// FromState sets a local part to the density matrix of a state within the cell.
func (b *Basis) FromState(local []complex128, s *model.State) {
	clear(local)
	for p := range model.SigmaZ + 1 {
		matrix := s.Matrix(p)
		for j := range matrix.N {
			for i := range matrix.N {
				b.AddPauli(local, p, i, j, linalg.Scaled(0.5, matrix.At(i, j)))
			}
		}
	}
	for at, v := range s.Pairs.Data {
		b.AddPairing(local, at%b.Sites, at/b.Sites, v)
	}
	b.addVacuum(local, 1)
}

// FromSpinors returns the list of a density matrix over the spins up and down of each site in turn, which is the same in every cell.
func (b *Basis) FromSpinors(rho contour.Matrix) []complex128 {
	list, local := make([]complex128, b.Size()), b.NewLocal()
	for at, v := range rho.Data {
		row, column := at%rho.N, at/rho.N
		if spin := row % 2; spin < b.Spins() && (spin == column%2 || b.Kind == Spinor) {
			local[b.LocalAt(row/2, spin, column/2, column%2)] = b.Convert(spin, v)
		}
	}
	b.addVacuum(local, 1)
	b.Spread(list, local)
	return list
}
