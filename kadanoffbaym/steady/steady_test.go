package steady

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/dmft"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func biases(values ...float64) (drives []model.Drive) {
	for i, v := range values {
		drives = append(drives, model.Drive{Term: model.Bias, Lead: i, Value: func(float64) float64 { return v }})
	}
	return drives
}

func dot(level, u, gamma, voltage float64) model.Spec {
	return model.Spec{H: [][]complex128{{complex(level, 0)}}, U: []float64{u}, Leads: []model.Lead{{Gamma: gamma, Heat: true}, {Gamma: gamma}}, Drives: biases(voltage/2, -voltage/2)}
}

func solve(t testing.TB, spec model.Spec, initial model.Initial, sigma selfenergy.SelfEnergy, o Options) *State {
	t.Helper()
	s := Must(Solve(t.Context(), Must(model.New(spec)), initial, sigma, o))
	if s.Warnings != nil {
		t.Errorf("warnings: %q", s.Warnings)
	}
	return s
}

func TestFreeLevelHasLandauersCurrents(t *testing.T) {
	const level, left, right = 0.3, 0.7, -0.5
	initial := model.Initial{Beta: 4, Mu: 0.1}
	for name, leads := range map[string][]model.Lead{
		"wide":       {{Gamma: 1.2}, {Gamma: 0.8}},
		"narrow":     {{Gamma: 0.02}, {Gamma: 0.01}},
		"chains":     {{Coupling: 1.3, Hopping: 5}, {Coupling: 1.1, Hopping: 5}},
		"hot":        {{Gamma: 1.2, Beta: 3, Mu: new(0.4)}, {Gamma: 0.8}},
		"spin valve": {{Gamma: 1.2, Polarisation: 0.6}, {Gamma: 0.8, Polarisation: -0.3}},
	} {
		// flux integrates the transmission, the window and a power of the distance from the left chemical potential.
		flux := func(power float64) (sum float64) {
			beta, mu := initial.Beta, initial.Mu+left
			if leads[0].Mu != nil {
				beta, mu = leads[0].Beta, *leads[0].Mu+left
			}
			for _, spin := range []float64{1, -1} {
				retarded := func(l model.Lead, omega float64) complex128 {
					x := complex(omega/(2*l.Hopping), 0)
					if l.Gamma > 0 {
						return complex(0, -l.Gamma*(1+spin*l.Polarisation)/2)
					}
					return complex(l.Coupling*l.Coupling/l.Hopping, 0) * (x - 1i*cmplx.Sqrt(1-x*x))
				}
				for from := -9.0; from < 9.2; from += 0.05 {
					sum += quadrature.Integral(func(omega float64) float64 {
						a, b := retarded(leads[0], omega-left), retarded(leads[1], omega-right)
						window := dlr.Fermi(beta*(omega-mu)) - dlr.Fermi(initial.Beta*(omega-initial.Mu-right))
						return math.Pow(omega-mu, power) * 4 * imag(a) * imag(b) * window / linalg.Abs2(complex(omega-level, 0)-a-b) / (2 * math.Pi)
					}, from, from+0.05, 30)
				}
			}
			return sum
		}
		spec := model.Spec{H: [][]complex128{{level}}, Leads: leads, Drives: biases(left, right)}
		s := solve(t, spec, initial, nil, Options{})
		Near(t, name+": the current from the left", s.Inflow[0], flux(0), 1e-8)
		Near(t, name+": the current from the right", s.Inflow[1], -flux(0), 1e-8)
		Near(t, name+": the heat from the left", s.Heats[0], flux(1), 1e-8)
		if name != "narrow" {
			Near(t, name+": the current on a grid", solve(t, spec, initial, selfenergy.SecondBorn{}, Options{}).Inflow[0], flux(0), 1e-8)
		}
	}
}

