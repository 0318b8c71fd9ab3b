package spectrum

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/model"
)

// tolerance is the allowed error of the norm, and of the first moment in units of the spectrum's width.
const tolerance = 1e-3

// levels returns the local diagonal of h + Σ_HF[ρ], for each spin and orbital.
func (s *Spectrum) levels(rho []complex128) []float64 {
	system := meanfield.NewSystem(s.g.Model, basis.KindFor(model.Freedom{Spins: s.g.Spins == 2})) // no other element of ρ enters those
	system.SetTime(s.Time)
	n, field := system.N, make([]complex128, system.Size())
	system.RestingField(field, rho)
	levels := make([]float64, system.Sectors*n)
	for c := range levels {
		for k := range system.Momenta {
			levels[c] += s.g.Model.Hbar() * real(system.Block(field, c/n, k)[c%n*(n+1)]) / float64(system.Momenta)
		}
	}
	return levels
}

// hasFirstMoment is false for a Kohn-Sham system, with the Lorentzian tails of a wide band, and with phonons that may be
// displaced, since G does not tell by how much.
func (s *Spectrum) hasFirstMoment() bool {
	m := s.g.Model
	moving := m.Phonons() != nil && len(m.Hamiltonian().Drives) > 0
	return !s.g.Auxiliary && !moving && !reservoir.HasWide(m)
}

// check tests, for each orbital and over all frequencies, whichever are written,
//
//	∫ A_i dω = 1,   ∫ ω A_i dω = (h + Σ_HF)_ii
func (s *Spectrum) check(orbitals series, levels []float64) {
	keep := func(worst **spectral.Check, c *spectral.Check) {
		if *worst == nil || c.Miss() > (*worst).Miss() {
			*worst = c
		}
	}
	whole := s.Periodic()
	for c, retarded := range orbitals.retarded {
		a := whole.Density(retarded)
		s.Occupation += s.Whole.Moment(whole.Density(orbitals.lesser[c]), 0, 0) / float64(len(levels))
		level := levels[c]
		keep(&s.Norm, spectral.NewCheck(s.Whole.Moment(a, 0, 0), 1, tolerance))
		if s.hasFirstMoment() {
			width := max(math.Sqrt(math.Abs(s.Whole.Moment(a, level, 2))), 1/s.Duration)
			tail := spectral.MomentTail(retarded, s.Interval(), level, s.Band)
			keep(&s.FirstMoment, spectral.NewCheck(level+s.Whole.Moment(a, level, 1), level, tolerance*width+tail))
		}
	}
	cause := "dt may be too long for the spectrum, or the method does not keep this sum rule, as nca and some fields of vxc do not"
	if c := s.Norm; !c.Passed {
		s.warn("the spectral function of an orbital has the integral %.6g, not 1: %s", c.Value, cause)
	} else if c := s.FirstMoment; c != nil && !c.Passed {
		s.warn("the spectral function of an orbital has the first moment %.6g, not %.6g: %s", c.Value, c.Expected, cause)
	}
}

// CheckMesh warns if the spectrum resolves the levels of the k mesh.
func (s *Spectrum) CheckMesh(ctx context.Context) error {
	if s.g.Points() == 1 || s.g.Densities == nil {
		return nil
	}
	return s.g.Densities(ctx, []int{0}, func(_ int, rho []complex128, mu float64) {
		field := zone.NewField(s.g.System())
		field.SetFrame(mu)
		field.Set(field.Potentials(rho))
		levels := func(bands []float64) (lines []zone.Line) {
			for _, level := range bands {
				lines = append(lines, zone.Line{Energy: level, Weight: 1})
			}
			return lines
		}
		warning := field.Grain(&s.Plan, len(s.decay), levels, func([]complex128) (damping []float64) {
			for _, square := range s.decay {
				damping = append(damping, math.Sqrt(square))
			}
			return damping
		})
		if warning != "" {
			s.warn("%s", warning)
		}
	})
}
