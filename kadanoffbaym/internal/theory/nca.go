package theory

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// NCA is the non-crossing approximation (Eckstein and Werner, Phys. Rev. B 82, 115115), the lowest
// order in the hybridisation. Each site has a pseudo-particle for its empty, singly and doubly
// occupied state. With s = 1 if z comes after z', and else -1:
//
//	Σ_0 = -2is 𝒢_1 Δ̄,     Σ_1 = is (𝒢_0 Δ - 𝒢_2 Δ̄),     Σ_2 = 2is 𝒢_1 Δ,     G = -is (𝒢_1 𝒢̄_0 + 𝒢_2 𝒢̄_1)
//
// It never forms the electrons' self-energy. On a lattice, G_k = G + (G T_k - G * Δ) * G_k.
type NCA struct{}

var atom = []twotime.State{{Electrons: 0, Multiplicity: 1}, {Electrons: 1, Multiplicity: 2}, {Electrons: 2, Multiplicity: 1}}

// strong implements twotime.Theory.
type strong struct {
	space  *twotime.Space
	system *meanfield.System
	layout *history.Layout
	atoms  []*twotime.Lines

	local, delta   []*history.Row // one each
	bubble, dress  *twotime.Formula
	green          *twotime.Volterra // G on the Bethe lattice, and else G_k
	bethe          hybridisation
	cavity         *cavity // nil on the Bethe lattice
	close, measure *twotime.Sweep
	rho            []complex128
}

func newStrong(s *twotime.Space, system *meanfield.System) twotime.Theory {
	n, one := system.N, twotime.Copies(1)
	t := &strong{space: s, system: system, layout: s.Layout(n), local: s.NewRows(n, one)}
	if !s.Dry {
		t.rho = make([]complex128, system.Size())
	}
	var g, sigma []twotime.Argument
	for range n {
		lines := s.NewPseudoParticles(atom)
		for m := range atom {
			g = append(g, twotime.Argument{Rows: lines.G[m : m+1], N: 1, Statistics: dlr.Ordered})
			sigma = append(sigma, twotime.Argument{Rows: lines.Sigma[m : m+1], N: 1, Statistics: dlr.Ordered})
		}
		t.atoms = append(t.atoms, lines)
	}
	if system.Model.Bethe() {
		t.onBethe()
	} else {
		t.onLattice()
	}
	t.green.IsOutput()
	t.bubble = s.NewFormula([]twotime.Argument{{Rows: t.local, N: n, Statistics: dlr.Fermions}}, g, nil, t.setLocal)
	t.dress = s.NewFormula(sigma, append(g, twotime.Argument{Rows: t.delta, N: n, Statistics: dlr.Fermions}), nil, t.setSigma)
	return t
}

func (t *strong) onBethe() {
	s, n, one := t.space, t.system.N, twotime.Copies(1)
	t.bethe, t.delta = newHybridisation(s, t.system), s.NewRows(n, one)
	t.green = s.NewVolterra(twotime.Kind{N: n, Statistics: dlr.Fermions}, one, func() { t.bubble.Apply(false) })
	t.green.Direct, t.local = true, t.green.Q
	t.close = s.NewSweep(n, one, func(_ int, p history.Piece) {
		for _, part := range t.layout.Parts(t.delta[0], p) {
			clear(part)
		}
		t.bethe.addDelta(t.delta[0], t.green.X[0], p)
	})
	t.measure = s.NewSweep(n, one, func(_ int, p history.Piece) { t.bethe.setHalf(t.green.K[0], t.green.X[0], p) })
}

