package gkba

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/g1g2"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym/dmft"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

var born = selfenergy.SecondBorn{}

func ground(electrons float64) model.Initial {
	return model.Initial{Beta: math.Inf(1), Electrons: electrons}
}

func run(t testing.TB, spec model.Spec, initial model.Initial, grid contour.Grid, sigma selfenergy.SelfEnergy, o Options, more ...propagate.Observer) *Trace {
	t.Helper()
	m := Must(model.New(spec))
	return Record(t, m, grid, Must(New(m, initial, grid, sigma, o)), more...)
}

// The ground state is switched on, and then driven.
func TestErrorHasTheExpectedOrderInTheCoupling(t *testing.T) {
	grid := contour.Grid{Dt: 0.05, Steps: 30}
	for name, order := range map[string]float64{"hartree-fock": 2, "second-born": 3, "gw": 2, "t-matrix": 3, "t-matrix-ph": 3} {
		var density, energy, double [2]float64
		for k, coupling := range []float64{0.1, 0.05} {
			spec := Triangle(coupling)
			if strings.HasPrefix(name, "t-matrix") {
				spec.V = nil
			}
			m := Must(model.New(spec))
			got := run(t, spec, ground(2), grid, SelfEnergies[name], Options{SwitchingTime: 80})
			want := Record(t, m, grid, Must(exact.New(m, ground(2), grid, exact.Options{})))
			density[k], energy[k] = Distance(got.Density, want.Density, 1), Distance(got.Energy, want.Energy, 1)
			double[k] = Distance(got.Double, want.Double, 1)
		}
		Near(t, name+": the order of the densities", math.Log2(density[0]/density[1]), order, 0.2)
		Near(t, name+": the order of the energy", math.Log2(energy[0]/energy[1]), order, 0.2)
		Near(t, name+": the order of the double occupancy", math.Log2(double[0]/double[1]), order-1, 0.2)
	}
}

func TestErrorIsSixthOrderInTheStep(t *testing.T) {
	var traces []*Trace
	for _, steps := range []int{20, 40, 80} {
		traces = append(traces, run(t, Triangle(1), Warm, contour.Grid{Dt: 2 / float64(steps), Steps: steps}, selfenergy.GW{}, Options{SwitchingTime: 2}))
	}
	Near(t, "the order", math.Log2(Distance(traces[0].Density, traces[1].Density, 2)/Distance(traces[1].Density, traces[2].Density, 2)), 6, 0.3)
}

// The kick of the molecule acts on a correlated state. On the lattice it is a gauge transformation.
func TestHubbardModelIsTheSameAsAMoleculeInARotatedBasis(t *testing.T) {
	const n = 3
	lattice := model.Spec{
		Shape: []int{n}, Hopping: 1, OnSite: []float64{0.4, -0.2, 0}, U: []float64{1, 0.6, 1.3}, NeighbourV: 0.3,
		Drives: []model.Drive{{Term: model.OnSite, Sites: []int{0}, Kick: 0.5}, {Term: model.OnSite, Sites: []int{0}, Value: math.Cos}},
	}
	h := Must(model.New(lattice)).Hamiltonian()
	r := [n][n]float64{{2.0 / 7, 3.0 / 7, 6.0 / 7}, {3.0 / 7, -6.0 / 7, 2.0 / 7}, {6.0 / 7, 2.0 / 7, -3.0 / 7}}
	molecule := model.Spec{Molecule: &model.Molecule{Integrals: make([]float64, n*n*n*n)}, Drives: []model.Drive{{Term: model.Field, Kick: 0.5}, {Term: model.Field, Value: math.Cos}}}
	for p := range n {
		molecule.H = append(molecule.H, make([]complex128, n))
		molecule.Molecule.Positions[0] = append(molecule.Molecule.Positions[0], []float64{r[0][p] * r[0][0], r[0][p] * r[0][1], r[0][p] * r[0][2]})
		for at := range n * n * n {
			molecule.H[p][at%n] += linalg.Scaled(r[at/n%n][p]*r[at/(n*n)][at%n], h.OneBody.Data[at/n])
		}
	}
	for at := range molecule.Molecule.Integrals {
		for i, u := range h.Interaction.U {
			for _, c := range append([]model.Coupling{{Site: i, Value: u}}, h.Interaction.Couplings(i)...) {
				molecule.Molecule.Integrals[at] += c.Value * r[i][at%n] * r[i][at/n%n] * r[c.Site][at/(n*n)%n] * r[c.Site][at/(n*n*n)]
			}
		}
	}
	grid, o := contour.Grid{Dt: 0.02, Steps: 50}, Options{SwitchingTime: 10}
	got, want := run(t, molecule, ground(2), grid, born, o), run(t, lattice, ground(2), grid, born, o)
	Below(t, "the difference of the energies", Distance(got.Energy, want.Energy, 1), 1e-6)
	Near(t, "the initial energy", got.Equilibrium.Energy, want.Equilibrium.Energy, 1e-6)
	for step, rho := range got.Density {
		linalg.Transform(n, rho, elements(n, func(i, p int) complex128 { return complex(r[i][p], 0) }))
		for i := range n {
			Near(t, "a density", real(rho[i*(n+1)]), real(want.Density[step][i*(n+1)]), 1e-6)
		}
	}
}

