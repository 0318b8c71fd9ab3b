package kohnsham

import (
	"fmt"
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

func TestExchangeOnlyMatchesTheReference(t *testing.T) {
	warm := model.Initial{Beta: 5, Mu: 2}
	for _, c := range []struct {
		p              Potential
		initial        model.Initial
		n0, n2, v0, v2 []float64
	}{
		{OEP{}, ground,
			[]float64{0.8995324439, 1.036731982, 1.0005320847, 1.0632034894}, []float64{0.4004608162, 1.3071748291, 1.0142691402, 1.2780952145},
			[]float64{-0.0052216849, -0.0393560251, 0.032484543, 0.0120931669}, []float64{0.0623404681, -0.1269471502, 0.0658703579, -0.0012636759}},
		{KLI{}, ground,
			[]float64{0.895809443, 1.0334990975, 1.0023996328, 1.0682918266}, []float64{0.4037550765, 1.2914298415, 1.021558849, 1.2832562331},
			[]float64{0.0116152363, -0.0167756042, 0.0122063907, -0.0070460228}, []float64{0.0949147404, -0.0669077573, 0.0285178473, -0.0565248304}},
		{OEP{}, warm,
			[]float64{0.8632635242, 1.0206957126, 0.9941131113, 1.0314379026}, []float64{0.3678342052, 1.2863989428, 1.0056659221, 1.2496111806},
			[]float64{-0.0060339675, -0.0621845538, 0.0485163876, 0.0197021338}, []float64{0.0624706225, -0.1833702094, 0.1155375961, 0.0053619908}},
		{KLI{}, warm,
			[]float64{0.8639097524, 1.0055592036, 1.0048669027, 1.0339408996}, []float64{0.4036718019, 1.2334564552, 1.0402515434, 1.2308969578},
			[]float64{0.0133391306, -0.0131067449, 0.0064751404, -0.0067075261}, []float64{0.0910788219, -0.0576268533, 0.0169043722, -0.0503563408}},
	} {
		t.Run(fmt.Sprint(c.p.descriptor().Name, c.initial.Beta), func(t *testing.T) {
			o := run(t, longRange(1, 1), c.initial, untilTwo, c.p)
			match(t, "n(0)", o.n[0], c.n0...)
			match(t, "n(2)", o.n[100], c.n2...)
			match(t, "v_x(0)", centred(o.xc[0]), c.v0...)
			match(t, "v_x(2)", centred(o.xc[100]), c.v2...)
			if c.p == (OEP{}) {
				Below(t, "the energy balance", o.Audit.Checks[2].Max, 1e-9)
			}
			if c.p == (OEP{}) && c.initial.Beta == 5 {
				match(t, "v_x(0) with its constant", o.xc[0], -0.6027840582, -0.6589346445, -0.5482337031, -0.5770479569)
			}
		})
	}
}

func TestDensityErrorIsSecondOrderForOEPAndFirstForKLI(t *testing.T) {
	grid := contour.Grid{Dt: 0.1, Steps: 20}
	for p, want := range map[Potential]float64{OEP{}: 2, KLI{}: 1} {
		miss := func(w float64) float64 {
			return apart(run(t, longRange(w, 1), ground, grid, p).n, densities(exactRun(t, longRange(w, 1), ground, grid)))
		}
		Near(t, p.descriptor().Name+": the order", math.Log2(miss(0.04)/miss(0.02)), want, 0.05)
	}
}

func TestLocalExchangeIsHartreeFock(t *testing.T) {
	grid := contour.Grid{Dt: 0.005, Steps: 400}
	want := densities(hartreeFockRun(t, chain(2, 6), Warm, grid))
	for _, p := range []Potential{OEP{}, KLI{}} {
		Below(t, p.descriptor().Name+" with U alone", apart(run(t, chain(2, 6), Warm, grid, p).n, want), 1e-9)
	}
	want = densities(hartreeFockRun(t, longRange(1, 6), pair, grid))
	Below(t, "oep with two electrons", apart(run(t, longRange(1, 6), pair, grid, OEP{}).n, want), 1e-9)
}

func TestOEPStopsWhereItIsSingular(t *testing.T) {
	breakdown(t, longRange(1, 1), ground, 0.05, OEP{}, 7.495, 1e-3, "singular on the bond between sites")
	breakdown(t, longRange(1, 3), ground, 0.02, OEP{}, 0.999, 1e-3, "singular on the bond between sites")
}

// A kick is applied as Peierls phases, to which the potential answers with a pulse.
func TestKickIsTheLimitOfAShortPulse(t *testing.T) {
	grid := contour.Grid{Dt: 0.001, Steps: 300}
	for _, p := range []Potential{OEP{}, Exact{}} {
		kicked, pulsed := longRange(1, 0), longRange(1, 0)
		kicked.Drives[0].Value, kicked.Drives[0].Kick = nil, 0.4
		width := 2 * grid.Dt // so the pulse acts one step late
		pulsed.Drives[0].Value = func(t float64) float64 { return 0.8 / width * math.Pow(math.Sin(math.Pi*min(t/width, 1)), 2) }
		Below(t, p.descriptor().Name+": the difference", apart(run(t, pulsed, ground, grid, p).n[300:], run(t, kicked, ground, grid, p).n[299:]), 1e-5)
	}
}

// magnetic has a static and a driven field on one spin.
func magnetic(spec model.Spec) model.Spec {
	spec.OnSiteUp = []float64{0.3, -0.2, 0, 0.1}
	spec.Drives = append(spec.Drives, model.Drive{Term: model.OnSite, Sites: []int{2}, Spin: model.Down, Value: func(t float64) float64 { return 0.3 * math.Sin(t) }})
	return spec
}

func TestPotentialsWithSpin(t *testing.T) {
	grid, odd := contour.Grid{Dt: 0.02, Steps: 50}, model.Initial{Beta: math.Inf(1), Electrons: 3}
	for _, initial := range []model.Initial{ground, odd, Warm} {
		spec := magnetic(chain(1, 1))
		Below(t, "oep with U alone", apart(run(t, spec, initial, grid, OEP{}).n, densities(hartreeFockRun(t, spec, initial, grid))), 1e-8)
		spec = magnetic(longRange(1, 1))
		Below(t, "exact", apart(run(t, spec, initial, grid, Exact{}).n, densities(exactRun(t, spec, initial, grid))), 1e-8)
		miss := func(w float64) float64 {
			spec := magnetic(longRange(w, 1))
			return apart(run(t, spec, initial, grid, OEP{}).n, densities(exactRun(t, spec, initial, grid)))
		}
		Near(t, "the order of oep", math.Log2(miss(0.04)/miss(0.02)), 2, 0.1)
	}
}
