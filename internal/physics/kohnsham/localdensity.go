package kohnsham

import (
	"context"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// LocalDensity gives each site the correlation energy e_c(n, U) of the infinite Hubbard chain, from the Bethe
// ansatz. That is a function of |n - 1|, whose kink makes the Mott gap. It is rounded over a width w:
//
//	|n - 1| → w ln(2 cosh((n - 1) / w))
type LocalDensity struct {
	width float64
	sites []localSite
}

type localSite struct {
	hopping, u    float64
	energy, slope series // at u
}

// NewLocalDensity takes the hopping of a site as the mean over its bonds. Each site must have one.
func NewLocalDensity(m *model.Model, width float64) *LocalDensity {
	l, bonds, h := &LocalDensity{width: width, sites: make([]localSite, m.Sites())}, make([]float64, m.Sites()), m.Hamiltonian()
	for k, b := range m.Bonds() {
		if h.Hops[k] == 0 { // a drive switches it on
			continue
		}
		for _, i := range []int{b.From, b.To} {
			bonds[i]++
			l.sites[i].hopping += (cmplx.Abs(h.Hops[k]) - l.sites[i].hopping) / bonds[i]
		}
	}
	return l
}

// Correlation is e_c with its derivatives.
type Correlation struct {
	Energy            float64
	Potential, Kernel float64 // the first and the second with respect to n
	DoubleOccupancy   float64 // with respect to U
}

// At evaluates it for the density n of both spins.
func (l *LocalDensity) At(site int, u, n float64) Correlation {
	s := &l.sites[site]
	if u != s.u {
		s.u = u
		s.energy, s.slope = correlationAt(u / s.hopping)
	}
	x := (n - 1) / l.width
	t, sign := chebyshev(1-l.width*(math.Abs(x)+math.Log1p(math.Exp(-2*math.Abs(x))))), math.Tanh(x)
	derivative := func(order int) float64 { return s.hopping * floats.Dot(s.energy[:], t[order][:]) }
	first := derivative(1)
	return Correlation{
		Energy: derivative(0), Potential: -sign * first, Kernel: sign*sign*derivative(2) - (1-sign*sign)*first/l.width,
		DoubleOccupancy: floats.Dot(s.slope[:], t[0][:]),
	}
}

// Solve returns the self-consistent state of a model without V, whose spins are alike.
func (l *LocalDensity) Solve(ctx context.Context, m *model.Model, initial model.Initial) (States, error) {
	p, n := newProblem(ctx, meanfield.SystemOf(m, initial), initial), m.Sites()
	w := p.system.H.Interaction
	at := func(s States, i int) Correlation { return l.At(i, w.U[i], 2*real(s[0].Density[i*(n+1)])) }
	residual := func(s States) []float64 {
		r := s[0].Remainder()
		for i := range r {
			r[i] = at(s, i).Potential - r[i]
		}
		return r
	}
	step := func(s States, r []float64) { // (1 - f χ) δv = r, with f = ∂(v_H + v_xc)/∂ρ
		susceptibility := s[0].susceptibility
		if initial.Electrons != 0 {
			susceptibility = s[0].susceptibilityAtFixedNumber
		}
		a := susceptibility()
		for i := range n {
			floats.Scale(-w.U[i]-2*at(s, i).Kernel, a[i*n:][:n])
			a[i*(n+1)]++
		}
		solve(a, r)
	}
	return p.selfConsistent(func(from []float64, beta float64) States {
		return p.newton(from, beta, p.scale+p.interaction/(10*l.width), residual, step)
	})
}
