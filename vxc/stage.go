package vxc

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

const (
	nodes    = len(rungekutta.Nodes)
	lastNode = nodes - 1 // the end of the last step, where all is measured

	onGrid     = rungekutta.Stages // the index of the stage that measures
	stageCount = onGrid + 1
)

// moment is the equal-time state at one evaluation of the integrator. The diagonal is stepped
// first; the columns then read its moments.
type moment struct {
	index, node int
	t           float64
	h           *model.Hamiltonian
	system      *meanfield.System
	equation    timelocal.Equation
	n           int

	all    matrices     // of all blocks
	aux    []complex128 // valid until the next stage
	blocks []*stage

	occupations [2][]float64 // of each spin and site
}

// matrices are lists of blocks.
type matrices struct {
	rho      []complex128
	g, f     []complex128 // iρ, and F<(t,t)
	mean     []complex128 // h + V_H
	exchange []complex128 // Σx; empty unless the field reads it
}

// stage is a moment, with one block of each list.
type stage struct {
	*moment
	matrices
	sector, point int
}

// newStage returns the stage of the first block, at the time of a system.
func (p *problem) newStage(index, node int, system *meanfield.System, exchange bool) *stage {
	list := func() []complex128 { return make([]complex128, system.Size()) }
	m := &moment{index: index, node: node, h: system.H, system: system, equation: p.equation(p.bonds), n: p.n}
	m.all = matrices{rho: list(), g: list(), f: list(), mean: list()}
	if exchange {
		m.all.exchange = list()
	}
	for at := range system.Blocks() {
		block := func(list []complex128) []complex128 {
			return list[min(len(list), at*p.n*p.n):min(len(list), (at+1)*p.n*p.n)]
		}
		own := matrices{block(m.all.rho), block(m.all.g), block(m.all.f), block(m.all.mean), block(m.all.exchange)}
		m.blocks = append(m.blocks, &stage{m, own, at / system.Momenta, at % system.Momenta})
	}
	return m.blocks[0]
}

// load takes ρ and the diagonal's variables from the integrator's vector.
func (m *moment) load(y []complex128) {
	all := &m.all
	m.aux = y[copy(all.rho, y):]
	for k, v := range all.rho {
		all.g[k] = complex(-imag(v), real(v))
	}
	m.system.HartreeField(all.mean, all.rho)
	for spin := range m.occupations {
		m.occupations[spin] = m.occupations[spin][:0]
		for site := range m.system.Sites {
			m.occupations[spin] = append(m.occupations[spin], m.system.SpinDensity(site, spin))
		}
	}
	if all.exchange != nil {
		copy(all.exchange, m.system.Potentials(all.rho, vertex.Exchange))
	}
}

// evaluate is the equal-time equation of motion.
func (m *moment) evaluate(diagonal line, dy, y []complex128) {
	m.load(y)
	m.setProducts(diagonal, dy[len(m.all.rho):])
	m.densitySlope(dy)
}

func (m *moment) setProducts(diagonal line, auxSlope []complex128) {
	clear(m.all.f)
	for _, st := range m.blocks {
		diagonal.product(st, st.f, st.g, m.aux, auxSlope)
	}
}

// densitySlope has F<(t,t) as its collision term.
func (m *moment) densitySlope(slope []complex128) {
	m.equation.Slope(slope, m.all.mean, m.all.rho, m.all.f)
}

// measure fills the part of a slice that ρ and F give, and returns the energy of exchange and correlation. By the
// formula of Galitskii and Migdal, that is half of Im tr F<(t,t).
// In a Nambu basis, the rows of holes have the exchange with the vacuum in F, unless the field says otherwise.
func (m *moment) measure(slice *propagate.Slice, withVacuum bool) (energy float64) {
	s := m.system
	if withVacuum && s.Kind == basis.Nambu {
		exchange := s.Potentials(m.all.rho, vertex.Exchange)
		energy = (s.Expectation(exchange, m.all.rho) - s.Mean(exchange, m.all.rho)) / 2
	}
	s.MeasureParts(slice, m.all.rho, vertex.Hartree)
	for i := range s.Sites {
		energy += imag(s.SiteTrace(m.all.f, i)) / 2
	}
	slice.InteractionEnergy += energy
	return energy
}

// addMean adds (h + V_H) x to y, for matrices with any number of columns.
func (st *stage) addMean(y, x []complex128) { st.equation.AddProduct(y, st.mean, x) }

// spin names the sector in a sample.
func (st *stage) spin() model.Spin { return st.system.SpinOf(st.sector) }

// correlationFromEnergy is the double occupancy beyond n↑ n↓ of a field that gives nothing but F.
// With an intersite V, F does not tell the two interactions apart.
func (st *stage) correlationFromEnergy(site int) float64 {
	u := st.h.Interaction.U[site]
	switch {
	case !st.system.Vertex.OnSite():
		return math.NaN()
	case u == 0:
		return 0
	}
	return imag(st.system.SiteTrace(st.all.f, site)) / 2 / u
}

// timesMinusI turns i dy/dt into dy/dt.
func timesMinusI(v []complex128) {
	for k, x := range v {
		v[k] = complex(imag(x), -real(x))
	}
}

// nodeTime is exact at both ends of a step.
func nodeTime(node int, from, to float64) float64 {
	return seams.Span{From: from, To: to}.Time(rungekutta.Nodes[node])
}

// zeroed returns so many zeros, in the old list's memory if they fit.
func zeroed(old []complex128, length int) []complex128 {
	return append(old[:0], make([]complex128, length)...)
}
