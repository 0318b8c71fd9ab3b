package theory

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// measurement is a slice in the making. Every energy and inflow of a term follows from its collision term I = Σ * G at equal
// times. The step has given the sum over all terms. So the terms are measured from the last to the first, and each
// takes its part off that sum: the first, which is the costly one, is what remains.
type measurement struct {
	*electrons
	slice        *propagate.Slice
	y, collision []complex128
	term         int       // that is being measured
	columns      []float64 // its part of the slice's Extra

	remaining, own []float64 // Im I_ii of each site, for both spins
	firstColumns   []int     // of each term, and the end
	inner, outer   []term    // all but the reservoirs, and those
	rowed          bool      // a reservoir has rows
	sources        bool      // a term reports its inflow by site
	field          []complex128
	setInner       func()

	unit, none model.Interaction
}

func (m *measurement) bind(e *electrons) {
	sites := e.system.Sites
	*m = measurement{
		electrons: e, remaining: make([]float64, sites), own: make([]float64, sites), firstColumns: []int{0},
		unit: e.system.Vertex.Unit(), none: model.Interaction{U: make([]float64, sites)},
	}
	m.setInner = func() { e.sum(m.inner) }
}

func (m *measurement) enter(t term) {
	own := t.traits()
	m.firstColumns, m.sources = append(m.firstColumns, m.firstColumns[len(m.firstColumns)-1]+len(own.columns)), m.sources || own.sources
	if own.reservoir {
		m.outer = append(m.outer, t)
	} else {
		m.inner = append(m.inner, t)
	}
	m.rowed = m.rowed || own.reservoir && !own.rowless
}

func (e *electrons) Measure(slice *propagate.Slice, y, collision []complex128) {
	e.system.Measure(slice, y)
	e.measurement.traceInto(e.measurement.remaining, collision)
	e.measurement.begin(slice, y, collision)
	e.measureTerms()
}

func (e *electrons) measureTerms() {
	m, slice := &e.measurement, e.measurement.slice
	for i, t := range slices.Backward(e.terms) {
		m.term, m.columns = i, slice.Extra[m.firstColumns[i]:m.firstColumns[i+1]]
		t.measure(m)
	}
}

func (m *measurement) begin(slice *propagate.Slice, y, collision []complex128) {
	m.slice, m.y, m.collision = slice, y, collision
	slice.PhononEnergy, slice.EnergyInflow = 0, 0
	slice.Extra = append(slice.Extra[:0], make([]float64, m.firstColumns[len(m.terms)])...)
	if m.sources {
		slice.Sources = append(slice.Sources[:0], make([]float64, m.system.Sites)...)
	}
	if m.outer == nil || m.withoutSigma {
		return
	}
	m.field = append(m.field[:0], y...)
	m.Field(m.field, y)
	if m.rowed && m.dressed() {
		m.space.Convolve(m.setInner)
	}
}

// dressed reports whether the energy that a reservoir brings has a part from the other terms.
func (m *measurement) dressed() bool {
	_, steady := m.space.Stationary()
	return !m.space.Imaginary && !steady && m.inner != nil
}

func (m *measurement) traceInto(dst []float64, collision []complex128) {
	for i := range dst {
		dst[i] = imag(m.system.SiteTrace(collision, i))
	}
}

// take probes a self-energy, and takes it off the remainder. It returns its whole collision term.
func (m *measurement) take(set func()) []complex128 {
	collision := m.probe(set)
	m.traceInto(m.own, collision)
	floats.Sub(m.remaining, m.own)
	return collision
}

// share returns Im I_ii of the term at each site.
func (m *measurement) share() []float64 {
	if m.term == 0 && !m.withoutSigma {
		return m.remaining
	}
	m.take(m.alone[m.term])
	return m.own
}

// interaction measures a term that is linear in the interaction at its first argument. By the formula of Galitskii and Migdal,
// its energy is half of Im tr I. The part of that which U_i multiplies belongs to the double occupancy.
func (m *measurement) interaction() {
	share, u := m.share(), m.system.H.Interaction.U
	m.slice.InteractionEnergy += floats.Sum(share) / 2
	if !m.system.Vertex.OnSite() || slices.ContainsFunc(u, func(u float64) bool { return math.Abs(u) < 1e-4 }) {
		m.addDoubles(m.unit, 0.5)
		return
	}
	for i, v := range share {
		m.slice.DoubleOccupancy[i] += v / 2 / u[i]
	}
}

// addDoubles adds a multiple of the term's Im I_ii, with another U at its first argument, to the double occupancies.
func (m *measurement) addDoubles(left model.Interaction, factor float64) {
	if m.system.Vertex.Dense() { // such an interaction has no U
		for i := range m.slice.DoubleOccupancy {
			m.slice.DoubleOccupancy[i] = math.NaN()
		}
		return
	}
	m.left, m.leftWhole = left, false
	collision := m.probe(m.alone[m.term])
	m.left, m.leftWhole = m.system.H.Interaction, true
	for i := range m.slice.DoubleOccupancy {
		m.slice.DoubleOccupancy[i] += factor * imag(m.system.SiteTrace(collision, i))
	}
}

// reservoir measures the self-energy of one reservoir, and sets the electrons per time that it brings to each site:
// -2 Re I_ii. The energy is the same with I * (F + Σ) in the place of I, where Σ has all terms but the reservoirs.
// That is the system's own energy, without the contact, whose energy is infinite for a wide band.
func (m *measurement) reservoir(set func(), inflow []float64) {
	collision := m.take(set)
	for i := range inflow {
		inflow[i] = -2 * m.system.DensityChange(collision, i)
	}
	if m.withoutSigma {
		return
	}
	m.slice.EnergyInflow += m.system.Frame()*floats.Sum(inflow) - 2*m.system.Mean(collision, m.field) - m.space.ThroughProbe(collision)
	if m.dressed() {
		m.slice.EnergyInflow -= 2 * m.trace(m.space.ProbeFurther())
	}
}

// trace is the real part of that of a list, for both spins and per cell.
func (e *electrons) trace(list []complex128) (sum float64) {
	for at := 0; at < e.system.Size(); at += e.system.N * e.system.N {
		sum += e.system.Weight() * real(linalg.Trace(e.system.N, list[at:]))
	}
	return sum
}
