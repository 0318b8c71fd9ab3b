package kadanoffbaym

import (
	"github.com/keldysh-go/keldysh/internal/thermal"
	"github.com/keldysh-go/keldysh/propagate"
)

// Cost implements propagate.Estimator, for one corrector pass per step.
func (s *Stepper) Cost() propagate.Cost {
	l := s.layout(thermal.ExpectedRank(s.model.Hamiltonian(), s.initial.Beta, s.options.BasisTolerance))
	n, steps, rank, points := float64(l.N), float64(l.Rows), float64(l.Rank), float64(l.Rule.Points)
	row := (2*steps + rank) * n * n
	rows := 3.5*points + 7                              // the ring and the work space
	start := (50*rank + points*(2*points+rank)) * n * n // the mixer's iterates, and the first rows
	samples := 4 * n * n * float64(s.options.Sampling.TauPoints+2*propagate.LeadIn*len(s.options.Sampling.From))
	blocks := steps * (steps + rank) // in the history

	perElement := 300.0 // self-energies and stencils
	if s.static.V != nil {
		perElement += 100 * (1 + float64(len(s.static.V[l.N/2])))
	}
	return propagate.Cost{
		Memory: 16 * (l.Elements() + rows*row + start + samples), Records: 16 * n * n * blocks, State: 16 * row,
		KernelFlops: 8 * n * n * n * (2*steps*steps*steps/3 + (rank+4*points)*blocks + (steps+20*points)*rank*(rank+2*points)),
		PlainFlops:  perElement*blocks*n*n + 2e3*rank*n*n*n, Power: 3,
	}
}

// Cost implements propagate.Estimator.
func (hf *HartreeFock) Cost() propagate.Cost {
	n, steps, points := float64(hf.model.Sites()), float64(hf.grid.Steps), float64(hf.options.Order)
	return propagate.Cost{
		Memory: 16 * n * n * (2*points + 60), State: 16 * n * n * points,
		KernelFlops: 160 * n * n * n * steps, PlainFlops: (2000*n*n+30*n*n*n)*steps + 1000*n*n*n, Power: 1,
	}
}
