package exact_test

import (
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func compareRotatedChain(t *testing.T, sites int, initial model.Initial) {
	c, grid := NewRotatedChain(sites, 2), contour.Grid{Dt: 0.02, Steps: 9}
	got, want := run(t, c.Molecule, initial, grid), run(t, c.Lattice, initial, grid)
	Near(t, "the initial energy", got.Equilibrium.Energy, want.Equilibrium.Energy, 1e-11)
	Below(t, "the difference of the densities", Distance(c.OnSites(got.Density), want.Density, 1), 1e-10)
	Below(t, "the difference of the energies", Distance(got.Energy, want.Energy, 1), 1e-10)
	Below(t, "the largest residual", got.Worst(), 1e-9)
}

func TestHubbardChainIsTheSameInRotatedOrbitals(t *testing.T) {
	compareRotatedChain(t, 4, Warm)
	compareRotatedChain(t, 7, ground(5))
}

// Two electrons in a gerade and an ungerade orbital mix only the two closed shells.
func TestMinimalHydrogenMoleculeMatchesItsClosedForm(t *testing.T) {
	const core, low, high, j11, j22, j12, k12 = 0.71, -1.25, -0.48, 0.67, 0.70, 0.66, 0.18
	spec := model.Spec{H: [][]complex128{{low, 0}, {0, high}}, Molecule: &model.Molecule{Core: core, Integrals: []float64{
		j11, 0, 0, j12, 0, k12, k12, 0, 0, k12, k12, 0, j12, 0, 0, j22,
	}}}
	e, half := run(t, spec, ground(2), contour.Grid{Dt: 0.1}).Equilibrium, high-low+(j22-j11)/2
	Near(t, "the energy", e.Energy, core+2*low+j11+half-math.Hypot(half, k12), 1e-13)
	Near(t, "the upper occupation", real(e.State.Density.At(1, 1)), 1-half/math.Hypot(half, k12), 1e-12)
}

func TestWholeTurnsOfAKickChangeNothing(t *testing.T) {
	kicked := func(size float64) [][]complex128 {
		spec := RandomMolecule(3, 1)
		spec.Drives[1] = model.Drive{Term: model.OnSite, Sites: []int{1}, Kick: size}
		return run(t, spec, ground(2), contour.Grid{Dt: 0.05, Steps: 9}).Density
	}
	Below(t, "the difference", Distance(kicked(0.5), kicked(0.5+2e5*math.Pi), 1), 1e-9)
}

func TestMoleculeDoesNotDependOnThreads(t *testing.T) {
	m, grid := Must(model.New(RandomMolecule(9, 0.5))), contour.Grid{Dt: 0.01}
	var states [][]propagate.Array
	for _, threads := range []int{1, 3} {
		s := Must(exact.New(m, neel(9), grid, exact.Options{Threads: threads}))
		Must(s.Start(t.Context()))
		if err := s.Step(&propagate.Slice{Step: 1, Time: grid.Dt, State: m.NewState(true)}); err != nil {
			t.Fatal(err)
		}
		states = append(states, s.State())
	}
	if !reflect.DeepEqual(states[0], states[1]) {
		t.Error("three threads give other bits")
	}
}

func BenchmarkMoleculeGroundState(b *testing.B) {
	for _, size := range [][2]int{{6, 4}, {8, 8}, {10, 10}, {12, 12}} {
		b.Run(fmt.Sprintf("%d orbitals, %d electrons", size[0], size[1]), func(b *testing.B) {
			spec := RandomMolecule(size[0], 0.3)
			spec.Drives = nil
			m := Must(model.New(spec))
			for b.Loop() {
				Must(Must(exact.New(m, ground(float64(size[1])), contour.Grid{Dt: 0.1}, exact.Options{})).Start(b.Context()))
			}
		})
	}
}
