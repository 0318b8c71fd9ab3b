package twotime

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// Matsubara is a theory on the imaginary branch alone. Its argument g has the Matsubara functions of
// all lines, and then of the lagged equations, one after another.
type Matsubara struct {
	*Space
	theory Theory
	atBeta []complex128
	sigma  []complex128 // of the last Evaluate, in the layout of g
}

// NewMatsubara takes the chemical potential that reservoirs have. The basis may be nil for Measure.
func NewMatsubara(build Build, basis *dlr.Basis, mu float64, pool *parallel.Pool) *Matsubara {
	// Real-time integrals have no weight, so the formulas for a row hold unchanged.
	s := &Space{Rows: 2, Basis: basis, Mu: mu, Pool: pool, Imaginary: true, rule: stencil.NewPiecewise(2, 0, nil)}
	m := &Matsubara{Space: s, theory: build(s)}
	for _, f := range s.allFunctions() {
		f.row, f.initial = f.NewRow(), make([]complex128, f.Rank*f.N*f.N)
	}
	for _, l := range s.lines.items {
		l.recent = []recent{{sigma: l.NewOperand()}}
	}
	s.point(0)
	s.Times, m.sigma = 0, make([]complex128, m.Length())
	if basis != nil {
		m.atBeta = basis.Weights(basis.Beta)
	}
	return m
}

// dysonOf must first be called outside a parallel loop.
func (s *Space) dysonOf(statistics dlr.Statistics) *dlr.Dyson {
	if s.dyson == nil {
		s.dyson = map[dlr.Statistics]*dlr.Dyson{}
	}
	if s.dyson[statistics] == nil {
		s.dyson[statistics] = dlr.NewDyson(s.Basis, statistics)
	}
	return s.dyson[statistics]
}

// Electrons is the number of both spins.
func (m *Matsubara) Electrons(y []complex128) float64 {
	return m.theory.System().Electrons(m.theory.Density(y))
}

// Length is the number of elements in g.
func (m *Matsubara) Length() int {
	length := m.blocks * m.Rank()
	for _, q := range m.lagged() {
		length += len(q.initial)
	}
	return length
}

func (m *Matsubara) lagged() []*equation {
	if m.series == nil || !m.series[0].Lagged {
		return nil
	}
	return m.series[0].all
}

// of returns a lagged equation's part of g.
func (q *equation) of(g []complex128) []complex128 {
	return g[q.family.space.blocks*q.Rank+q.index*len(q.initial):][:len(q.initial)]
}

// of returns a line's part of a vector in the layout of g.
func (l *line) of(g []complex128) []complex128 {
	return g[(l.family.offset+l.index*l.N*l.N)*l.Rank:][:l.N*l.N*l.Rank]
}

// Split returns the part of each function.
func (m *Matsubara) Split(g []complex128) (parts [][]complex128) {
	for _, l := range m.lines.items {
		parts = append(parts, l.of(g))
	}
	for _, q := range m.lagged() {
		parts = append(parts, q.of(g))
	}
	return parts
}

// Density returns the blocks of y.
func (m *Matsubara) Density(g []complex128) []complex128 {
	y := make([]complex128, m.blocks)
	for _, l := range m.lines.items {
		kernel.MulAdd(l.own(y), l.of(g), m.atBeta, l.N*l.N, 1, l.Rank, l.kind.Statistics.Sign())
	}
	return y
}

// rest completes some first blocks to a y.
func (m *Matsubara) rest(blocks []complex128) []complex128 {
	y := m.vector()
	copy(y, blocks)
	m.theory.Rest(y)
	return y
}

// Field returns F of all lines, for the first blocks of y.
func (m *Matsubara) Field(blocks []complex128) []complex128 {
	field := m.vector()
	m.theory.Field(field, m.rest(blocks))
	return field
}

// GuessField is Field for the density matrices of a mean field.
func (m *Matsubara) GuessField(rho []complex128) []complex128 { return m.guessField(m.theory, rho) }

// Evaluate returns the self-energies of g. It reports whether every Volterra equation lies before its
// first pole.
func (m *Matsubara) Evaluate(g []complex128) (sigma []complex128, stable bool) {
	return m.EvaluateWith(g, m.theory.Sigma)
}

// Theory is the theory that the space was built with.
func (m *Matsubara) Theory() Theory { return m.theory }

// EvaluateWith is Evaluate with another function in the place of the theory's Sigma.
func (m *Matsubara) EvaluateWith(g []complex128, set func()) (sigma []complex128, stable bool) {
	for _, l := range m.lines.items {
		l.toMixed(l.row.Mixed, l.of(g))
	}
	for _, q := range m.lagged() {
		copy(q.initial, q.of(g))
		q.toMixed(q.row.Mixed, q.initial)
	}
	set()
	for _, l := range m.lines.items {
		l.toMatsubara(l.of(m.sigma), l.recent[0].sigma.Mixed)
	}
	return m.sigma, !slices.ContainsFunc(m.equations(), func(q *equation) bool { return q.unstable })
}

// Solve sets g to the solution of the Dyson equations. sigma may be nil.
func (m *Matsubara) Solve(g, field, sigma []complex128, mu float64) {
	for _, f := range m.families {
		if f.Statistics == dlr.Ordered {
			m.solveOrdered(f, g, field, sigma, mu)
		} else {
			m.dysonOf(f.Statistics)
		}
	}
	for _, q := range m.lagged() {
		copy(q.of(g), q.initial)
	}
	m.lines.run(m.Pool, once, func(l *line, _, _ int) {
		if l.kind.Statistics == dlr.Ordered {
			return
		}
		h, own := slices.Clone(l.own(field)), []complex128(nil)
		for row, charge := range l.kind.Charges {
			h[row*(l.N+1)] -= complex(mu*charge, 0)
		}
		if sigma != nil {
			own = l.of(sigma)
		}
		m.dysonOf(l.kind.Statistics).Solve(l.N, l.of(g), h, own, l.kind.Metric)
	})
}

// Physical rejects the spurious solutions that an accelerated iteration can reach: with a
// positive spectrum, G(τ) has no eigenvalue above the slack.
func (m *Matsubara) Physical(g []complex128, slack float64) bool {
	for _, l := range m.lines.items {
		eigen := linalg.NewEigen(l.N)
		for a := range l.Rank {
			if !(eigen.Values(l.Block(l.of(g), a))[l.N-1] < slack) {
				return false
			}
		}
	}
	return true
}

// Origin returns the state of g, which must be the last that was evaluated.
func (m *Matsubara) Origin(g []complex128, mu float64) Origin {
	o := Origin{Mu: mu, Basis: m.Basis, Density: m.Density(g), G: m.Split(g)[:len(m.lines.items)]}
	for _, q := range m.equations() {
		o.G = append(o.G, slices.Clone(q.initial))
	}
	return o
}

// Equilibrium measures an initial state under the undriven Hamiltonian.
func Equilibrium(build Build, o Origin, pool *parallel.Pool) propagate.Equilibrium {
	m := NewMatsubara(build, o.Basis, o.Mu, pool)
	for i, f := range m.allFunctions()[:len(o.G)] {
		f.toMixed(f.row.Mixed, o.G[i])
	}
	slice := m.theory.System().NewSlice()
	m.theory.Measure(slice, m.rest(o.Density), slices.Clone(m.Probe(m.theory.Sigma)))
	return meanfield.Equilibrium(slice, o.Mu)
}
