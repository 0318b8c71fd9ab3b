package exact_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

func run(t *testing.T, spec model.Spec, initial model.Initial, grid contour.Grid) *Trace {
	m := Must(model.New(spec))
	return Record(t, m, grid, Must(exact.New(m, initial, grid, exact.Options{})))
}

var inf = math.Inf(1)

func TestDimerMatchesItsClosedForms(t *testing.T) {
	const u, beta, mu = 3.0, 1.3, 0.4
	root := math.Sqrt(u*u + 16)
	ground := run(t, Quench(2, u, 0), model.Initial{Beta: inf, Electrons: 2}, contour.Grid{Dt: 0.1})
	Near(t, "the ground energy", ground.Equilibrium.Energy, (u-root)/2, 1e-12)
	Near(t, "the double occupancy", real(ground.Double[0][0]), (1-u/root)/4, 1e-12)

	var z, energy, number float64
	for electrons, levels := range [][]float64{{0}, {-1, -1, 1, 1}, {0, 0, 0, u, (u - root) / 2, (u + root) / 2}, {u - 1, u - 1, u + 1, u + 1}, {2 * u}} {
		for _, e := range levels {
			w := math.Exp(-beta * (e - mu*float64(electrons)))
			z, energy, number = z+w, energy+w*e, number+w*float64(electrons)
		}
	}
	thermal := run(t, Quench(2, u, 0), model.Initial{Beta: beta, Electrons: number / z}, contour.Grid{Dt: 0.1})
	Near(t, "the thermal energy", real(thermal.Energy[0][0]), energy/z, 1e-12)
	Near(t, "mu", thermal.Equilibrium.Mu, mu, 1e-10)
}

