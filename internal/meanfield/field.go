// Package meanfield is the spin-restricted Hartree-Fock field, and the equation of motion
// of a density matrix in it. Density matrices here are per spin.
package meanfield

import (
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Field sets dst = h + Σ_HF[ρ], with Σ_ij = δ_ij (U_i ρ_ii + 2 Σ_k V_ik ρ_kk) - V_ij ρ_ij.
func Field(dst []complex128, h *model.Hamiltonian, rho []complex128) {
	n := h.OneBody.N
	copy(dst, h.OneBody.Data)
	for i, u := range h.Interaction.U {
		dst[i*(n+1)] += linalg.Scaled(u, rho[i*(n+1)])
	}
	for i, couplings := range h.Interaction.V {
		for _, c := range couplings {
			dst[i*(n+1)] += linalg.Scaled(2*c.Value, rho[c.Site*(n+1)])
			dst[i+c.Site*n] -= linalg.Scaled(c.Value, rho[i+c.Site*n])
		}
	}
}

// Energy is the interaction energy of both spins, tr(Σ_HF ρ).
func Energy(w model.Interaction, rho []complex128) (energy float64) {
	n := len(w.U)
	for i, u := range w.U {
		energy += u * real(rho[i*(n+1)]) * real(rho[i*(n+1)])
	}
	for i, couplings := range w.V {
		for _, c := range couplings {
			energy += c.Value * real(2*rho[i*(n+1)]*rho[c.Site*(n+1)]-rho[i+c.Site*n]*rho[c.Site+i*n])
		}
	}
	return energy
}
