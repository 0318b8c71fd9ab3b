package selfenergy_test

import (
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
)

func TestSecondBornErrorIsThirdOrderInTheCoupling(t *testing.T) {
	grid := contour.Grid{Dt: 0.02, Steps: 75}
	for name, adjust := range map[string]func(*model.Spec){
		"U and V": func(*model.Spec) {},
		"U":       func(s *model.Spec) { s.V = nil },
		"V":       func(s *model.Spec) { s.U, s.Drives = nil, s.Drives[:3] },
		"U from 0": func(s *model.Spec) {
			u := s.U[0]
			s.U, s.V, s.Drives[3] = nil, nil, model.Drive{Term: model.HubbardU, Sites: []int{0, 1}, Value: func(t float64) float64 { return u * t }}
		},
	} {
		errors := func(coupling float64) map[string]float64 {
			spec := Triangle(coupling)
			adjust(&spec)
			m := Must(model.New(spec))
			s := Must(kadanoffbaym.New(m, Warm, grid, selfenergy.SecondBorn{}, kadanoffbaym.Options{}))
			got, want := Record(t, m, grid, s), Record(t, m, grid, Must(exact.New(m, Warm, grid, exact.Options{})))
			meanField := Record(t, m, grid, Must(kadanoffbaym.NewHartreeFock(m, Warm, grid, kadanoffbaym.Options{})))
			lesser, greater, err := s.Green(0, 75, 20)
			exactLesser, exactGreater, exactErr := exact.Green(t.Context(), m, Warm, grid, model.Both, 20, exact.Options{})
			if err != nil || exactErr != nil {
				t.Fatal(err, exactErr)
			}
			// The last two are of second order, and get one more from the coupling.
			return map[string]float64{
				"density": Distance(got.Density, want.Density, 1), "energy": Distance(got.Energy, want.Energy, 1),
				"G<": linalg.Distance(lesser.Data, exactLesser[55].Data), "G>": linalg.Distance(greater.Data, exactGreater[55].Data),
				"double occupancy":     coupling * Distance(got.Double, want.Double, 1),
				"Hartree-Fock density": coupling * Distance(meanField.Density, want.Density, 1),
			}
		}
		strong, weak := errors(0.016), errors(0.008)
		for what := range strong {
			Near(t, name+": the order of the "+what, math.Log2(strong[what]/weak[what]), 3, 0.15)
		}
	}
}

var ladders = map[string]selfenergy.SelfEnergy{"gw": selfenergy.GW{}, "t-matrix": selfenergy.TMatrix{}, "t-matrix-ph": selfenergy.TMatrixPH{}}

// triangleFor leaves out the V that only GW takes.
func triangleFor(sigma selfenergy.SelfEnergy, coupling float64) model.Spec {
	spec := Triangle(coupling)
	if sigma != (selfenergy.GW{}) {
		spec.V = nil
	}
	return spec
}

func run(t *testing.T, spec model.Spec, initial model.Initial, grid contour.Grid, sigma selfenergy.SelfEnergy) *Trace {
	t.Helper()
	m := Must(model.New(spec))
	return Record(t, m, grid, Must(kadanoffbaym.New(m, initial, grid, sigma, kadanoffbaym.Options{CorrectorTolerance: 1e-11})))
}

// GW counts the bubble of the electron's own spin, which exchange would cancel.
func TestLaddersShowTheirOrderInTheCoupling(t *testing.T) {
	grid := contour.Grid{Dt: 0.03, Steps: 40}
	for name, sigma := range ladders {
		miss := func(coupling float64) (density, energy float64) {
			m := Must(model.New(triangleFor(sigma, coupling)))
			got, want := run(t, triangleFor(sigma, coupling), Warm, grid, sigma), Record(t, m, grid, Must(exact.New(m, Warm, grid, exact.Options{})))
			return Distance(got.Density, want.Density, 1), Distance(got.Energy, want.Energy, 1)
		}
		want := map[bool]float64{true: 2, false: 3}[name == "gw"]
		strongDensity, strongEnergy := miss(0.03)
		weakDensity, weakEnergy := miss(0.015)
		Near(t, name+": the order of the density", math.Log2(strongDensity/weakDensity), want, 0.15)
		Near(t, name+": the order of the energy", math.Log2(strongEnergy/weakEnergy), want, 0.15)
	}
}

// The two ladders have all diagrams of third order in an on-site U, and both have the one of second order.
func TestBothLaddersTogetherAreRightToThirdOrder(t *testing.T) {
	grid := contour.Grid{Dt: 0.03, Steps: 40}
	miss := func(coupling float64) float64 {
		spec := triangleFor(nil, coupling)
		m := Must(model.New(spec))
		sum := Record(t, m, grid, Must(exact.New(m, Warm, grid, exact.Options{}))).Density[grid.Steps]
		for sigma, sign := range map[selfenergy.SelfEnergy]complex128{selfenergy.TMatrix{}: -1, selfenergy.TMatrixPH{}: -1, selfenergy.SecondBorn{}: 1} {
			kernel.Axpy(sum, sign, run(t, spec, Warm, grid, sigma).Density[grid.Steps])
		}
		return linalg.MaxAbs(sum)
	}
	Near(t, "the order", math.Log2(miss(0.1)/miss(0.05)), 4, 0.2)
}

func TestLaddersConserveAndConvergeWithTheOrder(t *testing.T) {
	for name, sigma := range ladders {
		for _, spins := range []bool{false, true} {
			spec := triangleFor(sigma, 1.5)
			if spins {
				spec.OnSiteUp = []float64{0.5, -0.2, 0}
				spec.Drives = append(spec.Drives, model.Drive{Term: model.OnSite, Sites: []int{2}, Spin: model.Down, Value: math.Cos})
			}
			var traces []*Trace
			for _, steps := range []int{20, 40, 80} {
				traces = append(traces, run(t, spec, Warm, contour.Grid{Dt: 0.8 / float64(steps), Steps: steps}, sigma))
			}
			Below(t, name+": the largest residual", traces[2].Worst(), 1e-8)
			Near(t, name+": the order", math.Log2(Distance(traces[0].Density, traces[2].Density, 4)/Distance(traces[1].Density, traces[2].Density, 2)), 8, 0.8)
		}
	}
}

func TestTwoEqualSpinsGiveTheRestrictedResult(t *testing.T) {
	grid := contour.Grid{Dt: 0.03, Steps: 15}
	for _, sigma := range []selfenergy.SelfEnergy{selfenergy.SecondBorn{}, selfenergy.GW{}, selfenergy.TMatrix{}, selfenergy.TMatrixPH{}} {
		spec := triangleFor(sigma, 1.5)
		want := run(t, spec, Warm, grid, sigma)
		spec.OnSiteUp = []float64{0}
		got := run(t, spec, Warm, grid, sigma)
		Below(t, "the difference", max(Distance(got.Density, want.Density, 1), Distance(got.Double, want.Double, 1), Distance(got.Energy, want.Energy, 1)), 1e-10)
	}
}