func (t *strong) onLattice() {
	s, l, mesh := t.space, t.layout, twotime.Mesh(1, t.system.Momenta)
	t.cavity = newCavity(s, t.system)
	t.cavity.delta.Lagged, t.delta = true, t.cavity.delta.X
	convolution := s.NewRows(l.N, twotime.Copies(1))
	kernels := s.NewSweep(l.N, mesh, func(k int, p history.Piece) {
		for c, g := range l.Parts(t.local[0], p) {
			out := l.Parts(t.green.K[k], p)[c]
			copy(l.Parts(t.green.Q[k], p)[c], g)
			clear(out)
			kernel.Axpy(out, -1, l.Parts(convolution[0], p)[c])
			t.cavity.addTimesHops(out, g, k, p, 1)
		}
	})
	t.green = s.NewVolterra(twotime.Kind{N: l.N, Statistics: dlr.Fermions}, mesh, func() {
		t.bubble.Apply(false)
		l.Copy(t.cavity.delta.K[0], t.local[0], s.Times)
		t.cavity.delta.Convolve(convolution)
		kernels.Apply()
	})
	t.cavity.g = t.green.X
}

// order is i s.
func order(r *twotime.Run) complex128 {
	if r.Later {
		return 1i
	}
	return -1i
}

func (t *strong) setLocal(r *twotime.Run) {
	n, factor := t.system.N, linalg.Scaled(-r.Sign[0], order(r))
	clear(r.Out[0])
	for i := range n {
		forward, back := r.Forward[3*i:], r.Reverse[3*i:]
		for j := range forward[0] {
			r.Out[0][j*n*n+i*(n+1)] = factor * (forward[1][j]*cmplx.Conj(back[0][j]) + forward[2][j]*cmplx.Conj(back[1][j]))
		}
	}
}

func (t *strong) setSigma(r *twotime.Run) {
	n, factor := t.system.N, order(r)
	for i := range n {
		g, sigma := r.Forward[3*i:], r.Out[3*i:]
		for j := range g[0] {
			at := j*n*n + i*(n+1)
			out, in := factor*r.Forward[3*n][at], linalg.Scaled(-r.Sign[3*n], factor*cmplx.Conj(r.Reverse[3*n][at]))
			sigma[0][j], sigma[1][j], sigma[2][j] = 2*g[1][j]*in, g[0][j]*out+g[2][j]*in, 2*g[1][j]*out
		}
	}
}

func (t *strong) System() *meanfield.System { return t.system }

func (*strong) Rest([]complex128) {}

func (t *strong) SetStep(step int) {
	t.system.SetTime(float64(step) * t.space.Dt)
	if t.cavity != nil {
		t.cavity.setStep(step)
	} else {
		t.bethe.setStep(step)
	}
}

func (t *strong) Field(field, _ []complex128) {
	h := t.system.H
	for i, lines := range t.atoms {
		level := h.OneBody.At(i, i)
		if t.cavity != nil {
			level = complex(real(t.cavity.local[i*(t.system.N+1)]), 0)
		}
		energies := lines.Of(field)
		energies[0], energies[1], energies[2] = 0, level, 2*level+complex(h.Interaction.U[i], 0)
	}
}

func (t *strong) Density(y []complex128) []complex128 {
	clear(t.rho)
	for i, lines := range t.atoms {
		t.system.AddLocal(t.rho, i, real(lines.Of(y)[1]+lines.Of(y)[2]))
	}
	return t.rho
}

func (t *strong) Sigma() {
	t.green.Solve()
	if t.cavity != nil {
		t.cavity.delta.Solve()
	} else {
		t.close.Apply()
	}
	t.dress.Apply(false)
}

func (t *strong) Measure(slice *propagate.Slice, y, _ []complex128) {
	t.green.Densities(t.rho)
	t.system.Measure(slice, t.rho)
	slice.InteractionEnergy = 0
	for i, lines := range t.atoms {
		slice.DoubleOccupancy[i] = real(lines.Of(y)[2])
		slice.InteractionEnergy += t.system.H.Interaction.U[i] * slice.DoubleOccupancy[i]
	}
	if t.cavity == nil {
		t.measure.Apply()
		t.green.EqualTime(t.rho)
		t.bethe.setHops(slice, t.rho)
	}
}

// describe exempts the f-sum rule, since there is no self-energy to rebuild after a kick.
func (*strong) describe(d *propagate.Description, _ int) { d.Exempt |= propagate.FSum }

func (t *strong) reach() float64 {
	if t.cavity != nil {
		return 0
	}
	return t.bethe.reach()
}

func (*strong) flops() (kernelFlops, plainFlops float64) { return 0, 0 }
