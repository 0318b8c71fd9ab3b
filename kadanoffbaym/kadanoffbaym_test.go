package kadanoffbaym_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"runtime"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

type stepper interface {
	propagate.Stepper
	propagate.Brancher
}

var methods = map[string]func(*model.Model, model.Initial, contour.Grid, kadanoffbaym.Options) stepper{
	"second-born": func(m *model.Model, i model.Initial, g contour.Grid, o kadanoffbaym.Options) stepper {
		return Must(kadanoffbaym.New(m, i, g, selfenergy.SecondBorn{}, o))
	},
	"hartree-fock": func(m *model.Model, i model.Initial, g contour.Grid, o kadanoffbaym.Options) stepper {
		return Must(kadanoffbaym.NewHartreeFock(m, i, g, o))
	},
}

// bath is the self-energy of one level outside the system, coupled by v.
type bath struct {
	v        []complex128
	energy   float64
	beta, mu float64
}

func (bath) Guarantees() propagate.Laws { return 0 }

func (b bath) Evaluate(sigma contour.Matrix, p *selfenergy.Pair) {
	z1, z2, f := p.Left.Point, p.Right.Point, 1/(1+math.Exp(b.beta*(b.energy-b.mu)))
	weight := complex(0, f)
	if p.Later {
		weight -= 1i
	}
	g := weight * cmplx.Exp(complex(-(b.energy-b.mu)*(z1.Tau-z2.Tau), -b.energy*(z1.Time-z2.Time)))
	for i, vi := range b.v {
		for j, vj := range b.v {
			sigma.Set(i, j, vi*g*cmplx.Conj(vj))
		}
	}
}

// The sizes cover blocks that straddle tiles, and histories of several groups of tiles.
func TestEmbeddedLevelMatchesTheFullSystem(t *testing.T) {
	for _, c := range []struct{ n, steps int }{{1, 300}, {2, 150}, {3, 110}, {5, 70}, {8, 40}, {11, 40}} {
		t.Run(fmt.Sprint(c.n), func(t *testing.T) {
			n, data := c.n, Random(Seeded(uint64(c.n)), (c.n+1)*(c.n+1))
			linalg.AddAdjoint(n+1, data, 1, 0.3/math.Sqrt(float64(n)))
			full, part := Quench(1, 0, 0.9), Quench(1, 0, 0.9)
			full.Shape, part.Shape = nil, nil
			b := bath{energy: real(data[len(data)-1]), beta: Warm.Beta, mu: Warm.Mu}
			for i := range n + 1 {
				full.H = append(full.H, data[i*(n+1):][:n+1])
				if i < n {
					part.H, b.v = append(part.H, full.H[i][:n]), append(b.v, full.H[i][n])
				}
			}
			m, grid := Must(model.New(part)), contour.Grid{Dt: 0.03, Steps: c.steps}
			s := Must(kadanoffbaym.New(m, Warm, grid, b, kadanoffbaym.Options{CorrectorTolerance: 1e-11}))
			Record(t, m, grid, s)
			for _, at := range [][2]int{{0, 0}, {3, 1}, {2, 6}, {9, 8}, {c.steps, 0}, {c.steps, 17}, {5, c.steps}, {c.steps, c.steps - 2}, {c.steps, c.steps}} {
				lesser, greater, err := s.Green(0, at[0], at[1])
				if err != nil {
					t.Fatal(err)
				}
				wantLesser, wantGreater := Free(Must(model.New(full)), Warm.Beta, Warm.Mu, grid.Time(at[0]), grid.Time(at[1]))
				for j := range n {
					Below(t, fmt.Sprint("the error of G< at ", at), linalg.Distance(lesser.Data[j*n:][:n], wantLesser[j*(n+1):]), 1e-9)
					Below(t, fmt.Sprint("the error of G> at ", at), linalg.Distance(greater.Data[j*n:][:n], wantGreater[j*(n+1):]), 1e-9)
				}
			}
		})
	}
}

