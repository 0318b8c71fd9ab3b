// Package meanfield is the Hartree-Fock field, and the equation of motion of density matrices in
// it. Density matrices here are per spin.
package meanfield

import (
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// The functions of this file are for a finite, spin-restricted lattice, in a theory that counts
// exchange as part of a field beyond the Hartree potential.

// Hartree is the potential at site i, U_i ρ_ii + 2 Σ_k V_ik ρ_kk. The on-site part comes from the
// opposite spin alone, so it has no exchange term.
func Hartree(w model.Interaction, rho []complex128, i int) complex128 {
	stride := len(w.U) + 1
	potential := linalg.Scaled(w.U[i], rho[i*stride])
	for _, c := range w.Couplings(i) {
		potential += linalg.Scaled(2*c.Value, rho[c.Site*stride])
	}
	return potential
}

// HartreeField sets dst = h + V_H.
func HartreeField(dst []complex128, h *model.Hamiltonian, rho []complex128) {
	copy(dst, h.OneBody.Data)
	for i := range h.OneBody.N {
		dst[i*(h.OneBody.N+1)] += Hartree(h.Interaction, rho, i)
	}
}

// AddExchange adds Σx g to f.
func AddExchange(f []complex128, w model.Interaction, rho, g []complex128) {
	n := len(w.U)
	for i, couplings := range w.V {
		for _, c := range couplings {
			sigma := linalg.Scaled(c.Value, rho[i+c.Site*n])
			for j := range n {
				f[i+j*n] -= sigma * g[c.Site+j*n]
			}
		}
	}
}

// HartreeEnergy is that of both spins.
func HartreeEnergy(w model.Interaction, rho []complex128) (energy float64) {
	for i := range w.U {
		energy += real(Hartree(w, rho, i) * rho[i*(len(w.U)+1)])
	}
	return energy
}

// SiteDensities returns the diagonal of ρ, for both spins.
func SiteDensities(n int, rho []complex128) []float64 {
	densities := make([]float64, n)
	for i := range densities {
		densities[i] = 2 * real(rho[i*(n+1)])
	}
	return densities
}