func TestSteadyStateIsTheEndOfALongRun(t *testing.T) {
	junction := dot(0.2, 1, 1, 1)
	junction.H, junction.Bath = [][]complex128{{0.2, -0.5i}, {0.5i, -0.3}}, model.Bath{Gamma: 1, Spectrum: func(w float64) float64 { return 0.05 * w }, Cutoff: 2}
	junction.Leads[0].Contact, junction.Leads[1].Beta = &model.Contact{Sites: []int{0, 1}, Weights: []float64{1, -0.5}, Coherent: true}, 1
	initial, grid := model.Initial{Beta: 5}, contour.Grid{Dt: 0.02, Steps: 500}
	for name, c := range map[string]struct {
		spec  model.Spec
		sigma selfenergy.SelfEnergy
	}{
		"second-born": {dot(0.2, 1, 1, 1), selfenergy.SecondBorn{}}, "gw": {dot(0.2, 1, 1, 1), selfenergy.GW{}},
		"t-matrix": {dot(0.2, 1, 1, 1), selfenergy.TMatrix{}}, "ipt": {dot(-0.5, 1, 1, 1), dmft.IPT()}, "junction": {junction, selfenergy.SecondBorn{}},
	} {
		if !Thorough && name != "second-born" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m, want := Must(model.New(c.spec)), solve(t, c.spec, initial, c.sigma, Options{Local: name == "ipt"})
			stepper := Must(kadanoffbaym.New(m, initial, grid, selfenergy.SecondBorn{}, kadanoffbaym.Options{}))
			if name == "ipt" {
				stepper = Must(dmft.New(m, initial, grid, c.sigma, dmft.Options{}))
			} else if name != "second-born" {
				stepper = Must(kadanoffbaym.New(m, initial, grid, c.sigma, kadanoffbaym.Options{}))
			}
			compared := false
			trace := Record(t, m, grid, stepper, propagate.ObserverFunc(func(s *propagate.Slice) error {
				if s.Step == grid.Steps {
					Below(t, "the difference of the densities", linalg.Distance(s.Density.Data, want.Density.Data), 1e-5)
					Near(t, "the current", s.Inflow[0], want.Inflow[0], 1e-5)
					Near(t, "the heat", s.Extra[0], want.Heats[0], 1e-5)
					Near(t, "the double occupancy", s.DoubleOccupancy[0], want.DoubleOccupancy[0], 1e-5)
					compared = true
				}
				return nil
			}))
			if !compared || trace.Audit.Failed() {
				t.Errorf("the run has failed its audit, by %.1e", trace.Worst())
			}
		})
	}
}

func TestWithoutABiasTheStateIsThermal(t *testing.T) {
	initial := model.Initial{Beta: 3, Mu: 0.3}
	with := func(spec model.Spec, change func(*model.Spec)) model.Spec {
		change(&spec)
		return spec
	}
	level, bath := dot(0.1, 1, 0.5, 0), model.Bath{Gamma: 0.5}
	for name, c := range map[string]struct {
		spec  model.Spec
		sigma selfenergy.SelfEnergy
		local bool
	}{
		"hartree-fock": {level, nil, false}, "second-born": {level, selfenergy.SecondBorn{}, false}, "gw": {level, selfenergy.GW{}, false},
		"t-matrix": {level, selfenergy.TMatrix{}, false}, "t-matrix-ph": {level, selfenergy.TMatrixPH{}, false},
		"phonons": {with(level, func(s *model.Spec) { s.Phonons = &model.Phonons{Frequency: 1, Coupling: []float64{0.4}} }), nil, false},
		"pairing": {with(level, func(s *model.Spec) { s.Pairing = []complex128{0.3} }), selfenergy.SecondBorn{}, false},
		"crystal": {model.Spec{Shape: []int{1}, KPoints: []int{4}, Hopping: 0.5, U: []float64{1}, Bath: bath}, selfenergy.SecondBorn{}, false},
		"ipt":     {model.Spec{Bethe: true, Hopping: 0.5, U: []float64{0.6}, Bath: bath}, dmft.IPT(), true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, worst := solve(t, c.spec, initial, c.sigma, Options{Local: c.local}), 0.0
			for _, sp := range s.Spectra {
				worst = max(worst, math.Abs(sp.Occupied[0]-sp.A[0]*dlr.Fermi(initial.Beta*(sp.Omega-initial.Mu))))
			}
			Below(t, "the distance from the fluctuation-dissipation relation", worst, 1e-6)
			m, grid := Must(model.New(c.spec)), contour.Grid{Dt: 0.05}
			stepper := Must(kadanoffbaym.New(m, initial, grid, nil, kadanoffbaym.Options{}))
			if c.local {
				stepper = Must(dmft.New(m, initial, grid, c.sigma, dmft.Options{}))
			} else if c.sigma != nil {
				stepper = Must(kadanoffbaym.New(m, initial, grid, c.sigma, kadanoffbaym.Options{}))
			}
			thermal := Must(stepper.Start(t.Context()))
			Near(t, "the number against that of the imaginary branch", s.Electrons(), thermal.Electrons, 3e-6)
			Near(t, "the energy likewise", s.Energy(), thermal.Energy, 1e-5)
		})
	}
}

// rateEquation returns N and the current from the left of a level that tunnels one electron at a time.
func rateEquation(level, u, gamma, voltage, beta float64) (n, current float64) {
	filling := func(energy, side float64) float64 { return dlr.Fermi(beta * (energy - side*voltage/2)) }
	first, second := filling(level, 1)+filling(level, -1), filling(level+u, 1)+filling(level+u, -1)
	single := 2 * first / (2 - first)
	double := single * second / (2 * (2 - second))
	total := 1 + single + double
	lower, upper := filling(level, 1), filling(level+u, 1)
	return (single + 2*double) / total, gamma * (2*lower - single*(1-lower) + single*upper - 2*double*(1-upper)) / total
}