func TestErrorFallsWithTheOrderFromTheFirstStepOn(t *testing.T) {
	m := Must(model.New(Triangle(1)))
	for name, method := range methods {
		for _, o := range []kadanoffbaym.Options{{Order: 2}, {Order: 4}, {Order: 6}, {}} {
			run := func(dt float64, steps int, o kadanoffbaym.Options) *Trace {
				grid := contour.Grid{Dt: dt, Steps: steps}
				return Record(t, m, grid, method(m, Warm, grid, o))
			}
			coarse, fine := run(0.04, 25, o), run(0.02, 50, o)
			exact := run(0.01, 100, kadanoffbaym.Options{CorrectorTolerance: 1e-13})
			order := func(coarseSteps, fineSteps int) float64 {
				return math.Log2(Distance(coarse.Density[:coarseSteps+1], exact.Density, 4) / Distance(fine.Density[:fineSteps+1], exact.Density, 2))
			}
			want := float64(o.WithDefaults().Order)
			Near(t, name+": the order up to a fixed time", order(25, 50), want, 0.6)
			Below(t, name+": the order lacking in the first steps", want-order(7, 7), 0)
		}
	}
}

func TestLawsHoldUnderEveryDrive(t *testing.T) {
	m, grid := Must(model.New(Triangle(1))), contour.Grid{Dt: 0.02, Steps: 100}
	for name, method := range methods {
		Below(t, name+": the largest residual", Record(t, m, grid, method(m, Warm, grid, kadanoffbaym.Options{})).Worst(), 3e-7)
	}
}

func TestUndrivenStateStaysAtRestAtAnyTemperature(t *testing.T) {
	spec := Triangle(1)
	spec.Drives = nil
	m, grid := Must(model.New(spec)), contour.Grid{Dt: 0.02, Steps: 25}
	for name, method := range methods {
		for _, initial := range []model.Initial{
			{Beta: 0.01, Mu: 0.2}, {Beta: 30, Mu: 1.5}, {Beta: 1e4, Mu: 0}, {Beta: math.Inf(1), Mu: 0},
			{Beta: 0.01, Electrons: 2.5}, {Beta: 5, Electrons: 2.5}, {Beta: 1e4, Electrons: 2}, {Beta: math.Inf(1), Electrons: 2},
		} {
			trace, what := Record(t, m, grid, method(m, initial, grid, kadanoffbaym.Options{})), fmt.Sprintf("%s, %+v: ", name, initial)
			Below(t, what+"the drift", linalg.Distance(trace.Density[0], trace.Density[grid.Steps]), 1e-8)
			Below(t, what+"the largest residual", trace.Worst(), 1e-8)
			if initial.Electrons != 0 {
				Near(t, what+"N", trace.Equilibrium.Electrons, initial.Electrons, 1e-8)
			}
		}
	}
}

// Strong coupling, a low temperature and a search for mu make the longest loop.
func TestLongSelfConsistencyStaysHermitianAndAtRest(t *testing.T) {
	spec := Triangle(5)
	spec.Drives = nil
	m, grid := Must(model.New(spec)), contour.Grid{Dt: 0.005, Steps: 25}
	for name, method := range methods {
		trace := Record(t, m, grid, method(m, model.Initial{Beta: 50, Electrons: 2.5}, grid, kadanoffbaym.Options{}))
		rho := trace.Density[0]
		for i := range 3 {
			for j := range 3 {
				Below(t, name+": the anti-Hermitian part", cmplx.Abs(rho[3*i+j]-cmplx.Conj(rho[3*j+i])), 1e-12)
			}
		}
		Near(t, name+": N", trace.Equilibrium.Electrons, 2.5, 1e-8)
		Below(t, name+": the drift", linalg.Distance(rho, trace.Density[grid.Steps]), 1e-8)
	}
}

func TestGroundStateIsTheLimitOfLowTemperatures(t *testing.T) {
	m, grid := Must(model.New(Quench(4, 2, 1))), contour.Grid{Dt: 0.02, Steps: 10}
	for name, method := range methods {
		cold := Record(t, m, grid, method(m, model.Initial{Beta: 200, Mu: 1}, grid, kadanoffbaym.Options{}))
		ground := Record(t, m, grid, method(m, model.Initial{Beta: math.Inf(1), Electrons: 4}, grid, kadanoffbaym.Options{}))
		Below(t, name+": the difference", Distance(cold.Density, ground.Density, 1), 1e-9)
	}
}

