package functional

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

// chains are open ones with the hopping 1 at beta = 5. Their values come from a separate program, which
// works in the Hartree-Fock orbitals and sums the frequencies directly.
var chains = func() (c struct {
	Cases []struct {
		OnSite, Levels, Densities, ExactDensities []float64
		U, V, Mu, Exact, HartreeFock              float64
		Klein, LuttingerWard, Terms               map[string]*float64 // nil if undefined
		SelfConsistent                            map[string]struct {
			Omega, Energy float64
			Densities     []float64
		}
	}
	Orders []struct { // the error at U = 0.02 and mu = U/2 + Shift, and its order from U = 0.04
		OnSite                      []float64
		VOverU, Shift, Error, Order float64
		Functional                  string
		LuttingerWard               bool
	}
	Stationarity []struct { // the changes when the self-consistent G has its first level shifted, at U = 2 and mu = 0.6
		Functional                                   string
		OnSite, Shifts, Klein, LuttingerWard, Energy []float64
	}
}) {
	if err := json.Unmarshal(Must(os.ReadFile("testdata/chains.json")), &c); err != nil {
		panic(err)
	}
	return c
}()

const digits = 1e-10

func problem(spec model.Spec, initial model.Initial, functional, input string) *Problem {
	return &Problem{
		Model: Must(model.New(spec)), Initial: initial, Functional: functional, Input: input, SelfEnergy: functional,
		Tolerance: 1e-11, Threads: 1, pool: parallel.New(1),
	}
}

func chain(onSite []float64, u, v, mu float64, functional, input string) *Problem {
	spec := model.Spec{Shape: []int{len(onSite)}, Hopping: 1, OnSite: onSite, U: []float64{u}, NeighbourV: v}
	return problem(spec, model.Initial{Beta: 5, Mu: mu}, functional, input)
}

func solve(t testing.TB, p *Problem) *Result {
	t.Helper()
	r, err := p.Solve(t.Context())
	if err != nil || r.Undefined != nil {
		t.Fatal(p.Functional, err, r)
	}
	return r
}

func exact(t testing.TB, p *Problem, r *Result) (grand, free float64) {
	t.Helper()
	grand, free, err := manybody.Potentials(t.Context(), p.Model, p.Initial, r.State.Mu, r.Electrons, p.pool)
	if err != nil {
		t.Fatal(err)
	}
	return grand, free
}

// prepare returns an evaluation that has its input, and no more.
func prepare(t testing.TB, p *Problem) *evaluation {
	t.Helper()
	source, own, err := p.check()
	if err != nil {
		t.Fatal(err)
	}
	in, _, err := p.prepare(t.Context(), source, own)
	if err != nil {
		t.Fatal(err)
	}
	return p.newEvaluation(t.Context(), own, in)
}

func densitiesNear(t *testing.T, what string, r *Result, want []float64) {
	t.Helper()
	for i, n := range want {
		Near(t, fmt.Sprint(what, ": density ", i+1), real(r.State.State.Density.At(i, i)), n, digits)
	}
}

func TestValuesOnTheHartreeFockFunction(t *testing.T) {
	t.Parallel()
	for i, c := range chains.Cases {
		what, p := fmt.Sprint("case ", i), chain(c.OnSite, c.U, c.V, c.Mu, HartreeFock, SelfConsistent)
		r := solve(t, p)
		grand, _ := exact(t, p, r)
		Near(t, what+": exact", grand, c.Exact, digits)
		Near(t, what+": Hartree-Fock, Klein", r.Klein, c.HartreeFock, digits)
		Near(t, what+": Hartree-Fock, Luttinger-Ward", r.LuttingerWard, c.HartreeFock, digits)
		densitiesNear(t, what, r, c.Densities)
		state, _, _ := manybody.Prepare(t.Context(), p.Model, p.Initial, p.pool)
		for site, want := range c.ExactDensities {
			Near(t, what+": an exact density", state.Densities()[site], want, digits)
		}
		for name, klein := range c.Klein {
			r := Must(chain(c.OnSite, c.U, c.V, c.Mu, name, HartreeFock).Solve(t.Context()))
			if u := (*undefined)(nil); errors.As(r.Undefined, &u) != (klein == nil) {
				t.Errorf("%s: %s has the verdict %v", what, name, r.Undefined)
			} else if klein == nil {
				Near(t, what+": the eigenvalue that is named", u.eigenvalue, *c.Terms["lowest"], digits)
				continue
			}
			Near(t, what+": Klein, "+name, r.Klein, *klein, digits)
			if want := c.LuttingerWard[name]; want != nil {
				Near(t, what+": Luttinger-Ward, "+name, r.LuttingerWard, *want, digits)
			}
		}
	}
}

