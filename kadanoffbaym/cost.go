package kadanoffbaym

import (
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/propagate"
)

// Cost implements propagate.Estimator, for one corrector pass per step.
func (s *Stepper) Cost() propagate.Cost {
	rank, n := s.thermal().ExpectedRank(), float64(s.model.Sites())
	c, pairs := twotime.Cost(s.problem.Functions(), rank, s.engineOptions())
	kernelFlops, plainFlops := s.problem.PairFlops()
	c.KernelFlops, c.PlainFlops = c.KernelFlops+pairs*kernelFlops, c.PlainFlops+pairs*plainFlops
	c.Memory += 64 * n * n * float64(s.options.Sampling.TauPoints+2*propagate.LeadIn*len(s.options.Sampling.From))
	if s.model.Molecule() != nil {
		c.Memory += 80 * n * n * n * n * float64(s.pool.Threads())
	}
	return c
}

// Cost implements propagate.Estimator.
func (hf *HartreeFock) Cost() propagate.Cost {
	n, size, steps, points := float64(hf.system.N), float64(hf.system.Size()), float64(hf.grid.Steps), float64(hf.options.Order)
	perStep := 2000 + 30*n
	if hf.model.Molecule() != nil {
		perStep += 100 * n * n
	}
	return propagate.Cost{
		Memory: 16 * size * (2*points + 60), State: 16 * size * points,
		KernelFlops: 80 * n * size * steps, PlainFlops: size * (perStep*steps + 1000*n), Power: 1,
	}
}
