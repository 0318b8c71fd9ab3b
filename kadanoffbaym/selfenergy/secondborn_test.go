package selfenergy_test

import (
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/linalg"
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
			exactLesser, exactGreater, exactErr := exact.Green(t.Context(), m, Warm, grid, 20, exact.Options{})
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