func TestLevelAtTheFermiEnergyHasNoGroundStateAndNoCurrent(t *testing.T) {
	m, grid := Must(model.New(model.Spec{Shape: []int{4}, Periodic: []bool{true}, Hopping: 1, U: []float64{1}})), contour.Grid{Dt: 0.02}
	for name, method := range methods {
		for _, initial := range []model.Initial{{Mu: 0.5}, {Electrons: 4}, {Electrons: 3}} {
			initial.Beta = math.Inf(1)
			_, err := method(m, initial, grid, kadanoffbaym.Options{}).Start(t.Context())
			if refusal := (*model.Error)(nil); !errors.As(err, &refusal) || refusal.Key != "initial.beta" {
				t.Errorf("%s, %+v: got %v, want a refusal of beta", name, initial, err)
			}
		}
		trace := Record(t, m, grid, method(m, model.Initial{Beta: 1e4, Mu: 0.5}, grid, kadanoffbaym.Options{}))
		Near(t, name+": n_1", real(trace.Density[0][0]), 1, 1e-7)
		Near(t, name+": the current", imag(trace.Density[0][1]), 0, 1e-7)
	}
}

func TestResultsDoNotDependOnThreadsOrBranches(t *testing.T) {
	m, grid := Must(model.New(Quench(5, 1, 2))), contour.Grid{Dt: 0.03, Steps: 80}
	for name, method := range methods {
		want := Record(t, m, grid, method(m, Warm, grid, kadanoffbaym.Options{Threads: 1}))
		for _, threads := range []int{2, 5} {
			s := method(m, Warm, grid, kadanoffbaym.Options{Threads: threads})
			got := Record(t, m, grid, s, propagate.ObserverFunc(func(slice *propagate.Slice) (err error) {
				if slice.Step == 10 || slice.Step == 40 {
					_, err = s.Branch([]float64{0.1, 0, 0.3, 0, 0}, 3)
				}
				return err
			}))
			if !reflect.DeepEqual(got.Density, want.Density) || !reflect.DeepEqual(got.Audit.Checks, want.Audit.Checks) {
				t.Errorf("%s: %d threads give other bits", name, threads)
			}
		}
	}
}

func TestSteadyStepDoesNotAllocate(t *testing.T) {
	m, grid := Must(model.New(Triangle(1))), contour.Grid{Dt: 0.02, Steps: 120}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for name, method := range methods {
		s, stop := method(m, Warm, grid, kadanoffbaym.Options{Threads: 1}), errors.New("one step")
		audit := Record(t, m, contour.Grid{Dt: grid.Dt}, method(m, Warm, grid, kadanoffbaym.Options{})).Audit
		run := propagate.Run{Model: m, Grid: grid, Stepper: s, Observers: []propagate.Observer{audit, propagate.ObserverFunc(func(s *propagate.Slice) error {
			if s.Step < 15 {
				return nil
			}
			return stop
		})}}
		ctx := t.Context()
		count := testing.AllocsPerRun(100, func() {
			if err := run.Execute(ctx); !errors.Is(err, stop) {
				t.Fatal(err)
			}
		})
		Below(t, name+": allocations per step", count, 0)
	}
}

func TestTooLongAStepDivergesAndKeepsTheFirstRow(t *testing.T) {
	m, grid := Must(model.New(Quench(4, 1, 5))), contour.Grid{Dt: 0.5, Steps: 100}
	for name, method := range methods {
		run := propagate.Run{Model: m, Grid: grid, Stepper: method(m, Warm, grid, kadanoffbaym.Options{})}
		divergence := (*propagate.DivergenceError)(nil)
		if err := run.Execute(t.Context()); !errors.As(err, &divergence) || run.Reported() != 1 {
			t.Fatalf("%s: got %v after %d rows", name, err, run.Reported())
		}
		cured := contour.Grid{Dt: divergence.Dt, Steps: 50}
		Below(t, name+": the residual at the suggested dt", Record(t, m, cured, method(m, Warm, cured, kadanoffbaym.Options{})).Worst(), 1e-4)
	}
}