func TestNCAHasTheCoulombDiamondsOfTheRateEquation(t *testing.T) {
	Lengthy(t)
	const u, beta = 2.0, 4.0
	for _, point := range [][2]float64{{-1, 0.6}, {0.2, 1.2}, {-0.4, 2}, {-1.7, 3.6}} { // within a diamond, beside its edges, and above it
		t.Run("", func(t *testing.T) {
			t.Parallel()
			var errors [2]float64
			for k, gamma := range []float64{0.08, 0.04} {
				s := solve(t, dot(point[0], u, gamma, point[1]), model.Initial{Beta: beta}, dmft.NCA(), Options{Local: true, Tolerance: 1e-4})
				n, current := rateEquation(point[0], u, gamma, point[1], beta)
				errors[k] = math.Abs(s.Electrons()-n) + math.Abs(s.Inflow[0]-current)/gamma
			}
			Near(t, "the order of the difference in the coupling", math.Log2(errors[0]/errors[1]), 1, 0.2)
			Below(t, "the difference", errors[1], 0.05)
		})
	}
}

func TestNCAKeepsTheNeelOrderOfItsImaginaryBranch(t *testing.T) {
	spec := model.Spec{Bethe: true, Shape: []int{2}, Hopping: 1, U: []float64{6}, Bath: model.Bath{Gamma: 0.3}}
	initial := model.Initial{Beta: 10, Mu: 3, Seed: []float64{1, -1}}
	s := solve(t, spec, initial, dmft.NCA(), Options{Local: true, Tolerance: 1e-4})
	thermal := Must(Must(dmft.New(Must(model.New(spec)), initial, contour.Grid{Dt: 0.001}, dmft.NCA(), dmft.Options{})).Start(t.Context()))
	if real(s.Spin.At(0, 0)) < 0.3 {
		t.Errorf("the moment is %v", s.Spin.At(0, 0))
	}
	Below(t, "the difference of the moments", linalg.Distance(s.Spin.Data, thermal.State.Spin.Data), 1e-3)
}

func TestWhatTheStateDoesNotFixIsWarnedOf(t *testing.T) {
	bound := model.Spec{H: [][]complex128{{-3}}, Leads: []model.Lead{{Coupling: 0.5, Hopping: 1}}}
	dark := model.Spec{H: [][]complex128{{0, 0}, {0, 0}}, Leads: []model.Lead{{Gamma: 1, Contact: &model.Contact{Sites: []int{0, 1}, Coherent: true}}}}
	for _, c := range []struct {
		spec  model.Spec
		sigma selfenergy.SelfEnergy
		want  string
	}{{bound, nil, "bound state"}, {dark, nil, "bound state"}, {bound, selfenergy.SecondBorn{}, "bound state"}, {dot(1.5, -3, 0.2, 0.1), nil, "more than one"}} {
		s := Must(Solve(t.Context(), Must(model.New(c.spec)), model.Initial{Beta: 10}, c.sigma, Options{Memory: 1e7}))
		if !slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.Contains(w, c.want) }) {
			t.Errorf("the warnings are %q, and lack %q", s.Warnings, c.want)
		}
		if c.spec.Leads[0].Gamma == 0 {
			Near(t, "the filling of a deep level", s.Electrons(), 1.93, 0.07)
		}
	}
	_, err := Solve(t.Context(), Must(model.New(Quench(2, 1, 0))), Warm, nil, Options{})
	if err == nil || !strings.Contains(err.Error(), "only reservoirs") {
		t.Errorf("an isolated system gives %v", err)
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	spec := dot(0.2, 1, 0.5, 1)
	spec.OnSiteUp = []float64{0.2}
	one, two := solve(t, spec, Warm, selfenergy.GW{}, Options{Threads: 1}), solve(t, spec, Warm, selfenergy.GW{}, Options{Threads: 2})
	if !slices.Equal(one.Inflow, two.Inflow) || !slices.Equal(one.Density.Data, two.Density.Data) {
		t.Errorf("%v differs from %v", one.Inflow, two.Inflow)
	}
}

// BenchmarkCurve is 100 biases of a dot in second Born, one after another.
func BenchmarkCurve(b *testing.B) {
	for b.Loop() {
		for k := range 100 {
			solve(b, dot(-0.5, 1, 0.5, 0.04*float64(k+1)), model.Initial{Beta: 10}, selfenergy.SecondBorn{}, Options{Threads: 1})
		}
	}
}