func TestDriftIsWhatAnUndrivenRunShows(t *testing.T) {
	spec, grid := model.Spec{Shape: []int{4}, Hopping: 1, U: []float64{1}}, contour.Grid{Dt: 0.05, Steps: 1500}
	for span, limit := range map[float64]float64{NoSwitching: 0.2, 10: 1e-2, 0: 1e-6} {
		trace, moved := run(t, spec, ground(4), grid, born, Options{SwitchingTime: span}), 0.0
		for _, rho := range trace.Density {
			moved = max(moved, linalg.Distance(rho, trace.Density[0]))
		}
		drift := trace.Equilibrium.Switching.Drift
		Below(t, "the drift", max(drift, moved), limit)
		if span != 0 { // else both are the errors of their steps
			Near(t, "the drift", drift, moved, 0.05*moved)
		}
	}
}

func TestOnlyAnInteractingEquilibriumIsSwitched(t *testing.T) {
	grid, product := contour.Grid{Dt: 0.05}, model.Initial{Up: []float64{1, 0}, Down: []float64{0, 1}}
	for _, trace := range []*Trace{
		run(t, Quench(2, 0, 1), Warm, grid, born, Options{}), run(t, Quench(2, 1, 1), product, grid, born, Options{SwitchingTime: 5}), run(t, Quench(2, 1, 1), Warm, grid, nil, Options{}),
	} {
		rho := trace.Density[0]
		if trace.Equilibrium.Switching != nil || trace.Double[0][0] != rho[0]*rho[0]/4 && trace.Double[0][0] != 0 {
			t.Errorf("the state is correlated: %+v", trace.Equilibrium)
		}
	}
}

