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

var none propagate.Sampling

// The numbers have the same source as testdata/driven.json.
func TestRecipesMatchAnIndependentImplementation(t *testing.T) {
	m := chain(8, 4, "pulse")
	for field, want := range map[Field][]float64{
		Windows{Width: 4}:             {0.584957837146, 0.493044359533, 0.435398842608, 0.572994370543, 0.457062962436, 0.431926973434, 0.494058898751, 0.53055575555},
		Tiles{Width: 4, Single: true}: {0.624316115464, 0.511721960301, 0.406194078206, 0.501377053665, 0.470709435353, 0.458728665393, 0.505103944841, 0.514454208589},
		Exchange{}:                    {0.563552305159, 0.516861843328, 0.478988482126, 0.499066939519, 0.46026994074, 0.451344550783, 0.471062151869, 0.558853786475},
	} {
		nearDensities(t, fmt.Sprintf("%T", field), run(t, m, halfFilled(m), upTo(3, 0.0125), field, none), want, 1e-8)
	}
}

// uneven has no symmetry, and a drive on every term.
func uneven(sites int, u float64) *model.Model {
	spec := Triangle(u)
	spec.H, spec.V, spec.Shape, spec.Hopping, spec.U = nil, nil, []int{sites}, 1, []float64{u}
	spec.OnSite = []float64{0.3, -0.2, 0, 0.4, 0.1, -0.3}[:sites]
	return Must(model.New(spec))
}

func TestEveryFieldKeepsWhatItGuarantees(t *testing.T) {
	for _, m := range []*model.Model{uneven(6, 2), chain(6, 2, "peierls")} {
		for _, field := range []Field{Exchange{}, SecondOrder{}, Windows{Width: 4}, Windows{Width: 2, FreeCorrection: true}, Tiles{Width: 2}, Tiles{Width: 4}, Dimer{}} {
			keepsItsGuarantees(t, fmt.Sprintf("%#v", field), run(t, m, halfFilled(m), upTo(1.2, 0.015), field, propagate.Sampling{From: []int{10}}), 1e-6)
		}
	}
}

func TestClustersAsWideAsTheChainAreExact(t *testing.T) {
	m, grid, s := uneven(4, 3), upTo(1, 0.01), propagate.Sampling{From: []int{20}}
	want := run(t, m, halfFilled(m), grid, Exact{}, s)
	for _, field := range []Field{Windows{Width: 4}, Tiles{Width: 4}} {
		got := run(t, m, halfFilled(m), grid, field, s)
		Below(t, "density", Distance(got.Density, want.Density, 1), 1e-8)
		for k := range want.Samples {
			Below(t, fmt.Sprintf("G of %T", field), linalg.Distance(got.Samples[k].G.Data, want.Samples[k].G.Data), 1e-8)
		}
	}
}

func TestClusterFieldsAreExactWithoutInteraction(t *testing.T) {
	m, grid := uneven(6, 0), upTo(1, 0.02)
	for _, field := range []Field{Windows{Width: 2, FreeCorrection: true}, Tiles{Width: 2}} {
		Below(t, fmt.Sprintf("%T", field), Distance(run(t, m, halfFilled(m), grid, field, none).Density, runExactly(t, m, halfFilled(m), grid).Density, 1), 1e-7)
	}
}

func TestUndrivenWindowsStayAtRest(t *testing.T) {
	m := chain(8, 4, "")
	trace := run(t, m, halfFilled(m), upTo(2, 0.05), Windows{Width: 4}, none)
	Below(t, "the motion", linalg.Distance(trace.Density[40], trace.Density[0]), 1e-10)
}

func TestWindowErrorIsTheDistanceToTheNextWidth(t *testing.T) {
	m, grid, estimate := chain(6, 4, "pulse"), upTo(1, 0.05), 0.0
	narrow := Record(t, m, grid, Must(New(m, halfFilled(m), grid, Windows{Width: 4, EstimateError: true}, Options{})),
		propagate.ObserverFunc(func(s *propagate.Slice) error { estimate = s.Extra[1]; return nil }))
	want, largest := runExactly(t, m, halfFilled(m), grid), 0.0
	for i := 0; i < 36; i += 7 {
		largest = max(largest, math.Abs(real(narrow.Density[20][i]-want.Density[20][i])))
	}
	Near(t, "the estimate over the true error", estimate/largest, 1, 1e-3)
}

func TestSecondOrderErrorIsThirdOrderInU(t *testing.T) {
	grid, s := upTo(2, 0.025), propagate.Sampling{From: []int{20}}
	miss := func(u float64) (density, g float64) {
		m, doped := uneven(4, u), model.Initial{Beta: math.Inf(1), Electrons: 2} // half filling hides the third order
		got, want := run(t, m, doped, grid, SecondOrder{}, s), run(t, m, doped, grid, Exact{}, s)
		for k := range want.Samples {
			g = max(g, linalg.Distance(got.Samples[k].G.Data, want.Samples[k].G.Data))
		}
		return Distance(got.Density, want.Density, 1), g
	}
	density, g := miss(0.2)
	weakDensity, weakG := miss(0.1)
	Near(t, "the order of the density's error", math.Log2(density/weakDensity), 3, 0.3)
	Near(t, "the order of G's error", math.Log2(g/weakG), 3, 0.3)
}

func TestRunsBeyondARecipesRangeGetAdvice(t *testing.T) {
	for _, c := range []struct {
		field  Field
		u, end float64
		want   string
	}{
		{Windows{Width: 6}, 4, 3, ""}, {Windows{Width: 6}, 4, 3.5, "up to about t = 3,"}, {Tiles{Width: 4}, 4, 3, "up to about t = 2,"},
		{SecondOrder{}, 2, 10, ""}, {SecondOrder{}, 3, 1, "up to U = 2,"}, {Dimer{}, 4, 1, "belongs to equilibrium"},
	} {
		m := chain(8, c.u, "pulse")
		advice := Must(New(m, halfFilled(m), upTo(c.end, 0.1), c.field, Options{})).Describe().Advice
		if slices.ContainsFunc(advice, func(a string) bool { return strings.Contains(a, c.want) }) != (c.want != "") {
			t.Errorf("%+v: got %q", c, advice)
		}
	}
}

func TestFieldsRefuseWhatTheyCannotDo(t *testing.T) {
	open, ring := chain(6, 2, ""), Must(model.New(model.Spec{Shape: []int{6}, Periodic: []bool{true}, Hopping: 1}))
	for _, c := range []struct {
		m        *model.Model
		initial  model.Initial
		field    Field
		sampling propagate.Sampling
		want     string
	}{
		{ring, halfFilled(ring), Windows{Width: 4}, none, "open chain"},
		{open, Warm, Tiles{Width: 4}, none, "half-filled ground state"},
		{open, halfFilled(open), Windows{Width: 5}, none, "even width"},
		{Must(model.New(Triangle(1))), Warm, Windows{Width: 2}, none, "does not support an intersite V"},
		{chain(8, 1, ""), Warm, Exact{}, none, "too many"},
		{open, halfFilled(open), Tiles{Width: 2}, propagate.Sampling{Hole: true}, "no exchange-correlation hole"},
		{open, Warm, SecondOrder{}, propagate.Sampling{TauPoints: 4}, "no imaginary branch"},
		{open, Warm, Exchange{}, propagate.Sampling{From: []int{11}}, "t_prime"},
		{open, Warm, Custom{}, none, "Product or a Potential"},
	} {
		if _, err := New(c.m, c.initial, contour.Grid{Dt: 0.1, Steps: 10}, c.field, Options{Sampling: c.sampling}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
