package timelocal

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Moment is what a Contact needs to measure a step. Its lists are in the layout of y.
type Moment struct {
	Step      int
	Rho       []complex128
	Field     []complex128
	Collision []complex128 // of all but the wide bands; may be nil
	Weight    func(block int) float64
}

// Flows is what comes in from the wide bands, per time. Under MPI it is that of the blocks that are Mine.
type Flows struct {
	Sites  []float64 // electrons, at each
	Leads  []float64 // electrons, from each
	Heats  []float64 // from each lead; NaN where that is infinite
	Energy float64   // of the system without the contacts
}

// NewFlows returns zeros.
func (c *Contact) NewFlows() *Flows {
	leads := len(c.System.H.Biases)
	return &Flows{Sites: make([]float64, c.System.Sites), Leads: make([]float64, leads), Heats: make([]float64, leads)}
}

// Measure returns the flows into the system's own blocks, which must be at the time of the step. The collision term of one
// channel is w x†, and all traces are products of such vectors.
func (c *Contact) Measure(m Moment) *Flows {
	f, s, n := c.NewFlows(), c.System, c.n
	length := n * c.Channels
	vectors := lists(5, length)
	sums, partners, fields, echoes, memories := vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
	for block, a := range c.Blocks[:s.Blocks()] {
		if !a.Mine {
			continue
		}
		w, weight := c.Coupling(a.Sector, m.Step), -2*m.Weight(block)
		c.setProduct(partners, m.Rho[a.At:], w)
		for at, sum := range c.sumPoles(sums, c.Values(a, m.Step)) {
			partners[at] = partners[at]/2 - w[at]/4 - sum
		}
		c.setProduct(fields, m.Field[a.At:], w)
		if m.Collision != nil {
			c.setProduct(echoes, m.Collision[a.At:], w)
		}
		if a.memories != nil {
			c.sumPoles(memories, c.Memory(a, m.Step))
		}
		for i, mode := range c.Modes(a.Sector) {
			of := func(list []complex128) []complex128 { return list[i*n:][:n] }
			inflow := real(dot(of(partners), of(w)))
			energy := real(dot(of(partners), of(fields)) + 0.5i*dot(of(echoes), of(w)) - dot(of(memories), of(w)))
			f.Energy += weight * (energy + s.Frame()*mode.Charge*inflow)
			for k, row := range mode.Rows {
				f.Sites[mode.Sites[k]] += weight * mode.Charge * real(of(w)[row]*cmplx.Conj(of(partners)[row]))
			}
			if mode.Index != reservoir.Bath {
				f.Leads[mode.Index] += weight * mode.Charge * inflow
			}
			if mode.Heat {
				f.Heats[mode.Index] += weight * (energy - c.Level(mode)*inflow + c.contactPower(a, m.Step, i) + c.crossing(w, partners, sums, i))
			}
		}
	}
	return f
}

// dot is x† y.
func dot(x, y []complex128) complex128 { return kernel.Dot(y, x) }

// crossing is the part of a channel's heat that goes on into the others. Its logarithms cancel pair by pair.
func (c *Contact) crossing(w, partners, sums []complex128, channel int) (sum float64) {
	of := func(list []complex128, i int) []complex128 { return list[i*c.n:][:c.n] }
	own := of(w, channel)
	for i := range c.Channels {
		overlap := dot(of(w, i), own)
		sum += real(0.5i * overlap * (dot(own, of(partners, i)) - dot(own, of(w, i))/4 - dot(of(sums, channel), of(w, i))))
	}
	return sum
}

// contactPower is the part of a channel's heat that changes the energy of its contact. At the instant of a jump it is infinite.
func (c *Contact) contactPower(a *Amplitudes, step, channel int) (sum float64) {
	n, last := c.n, 0.0
	w, slope := c.Coupling(a.Sector, step)[channel*n:][:n], make([]complex128, n)
	level := c.Level(c.Modes(a.Sector)[channel])
	for l, rate := range c.Rates {
		at := channel + c.Channels*l
		b := c.Values(a, step)[at*n:][:n]
		c.setProduct(slope, a.fields[c.slot(step)], b)
		kernel.Axpy(slope, complex(-level, -rate), b)
		kernel.Axpy(slope, 1, w)
		if a.memories != nil {
			kernel.Axpy(slope, 1, c.Memory(a, step)[at*n:])
		}
		last = c.Weights[at] * real(dot(slope, w))
		sum += last
	}
	if math.Abs(float64(step)-c.Seam) < 1e-6 && math.Abs(last) > 1e-6*c.Top*real(dot(w, w)) {
		return math.NaN()
	}
	return sum
}

// Report adds the flows to a slice, and to the values of reservoir.Columns.
func (f *Flows) Report(m *model.Model, s *propagate.Slice, columns []float64) {
	s.EnergyInflow += f.Energy
	if s.Sources != nil {
		floats.Add(s.Sources, f.Sites)
	}
	for i, inflow := range f.Leads {
		reservoir.Report(m, s, columns, i, inflow, f.Heats[i])
	}
	if m.Bath().Gamma > 0 {
		reservoir.Report(m, s, columns, reservoir.Bath, floats.Sum(f.Sites)-floats.Sum(f.Leads), 0)
	}
}

// Through returns the energy per time that the wide bands bring by way of another self-energy, from its collision term and, for each block that is Mine, any J.
func (c *Contact) Through(m Moment, memory func(block int) []complex128) (energy float64) {
	work := make([]complex128, c.n*c.Channels)
	for block, a := range c.Blocks[:c.System.Blocks()] {
		if a.Mine {
			w := c.Coupling(a.Sector, m.Step)
			echo := linalg.TraceProduct(c.n, m.Collision[a.At:], c.Width(a.Sector, m.Step))
			if memory != nil {
				c.sumPoles(work, memory(block))
			}
			energy -= 2 * m.Weight(block) * real(0.5i*cmplx.Conj(echo)-dot(work, w))
		}
	}
	return energy
}
