package output

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// column is a column of observables.csv.
type column struct {
	name  string
	value func(*propagate.Slice) float64
}

// The positions of N, energy_one_body and n_1.
const (
	electronsColumn = 1
	oneBodyColumn   = 3
	firstDensity    = 6
)

// columns is a list in the making.
type columns []column

func (c *columns) add(name string, value func(*propagate.Slice) float64) {
	*c = append(*c, column{name, value})
}

func (c *columns) numbered(prefix string, count int, value func(s *propagate.Slice, i int) float64) {
	for i := range count {
		c.add(fmt.Sprint(prefix, i+1), func(s *propagate.Slice) float64 { return value(s, i) })
	}
}

// observables ends with the columns that the stepper describes.
func observables(m *model.Model, d propagate.Description) []column {
	c := columns{
		{"t", func(s *propagate.Slice) float64 { return s.Time }},
		{"N", (*propagate.Slice).Electrons},
		{"energy", (*propagate.Slice).Energy},
		{"energy_one_body", func(s *propagate.Slice) float64 { return s.OneBodyEnergy }},
		{"energy_interaction", func(s *propagate.Slice) float64 { return s.InteractionEnergy }},
		{"work", func(s *propagate.Slice) float64 { return s.Work }},
	}
	c.numbered("n_", m.Sites(), func(s *propagate.Slice, i int) float64 { return real(s.Density.At(i, i)) })
	if d.Spins {
		c.numbered("n_up_", m.Sites(), func(s *propagate.Slice, i int) float64 { return real(s.Density.At(i, i)+s.Spin.At(i, i)) / 2 })
		c.numbered("n_down_", m.Sites(), func(s *propagate.Slice, i int) float64 { return real(s.Density.At(i, i)-s.Spin.At(i, i)) / 2 })
		c.add("Sz", func(s *propagate.Slice) float64 { return real(linalg.Trace(s.Spin.N, s.Spin.Data)) / 2 })
	}
	if molecule := m.Molecule(); molecule != nil {
		c.addDipoles(molecule)
	} else {
		c.addCurrents(m)
		c.add("double_occupancy", func(s *propagate.Slice) float64 {
			return floats.Sum(s.DoubleOccupancy) / float64(len(s.DoubleOccupancy))
		})
		c.numbered("double_occupancy_", m.Sites(), func(s *propagate.Slice, i int) float64 { return s.DoubleOccupancy[i] })
	}
	c.numbered("lead_current_", len(m.Leads()), func(s *propagate.Slice, i int) float64 { return s.Inflow[i] })
	if m.Leads() != nil || d.Open {
		c.add(electronsIn, func(s *propagate.Slice) float64 { return s.ElectronsIn })
		c.add(energyIn, func(s *propagate.Slice) float64 { return s.EnergyIn })
	}
	c.numbered("drive_", len(m.Hamiltonian().Drives), func(s *propagate.Slice, i int) float64 { return s.Hamiltonian.Drives[i] })
	for i, name := range d.Columns {
		c.add(name, func(s *propagate.Slice) float64 { return s.Extra[i] })
	}
	return c
}

// The columns of what has come in from leads.
const (
	electronsIn = "N_in"
	energyIn    = "energy_in"
)

const axes = "xyz"

func (c *columns) addCurrents(m *model.Model) {
	if count := len(m.KPoints()); count > 0 || m.Bethe() {
		for axis := range max(1, count) {
			c.add("current_"+axes[axis:axis+1], func(s *propagate.Slice) float64 { return s.Hamiltonian.Current(axis, &s.State) })
		}
		return
	}
	for i, b := range m.Bonds() {
		c.add(fmt.Sprintf("current_%d_%d", b.From+1, b.To+1), func(s *propagate.Slice) float64 {
			_, current := s.Hamiltonian.Flow(i, &s.State)
			return current
		})
	}
}

// addDipoles adds the moments of the electrons, whose charge is -1.
func (c *columns) addDipoles(molecule *model.Molecule) {
	for axis, x := range molecule.Positions {
		if x == nil {
			continue
		}
		c.add("dipole_"+axes[axis:axis+1], func(s *propagate.Slice) (moment float64) {
			for i, row := range x {
				for j, v := range row {
					moment -= v * real(s.Density.At(j, i))
				}
			}
			return moment
		})
	}
}