func TestSwitchingCanBeInterrupted(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	s := Must(New(Must(model.New(Quench(4, 1, 1))), ground(4), contour.Grid{Dt: 0.1}, born, Options{SwitchingTime: 1e7}))
	if _, err := s.Start(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

// These systems are large enough to use the threads.
func TestThreadsAndBranchesChangeNoBit(t *testing.T) {
	defer func(usual float64) { g1g2.SharedFlops = usual }(g1g2.SharedFlops)
	g1g2.SharedFlops = 0
	lattice, grid := Quench(11, 1, 1), contour.Grid{Dt: 0.05, Steps: 11}
	molecule := model.Spec{Molecule: &model.Molecule{Integrals: slices.Repeat([]float64{0.05}, 9*9*9*9)}, Drives: lattice.Drives}
	for h := range slices.Chunk(Must(model.New(Quench(9, 0, 0))).Hamiltonian().OneBody.Data, 9) {
		molecule.H = append(molecule.H, h)
	}
	for sigma, spec := range map[selfenergy.SelfEnergy]model.Spec{selfenergy.GW{}: lattice, born: molecule} {
		m := Must(model.New(spec))
		s := Must(New(m, Warm, grid, sigma, Options{SwitchingTime: NoSwitching, Threads: 3}))
		one := Must(New(m, Warm, grid, sigma, Options{SwitchingTime: NoSwitching, Threads: 1}))
		s.switching.needed, one.switching.needed = false, false // the drift takes long
		var ahead [][]float64
		got := Record(t, m, grid, s, propagate.ObserverFunc(func(slice *propagate.Slice) (err error) {
			if slice.Step == propagate.LeadIn {
				Must(s.Branch(slices.Repeat([]float64{0.1, 0.3}, 6)[:m.Sites()], 1))
				ahead, err = s.Branch(make([]float64, m.Sites()), 2)
			}
			return err
		}))
		want := Record(t, m, grid, one)
		Below(t, "the difference", Distance(got.Density, want.Density, 1)+Distance(got.Energy, want.Energy, 1), 0)
		Near(t, "the density after no kick", ahead[1][0], real(want.Density[grid.Steps][0]), 1e-14)
	}
}

func TestInstabilityIsToldFromALongStep(t *testing.T) {
	m, wave := Must(model.New(Quench(4, 4, 0))), model.Initial{Up: []float64{1, 1, 0, 0}, Down: []float64{1, 1, 0, 0}}
	for dt, unstable := range map[float64]bool{0.02: true, 2: false} {
		grid, left := contour.Grid{Dt: dt, Steps: 20000}, math.NaN()
		r := propagate.Run{Model: m, Grid: grid, Stepper: Must(New(m, wave, grid, selfenergy.TMatrixPH{}, Options{}))}
		r.Observers = append(r.Observers, propagate.ObserverFunc(func(s *propagate.Slice) error {
			if v := linalg.NewEigen(4).Values(s.Density.Data); math.IsNaN(left) && max(-v[0], v[3]-2) > 2*margin {
				left = s.Time
			}
			return nil
		}))
		var e *propagate.DivergenceError
		if err := r.Execute(t.Context()); !errors.As(err, &e) || (e.Dt == 0) != unstable ||
			unstable && !strings.Contains(e.Cause, fmt.Sprintf("left [0, 1] by more than 0.05 at t = %.10g,", left)) {
			t.Errorf("dt = %g: the occupations left at t = %g, and the error is %v", dt, left, err)
		}
	}
}

func TestBadInputIsRefusedByKey(t *testing.T) {
	m := Must(model.New(Triangle(1)))
	for _, c := range []struct {
		sigma selfenergy.SelfEnergy
		time  float64
		key   string
	}{
		{dmft.IPT(), 0, "method.self_energy"}, {&born, 0, "method.self_energy"},
		{born, -2, "method.switching_time"}, {born, math.NaN(), "method.switching_time"}, {born, math.Inf(1), "method.switching_time"},
	} {
		var e *model.Error
		if _, err := New(m, Warm, contour.Grid{Dt: 0.1}, c.sigma, Options{SwitchingTime: c.time}); !errors.As(err, &e) || e.Key != c.key {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

// BenchmarkChain20 is a whole audited run of 10,000 steps, with its switching.
func BenchmarkChain20(b *testing.B) {
	for b.Loop() {
		run(b, Quench(20, 1, 1), ground(20), contour.Grid{Dt: 0.02, Steps: 10000}, born, Options{})
	}
}

func BenchmarkStep(b *testing.B) {
	const n = 20
	hubbard, extended := Quench(n, 1, 1), Quench(n, 1, 1)
	extended.NeighbourV = 0.3
	molecule := model.Spec{
		H:        slices.Collect(slices.Chunk(Must(model.New(hubbard)).Hamiltonian().OneBody.Data, n)),
		Molecule: &model.Molecule{Integrals: slices.Repeat([]float64{0.01}, n*n*n*n)},
	}
	wave := slices.Repeat([]float64{0.7, 0.3}, n/2)
	for _, c := range []struct {
		name, sigma string
		spec        model.Spec
	}{
		{"U", "second-born", hubbard}, {"U", "t-matrix", hubbard}, {"U", "t-matrix-ph", hubbard}, {"U", "gw", hubbard},
		{"V", "second-born", extended}, {"molecule", "second-born", molecule},
	} {
		b.Run(c.name+"/"+c.sigma, func(b *testing.B) {
			s := Must(New(Must(model.New(c.spec)), model.Initial{Up: wave, Down: wave}, contour.Grid{Dt: 0.005}, SelfEnergies[c.sigma], Options{}))
			Must(s.Start(b.Context()))
			for slice := s.system.NewSlice(); b.Loop(); {
				slice.Step++
				if err := s.Step(slice); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestACostlyRunKeepsItsAccuracyAndItsBitsWithFewerEvaluations(t *testing.T) {
	m, grid := Must(model.New(Quench(12, 1, 1))), contour.Grid{Dt: 0.05, Steps: 60}
	start := func(grid contour.Grid) *Stepper {
		s := Must(New(m, Warm, grid, born, Options{SwitchingTime: NoSwitching}))
		s.switching.needed = false // the drift takes long
		return s
	}
	s, halfway := start(grid), [][]complex128(nil)
	got := Record(t, m, grid, s, propagate.ObserverFunc(func(slice *propagate.Slice) error {
		for i, state := 0, s.State(); slice.Step == 30 && i < len(state); i++ {
			halfway = append(halfway, slices.Clone(state[i].Data))
		}
		return nil
	}))
	fine := contour.Grid{Dt: 0.025, Steps: 120}
	Below(t, "the error", Distance(got.Density, Record(t, m, fine, start(fine)).Density, 2), 5e-8)
	for arrays, same := range map[int]bool{len(halfway): true, 3: false} { // without its slopes, it goes on by Runge-Kutta
		resumed := start(grid)
		if err := resumed.RestoreState(halfway[:arrays]); err != nil {
			t.Fatal(err)
		}
		slice := resumed.system.NewSlice()
		slice.Step = grid.Steps
		if err := resumed.Step(slice); err != nil || slices.Equal(slice.Density.Data, got.Density[grid.Steps]) != same {
			t.Errorf("from %d arrays: the same bits are not %v, or %v", arrays, same, err)
		}
		Below(t, "the difference", linalg.Distance(slice.Density.Data, got.Density[grid.Steps]), 5e-8)
	}
}
