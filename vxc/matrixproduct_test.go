package vxc

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func wave(term model.Term, size float64, sites ...int) model.Drive {
	return model.Drive{Term: term, Sites: sites, Value: func(t float64) float64 { return size * math.Cos(2*t) }}
}

// With room for every state, all that the field gives is that of diagonalisation.
func TestCompleteMatrixProductIsTheExactField(t *testing.T) {
	cold, drives := math.Inf(1), []model.Drive{wave(model.OnSite, 1, 0), wave(model.Peierls, 0.3), wave(model.HubbardU, 0.5)}
	oneSpin := []model.Drive{{Term: model.OnSite, Sites: []int{1}, Spin: model.Up, Value: math.Sin}}
	for name, c := range map[string]struct {
		spec    model.Spec
		initial model.Initial
	}{
		"chain with V":     {model.Spec{Shape: []int{4}, NeighbourV: 0.7}, model.Initial{Beta: cold, Electrons: 4}},
		"odd number":       {model.Spec{Shape: []int{4}}, model.Initial{Beta: cold, Electrons: 3}},
		"given mu":         {model.Spec{Shape: []int{4}, OnSite: []float64{0, 1, 0, -1}}, model.Initial{Beta: cold, Mu: -0.5}},
		"ring":             {model.Spec{Shape: []int{5}, Periodic: []bool{true}, NeighbourV: 0.4}, model.Initial{Beta: cold, Electrons: 6}},
		"long V":           {model.Spec{Shape: []int{4}, Potential: func(r float64) float64 { return 1 / r }, Range: 9}, model.Initial{Beta: cold, Electrons: 2}},
		"magnetised":       {model.Spec{Shape: []int{4}, OnSiteUp: []float64{-1.5}}, model.Initial{Beta: cold, Mu: 1}},
		"drive of a spin":  {model.Spec{Shape: []int{4}, Drives: oneSpin}, model.Initial{Beta: cold, Electrons: 4}},
		"Néel":             {model.Spec{Shape: []int{4}}, model.Initial{Up: []float64{1, 0, 1, 0}, Down: []float64{0, 1, 0, 1}}},
		"mixed fillings":   {model.Spec{Shape: []int{3}}, model.Initial{Up: []float64{0.3, 0, 1}, Down: []float64{0, 1, 0.6}}},
		"thermal":          {model.Spec{Shape: []int{3}, NeighbourV: 0.5}, model.Initial{Beta: 1, Mu: 1}},
		"thermal, given N": {model.Spec{Shape: []int{2}}, model.Initial{Beta: 2, Electrons: 1.5}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.spec.Hopping, c.spec.U, c.spec.Drives = 1, []float64{3}, slices.Concat(c.spec.Drives, drives)
			m, grid, sampling := Must(model.New(c.spec)), upTo(0.2, 0.02), propagate.Sampling{EqualTime: true, From: []int{4}, Hole: true}
			got, want := run(t, m, c.initial, grid, MatrixProduct{BondDimension: 64}, sampling), run(t, m, c.initial, grid, Exact{}, sampling)
			const tolerance = 1e-6
			for _, trace := range []*Trace{got, run(t, m, c.initial, grid, MatrixProduct{BondDimension: 64}, none)} {
				Below(t, "density", Distance(trace.Density, want.Density, 1), tolerance)
				Below(t, "double occupancy", Distance(trace.Double, want.Double, 1), tolerance)
				Below(t, "energy", Distance(trace.Energy, want.Energy, 1), tolerance)
				keepsItsGuarantees(t, name, trace, tolerance)
			}
			if !math.IsNaN(want.Equilibrium.Mu) {
				Near(t, "mu", got.Equilibrium.Mu, want.Equilibrium.Mu, tolerance)
			}
			for k, w := range want.Samples {
				s := got.Samples[k]
				Below(t, "G, F and the hole", linalg.Distance(slices.Concat(s.G.Data, s.F.Data, s.Hole[0], s.Hole[1]), slices.Concat(w.G.Data, w.F.Data, w.Hole[0], w.Hole[1])), tolerance)
			}
		})
	}
}

func TestMatrixProductIsOfFourthOrderAcrossAJump(t *testing.T) {
	const jump = 0.33
	m := Must(model.New(model.Spec{Shape: []int{4}, Hopping: 1, U: []float64{4}, Drives: []model.Drive{wave(model.Peierls, 0.5), {
		Term: model.OnSite, Sites: []int{1}, Value: func(t float64) float64 { return math.Copysign(1, t-jump) },
		Breaks: func(from, to float64) []model.Break {
			return slices.DeleteFunc([]model.Break{{Time: jump, Sharp: true}}, func(b model.Break) bool { return b.Time <= from || b.Time > to })
		},
	}}}))
	miss := func(dt float64) float64 {
		return Distance(run(t, m, halfFilled(m), upTo(2, dt), MatrixProduct{BondDimension: 16}, none).Density, runExactly(t, m, halfFilled(m), upTo(2, dt)).Density, 1)
	}
	Near(t, "order", math.Log2(miss(0.1)/miss(0.05)), 4, 0.4)
}

func TestMatrixProductRefusesADegenerateGroundState(t *testing.T) {
	for name, c := range map[string]struct {
		spec    model.Spec
		initial model.Initial
	}{
		"momentum": {model.Spec{Shape: []int{6}, Periodic: []bool{true}, U: []float64{2}}, model.Initial{Electrons: 5}},
		"number":   {model.Spec{Shape: []int{3}}, model.Initial{}},
		"spin":     {model.Spec{Shape: []int{3}, Drives: []model.Drive{{Term: model.OnSite, Spin: model.Up, Value: math.Sin}}}, model.Initial{Electrons: 3}},
	} {
		c.spec.Hopping, c.initial.Beta = 1, math.Inf(1)
		_, err := Must(New(Must(model.New(c.spec)), c.initial, contour.Grid{Dt: 0.1}, MatrixProduct{BondDimension: 64}, Options{Threads: 1})).Start(t.Context())
		if err == nil || !strings.Contains(err.Error(), "needs a gap") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func BenchmarkMatrixProduct(b *testing.B) {
	for _, c := range [][2]int{{10, 128}, {24, 64}, {50, 64}, {100, 64}} {
		b.Run(fmt.Sprintf("sites=%d/bond=%d", c[0], c[1]), func(b *testing.B) {
			m, grid := chain(c[0], 4, "pulse"), upTo(10, 0.05)
			for b.Loop() {
				Record(b, m, grid, Must(New(m, halfFilled(m), grid, MatrixProduct{BondDimension: c[1]}, Options{})))
			}
		})
	}
}
