package kadanoffbaym

import (
	"math"
	"math/bits"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/propagate"
)

// Cost implements propagate.Estimator, for one corrector pass per step on all but the Bethe lattice.
func (s *Stepper) Cost() propagate.Cost {
	rank, n := s.expectedRank(), float64(s.model.Sites())
	c, pairs := twotime.Cost(s.problem.Functions(), rank, s.problem.Distinct(), s.continuous(), twotime.Options{
		Grid: s.grid, Order: s.options.Order, Ranks: s.options.Ranks, Window: s.window(), Forget: s.forgets(), Channels: reservoir.WideChannels(s.model, basis.Finite(s.model.Sites(), s.problem.Kind)),
		Compression: s.compressionBy((*meanfield.System).QuickScales),
	})
	leadBytes, leadFlops := s.leadCost(float64(rank))
	c.Memory, c.PlainFlops = c.Memory+leadBytes, c.PlainFlops+leadFlops
	kernelFlops, plainFlops := s.problem.PairFlops()
	c.KernelFlops, c.PlainFlops = c.KernelFlops+pairs*kernelFlops, c.PlainFlops+pairs*plainFlops
	if s.model.Bethe() { // its self-consistency takes a second pass
		c.KernelFlops, c.PlainFlops = 1.5*c.KernelFlops, 1.5*c.PlainFlops
	}
	c.Memory += 64 * n * n * float64(s.options.Sampling.TauPoints+2*propagate.LeadIn*len(s.options.Sampling.From))
	c.Memory += 80 * float64(s.problem.System().Vertex.Count()*s.pool.Threads())
	return c
}

// continuous reports whether the system has a continuous spectrum, so that G is likely to decay.
func (s *Stepper) continuous() bool {
	return !s.problem.Strong() && (s.model.Bethe() || s.model.Leads() != nil || s.model.Bath().Gamma > 0)
}

// expectedRank is the size of the imaginary-time basis. In NCA the reach of a wide band would take the levels of the
// whole system, so a large one gets a typical rank.
func (s *Stepper) expectedRank() int {
	const large, typical = 64, 60
	if s.problem.Strong() && reservoir.HasWide(s.model) && s.model.Sites() > large {
		return typical
	}
	return s.thermal().ExpectedRank()
}

// leadCost is the memory and the work of the quadratures over the bands, whose levels are as dense as the length of the history asks.
func (s *Stepper) leadCost(rank float64) (bytes, flops float64) {
	steps := s.grid.Steps
	if s.window() > 0 {
		steps = min(steps, s.window())
	}
	for _, l := range s.model.Leads() {
		turn := 2 * math.Pi * math.Abs(l.Hopping) * s.grid.Dt // the phase across the band, per step
		if l.Gamma > 0 && s.exactBands() {
			continue
		} else if l.Gamma > 0 {
			turn = 4
		}
		levels := 600 + 1.2*turn*float64(int(1)<<bits.Len(uint(steps|63)))
		bytes += 2 * 16 * levels * rank
		flops += levels * rank * (45*float64(steps) + 1500)
	}
	return bytes, flops
}

// Cost implements propagate.Estimator.
func (hf *HartreeFock) Cost() propagate.Cost {
	n, size, steps, points := float64(hf.system.N), float64(hf.system.Size()), float64(hf.grid.Steps), float64(hf.options.Order)
	perStep := 2000 + 30*n
	perStep += 100 * float64(hf.system.Vertex.Count()) / (n * n)
	return propagate.Cost{
		Memory: 16 * size * (2*points + 60), State: 16 * size * points,
		KernelFlops: 80 * n * size * steps, PlainFlops: size * (perStep*steps + 1000*n), Power: 1,
	}
}
