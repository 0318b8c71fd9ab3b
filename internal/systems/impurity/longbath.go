package impurity

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/mps"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/model"
)

// additions are the electrons whose mean is G. The state may have a free spin, and truncation can magnetise it slightly.
var additions = []mps.Excitation{mps.Electron(0, true), mps.Electron(1, true)}

// slowing is the factor of a bond of the bath if that stands for an endless one. The hopping falls smoothly to a tenth of Γ, so that the
// levels near the Fermi energy lie as densely as the resonance needs, while Γ stays what it is (Vekić and White, Phys. Rev. Lett. 71, 4283).
func (c cluster) slowing(bond int) float64 {
	if !c.endless {
		return 1
	}
	return 1 / math.Cosh(math.Acosh(max(1, 10*c.hopping/c.gamma()))*float64(bond-1)/float64(c.sites()-2))
}

// longGrid has the samples up to a time.
func (c cluster) longGrid(span float64) (dt float64, steps int) {
	return level.SampleGrid(c.reach(), span)
}

func (c cluster) longCost(m *model.Model, span float64) (bytes, seconds, poles float64) {
	chain, err := mps.NewChain(m, c.initial(), c.bondDimension)
	if err != nil {
		return 0, 0, 0
	}
	_, steps := c.longGrid(math.Min(span, 1e9/c.reach()))
	bytes, seconds = level.SampleCost(chain, len(additions), steps)
	return bytes + 16*float64(steps*c.sites()), seconds, 50
}

// solveLong follows an added electron in a matrix-product state.
func (c cluster) solveLong(ctx context.Context, m *model.Model, pool *parallel.Pool, span float64) (*solution, error) {
	chain, err := mps.NewChain(m, c.initial(), c.bondDimension)
	if err != nil {
		return nil, err
	}
	s := &solution{cluster: c}
	state, _, err := chain.Prepare(journal.Collect(journal.Without(ctx), &s.warnings), true, pool)
	if err != nil {
		return nil, err
	}
	mean := state.Mean()
	for spin := range 2 {
		s.bonding += real(mean.DensityMatrix(spin, pool)[1]) / 2
	}
	mean.DensityPairs(0, func(i, k, spin int, value complex128) {
		if i == 0 && k == 0 && spin == 1 {
			s.doubleOccupancy = real(value)
		}
	})
	dt, steps := c.longGrid(span)
	found, err := state.Correlate(ctx, additions, 0, dt, steps, pool)
	s.sampled.Dt, s.warnings = dt, append(s.warnings, level.TruncationWarnings(found)...)
	for _, values := range found.Values {
		s.sampled.G = append(s.sampled.G, values[0])
	}
	return s, err
}