func TestGreenFunctionsOfFreeElectronsMatchTheirClosedForm(t *testing.T) {
	triangle := Triangle(0)
	triangle.Drives = Quench(3, 0, 1.5).Drives
	ring := Quench(7, 0, 1.5)
	ring.Periodic = []bool{true}
	for _, c := range []struct {
		spec    model.Spec
		initial model.Initial
	}{{triangle, Warm}, {ring, model.Initial{Beta: inf, Mu: -0.3}}} {
		m, grid := Must(model.New(c.spec)), contour.Grid{Dt: 0.7, Steps: 3}
		lesser, greater, err := exact.Green(t.Context(), m, c.initial, grid, model.Both, 1, exact.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for k := range lesser {
			wantLesser, wantGreater := Free(m, c.initial.Beta, c.initial.Mu, grid.Time(1+k), grid.Time(1))
			Below(t, "the error of G<", linalg.Distance(lesser[k].Data, wantLesser), 1e-11)
			Below(t, "the error of G>", linalg.Distance(greater[k].Data, wantGreater), 1e-11)
		}
	}
}

func TestLargestSystemsMatchFreeElectrons(t *testing.T) {
	for sites, initial := range map[int]model.Initial{6: Warm, 12: {Beta: inf, Electrons: 4}} {
		spec, mu := Quench(sites, 0, 1), map[int]float64{6: Warm.Mu, 12: -1.6}[sites]
		trace := run(t, spec, initial, contour.Grid{Dt: 0.02, Steps: 9})
		want, _ := Free(Must(model.New(spec)), initial.Beta, mu, 0.18, 0.18)
		for i := range want {
			want[i] *= -2i
		}
		Below(t, fmt.Sprint("the error on ", sites, " sites"), linalg.Distance(trace.Density[9], want), 1e-10)
	}
}

func TestLanczosGroundStateIsTheColdThermalState(t *testing.T) {
	spec, grid := Triangle(2), contour.Grid{Dt: 0.05, Steps: 10}
	for _, electrons := range []float64{1, 2, 3, 4} {
		cold := run(t, spec, model.Initial{Beta: 1e4, Electrons: electrons}, grid)
		Below(t, "the difference at fixed N", Distance(cold.Density, run(t, spec, model.Initial{Beta: inf, Electrons: electrons}, grid).Density, 1), 1e-9)
		Below(t, "the difference at fixed mu", Distance(cold.Density, run(t, spec, model.Initial{Beta: inf, Mu: cold.Equilibrium.Mu}, grid).Density, 1), 1e-9)
	}
}

func TestStateDoesNotDependOnTheStepEvenAcrossAJump(t *testing.T) {
	spec := Triangle(2)
	spec.Drives[0].Value = func(t float64) float64 { return math.Copysign(1, t-0.97) }
	coarse, fine := run(t, spec, Warm, contour.Grid{Dt: 1, Steps: 2}), run(t, spec, Warm, contour.Grid{Dt: 0.01, Steps: 200})
	Below(t, "the difference", Distance(coarse.Density, fine.Density, 100), 1e-9)
}

func TestLawsHoldUnderEveryDrive(t *testing.T) {
	Below(t, "the largest residual", run(t, Triangle(2), Warm, contour.Grid{Dt: 0.01, Steps: 100}).Worst(), 1e-9)
}

// A field enters an open chain as a potential and a ring as a phase. A ring that is cut must
// behave like the chain.
func TestFieldIsTheSameInBothGauges(t *testing.T) {
	field, grid := model.Drive{Term: model.Field, Value: math.Cos}, contour.Grid{Dt: 0.02, Steps: 50}
	h := [][]complex128{{0, -1, 0, -1e-30}, {-1, 0, -1, 0}, {0, -1, 0, -1}, {-1e-30, 0, -1, 0}}
	chain := run(t, model.Spec{Shape: []int{4}, Hopping: 1, U: []float64{1}, Drives: []model.Drive{field}}, Warm, grid)
	ring := run(t, model.Spec{H: h, U: []float64{1}, Drives: []model.Drive{field}}, Warm, grid)
	Below(t, "the difference", Distance(chain.Double, ring.Double, 1), 1e-10)
	Below(t, "the largest residual", max(chain.Worst(), ring.Worst()), 1e-9)
	if first, last := real(chain.Density[50][0]), real(chain.Density[50][15]); !(first > last+0.1) {
		t.Errorf("n_1 = %g and n_4 = %g: electrons must move against the field", first, last)
	}
}

func TestResultsDoNotDependOnThreads(t *testing.T) {
	spec := Quench(9, 2, 1)
	m, grid, initial := Must(model.New(spec)), contour.Grid{Dt: 0.02, Steps: 9}, model.Initial{Beta: inf, Electrons: 8}
	one, three := Must(exact.New(m, initial, grid, exact.Options{Threads: 1})), Must(exact.New(m, initial, grid, exact.Options{Threads: 3}))
	if !reflect.DeepEqual(Record(t, m, grid, one).Density, Record(t, m, grid, three).Density) {
		t.Error("three threads give other bits")
	}
}

func TestDegenerateAndOversizedSystemsAreRefused(t *testing.T) {
	ring := model.Spec{Shape: []int{4}, Periodic: []bool{true}, Hopping: 1}
	for _, c := range []struct {
		spec    model.Spec
		initial model.Initial
		key     string
	}{
		{ring, model.Initial{Beta: inf, Electrons: 4}, "initial.beta"}, {ring, model.Initial{Beta: inf}, "initial.beta"},
		{Quench(7, 1, 0), Warm, "model.sites"}, {Quench(13, 1, 0), model.Initial{Beta: inf}, "model.sites"},
	} {
		s, err := exact.New(Must(model.New(c.spec)), c.initial, contour.Grid{Dt: 0.1}, exact.Options{})
		if err == nil {
			_, err = s.Start(t.Context())
		}
		if refusal := (*model.Error)(nil); !errors.As(err, &refusal) || refusal.Key != c.key {
			t.Errorf("%+v: got %v, want a refusal of %s", c.initial, err, c.key)
		}
	}
}
