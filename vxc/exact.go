package vxc

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Exact is the field of the exact two-particle Green function, for the systems that package exact
// takes. It is there to be studied, and to test approximations against.
type Exact struct{}

func (Exact) source(p *problem) (source, traits, error) {
	if err := manybody.Check(p.model, p.initial); err != nil {
		return nil, traits{}, err
	}
	if !p.ofDensities() || p.model.KickTimes() != nil || p.model.Hamiltonian().SpinHops[2] != nil {
		return exactMotionSource(p)
	}
	s := exactField{&clusterSum{clusters: &clusters{problem: p}}}
	s.addWhole()
	t := traits{guarantees: propagate.Conserving | propagate.Bound | propagate.HoleOnTop, audited: propagate.HoleOnTop, hole: true, imaginary: true}
	// The sum rule needs a sharp number of each spin. With mu, the number may turn out odd.
	if math.IsInf(p.initial.Beta, 1) && math.Mod(p.initial.Electrons, 2) == 0 && !p.basis.Polarised() {
		t.audited |= propagate.HoleSum
		if p.initial.Electrons != 0 {
			t.guarantees |= propagate.HoleSum
		}
	}
	t.advice = manybody.SeedAdvice(p.initial)
	t.cost = s.cost(func(*cluster) model.Initial { return p.initial }, s.companions)
	if p.sampling.TauPoints > 0 { // the matrix elements between two sectors
		t.cost.Memory += 0.5 * t.cost.State / (1 + s.companions(s.list[0])) * float64(p.n*(1+2*p.n))
	}
	return s, t, p.checkImaginaryGrid(p.sampling.TauPoints > 0)
}

type exactField struct{ *clusterSum }

func (s exactField) start(ctx context.Context) (o origin, err error) {
	o.mu, err = s.list[0].prepare(ctx, s.initial)
	if err != nil {
		return o, err
	}
	s.begin(nil)
	o.rho = s.density()
	if s.sampling.TauPoints == 0 {
		return o, nil
	}
	lehmann, err := s.lehmannLine(ctx, o.mu)
	if err == nil {
		err = s.newImaginaryBranch(lehmann, false).solve(ctx, &o)
	}
	return o, err
}

func (s exactField) kicked(angles []float64, _ []complex128) (source, error) {
	sum, err := s.kickedSum(angles)
	return exactField{sum}, err
}

// lehmannLine is the exact field on the imaginary branch, interpolated from the nodes of a basis.
type lehmannLine struct {
	plain
	basis *dlr.Basis
	f     []complex128
	hole  [2][]complex128
}

func (s exactField) lehmannLine(ctx context.Context, mu float64) (*lehmannLine, error) {
	beta := s.initial.Beta
	oneBody, interaction := s.system().Scales()
	centre, _ := s.centre()
	// No two states that differ by one electron are further apart.
	basis, err := dlr.New(beta, dlr.Choose(beta*(math.Abs(mu-centre)+2*float64(s.n)*(oneBody+2*interaction)), 1e-12))
	if err != nil {
		return nil, err
	}
	taus := make([]float64, basis.Rank)
	for a := range taus {
		taus[a] = basis.Tau(a)
	}
	values, err := manybody.Imaginary(ctx, s.model, beta, mu, s.list[0].state.Densities(), taus)
	l := &lehmannLine{basis: basis, f: make([]complex128, basis.Rank*s.n*s.n)}
	w := s.model.Hamiltonian().Interaction
	for a, c := range values {
		c.Field(l.f[a*s.n*s.n:], w)
		l.hole = [2][]complex128{append(l.hole[0], c.Hole[0]...), append(l.hole[1], c.Hole[1]...)}
	}
	return l, err
}

func (l *lehmannLine) product(st *stage, f, _, _, _ []complex128) {
	kernel.Axpy(f, 1, l.basis.At(l.f, st.t))
}

func (l *lehmannLine) addHole(st *stage, hole [2][]complex128, _, _ []complex128) {
	for spin := range hole {
		kernel.Axpy(hole[spin], 1, l.basis.At(l.hole[spin], st.t))
	}
}
