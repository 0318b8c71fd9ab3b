package kadanoffbaym

import (
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// sample adds G and its field Vxc G = Σx G + Σ * G to a slice that has been measured.
func (s *Stepper) sample(slice *propagate.Slice) {
	lines, wanted, basis := s.engine.First(), s.options.Sampling, s.engine.Basis
	l, row, collision, rho := s.engine.Layout(lines.N), lines.G[0], lines.Collision[0], slices.Clone(slice.Density.Data)
	linalg.Scale(rho, 0.5)
	add := func(branch contour.Branch, t, prime float64, g, f []complex128) {
		meanfield.AddExchange(f, slice.Hamiltonian.Interaction, rho, g)
		slice.Samples = append(slice.Samples, propagate.Sample{
			Branch: branch, Time: t, Prime: prime, G: contour.Matrix{N: l.N, Data: g}, F: contour.Matrix{N: l.N, Data: f},
		})
	}
	for k := 0; slice.Step == 0 && wanted.TauPoints > 0 && k <= wanted.TauPoints; k++ {
		// A mixed function at (0, -iτ) is -i times the Matsubara function at β - τ.
		tau, f := basis.Beta*float64(k)/float64(wanted.TauPoints), make([]complex128, l.N*l.N)
		kernel.Axpy(f, 1i, basis.At(collision.Mixed, basis.Beta-tau))
		add(contour.Imaginary, tau, 0, basis.At(s.engine.Initial().G[0], tau), f)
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
