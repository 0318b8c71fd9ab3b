// Package meanfield is the spin-restricted Hartree-Fock field, and the equation of motion
// of a density matrix in it. Density matrices here are per spin.
package meanfield

import (
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Hartree is the potential at site i, U_i ρ_ii + 2 Σ_k V_ik ρ_kk. The on-site part comes from the
// opposite spin alone, so it has no exchange term.
func Hartree(w model.Interaction, rho []complex128, i int) complex128 {
	stride := len(w.U) + 1
	potential := linalg.Scaled(w.U[i], rho[i*stride])
	if w.V != nil {
		for _, c := range w.V[i] {
			potential += linalg.Scaled(2*c.Value, rho[c.Site*stride])
		}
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

// Field sets dst = h + V_H + Σx, with Σx_ij = -V_ij ρ_ij.
func Field(dst []complex128, h *model.Hamiltonian, rho []complex128) {
	HartreeField(dst, h, rho)
	for i, couplings := range h.Interaction.V {
		for _, c := range couplings {
			dst[i+c.Site*h.OneBody.N] -= linalg.Scaled(c.Value, rho[i+c.Site*h.OneBody.N])
		}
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

// Energy is the Hartree and exchange energy of both spins.
func Energy(w model.Interaction, rho []complex128) float64 {
	n, energy := len(w.U), HartreeEnergy(w, rho)
	for i, couplings := range w.V {
		for _, c := range couplings {
			energy -= c.Value * real(rho[i+c.Site*n]*rho[c.Site+i*n])
		}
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
