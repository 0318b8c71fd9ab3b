package output

import (
	"fmt"
	"math/cmplx"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// column is a column of observables.csv.
type column struct {
	name  string
	value func(*propagate.Slice) float64
	// derive, in place of value, makes it from the row so far. Such columns come last, and a checkpoint does not hold them.
	derive func(row []float64) float64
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
	*c = append(*c, column{name: name, value: value})
}

func (c *columns) numbered(prefix string, count int, value func(s *propagate.Slice, i int) float64) {
	for i := range count {
		c.add(fmt.Sprint(prefix, i+1), func(s *propagate.Slice) float64 { return value(s, i) })
	}
}

// observables ends with the columns that the stepper describes, and the derived ones. Energies are in the units of the model's Spec.
func observables(m *model.Model, d propagate.Description) []column {
	var c columns
	c.add("t", func(s *propagate.Slice) float64 { return s.Time })
	c.add("N", (*propagate.Slice).Electrons)
	c.add("energy", (*propagate.Slice).Energy)
	c.add("energy_one_body", func(s *propagate.Slice) float64 { return s.OneBodyEnergy })
	c.add("energy_interaction", func(s *propagate.Slice) float64 { return s.InteractionEnergy })
	c.add("work", func(s *propagate.Slice) float64 { return s.Work })
	c.numbered("n_", m.Sites(), func(s *propagate.Slice, i int) float64 { return real(s.Density.At(i, i)) })
	if d.Spins {
		c.numbered("n_up_", m.Sites(), func(s *propagate.Slice, i int) float64 { return real(s.Density.At(i, i)+s.Spin.At(i, i)) / 2 })
		c.numbered("n_down_", m.Sites(), func(s *propagate.Slice, i int) float64 { return real(s.Density.At(i, i)-s.Spin.At(i, i)) / 2 })
		c.add("Sz", func(s *propagate.Slice) float64 { return real(linalg.Trace(s.Spin.N, s.Spin.Data)) / 2 })
	}
	if d.Transverse || m.SpinVectors() {
		c.addTransverse(m.Sites())
	}
	if d.Pairs {
		c.numbered("pair_", m.Sites(), func(s *propagate.Slice, i int) float64 { return cmplx.Abs(s.Pairs.At(i, i)) })
	}
	if p := m.Phonons(); p != nil && p.Displacements {
		c.numbered("displacement_", m.Sites(), func(s *propagate.Slice, i int) float64 { return s.Displacements[i] })
	}
	c.addDipoles(m)
	if m.Molecule() == nil {
		c.addCurrents(m)
		c.add("double_occupancy", func(s *propagate.Slice) float64 {
			return floats.Sum(s.DoubleOccupancy) / float64(len(s.DoubleOccupancy))
		})
		c.numbered("double_occupancy_", m.Sites(), func(s *propagate.Slice, i int) float64 { return s.DoubleOccupancy[i] })
	}
	c.numbered("lead_current_", len(m.Leads()), func(s *propagate.Slice, i int) float64 { return s.Inflow[i] })
	if m.Leads() != nil || d.Open || m.Freedom().Pairs || m.Bath().Spectrum != nil {
		c.add(electronsIn, func(s *propagate.Slice) float64 { return s.ElectronsIn })
		c.add(energyIn, func(s *propagate.Slice) float64 { return s.EnergyIn })
	}
	for i, name := range m.DriveNames() {
		c.add("drive_"+name, func(s *propagate.Slice) float64 { return s.Hamiltonian.Drives[i] })
	}
	for i, name := range d.Columns {
		c.add(name, func(s *propagate.Slice) float64 { return s.Extra[i] })
	}
	for i, each := range c {
		if IsEnergy(each.name) && m.Hbar() != 1 {
			c[i].value = func(s *propagate.Slice) float64 { return m.Hbar() * each.value(s) }
		}
	}
	for i := 0; i < m.Sites() && d.Spins; i++ {
		up, down := firstDensity+m.Sites()+i, firstDensity+2*m.Sites()+i
		c = append(c, column{name: fmt.Sprint("Sz_", i+1), derive: func(row []float64) float64 { return (row[up] - row[down]) / 2 }})
	}
	return c
}

// IsEnergy reports whether a column of observables is one.
func IsEnergy(name string) bool {
	return strings.HasPrefix(name, "energy") || name == "work" || strings.HasPrefix(name, "heat_current_") || strings.HasPrefix(name, "v_xc_") || strings.HasPrefix(name, "v_ks_")
}

// addTransverse has zeros for a run whose spins stay along z.
func (c *columns) addTransverse(sites int) {
	for axis, prefix := range []string{"Sx_", "Sy_"} {
		c.numbered(prefix, sites, func(s *propagate.Slice, i int) float64 {
			if s.Transverse[axis].N == 0 {
				return 0
			}
			return real(s.Transverse[axis].At(i, i)) / 2
		})
	}
}

// The columns of what has come in from leads.
const (
	electronsIn = "N_in"
	energyIn    = "energy_in"
)

const axes = "xyz"

func (c *columns) addCurrents(m *model.Model) {
	infinite := m.Momenta() > 0 || m.Bethe()
	for axis := 0; axis < m.Dimensions() && (infinite || m.Cartesian()); axis++ {
		c.add("current_"+axes[axis:axis+1], func(s *propagate.Slice) float64 { return s.Current(axis) })
	}
	if infinite {
		return
	}
	for i, b := range m.Bonds() {
		c.add(bondColumn(b), func(s *propagate.Slice) float64 {
			_, current := s.Hamiltonian.Flow(i, &s.State)
			return current
		})
	}
}

func bondColumn(b model.Bond) string { return fmt.Sprintf("current_%d_%d", b.From+1, b.To+1) }

// addDipoles adds the moments of the electrons, whose charge is -1, along the directions that have a position.
func (c *columns) addDipoles(m *model.Model) {
	for axis := range m.Dimensions() {
		var direction model.Vector
		direction[axis] = 1
		if m.Cartesian() && !m.Periodic(direction) || m.Molecule() != nil && m.Molecule().Positions[axis] != nil {
			c.add("dipole_"+axes[axis:axis+1], func(s *propagate.Slice) float64 { return -s.Hamiltonian.Position(axis, &s.State) })
		}
	}
}

// setRow sets the values that come from a slice, unless that is nil, and then the derived ones.
func setRow(row []float64, list []column, s *propagate.Slice) {
	for i, c := range list {
		switch {
		case c.derive != nil:
			row[i] = c.derive(row)
		case s != nil:
			row[i] = c.value(s)
		}
	}
}
