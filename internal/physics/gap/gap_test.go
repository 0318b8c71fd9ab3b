package gap

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

func filled(electrons int) model.Initial {
	return model.Initial{Beta: math.Inf(1), Electrons: float64(electrons)}
}

// ionic is a dimer or a ring whose levels are ∓δ/2 in turn.
func ionic(sites int, delta, u, v float64) *model.Model {
	spec := model.Spec{Shape: []int{sites}, Periodic: []bool{sites > 2}, Hopping: 1, U: []float64{u}, NeighbourV: v}
	for i := range sites {
		spec.OnSite = append(spec.OnSite, delta*(float64(i%2)-0.5))
	}
	return Must(model.New(spec))
}

// skewed is a ring of four sites with a flux and without any symmetry.
func skewed(u, v float64) *model.Model {
	return Must(model.New(model.Spec{
		H: [][]complex128{{0.5, -1.3 + 0.3i, 0.1i, -0.5}, {-1.3 - 0.3i, 0, -0.4i, 0}, {-0.1i, 0.4i, -0.3, -1}, {-0.5, 0, -1, 0.1}},
		U: []float64{u, 0.7 * u, 1.2 * u, u}, NeighbourV: v,
	}))
}

// improper is (ω - e_L)² G_LL(ω) - (ω - e_L) at some distances from e_L.
func improper(t *testing.T, m *model.Model, r *Result, offsets ...float64) (values []float64) {
	ground, _, _ := manybody.Prepare(t.Context(), m, filled(r.N), parallel.New(1))
	system := meanfield.NewSystem(m, basis.Restricted)
	lowest := Must(kohnsham.Invert(t.Context(), system, math.Inf(1), ground.DensityMatrices(system, true)))[0].Orbital(r.N / 2)
	for _, x := range offsets {
		g := Must(ground.Green(t.Context(), model.Up, []float64{r.Levels[r.N/2] + x}))[0]
		values = append(values, x*x*real(cmplxs.Dot(lowest, apply(g, lowest)))-x)
	}
	return values
}

func TestIonicHubbardModelsMatchTheReference(t *testing.T) {
	rows := Must(csv.NewReader(strings.NewReader(string(Must(os.ReadFile("testdata/ionic.csv"))))).ReadAll())
	for _, row := range rows[1:] {
		var want []float64
		for _, field := range row {
			want = append(want, Must(strconv.ParseFloat(field, 64)))
		}
		m := ionic(int(want[0]), want[1], want[2], want[3])
		r := Must(Solve(t.Context(), m, filled(m.Sites()), 1))
		e := r.Estimates.Exact
		for k, got := range append([]float64{
			r.Energies.Removed, r.Energies.Ground, r.Energies.Added, r.Densities[0], r.Potential[1] - r.Potential[0], r.Exact, r.KohnSham, r.Correction,
			e.Proper, e.Weight, e.Weighted, e.MinusHOMO, *r.Estimates.Exchange,
		}, improper(t, m, r, 1e-3, 1e-5)...) {
			Near(t, fmt.Sprint(row[:4], " ", rows[0][4+k]), got, want[4+k], 1e-9)
		}
	}
}

func TestErrorsHaveTheirOrderInTheInteraction(t *testing.T) {
	for name, c := range map[string]struct {
		v, order float64
		miss     func(r *Result) float64
	}{
		"U: the correction":      {0, 2, func(r *Result) float64 { return r.Correction }},
		"U: proper":              {0, 4, func(r *Result) float64 { return r.Estimates.Exact.Proper - r.Correction }},
		"U: weighted":            {0, 4, func(r *Result) float64 { return r.Estimates.Exact.Weighted - r.Correction }},
		"U: second order":        {0, 3, func(r *Result) float64 { return r.Estimates.SecondOrder.Proper - r.Correction }},
		"U: GW has twice the U²": {0, 3, func(r *Result) float64 { return 1 - r.Estimates.GW.Weight - 2*(1-r.Estimates.Exact.Weight) }},
		"V: the correction":      {0.4, 1, func(r *Result) float64 { return r.Correction }},
		"V: exchange":            {0.4, 2, func(r *Result) float64 { return *r.Estimates.Exchange - r.Correction }},
		"V: proper":              {0.4, 2, func(r *Result) float64 { return r.Estimates.Exact.Proper - r.Correction }},
	} {
		miss := func(u float64) float64 { return c.miss(Must(Solve(t.Context(), skewed(u, c.v*u), filled(4), 1))) }
		u := map[float64]float64{1: 0.002, 2: 0.002, 3: 0.004, 4: 0.02}[c.order] // as small as rounding allows
		Near(t, name, math.Log2(miss(2*u)/miss(u)), c.order, 0.1)
	}
}

// Here no other level has the symmetry of L, so M has no element that could act twice.
func TestSymmetryGainsAnOrderInV(t *testing.T) {
	strong, weak := Must(Solve(t.Context(), ionic(6, 2, 0.08, 0.02), filled(6), 1)), Must(Solve(t.Context(), ionic(6, 2, 0.04, 0.01), filled(6), 1))
	Near(t, "proper", math.Log2((strong.Estimates.Exact.Proper-strong.Correction)/(weak.Estimates.Exact.Proper-weak.Correction)), 3, 0.1)
	Near(t, "weighted", math.Log2((strong.Estimates.Exact.Weighted-strong.Correction)/(weak.Estimates.Exact.Weighted-weak.Correction)), 4, 0.1)
}

