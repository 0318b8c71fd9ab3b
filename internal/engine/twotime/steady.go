package twotime

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/lags"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/propagate"
)

// Steady is a theory in a state that does not change. Every row is then the same, so there is only one, in the middle of
// its times. The formulas work on it as ever, and the equations are solved in frequency. Its argument g has the
// half of that row up to the diagonal, for all lines and then for the lagged equations.
type Steady struct {
	*Space
	Setting
	theory   Theory
	Channels []*reservoir.Stationary

	embedding [][2][]complex128 // per sector: Σ^R and Σ< of the reservoirs, at each frequency
	sampled   []history.Row     // the same as rows, once they are needed
	workers   []*steadyWorker
	field     []complex128
}

// Setting is what a Steady is made for.
type Setting struct {
	Grid *lags.Grid
	Run  reservoir.Ensemble
	Time float64 // at which the Hamiltonian is taken
	// Shape is that of the wide bands, for a theory that wants them as rows. Otherwise it is nil.
	Shape func(distance float64) float64
	// Damping is the width that a further, fictitious bath gives every level.
	Damping float64
}

// NewSteady takes all the memory.
func NewSteady(build Build, setting Setting, pool *parallel.Pool) *Steady {
	grid := setting.Grid
	s := &Space{Dt: grid.Dt, Rows: grid.Points, Mu: setting.Run.Mu, Pool: pool, rule: stencil.NewPiecewise(stencil.MaxPoints, grid.Dt, nil)}
	for k := 0; k < stencil.MaxPoints && (grid.Cusped || setting.Shape != nil); k++ {
		s.rule.Full.Ends[k] = grid.Dt * lags.Ends()[k]
	}
	m := &Steady{Space: s, Setting: setting}
	s.steady = m
	m.theory = build(s)
	for _, f := range s.allFunctions() {
		f.row = f.NewRow()
	}
	for _, l := range s.lines.items {
		l.recent = []recent{{sigma: l.NewOperand()}}
	}
	for range pool.Threads() {
		m.workers = append(m.workers, &steadyWorker{Work: grid.NewWork()})
	}
	s.point(grid.Points / 2)
	s.Times = grid.Points
	m.Channels = reservoir.Settle(m.theory.System(), setting.Run, setting.Time)
	for _, c := range m.Channels {
		c.Shape = setting.Shape
	}
	m.setEmbedding()
	return m
}

// Stationary returns the time at which a Steady takes the Hamiltonian, and whether the space is one.
func (s *Space) Stationary() (t float64, is bool) {
	if s.steady == nil {
		return 0, false
	}
	return s.steady.Time, true
}

// Centre is the middle of the frequencies of the electrons.
func (m *Steady) Centre() float64 { return m.Mu - m.theory.System().Frame() }

func (m *Steady) setEmbedding() {
	system := m.theory.System()
	size := system.N * system.N
	for range system.Sectors {
		m.embedding = append(m.embedding, [2][]complex128{make([]complex128, m.Rows*size), make([]complex128, m.Rows*size)})
	}
	for _, c := range m.Channels {
		for i := range m.Rows {
			omega := m.Centre() + m.Grid.Frequency(i)
			retarded := complex(real(c.Retarded(complex(omega, 0))), -c.Width(omega)/2)
			c.Add(m.embedding[c.Sector][0][i*size:], system.N, retarded)
			c.Add(m.embedding[c.Sector][1][i*size:], system.N, complex(0, -2*imag(retarded)*c.Occupation(omega)))
		}
	}
}

// AddReservoirs adds their self-energy to the row of each sector, in a Steady.
func (s *Space) AddReservoirs(rows []*history.Row) {
	m, l := s.steady, s.Layout(s.steady.theory.System().N)
	for sector := len(m.sampled); sector < len(rows); sector++ {
		row, spectral := l.NewRow(), slices.Clone(m.embedding[sector][0])
		for i := range m.Rows {
			linalg.AddAdjoint(l.N, l.Block(spectral, i), -1, 1)
		}
		m.workers[0].Inverse(row.Retarded, spectral, m.Centre())
		m.workers[0].Inverse(row.Lesser, m.embedding[sector][1], m.Centre())
		m.sampled = append(m.sampled, *row)
	}
	for sector, row := range rows {
		kernel.Axpy(row.Lesser, 1, m.sampled[sector].Lesser)
		kernel.Axpy(row.Retarded, 1, m.sampled[sector].Retarded)
	}
}

// iterated lists the functions that g has.
func (m *Steady) iterated() (all []*function) {
	for _, l := range m.lines.items {
		all = append(all, &l.function)
	}
	for _, q := range m.equations() {
		if q.family.Lagged {
			all = append(all, &q.function)
		}
	}
	return all
}

// pack returns the g of the rows.
func (m *Steady) pack() (g []complex128) {
	for _, f := range m.iterated() {
		g = append(append(g, f.Range(f.row.Lesser, 0, m.Step+1)...), f.Range(f.row.Retarded, 0, m.Step+1)...)
	}
	return g
}

