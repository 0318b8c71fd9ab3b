package kadanoffbaym_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// perSite records the energy, the double occupancy and the current along the first axis, for a site.
func perSite(t *testing.T, spec model.Spec, initial model.Initial, name string) (rows [][]complex128) {
	m, grid := Must(model.New(spec)), contour.Grid{Dt: 0.03, Steps: 25}
	var s propagate.Stepper = Must(kadanoffbaym.New(m, initial, grid, SelfEnergies[name], kadanoffbaym.Options{CorrectorTolerance: 1e-11}))
	if name == "hartree-fock" {
		s = Must(kadanoffbaym.NewHartreeFock(m, initial, grid, kadanoffbaym.Options{}))
	}
	trace := Record(t, m, grid, s, propagate.ObserverFunc(func(s *propagate.Slice) error {
		sites := float64(m.Sites())
		rows = append(rows, []complex128{complex(s.Energy()/sites, s.Hamiltonian.Current(0, &s.State)/sites), complex(s.DoubleOccupancy[0], s.Work/sites), s.Density.Data[0]})
		return nil
	}))
	Below(t, name+": the largest residual", trace.Worst(), 1e-5)
	return rows
}

func TestMeshOfKPointsEqualsThePeriodicLattice(t *testing.T) {
	pulse := []model.Drive{
		{Term: model.Field, Value: func(t float64) float64 { return 1.5 * math.Cos(3*t) }},
		{Term: model.HubbardU, Value: func(t float64) float64 { return 0.5 * t }},
	}
	for name := range SelfEnergies {
		for _, c := range []struct{ cell, mesh []int }{{[]int{1}, []int{4}}, {[]int{2}, []int{2}}, {[]int{1, 1}, []int{3, 4}}} {
			if len(c.cell) > 1 && name != "second-born" {
				continue
			}
			t.Run(fmt.Sprint(name, c), func(t *testing.T) {
				infinite, initial := model.Spec{Shape: c.cell, KPoints: c.mesh, Hopping: 1, U: []float64{1.2}, NeighbourV: 0.3, Drives: pulse}, Warm
				finite := infinite
				finite.KPoints, finite.Shape, finite.Periodic = nil, slices.Clone(c.mesh), slices.Repeat([]bool{true}, len(c.mesh))
				if c.cell[0] == 2 {
					infinite.OnSiteUp = []float64{0.5, -0.1}
					finite.Shape[0], finite.OnSiteUp = 4, slices.Repeat(infinite.OnSiteUp, 2)
				}
				Below(t, "the difference", Distance(perSite(t, infinite, initial, name), perSite(t, finite, initial, name), 1), 1e-9)
			})
		}
	}
}

// At half filling in a cell of two sites, the gap Δ of a Néel state solves U mean(1 / (2 E_k)) tanh(β E_k / 2) = 1.
func TestSeedFindsTheNeelState(t *testing.T) {
	const u, points = 3.0, 8
	m := Must(model.New(model.Spec{Shape: []int{2}, KPoints: []int{points}, Hopping: 1, U: []float64{u}}))
	for _, beta := range []float64{6, math.Inf(1)} {
		s := Must(kadanoffbaym.NewHartreeFock(m, model.Initial{Beta: beta, Electrons: 2, Seed: m.Staggered()}, contour.Grid{Dt: 0.02}, kadanoffbaym.Options{}))
		gap, sum := u*real(Must(s.Start(t.Context())).State.Spin.At(0, 0))/2, 0.0
		for k := range points {
			energy := math.Hypot(gap, 2*math.Cos(math.Pi*float64(k)/points))
			sum += u * math.Tanh(beta*energy/2) / (2 * energy) / points
		}
		Near(t, "the gap equation", sum, 1, 1e-9)
	}
}
