package kadanoffbaym

import (
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func (s *Stepper) checkSampling() error {
	if s.options.Sampling.Any() && (!descriptor.Plain(s.model, s.initial) || s.problem.Strong()) {
		return &model.Error{Key: "output.field", Reason: "the exchange-correlation field is written for a self-energy on a finite lattice without spin, given occupations, leads or phonons"}
	}
	return nil
}

// sample adds G and its field Vxc G = Σx G + Σ * G to a slice that has been measured.
func (s *Stepper) sample(slice *propagate.Slice) {
	lines, wanted, nodes := s.engine.First(), s.options.Sampling, s.engine.Basis
	l, row, collision := s.engine.Layout(lines.N), lines.G[0], lines.Collision[0]
	if s.sampler == nil {
		s.sampler = meanfield.NewSystem(s.model, basis.Restricted)
	}
	exchange := s.sampler.Potentials(s.sampler.LocalBlocks(&slice.State), vertex.Exchange)
	add := func(branch contour.Branch, t, prime float64, g, f []complex128) {
		twotime.Multiply(l.N, f, exchange, g)
		slice.Samples = append(slice.Samples, propagate.Sample{
			Branch: branch, Time: t, Prime: prime, G: contour.Matrix{N: l.N, Data: g}, F: contour.Matrix{N: l.N, Data: f},
		})
	}
	for k := 0; slice.Step == 0 && wanted.TauPoints > 0 && k <= wanted.TauPoints; k++ {
		// A mixed function at (0, -iτ) is -i times the Matsubara function at β - τ.
		tau, f := nodes.Beta*float64(k)/float64(wanted.TauPoints), make([]complex128, l.N*l.N)
		kernel.Axpy(f, 1i, nodes.At(collision.Mixed, nodes.Beta-tau))
		add(contour.Imaginary, tau, 0, nodes.At(s.engine.Initial().G[0], tau), f)
	}
	step := s.engine.Step
	lesser := func(r *history.Row, j int) []complex128 { return slices.Clone(l.Block(r.Lesser, j)) }
	greater := func(r *history.Row, j int) []complex128 {
		sum := lesser(r, j)
		kernel.Axpy(sum, 1, l.Block(r.Retarded, j))
		return sum
	}
	if wanted.EqualTime {
		add(contour.EqualTime, slice.Time, slice.Time, lesser(row, step), lesser(collision, step))
	}
	for _, j := range wanted.From {
		if j <= slice.Step {
			add(contour.Lesser, slice.Time, s.grid.Time(j), lesser(row, j), lesser(collision, j))
			add(contour.Greater, slice.Time, s.grid.Time(j), greater(row, j), greater(collision, j))
		}
	}
}
