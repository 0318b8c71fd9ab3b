package output

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// column is one of observables.csv.
type column struct {
	name  string
	value func(*propagate.Slice) float64
}

// firstDensity is the position of n_1.
const firstDensity = 6

// observables ends with the columns that the stepper describes.
func observables(m *model.Model, extra []string) []column {
	columns := []column{
		{"t", func(s *propagate.Slice) float64 { return s.Time }},
		{"N", (*propagate.Slice).Electrons},
		{"energy", (*propagate.Slice).Energy},
		{"energy_one_body", func(s *propagate.Slice) float64 { return s.OneBodyEnergy }},
		{"energy_interaction", func(s *propagate.Slice) float64 { return s.InteractionEnergy }},
		{"work", func(s *propagate.Slice) float64 { return s.Work }},
	}
	numbered := func(prefix string, count int, value func(s *propagate.Slice, i int) float64) {
		for i := range count {
			columns = append(columns, column{fmt.Sprint(prefix, i+1), func(s *propagate.Slice) float64 { return value(s, i) }})
		}
	}
	numbered("n_", m.Sites(), func(s *propagate.Slice, i int) float64 { return real(s.Density.At(i, i)) })
	for _, b := range m.Bonds() {
		columns = append(columns, column{fmt.Sprintf("current_%d_%d", b.From+1, b.To+1), func(s *propagate.Slice) float64 {
			_, current := s.Hamiltonian.Flow(b, s.Density)
			return current
		}})
	}
	columns = append(columns, column{"double_occupancy", func(s *propagate.Slice) float64 {
		return floats.Sum(s.DoubleOccupancy) / float64(len(s.DoubleOccupancy))
	}})
	numbered("double_occupancy_", m.Sites(), func(s *propagate.Slice, i int) float64 { return s.DoubleOccupancy[i] })
	numbered("drive_", len(m.Hamiltonian().Drives), func(s *propagate.Slice, i int) float64 { return s.Hamiltonian.Drives[i] })
	for i, name := range extra {
		columns = append(columns, column{name, func(s *propagate.Slice) float64 { return s.Extra[i] }})
	}
	return columns
}
