package selfenergy_test

import (
	"math"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// molecular lists the approximations that take a molecule, with the order of their error.
var molecular = []struct {
	name  string
	sigma selfenergy.SelfEnergy
	order float64
}{{"hartree-fock", nil, 2}, {"second-born", selfenergy.SecondBorn{}, 3}, {"gw", selfenergy.GW{}, 2}}

// moleculeCases are a driven and kicked molecule with spins that are alike, split, or given.
func moleculeCases(t *testing.T, test func(t *testing.T, spec func(coupling float64) model.Spec, initial model.Initial)) {
	restricted := func(coupling float64) model.Spec { return RandomMolecule(3, coupling) }
	split := func(coupling float64) model.Spec {
		spec := restricted(coupling)
		spec.OnSiteUp = []float64{0.8, -0.5, 0}
		spec.Drives = append(spec.Drives, model.Drive{Term: model.OnSite, Sites: []int{2}, Spin: model.Down, Value: math.Cos})
		return spec
	}
	t.Run("restricted", func(t *testing.T) { test(t, restricted, Warm) })
	t.Run("spin", func(t *testing.T) { test(t, split, Warm) })
	if !Thorough {
		return
	}
	t.Run("ground", func(t *testing.T) { test(t, restricted, model.Initial{Beta: math.Inf(1), Electrons: 2}) })
	t.Run("occupations", func(t *testing.T) {
		test(t, restricted, model.Initial{Up: []float64{1, 0.3, 0}, Down: []float64{0.6, 0, 0.9}})
	})
}

func approximate(m *model.Model, initial model.Initial, grid contour.Grid, sigma selfenergy.SelfEnergy) propagate.Stepper {
	if sigma == nil {
		return Must(kadanoffbaym.NewHartreeFock(m, initial, grid, kadanoffbaym.Options{}))
	}
	return Must(kadanoffbaym.New(m, initial, grid, sigma, kadanoffbaym.Options{CorrectorTolerance: 1e-11, Threads: 1}))
}

// recordSpins appends the spin to each density.
func recordSpins(t *testing.T, m *model.Model, grid contour.Grid, s propagate.Stepper) (trace *Trace) {
	var both [][]complex128
	trace = Record(t, m, grid, s, propagate.ObserverFunc(func(s *propagate.Slice) error {
		both = append(both, slices.Concat(s.Density.Data, s.Spin.Data))
		return nil
	}))
	trace.Density = both
	return trace
}

func TestMoleculeShowsTheOrderInTheCoupling(t *testing.T) {
	grid := contour.Grid{Dt: 0.03, Steps: 25}
	moleculeCases(t, func(t *testing.T, spec func(float64) model.Spec, initial model.Initial) {
		for _, c := range molecular {
			miss := func(coupling float64) (density, energy float64) {
				m := Must(model.New(spec(coupling)))
				got := recordSpins(t, m, grid, approximate(m, initial, grid, c.sigma))
				want := recordSpins(t, m, grid, Must(exact.New(m, initial, grid, exact.Options{})))
				return Distance(got.Density, want.Density, 1), Distance(got.Energy, want.Energy, 1)
			}
			strongDensity, strongEnergy := miss(0.03)
			weakDensity, weakEnergy := miss(0.015)
			Near(t, c.name+": the order of the density", math.Log2(strongDensity/weakDensity), c.order, 0.15)
			Near(t, c.name+": the order of the energy", math.Log2(strongEnergy/weakEnergy), c.order, 0.15)
		}
	})
}

func TestMoleculeConservesNumberAndEnergy(t *testing.T) {
	grid := contour.Grid{Dt: 0.02, Steps: 30}
	moleculeCases(t, func(t *testing.T, spec func(float64) model.Spec, initial model.Initial) {
		m := Must(model.New(spec(0.5)))
		for _, c := range molecular {
			Below(t, c.name+": the largest residual", Record(t, m, grid, approximate(m, initial, grid, c.sigma)).Worst(), 1e-8)
		}
	})
}

func TestHubbardChainIsTheSameInRotatedOrbitals(t *testing.T) {
	grid := contour.Grid{Dt: 0.02, Steps: 25}
	for _, up := range [][]float64{nil, {0.6}} { // a uniform splitting is the same in all bases
		chain := NewRotatedChain(3, 1.2)
		chain.Lattice.OnSiteUp, chain.Molecule.OnSiteUp = up, up
		molecule, lattice := Must(model.New(chain.Molecule)), Must(model.New(chain.Lattice))
		for _, c := range molecular {
			got, want := Record(t, molecule, grid, approximate(molecule, Warm, grid, c.sigma)), Record(t, lattice, grid, approximate(lattice, Warm, grid, c.sigma))
			Below(t, c.name+": the difference of the densities", Distance(chain.OnSites(got.Density), want.Density, 1), 1e-9)
			Below(t, c.name+": the difference of the energies", Distance(got.Energy, want.Energy, 1), 1e-9)
		}
	}
}
