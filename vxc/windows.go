package vxc

import (
	"context"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Windows predicts the short-time response of a half-filled open chain from its ground state.
// Windows that start at every second site evolve exactly, each under its part of the drive. F and
// the initial ρ are the sums over the windows, less those over their overlaps. The slope that this
// leaves without a drive is taken off, so that the undriven chain is at rest.
//
// It can be trusted up to about t = Width / (2 hopping).
type Windows struct {
	Width int // even, from 2 to 12
	// FreeCorrection adds to the initial ρ what the windows miss of the chain without interaction.
	// That makes U = 0 exact. It helps up to U = 2 hopping, and harms at a large U.
	FreeCorrection bool
	// EstimateError also runs the next width, and reports the largest difference of a density.
	EstimateError bool
}

func (w Windows) source(p *problem) (source, traits, error) {
	most := manybody.MaxGroundSites
	if w.EstimateError {
		most -= 2
	}
	if err := p.requireClusters("windows", w.Width, most); err != nil {
		return nil, traits{}, err
	}
	s, width := windows{&clusterSum{clusters: &clusters{problem: p}}, w.FreeCorrection}, min(w.Width, p.n)
	for first := 0; first+width <= p.n; first += 2 {
		s.add(first, width, 1)
		if first > 0 && width > 2 {
			s.add(first, width-2, -1)
		}
	}
	if len(s.list) == 1 {
		s.list[0].pool = p.pool
	}
	t := traits{
		guarantees: propagate.Number | propagate.Continuity | propagate.FSum | propagate.Hermiticity,
		advice:     p.horizon("windows", width, most), cost: s.cost(s.halfFilled, s.companions), hole: true, anchored: true,
	}
	// With particle-hole symmetry the slope that is taken off has no element on a bond, so it does no work.
	if _, symmetric := p.centre(); symmetric {
		t.guarantees |= propagate.Energy
	}
	if w.EstimateError {
		t.other, t.difference = Windows{Width: w.Width + 2, FreeCorrection: w.FreeCorrection}, "window_error"
	}
	return s, t, nil
}

type windows struct {
	*clusterSum
	freeCorrection bool
}

func (s windows) start(ctx context.Context) (origin, error) {
	if err := s.prepareHalfFilled(ctx); err != nil {
		return origin{}, err
	}
	s.begin(nil)
	rho := s.density()
	if s.freeCorrection {
		kernel.Axpy(rho, 1, freeDensity(s.model))
		for _, c := range s.list {
			for _, at := range c.places {
				s.addBlock(rho, freeDensity(c.model), c.model.Sites(), place{at.first, -at.weight})
			}
		}
	}
	return origin{rho: rho, mu: s.givenMu()}, nil
}

// freeDensity fills the lower half of the levels, with the Hartree potential of half filling.
func freeDensity(m *model.Model) []complex128 {
	n, h := m.Sites(), m.Hamiltonian()
	for i, u := range h.Interaction.U {
		h.OneBody.Data[i*(n+1)] += complex(u/2, 0)
	}
	_, vectors := linalg.NewEigen(n).Decompose(h.OneBody.Data)
	rho := make([]complex128, n*n)
	kernel.MulAdjointAdd(rho, vectors, vectors, n, n, n/2, 1)
	return rho
}

func (s windows) kicked(angles []float64, _ []complex128) (source, error) {
	sum, err := s.kickedSum(angles)
	return windows{clusterSum: sum}, err
}
