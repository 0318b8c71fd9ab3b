package reservoir

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Reach bounds how far the levels under a Hamiltonian lie from the chemical potential of any wide band, with the width that those give them. The
// run's own is NaN if it is not known yet, and then lies among the levels.
func Reach(m *model.Model, h *model.Hamiltonian, mu float64) float64 {
	sizes, widths, distance := energies.Measure(m, h), make([]float64, m.Sites()), 0.0
	if math.IsNaN(mu) {
		mu = (sizes.Low + sizes.High + sizes.U) / 2
	}
	for _, r := range All(m, basis.Finite(m.Sites(), basis.Restricted)) {
		for i := 0; i < len(r.Channels) && r.Gamma > 0; i++ {
			c := r.Channels[i]
			level := r.Filling(Ensemble{Mu: mu}).Mu + r.Shift(h, c.Sites[0]) - sizes.U/2
			distance = max(distance, level-sizes.Low, sizes.High-level)
			for _, a := range c.Amplitudes {
				widths[c.Sites[0]] += r.Gamma * a * a
			}
		}
	}
	return math.Hypot(distance, slices.Max(widths))
}

// Relaxation is the rate at which the wide bands alone empty the undriven level that they couple to least, by the golden rule.
func Relaxation(s *meanfield.System) float64 {
	bath := s.Model.Bath().Gamma
	if s.Model.Leads() == nil {
		return bath
	}
	all, least := All(s.Model, s.Basis), math.Inf(1)
	for sector := range s.Sectors {
		_, vectors := linalg.NewEigen(s.N).Decompose(s.Block(s.OneBody(), sector, 0))
		for level := range s.N {
			rate := 0.0
			for _, r := range all {
				for _, c := range r.Channels {
					var overlap complex128
					for i := 0; i < len(c.Rows) && c.Sector == sector; i++ {
						overlap += linalg.Scaled(c.Amplitudes[i], vectors[c.Rows[i]+level*s.N])
					}
					rate += r.Gamma * linalg.Abs2(overlap)
				}
			}
			least = min(least, rate)
		}
	}
	return least
}
