package vxc

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/propagate"
)

// Exchange is the field of the exchange hole, ρx_ijk G_ij = -ρ_ik G_kj for electrons of the same
// spin. It equals time-dependent Hartree-Fock.
type Exchange struct{}

func (Exchange) source(p *problem) (source, traits, error) {
	t := traits{guarantees: propagate.Conserving | propagate.Bound, local: true, hole: true, imaginary: true}
	v := p.system().Vertex
	t.exchange = !v.OnSite()
	if math.IsInf(p.initial.Beta, 1) && p.ofDensities() { // a thermal ρ is no projector, and its hole holds less
		t.audited = propagate.HoleSum
		t.guarantees |= t.audited
	}
	return &exchange{problem: p, equation: p.equation(v.Partners())}, t, p.checkImaginaryGrid(p.sampling.TauPoints > 0)
}

type exchange struct {
	plain
	*problem
	equation timelocal.Equation // with the pattern of Σx
	branch   contour.Branch
	work     []complex128
}

func (e *exchange) start(ctx context.Context) (origin, error) {
	system := e.system()
	state, err := thermal.HartreeFock(ctx, system, e.initial)
	if err != nil {
		return origin{}, err
	}
	o := origin{rho: state.Density, mu: state.Mu}
	if e.sampling.TauPoints > 0 {
		err = e.newImaginaryBranch(e, true).solve(ctx, &o)
	}
	return o, err
}

func (e *exchange) column(branch contour.Branch, _ int) column {
	return &exchange{problem: e.problem, equation: e.equation, branch: branch}
}

func (e *exchange) product(st *stage, f, g, _, _ []complex128) {
	if len(st.exchange) > 0 {
		e.equation.AddProduct(f, st.exchange, g)
	}
}

func (*exchange) addHole(st *stage, hole [2][]complex128, g, _ []complex128) {
	addExchangeHole(st, hole[0], g)
}

func addExchangeHole(st *stage, hole, g []complex128) {
	n := st.n
	for k := range n {
		for j := range n {
			kernel.Axpy(hole[n*(j+n*k):][:n], -g[k+j*n], st.rho[k*n:])
		}
	}
}

// auditHole sums the hole over its site, which gives -ρ G. Its on-top value holds by construction.
func (e *exchange) auditHole(st *stage, g []complex128) (sum, onTop float64) {
	e.work = append(e.work[:0], g...)
	if e.branch == contour.Greater {
		clear(e.work)
	}
	kernel.MulAdd(e.work, st.rho, g, e.n, e.n, e.n, -1)
	return linalg.MaxAbs(e.work), 0
}

func (*exchange) correlation(*stage, int) float64 { return 0 }

func (e *exchange) kicked([]float64, []complex128) (source, error) { return e, nil }
