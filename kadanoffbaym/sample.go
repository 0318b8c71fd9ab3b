package kadanoffbaym

import (
	"cmp"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func (s *Stepper) checkSampling() error {
	wanted := s.options.Sampling
	switch {
	case !wanted.Any():
	case s.problem.Strong():
		return &model.Error{Key: "output.field", Reason: "the exchange-correlation field is not built for nca, which steps no Dyson equation of the electrons"}
	case s.options.Ranks != nil:
		return &model.Error{Key: "output.field", Reason: "the exchange-correlation field is written by a single process, not under MPI"}
	case wanted.TauPoints > 0 && s.model.Kick().N > 0:
		return &model.Error{Key: "output.tau_points", Reason: "the field on the imaginary branch is not built for a run with such a kick; take it from a run without"}
	}
	return nil
}

// sample adds G and its field to a slice that has been measured. Vxc G is Σ * G, and all of the mean field beyond h + V_H times G. So it also
// stands for leads, phonons and the rest of a Bethe lattice.
func (s *Stepper) sample(slice *propagate.Slice) {
	if s.sampler == nil {
		s.sampler = meanfield.SystemOf(s.model, s.initial)
		s.sampler.SetFrame(s.engine.Initial().Mu)
	}
	rho, beyond := s.engine.MeanField()
	hartree := make([]complex128, len(rho))
	s.sampler.SetTime(slice.Time)
	s.sampler.HartreeField(hartree, rho)
	kernel.Axpy(beyond, -1, hartree)
	for block := range s.sampler.Blocks() {
		s.sampleBlock(slice, block, beyond[block*s.sampler.N*s.sampler.N:][:s.sampler.N*s.sampler.N])
	}
	group := func(sample propagate.Sample) float64 { // in the order of package vxc
		return map[contour.Branch]float64{contour.Imaginary: -2, contour.EqualTime: -1, contour.Lesser: sample.Prime, contour.Greater: sample.Prime}[sample.Branch]
	}
	slices.SortStableFunc(slice.Samples, func(a, b propagate.Sample) int { return cmp.Compare(group(a), group(b)) })
}

func (s *Stepper) sampleBlock(slice *propagate.Slice, block int, beyond []complex128) {
	lines, wanted, nodes := s.engine.First(), s.options.Sampling, s.engine.Basis
	source := s.engine.Source(lines.Set(), block)
	l, row, collision := s.engine.Layout(lines.N), lines.G[source], lines.Collision[source]
	add := func(branch contour.Branch, t, prime float64, g, f []complex128) {
		history.Multiply(l.N, f, beyond, g)
		slice.Samples = append(slice.Samples, propagate.Sample{
			Branch: branch, Spin: s.sampler.SpinOf(block / s.sampler.Momenta), Point: block % s.sampler.Momenta, Time: t, Prime: prime,
			G: contour.Matrix{N: l.N, Data: g}, F: contour.Matrix{N: l.N, Data: f},
		})
	}
	for k := 0; slice.Step == 0 && wanted.TauPoints > 0 && k <= wanted.TauPoints; k++ {
		// A mixed function at (0, -iτ) is -i times the Matsubara function at β - τ.
		tau, f := nodes.Beta*float64(k)/float64(wanted.TauPoints), make([]complex128, l.N*l.N)
		kernel.Axpy(f, 1i, nodes.At(collision.Mixed, nodes.Beta-tau))
		add(contour.Imaginary, tau, 0, nodes.At(s.engine.Initial().G[block], tau), f)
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
