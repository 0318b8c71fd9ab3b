package thermal

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// energy is ½ tr (h + F[ρ]) ρ, for both spins.
func (hf *hartreeFock) energy(rho []complex128) float64 {
	return (hf.system.Expectation(hf.system.OneBody(), rho) + hf.system.Expectation(hf.field(rho), rho)) / 2
}

// thermalPart is -S/β, and also -μN if the number is not fixed.
func (hf *hartreeFock) thermalPart(s *State) (sum float64) {
	for _, e := range s.Levels {
		x := s.Beta * math.Abs(e-s.Mu)
		sum -= hf.system.Weight() * (math.Log1p(math.Exp(-x)) + x*dlr.Fermi(x)) / s.Beta
	}
	if hf.initial.Electrons == 0 {
		sum -= s.Mu * hf.system.Electrons(s.Density)
	}
	return sum
}

// freeEnergy is what the state minimises: the grand potential, or at a fixed number the free energy. It is
// an upper bound on the least one also if the state is not self-consistent.
func (hf *hartreeFock) freeEnergy(s *State) float64 { return hf.energy(s.Density) + hf.thermalPart(s) }

// below reports whether one free energy is lower than another by more than rounding.
func (hf *hartreeFock) below(a, b float64) bool {
	return a < b-1e-12*hf.scale*float64(hf.system.N)-1e-13*math.Abs(a)
}

// lower returns the state of less free energy, and the first if they are equal. Either may be nil.
func (hf *hartreeFock) lower(a, b *State) *State {
	if a == nil || b != nil && hf.below(hf.freeEnergy(b), hf.freeEnergy(a)) {
		return b
	}
	return a
}

// mixture is a weighted mean of thermal states. Entropy is concave, so the same mean of their
// thermal parts bounds that of the mixture from above.
type mixture struct {
	rho         []complex128
	thermalPart float64
}

// descend is the optimal damping algorithm. With ρ' the thermal state in the field of ρ, it moves along
// d = ρ' - ρ to the minimum of the bound on the free energy,
//
//	Ω(λ) = Ω + λ (tr F d + the change of the thermal part) + ½ λ² tr (F[ρ'] - F[ρ]) d,   0 ≤ λ ≤ 1
func (hf *hartreeFock) descend(m *mixture, steps int, closeEnough float64) error {
	field, count := hf.field(m.rho), 0
	return journal.Loop{Name: "descent", Results: []any{&m.rho, &m.thermalPart}, Work: []any{&field, &count}}.Run(hf.ctx, func() (bool, error) {
		next := hf.occupy(field, hf.beta)
		thermalChange, fieldChange, d := hf.thermalPart(next)-m.thermalPart, hf.field(next.Density), next.Density
		cmplxs.Sub(fieldChange, field)
		cmplxs.Sub(d, m.rho)
		slope, curvature, step := hf.system.Mean(field, d)+thermalChange, hf.system.Mean(fieldChange, d), 1.0
		if slope >= 0 {
			return true, nil
		}
		if curvature > -slope {
			step = -slope / curvature
		}
		kernel.Axpy(m.rho, complex(step, 0), d)
		kernel.Axpy(field, complex(step, 0), fieldChange)
		m.thermalPart += step * thermalChange
		count++
		return count == steps || linalg.MaxAbs(d) < closeEnough, nil
	})
}

// relax returns a solution that lies downhill from the thermal state in a field, or nil. A descent is safe
// but slow, so it is broken off for attempts with acceleration. It also ends once it nears a known minimum.
func (hf *hartreeFock) relax(field []complex128, known []*State) (*State, error) {
	from := hf.occupy(field, hf.beta)
	m := &mixture{rho: from.Density, thermalPart: hf.thermalPart(from)}
	for steps, closeEnough := 25, 3e-3; steps < 2000; steps, closeEnough = 4*steps, closeEnough/30 {
		if err := hf.descend(m, steps, closeEnough); err != nil {
			return nil, err
		}
		bound := hf.energy(m.rho) + m.thermalPart
		at := slices.IndexFunc(known, func(s *State) bool { return linalg.Distance(s.Density, m.rho) < 0.02 })
		if at >= 0 && !hf.below(bound, hf.freeEnergy(known[at])) {
			return known[at], nil
		}
		s, err := unlessDiverged(hf.accelerate(m.rho, hf.beta, 50))
		if err == nil && s == nil && steps > 25 {
			s, err = hf.throughWarmth(m.rho)
		}
		if err != nil || s != nil && !hf.below(bound, hf.freeEnergy(s)) {
			return s, err
		}
	}
	return nil, nil
}

// throughWarmth converges a cold state with a level at μ, which is too stiff for a direct attempt. It returns
// nil if that fails.
func (hf *hartreeFock) throughWarmth(rho []complex128) (*State, error) {
	warm := 200 / hf.interaction
	if hf.beta <= warm {
		return nil, nil
	}
	s, err := hf.accelerate(rho, warm, maxIterations)
	if err == nil {
		s, err = cool(hf.ctx, s, hf.beta, hf.solve, never)
	}
	return unlessDiverged(s, err)
}