func TestEachTermOfTheVertexFunctional(t *testing.T) {
	t.Parallel()
	for i, c := range chains.Cases {
		e := prepare(t, chain(c.OnSite, c.U, c.V, c.Mu, VertexStatic, HartreeFock))
		for a, level := range e.system.Levels(e.field) {
			Near(t, fmt.Sprint("case ", i, ": a level"), level-c.Mu, c.Levels[a], digits)
		}
		all, sigma, lowest := Must(e.scatterings()), make([]complex128, len(e.g)), 1.0
		for _, s := range all {
			e.addSigma(sigma, s)
		}
		for _, x := range e.excitations(all) {
			n := len(x.pairs)
			lowest = min(lowest, 1-largestEigenvalue(n, product(n, e.bosons.At(e.bubble(x.pairs), 0), tabulate(x.pairs, x.vertex))))
		}
		var static, dynamic vertexTerms
		e.particleParticle(&static, all)
		static.ph, _ = e.particleHole(all)
		e.Functional = VertexMixed
		e.particleParticle(&dynamic, all)
		for name, got := range map[string]float64{
			"ppStatic": static.pp, "ppDynamic": dynamic.pp, "ph": static.ph, "halfSquare": static.halfSquare, "closed": static.closed,
			"lowest": lowest, "difference": e.legendre(e.field, sigma) - e.legendre(e.field, nil),
			"secondOrder": Must(prepare(t, chain(c.OnSite, c.U, c.V, c.Mu, "second-born", HartreeFock)).ofSelfEnergy()).phi,
		} {
			if want := c.Terms[name]; want != nil || name != "ph" {
				Near(t, fmt.Sprint("case ", i, ": ", name), got, *want, digits)
			}
		}
	}
}

func TestValuesAtSelfConsistency(t *testing.T) {
	t.Parallel()
	for i, c := range chains.Cases {
		for name, want := range c.SelfConsistent {
			what, r := fmt.Sprint("case ", i, ", ", name), solve(t, chain(c.OnSite, c.U, c.V, c.Mu, name, SelfConsistent))
			Near(t, what+": Klein", r.Klein, want.Omega, digits)
			Near(t, what+": Luttinger-Ward", r.LuttingerWard, want.Omega, digits)
			Near(t, what+": the energy of the state", r.State.Energy, want.Energy, digits)
			Near(t, what+": Galitskii-Migdal", r.GalitskiiMigdal, want.Energy, digits)
			densitiesNear(t, what, r, want.Densities)
		}
	}
}

func TestValuesOfCells(t *testing.T) {
	t.Parallel()
	for want, cells := range map[float64][][]int{-5.03284939869: nil, -5.08483117663: {{0, 1}, {2, 3}}, -5.09118240501: {{0, 1, 2, 3}}} {
		p := chain([]float64{0.5, 0, -0.3, 0.1}, 2, 0, 0.6, "second-born", SelfConsistent)
		p.Local, p.Cells = true, cells
		r := solve(t, p)
		Near(t, fmt.Sprint("Klein for ", cells), r.Klein, want, digits)
		Near(t, fmt.Sprint("Luttinger-Ward for ", cells), r.LuttingerWard, want, digits)
	}
}

func TestErrorsHaveTheirOrderInU(t *testing.T) {
	t.Parallel()
	for _, c := range chains.Orders {
		errorAt := func(u float64) float64 {
			p := chain(c.OnSite, u, c.VOverU*u, u/2+c.Shift, c.Functional, HartreeFock)
			r := solve(t, p)
			grand, _ := exact(t, p, r)
			if c.LuttingerWard {
				return r.LuttingerWard - grand
			}
			return r.Klein - grand
		}
		small := errorAt(0.02)
		Near(t, fmt.Sprint("the error of ", c), small, c.Error, 1e-3*math.Abs(c.Error))
		Near(t, fmt.Sprint("the order of ", c), math.Log2(errorAt(0.04)/small), c.Order, 0.006)
	}
}

// shifted evaluates a functional with the first level of its input moved.
func shifted(t *testing.T, e *evaluation, shift float64) (r Result) {
	t.Helper()
	in := *e.input
	in.field = append([]complex128(nil), in.field...)
	e.system.AddLocal(in.field, 0, shift)
	_, own, _ := e.check()
	if err := e.evaluate(t.Context(), own, &in, &r); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestFunctionalsChangeInSecondOrderAndTheEnergyInFirst(t *testing.T) {
	t.Parallel()
	for _, c := range chains.Stationarity {
		e := prepare(t, chain(c.OnSite, 2, 0, 0.6, c.Functional, SelfConsistent))
		rest := shifted(t, e, 0)
		for i, shift := range c.Shifts {
			what, r := fmt.Sprint(c.Functional, c.OnSite, shift), shifted(t, e, shift)
			Near(t, what+": Klein", r.Klein-rest.Klein, c.Klein[i], digits)
			Near(t, what+": Luttinger-Ward", r.LuttingerWard-rest.LuttingerWard, c.LuttingerWard[i], digits)
			Near(t, what+": Galitskii-Migdal", r.GalitskiiMigdal-rest.GalitskiiMigdal, c.Energy[i], digits)
		}
	}
}
