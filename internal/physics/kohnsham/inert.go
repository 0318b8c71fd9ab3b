package kohnsham

import (
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/band"
	"github.com/keldysh-go/keldysh/model"
)

// BeyondBand reports whether μ is so far outside the band that it is empty or full, under any potential.
func BeyondBand(m *model.Model, initial model.Initial) bool {
	low, high := band.Edges(m)
	return initial.Electrons == 0 && max(low-initial.Mu, initial.Mu-high) > frozen/initial.Beta
}

// EmptyOrFull returns the state of such a band, with u = 0. It is just cold enough for occupations of 0
// or 1 to rounding, so that even an empty band keeps an orbital to step.
func EmptyOrFull(m *model.Model, initial model.Initial) *State {
	h, n := m.Hamiltonian(), m.Sites()
	rho := make([]complex128, n*n)
	low, _ := band.Edges(m)
	if initial.Mu > low {
		linalg.AddDiagonal(n, rho, 1)
	}
	potential := Hartree(h.Interaction, rho)
	distance := occupy(h.OneBody.Data, potential, 1, initial).distance()
	return occupy(h.OneBody.Data, potential, 1.2*frozen/distance, initial)
}
