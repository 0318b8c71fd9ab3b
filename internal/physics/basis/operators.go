package basis

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// An observable is the trace of an operator with ρ less the vacuum, in which the rows of holes are full.

// RemoveVacuum takes the vacuum off the local part of a density matrix.
func (b *Basis) RemoveVacuum(local []complex128) { b.addVacuum(local, -1) }

func (b *Basis) addVacuum(local []complex128, factor complex128) {
	for site := 0; site < b.Sites && b.Kind == Nambu; site++ {
		local[b.At(site, Down, site, Down)] += factor
	}
}

// AddNumber adds a multiple of the number of electrons, as an operator, to some blocks.
func (b *Basis) AddNumber(blocks []complex128, factor float64) {
	for at := 0; at < len(blocks); at += b.N * b.N {
		for row := range b.N {
			blocks[at+row*(b.N+1)] += complex(factor*b.RowCharge(row), 0)
		}
	}
}

// FromMu returns blocks whose eigenvalues lie as far from μ as those of F - μN do from 0. Only in a Nambu basis are they not F itself.
func (b *Basis) FromMu(field []complex128, mu float64) []complex128 {
	if b.Kind != Nambu {
		return field
	}
	field = slices.Clone(field)
	b.AddNumber(field, -mu)
	for block := range slices.Chunk(field, b.N*b.N) {
		linalg.AddDiagonal(b.N, block, complex(mu, 0))
	}
	return field
}

// OccupationAt is n of one site and spin at a k point. A hole at k is the lack of an electron at -k.
func (b *Basis) OccupationAt(rho []complex128, k, site, spin int) float64 {
	if b.Charge(spin) < 0 {
		return 1 - real(b.Block(rho, 0, b.Opposite(k))[b.At(site, spin, site, spin)])
	}
	return real(b.Block(rho, b.Sector(spin), k)[b.At(site, spin, site, spin)])
}

// Convert turns the coefficient of c†_i c_j of a spin into the element (i, j) of that spin's rows, and back.
// It does the same for an element of ρ less the vacuum.
func (b *Basis) Convert(spin int, value complex128) complex128 {
	if b.Charge(spin) < 0 {
		return -cmplx.Conj(value)
	}
	return value
}

// Element is <c†_j c_i> of one spin, from a local part without the vacuum.
func (b *Basis) Element(local []complex128, spin, i, j int) complex128 {
	return b.Convert(spin, local[b.LocalAt(i, spin, j, spin)])
}

// AddPotential adds the operator of a potential on one site and spin to a list. In a restricted basis it acts on both spins.
func (b *Basis) AddPotential(list []complex128, site, spin int, potential float64) {
	value, at := complex(b.Charge(spin)*potential, 0), b.At(site, spin, site, spin)
	for k := range b.Momenta {
		b.Block(list, b.Sector(spin), k)[at] += value
	}
}

// AddLocal adds a potential on one site, for both spins.
func (b *Basis) AddLocal(list []complex128, site int, potential float64) {
	for spin := range b.Spins() {
		b.AddPotential(list, site, spin, potential)
	}
}

// Diagonal is the trace of a list over the rows of one site and spin, per cell.
func (b *Basis) Diagonal(list []complex128, site, spin int) (sum complex128) {
	at := b.At(site, spin, site, spin)
	for k := range b.Momenta {
		sum += b.Block(list, b.Sector(spin), k)[at]
	}
	return linalg.Scaled(1/float64(b.Momenta), sum)
}

// SiteTrace is Diagonal summed over both spins.
func (b *Basis) SiteTrace(list []complex128, site int) (sum complex128) {
	for spin := range b.Spins() {
		sum += linalg.Scaled(b.Copies(), b.Diagonal(list, site, spin))
	}
	return sum
}

// DensityChange is the change of n at a site that goes with a change of ρ.
func (b *Basis) DensityChange(change []complex128, site int) (sum float64) {
	for spin := range b.Spins() {
		sum += b.Copies() * b.Charge(spin) * real(b.Diagonal(change, site, spin))
	}
	return sum
}

// Occupation is n of one site and spin.
func (b *Basis) Occupation(rho []complex128, site, spin int) float64 {
	charge := b.Charge(spin)
	return charge*real(b.Diagonal(rho, site, spin)) + (1-charge)/2
}

// Densities returns n of each site, for both spins.
func (b *Basis) Densities(rho []complex128) []float64 {
	densities := make([]float64, b.Sites)
	for i := range densities {
		densities[i] = b.Occupation(rho, i, Up) + b.Occupation(rho, i, Down)
	}
	return densities
}

// Moments returns n↑ - n↓ of each site.
func (b *Basis) Moments(rho []complex128) []float64 {
	moments := make([]float64, b.Sites)
	for i := range moments {
		moments[i] = b.Occupation(rho, i, Up) - b.Occupation(rho, i, Down)
	}
	return moments
}

// Electrons is the number of both spins, per cell.
func (b *Basis) Electrons(rho []complex128) (sum float64) {
	for i := range b.Sites {
		sum += b.Occupation(rho, i, Up) + b.Occupation(rho, i, Down)
	}
	return sum
}

// Mean is tr(a x) over both spins, per cell.
func (b *Basis) Mean(a, x []complex128) (sum float64) {
	for at := 0; at < b.Size(); at += b.N * b.N {
		sum += real(linalg.TraceProduct(b.N, a[at:], x[at:]))
	}
	return b.Weight() * sum
}

// Expectation is the mean value of a one-body operator in the state ρ.
func (b *Basis) Expectation(operator, rho []complex128) float64 {
	sum := b.Mean(operator, rho)
	for i := 0; i < b.Sites && b.Charge(Down) < 0; i++ {
		sum -= real(b.Diagonal(operator, i, Down))
	}
	return sum
}

// Product returns the density matrix of sites that are filled independently.
func (b *Basis) Product(occupation func(spin, site int) float64) []complex128 {
	rho := make([]complex128, b.Size())
	for spin := range b.Spins() {
		for i := range b.Sites {
			b.AddPotential(rho, i, spin, occupation(spin, i)-(1-b.Charge(spin))/2)
		}
	}
	return rho
}

// KickPhases sets the diagonal of exp(-i Σ angle_i n_i) over the rows.
func (b *Basis) KickPhases(phases []complex128, angles []float64) {
	for row := range phases {
		phases[row] = cmplx.Rect(1, -b.Angle(angles, row))
	}
}

// Rotate replaces each block a of a list by P a P†, for a diagonal matrix P of phases.
func (b *Basis) Rotate(list, phases []complex128) {
	for at := 0; at < b.Size(); at += b.N * b.N {
		linalg.Rotate(list[at:], phases)
	}
}

// KickMatrix is exp(-i Σ angle_i n_i) as a block.
func (b *Basis) KickMatrix(angles []float64) []complex128 {
	unitary := make([]complex128, b.N*b.N)
	for row := range b.N {
		unitary[row*(b.N+1)] = cmplx.Rect(1, -b.Angle(angles, row))
	}
	return unitary
}