// unpack sets the rows, and returns their y.
func (m *Steady) unpack(g []complex128) []complex128 {
	for _, f := range m.iterated() {
		for _, list := range [2][]complex128{f.row.Lesser, f.row.Retarded} {
			g = g[copy(f.Range(list, 0, m.Step+1), g):]
			for j := m.Step + 1; j < m.Rows; j++ {
				linalg.Adjoint(f.N, f.Block(list, j), f.Block(list, 2*m.Step-j), -1)
			}
		}
	}
	y := m.vector()
	for _, l := range m.lines.items {
		l.density(l.own(y), l.row, m.Step)
		linalg.AddAdjoint(l.N, l.own(y), 1, 0.5)
	}
	m.theory.Rest(y)
	return y
}

// Guess returns the g of the mean field of some density matrices, without any other self-energy. It needs a Damping.
func (m *Steady) Guess(rho []complex128) []complex128 {
	m.field = m.guessField(m.theory, rho)
	m.solveLines(true)
	return m.pack()
}

// Iterate returns the solution of the equations with the self-energies of g.
func (m *Steady) Iterate(g []complex128) []complex128 {
	y := m.unpack(g)
	m.field = m.vector()
	m.theory.Field(m.field, y)
	return m.solve()
}

// IterateHeld is Iterate under the field of Guess, which holds the order of a seed while the rest settles.
func (m *Steady) IterateHeld(g []complex128) []complex128 {
	m.unpack(g)
	return m.solve()
}

func (m *Steady) solve() []complex128 {
	m.theory.Sigma()
	m.solveLines(false)
	return m.pack()
}

// Transfer returns the g of another Steady of the same theory, whose step is the same or twice as long.
func (m *Steady) Transfer(from *Steady, g []complex128) []complex128 {
	from.unpack(g)
	for i, f := range m.iterated() {
		other := from.iterated()[i]
		for c, list := range [2][]complex128{f.row.Lesser, f.row.Retarded} {
			clear(list)
			for j := range m.Step + 1 { // from the side of the positive lags alone
				const points = 6
				x := float64(from.Step) - m.Grid.Lag(j)/from.Dt
				first := min(int(x)+1-points/2, from.Step+1-points)
				for k, w := range stencil.Interpolation(points, x-float64(first)) {
					if first >= 0 {
						kernel.Axpy(f.Block(list, j), complex(w, 0), f.Block(components(other.row)[c], first+k))
					}
				}
			}
		}
	}
	return m.pack()
}

// Tail is how large the functions of the last Iterate still are in the outer fifth of their lags, each against its largest value.
// A pseudo-particle may outlast the grid, but not its self-energy.
func (m *Steady) Tail() (worst float64) {
	measure := func(f *function, row *history.Row) {
		largest := max(linalg.MaxAbs(row.Lesser), linalg.MaxAbs(row.Retarded))
		if largest > 1e-12 {
			worst = max(worst, linalg.MaxAbs(f.Range(row.Lesser, 0, m.Step/5))/largest, linalg.MaxAbs(f.Range(row.Retarded, 0, m.Step/5))/largest)
		}
	}
	for _, l := range m.lines.items {
		if l.kind.Statistics == dlr.Ordered {
			measure(&l.function, &l.recent[0].sigma.Row)
		} else {
			measure(&l.function, l.row)
		}
	}
	for _, q := range m.equations() {
		measure(&q.function, q.row)
	}
	return worst
}

// Local returns G^R and G< of the electrons within the cell, as a local part for each frequency. It follows an Iterate.
func (m *Steady) Local() (retarded, lesser []complex128) {
	system, w := m.theory.System(), m.workers[0]
	size, local := system.N*system.N, system.Sectors*system.N*system.N
	retarded, lesser = make([]complex128, m.Rows*local), make([]complex128, m.Rows*local)
	for block, f := range m.output {
		values := w.lists(f.N)
		if m.First().Statistics == dlr.Fermions {
			m.First().members[block].dyson(w, false)
		} else {
			w.Later(values[0], f.row.Retarded, m.Centre())
			w.Whole(values[1], f.row.Lesser, m.Centre())
		}
		for c, sum := range [2][]complex128{retarded, lesser} {
			for i := range m.Rows {
				kernel.Axpy(sum[i*local+block/system.Momenta*size:][:size], complex(1/float64(system.Momenta), 0), values[c][i*size:])
			}
		}
	}
	return retarded, lesser
}

// Measure returns the observables of g. Its currents from reservoirs are not set.
func (m *Steady) Measure(g []complex128) *propagate.Slice {
	y, slice := m.unpack(g), m.theory.System().NewSlice()
	m.theory.Sigma()
	m.Times = m.Step + 1
	m.theory.Measure(slice, y, slices.Clone(m.Probe(m.theory.Sigma)))
	m.Times = m.Rows
	slice.OneBodyEnergy = slice.Hamiltonian.OneBodyEnergy(&slice.State)
	return slice
}

// occupation is that of the fictitious bath at a frequency from μ.
func (m *Steady) occupation(omega float64) float64 { return dlr.Fermi(m.Run.Beta * omega) }

// thermal is -i G<(0) of a row of a free boson in equilibrium, from its element of the field.
func (m *Steady) thermal(level float64) float64 {
	return -1/math.Expm1(m.Run.Beta*math.Abs(level)) - flag(level < 0)
}
