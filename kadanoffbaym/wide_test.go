package kadanoffbaym_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/gkba"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
)

func from(start, size float64) model.Drive {
	return model.Drive{
		Term: model.Bias, Value: func(t float64) float64 { return size * math.Max(0, math.Copysign(1, t-start)) },
		Breaks: func(from, to float64) []model.Break {
			if from < start && start <= to {
				return []model.Break{{Time: start, Sharp: true}}
			}
			return nil
		},
	}
}

// scattered is -i G<(t,t') of a level at a wide lead that is biased from 0 on, from its scattering states. The deepest of them count only at equal times.
func scattered(level, gamma, bias, beta, t, prime float64) complex128 {
	pole := complex(level, -gamma/2)
	state := func(e, t float64) complex128 {
		before, after := 1/(complex(e, 0)-pole), 1/(complex(e+bias, 0)-pole)
		return after*cmplx.Rect(1, -(e+bias)*t) + (before-after)*cmplx.Exp(complex(0, -t)*pole)
	}
	const depth = 3000.0
	var sum complex128
	var x, w [12]float64
	for from := -depth; from < 8; from += 0.25 {
		quadrature.Legendre(x[:], w[:], from, from+0.25)
		for k, e := range x {
			sum += linalg.Scaled(w[k]*dlr.Fermi(beta*e), state(e, t)*cmplx.Conj(state(e, prime)))
		}
	}
	if t == prime {
		sum += complex(1/(depth+level-bias), 0)
	}
	return linalg.Scaled(gamma/(2*math.Pi), sum)
}

func TestWideBandGivesTheScatteringStatesAfterASuddenBias(t *testing.T) {
	const level, gamma, bias = 0.4, 0.8, 1.5
	initial, grid := model.Initial{Beta: 10}, contour.Grid{Dt: 0.05, Steps: 40}
	for _, start := range []float64{0, 0.6, 0.63} {
		m := Must(model.New(model.Spec{H: [][]complex128{{level}}, Leads: []model.Lead{{Gamma: gamma}}, Drives: []model.Drive{from(start, bias)}}))
		twoTime := Must(kadanoffbaym.New(m, initial, grid, nil, kadanoffbaym.Options{}))
		traces := []*Trace{Record(t, m, grid, twoTime), Record(t, m, grid, Must(gkba.New(m, initial, grid, nil, gkba.Options{})))}
		for _, step := range []int{14, 17, 40} {
			want := scattered(level, gamma, bias, initial.Beta, grid.Time(step)-start, grid.Time(step)-start)
			for _, trace := range traces {
				Near(t, "N", real(trace.Density[step][0]), 2*real(want), 1e-6)
				Below(t, "the largest residual", trace.Worst(), 1e-5)
			}
		}
		for _, pair := range [][2]int{{15, 14}, {22, 16}, {40, 13}} {
			lesser, greater, err := twoTime.Green(0, pair[0], pair[1])
			if err != nil {
				t.Fatal(err)
			}
			late, early := grid.Time(pair[0]), grid.Time(pair[1])
			Below(t, "the error of G<", cmplx.Abs(lesser.Data[0]-1i*scattered(level, gamma, bias, initial.Beta, late-start, early-start)), 2e-6)
			Below(t, "the error of G^R", cmplx.Abs(greater.Data[0]-lesser.Data[0]+1i*cmplx.Exp(complex(-gamma/2, -level)*complex(late-early, 0))), 2e-6)
		}
	}
}

func TestCorrelatedRunUnderAWideBandIsOfThirdOrder(t *testing.T) {
	spec := model.Spec{H: [][]complex128{{0.2}}, U: []float64{1.5}, Leads: []model.Lead{{Gamma: 1}}, Drives: []model.Drive{from(0, 1)}}
	var traces []*Trace
	for _, steps := range []int{25, 50, 100} {
		trace, _ := twoTime(t, spec, model.Initial{Beta: 5}, contour.Grid{Dt: 2 / float64(steps), Steps: steps}, selfenergy.SecondBorn{})
		traces = append(traces, trace)
	}
	coarse, fine := Distance(traces[0].Density, traces[1].Density, 2), Distance(traces[1].Density, traces[2].Density, 2)
	Below(t, "the change from dt = 0.04 to 0.02", fine, 1e-6)
	Below(t, "3 less the order", 3-math.Log2(coarse/fine), 0.3)
}

// The bath follows the potential, so a field on an open chain is the Peierls phase of its integral.
func TestBathIsTheSameInEitherGauge(t *testing.T) {
	spec, grid := model.Spec{Shape: []int{3}, Hopping: 1, U: []float64{1}, Bath: model.Bath{Gamma: 0.4}}, contour.Grid{Dt: 0.025, Steps: 40}
	var energies [2]float64
	var densities [2][]complex128
	for k, d := range []model.Drive{{Term: model.Field, Value: math.Cos}, {Term: model.Peierls, Value: math.Sin}} {
		spec.Drives = []model.Drive{d}
		trace, _ := twoTime(t, spec, Warm, grid, selfenergy.SecondBorn{})
		last := trace.Density[grid.Steps]
		densities[k], energies[k] = []complex128{last[0], last[4], last[8]}, real(trace.Double[grid.Steps][0])
	}
	Below(t, "the difference of the densities", linalg.Distance(densities[0], densities[1]), 1e-6)
	Near(t, "the double occupancy", energies[0], energies[1], 1e-6)
	if cmplx.Abs(densities[0][0]-densities[0][2]) < 0.1 {
		t.Errorf("the field has moved nothing: %v", densities[0])
	}
}

func TestPumpedSystemReturnsToTheTemperatureOfItsBath(t *testing.T) {
	pump := model.Drive{Term: model.Peierls, Value: func(t float64) float64 { return 2 * math.Exp(-4*(t-2)*(t-2)) }}
	for name, c := range map[string]struct {
		bath      model.Bath
		tolerance float64
	}{
		"electrons": {model.Bath{Gamma: 1}, 1e-5},
		"phonons":   {model.Bath{Spectrum: func(w float64) float64 { return 1.5 * w * math.Exp(-2*w*w) }, Cutoff: 3}, 1e-4},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec, initial, grid := model.Spec{Bethe: true, Hopping: 0.5, U: []float64{0.7}, Bath: c.bath, Drives: []model.Drive{pump}}, model.Initial{Beta: 3, Mu: 0.2}, contour.Grid{Dt: 0.05, Steps: 600}
			m := Must(model.New(spec))
			stepper := Must(kadanoffbaym.New(m, initial, grid, selfenergy.SecondBorn{}, kadanoffbaym.Options{}))
			trace := Record(t, m, grid, stepper)
			if trace.Audit.Failed() || real(trace.Energy[45][0]) < trace.Equilibrium.Energy+0.05 {
				t.Errorf("the pump has left the energy %v, and the audit is off by %.1e", trace.Energy[45], trace.Worst())
			}
			Near(t, "the energy", real(trace.Energy[grid.Steps][0]), trace.Equilibrium.Energy, c.tolerance)
			Near(t, "the number", real(trace.Density[grid.Steps][0]), trace.Equilibrium.Electrons, 1e-5)
		})
	}
}
