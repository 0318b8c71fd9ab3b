package gkba

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/propagate"
)

// margin is how far outside [0, 1] an occupation must lie to be named as the cause of a divergence.
const margin = 0.05

// watchOccupations notes when the eigenvalues of ρ first leave their range.
func (s *Stepper) watchOccupations() {
	if !s.correlated || s.left >= 0 {
		return
	}
	for block := range slices.Chunk(s.motion.Rho(), s.system.N*s.system.N) {
		if values := s.eigen.Values(block); values[0] < -margin || values[len(values)-1] > 1+margin {
			s.left = s.step
		}
	}
}

// diverged tells the instability of the ansatz from a step that is too long for the energies of
// two particles.
func (s *Stepper) diverged(t float64) error {
	oneBody, interaction := s.system.Scales()
	e, resolving := &propagate.DivergenceError{Time: t, Cause: "the density matrix grows without bound"}, 1/(2*oneBody+interaction)
	if s.left >= 0 {
		e.Cause = fmt.Sprintf("the occupations left [0, 1] by more than %g at t = %.10g, and grow without bound", margin, s.grid.Time(s.left))
	}
	if s.left >= 0 && s.grid.Dt <= resolving {
		e.Cause += "; the GKBA is known to be unstable at strong coupling, where a smaller dt does not help; try purify = true, a weaker interaction, another self_energy or kbe"
	} else {
		e.Dt = stencil.RoundStep(min(s.grid.Dt, resolving) / 2)
	}
	return e
}
