package kohnsham

import (
	"github.com/keldysh-go/keldysh/internal/physics/band"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// BeyondBand reports whether μ is so far outside the band that it is empty or full, under any potential.
func BeyondBand(m *model.Model, initial model.Initial) bool {
	low, high := band.Edges(m)
	return initial.Electrons == 0 && max(low-initial.Mu, initial.Mu-high) > frozen/initial.Beta
}

// EmptyOrFull returns the state of such a band, with u = 0. It is just cold enough for occupations of 0
// or 1 to rounding, so that even an empty band keeps an orbital to step.
func EmptyOrFull(m *model.Model, initial model.Initial) States {
	system, filling := meanfield.SystemOf(m, initial), 0.0
	if low, _ := band.Edges(m); initial.Mu > low {
		filling = 1
	}
	potential := hartree(system, system.Product(func(_, _ int) float64 { return filling }))
	distance := occupy(system.OneBody(), potential, 1, initial).distance()
	return occupy(system.OneBody(), potential, 1.2*frozen/distance, initial).withHartree(system)
}