// The exact Σ is the mean field of the exact ρ, which is static, and then the second order.
func TestSecondOrderWithVHasTheFrequencyDependenceOfTheExactSelfEnergy(t *testing.T) {
	miss := func(u float64) float64 {
		e := Must(Solve(t.Context(), skewed(u, 0.4*u), filled(4), 1)).Estimates
		return e.SecondOrder.Weight - e.Exact.Weight
	}
	Near(t, "the order", math.Log2(miss(0.04)/miss(0.02)), 3, 0.1)
}

// The symmetric dimer has one mode, Ω² = 4 + 4U, and Σ_LL = U + U² / Ω / (ω - e_H + Ω).
func TestGWOfTheDimerHasItsClosedForm(t *testing.T) {
	const u = 3.0
	r, omega := Must(Solve(t.Context(), ionic(2, 0, u, 0), filled(2), 1)), math.Sqrt(4+4*u)
	Near(t, "the correction", r.Estimates.GW.MinusHOMO, 2*u*u/omega/(2+omega), 1e-11)
	Near(t, "the weight", r.Estimates.GW.Weight, 1/(1+u*u/omega/(2+omega)/(2+omega)), 1e-10)
	r = Must(Solve(t.Context(), ionic(2, 0, -1.5, 0), filled(2), 1))
	if r.Estimates.GW != nil || len(r.Warnings) == 0 {
		t.Errorf("an unstable mode gives %v and the warnings %q", r.Estimates.GW, r.Warnings)
	}
}

func TestFreeElectronsHaveNoCorrection(t *testing.T) {
	r := Must(Solve(t.Context(), skewed(0, 0), filled(4), 1))
	for _, got := range []float64{r.Correction, r.Estimates.Exact.Proper, r.Estimates.Exact.Weight - 1, r.Estimates.Exact.MinusHOMO, r.Estimates.GW.Proper} {
		Near(t, "a correction", got, 0, 1e-9)
	}
}

func TestOpenShellHasNoKohnShamGap(t *testing.T) {
	for electrons, m := range map[int]*model.Model{3: skewed(2, 0.5), 4: ionic(4, 0, 2, 0), 1: ionic(2, 1, 2, 0)} {
		r := Must(Solve(t.Context(), m, filled(electrons), 1))
		Near(t, "the Kohn-Sham gap", r.KohnSham, 0, 1e-9)
		if r.Exact < 0.1 || r.Estimates.Exact != nil || len(r.Warnings) != 1 {
			t.Errorf("%d electrons: got %+v", electrons, r)
		}
	}
}

// magnetic has a field that differs from site to site.
func magnetic(u, v, field float64) *model.Model {
	return Must(model.New(model.Spec{
		Shape: []int{4}, Hopping: 1, U: []float64{u}, NeighbourV: v, OnSite: []float64{-1, 1.2, -0.7, 0.9}, OnSiteUp: []float64{0.4 * field, -0.1 * field, 0.2 * field, 0.5 * field},
	}))
}

func TestSpinsThatHardlyDifferGiveTheGapsOfEqualOnes(t *testing.T) {
	got, want := Must(Solve(t.Context(), magnetic(1, 0.3, 1e-9), filled(4), 1)), Must(Solve(t.Context(), magnetic(1, 0.3, 0), filled(4), 1))
	if got.LevelsDown == nil {
		t.Fatal("the spins are not told apart")
	}
	nearResults(t, got, want)
}

func nearResults(t *testing.T, got, want *Result) {
	t.Helper()
	values := func(r *Result) []float64 {
		e := r.Estimates
		return []float64{r.Exact, r.KohnSham, e.Exact.Weighted, e.SecondOrder.Weighted, e.SecondOrder.MinusHOMO, e.GW.Weighted, e.GW.MinusHOMO, *e.Exchange}
	}
	for i, v := range values(want) {
		Near(t, fmt.Sprint("value ", i), values(got)[i], v, 1e-7)
	}
}

func TestEstimatesWithSpinHaveTheirOrderInU(t *testing.T) {
	for _, electrons := range []int{3, 4} {
		miss := func(u float64) (exact, second float64) {
			r := Must(Solve(t.Context(), magnetic(u, 0, 1), filled(electrons), 1))
			return r.Estimates.Exact.Weighted - r.Correction, r.Estimates.SecondOrder.Proper - r.Estimates.Exact.Proper
		}
		strongExact, strongSecond := miss(0.04)
		weakExact, weakSecond := miss(0.02)
		Near(t, "the order of the exact estimate", math.Log2(strongExact/weakExact), 4, 0.3)
		Near(t, "the order of the second-order one", math.Log2(strongSecond/weakSecond), 3, 0.3)
	}
}

// A lattice that is given as a molecule in other orbitals has its own sites, and so its own gaps.
func TestMoleculeFindsItsSites(t *testing.T) {
	const n = 4
	lattice := magnetic(1, 0.3, 0)
	h, integrals, oneBody := lattice.Hamiltonian(), make([]float64, n*n*n*n), make([]float64, n*n)
	for e := range vertex.New(h.Interaction).Elements() {
		integrals[e.P+n*(e.Q+n*(e.R+n*e.S))] = e.Value
	}
	for at, v := range h.OneBody.Data {
		oneBody[at] = real(v)
	}
	spec := model.Spec{Molecule: &model.Molecule{Integrals: integrals}}
	for p, angle := range []float64{0.7, -0.4, 1.1} {
		turn(integrals, n, 4, p, p+1, angle)
		turn(oneBody, n, 2, p, p+1, angle)
	}
	for row := range slices.Chunk(oneBody, n) {
		spec.H = append(spec.H, packing.Append(nil, row...))
	}
	nearResults(t, Must(Solve(t.Context(), Must(model.New(spec)), filled(4), 1)), Must(Solve(t.Context(), lattice, filled(4), 1)))
}
