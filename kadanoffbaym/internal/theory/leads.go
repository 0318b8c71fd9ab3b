package theory

import (
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/model"
)

// leads are embedding self-energies. A level ε of a lead, with the bias V and its integral φ, gives
//
//	Σ(z,z') = |coupling|² g_ε(z,z') exp(-i (φ(z) - φ(z')))
type leads struct {
	*electrons
	list    []*lead
	phases  *twotime.Timeline[complex128] // exp(iφ) of each lead
	problem *Problem
	inflow  []float64
}

type lead struct {
	model.Lead
	band
	index    int
	spins    []int   // whose rows it acts on
	charge   float64 // of those
	alone    func()  // sets Σ to this lead's
	horizon  int     // the steps that the quadrature resolves
	energies []float64
	terms    []complex128 // per level: its weight in each of the values
	turns    []complex128

	// values are Σ<, Σ^R and Σ at each imaginary node, without bias.
	values   []complex128
	step     int             // that they belong to
	realTime [2][]complex128 // the real-time ones, by the distance in steps
}

func newLeads(p *Problem, e *electrons) term {
	ls := &leads{electrons: e, problem: p, inflow: make([]float64, e.system.Sites)}
	if e.space.Dry {
		return ls
	}
	var phases []complex128
	for i, spec := range p.Model.Leads() {
		kinds := [][]int{[]int{basis.Up, basis.Down}[:e.system.Spins()]}
		if e.system.Kind == basis.Nambu { // holes see the mirror image of the band
			kinds = [][]int{{basis.Up}, {basis.Down}}
		}
		for _, spins := range kinds {
			l := &lead{Lead: spec, band: p.band(spec), index: i, spins: spins, charge: e.system.Charge(spins[0]), step: -1, values: make([]complex128, 2+e.space.Rank())}
			l.alone = func() {
				e.prepare(false)
				ls.addLead(l)
			}
			ls.list = append(ls.list, l)
		}
		phases = append(phases, 1)
	}
	ls.phases, e.steps = twotime.NewTimeline(e.space, phases), append(e.steps, ls.setStep)
	return ls
}

func (ls *leads) setStep(step int) {
	for i, phase := range ls.system.H.LeadPhases {
		ls.phases.At(step)[i] = cmplx.Rect(1, phase)
	}
}

// evaluate sets the values at a step. The quadrature depends on that step alone, so that a run can be extended.
func (l *lead) evaluate(s *twotime.Space, frame float64, step int) {
	if step == l.step {
		return
	}
	if horizon := 1 << bits.Len(uint(step|63)); horizon != l.horizon {
		var weights []float64
		l.energies, weights = l.levels(float64(horizon)*s.Dt, s.Basis.Beta, s.Mu)
		l.horizon, l.terms, l.turns = horizon, nil, make([]complex128, len(weights))
		for k, e := range l.energies {
			w := weights[k]
			l.terms = append(l.terms, complex(0, w*dlr.Fermi(l.charge*s.Basis.Beta*(e-s.Mu))), complex(0, -w))
			for a := range s.Rank() {
				l.terms = append(l.terms, complex(0, w*s.Basis.Kernel(s.Basis.Mirror(a), l.charge*(e-s.Mu))))
			}
		}
	}
	for k, e := range l.energies {
		l.turns[k] = cmplx.Rect(1, -l.charge*(e-frame)*float64(step)*s.Dt)
	}
	clear(l.values)
	kernel.MulAdd(l.values, l.terms, l.turns, len(l.values), 1, len(l.turns), 1)
	l.step = step
}

// prepare makes all values that a row needs.
func (l *lead) prepare(s *twotime.Space, frame float64) {
	for distance := len(l.realTime[0]); distance < s.Times; distance++ {
		l.evaluate(s, frame, distance)
		for c := range l.realTime {
			l.realTime[c] = append(l.realTime[c], l.values[c])
		}
	}
	if s.Origin == 0 { // after that, a window has cut the mixed component off
		l.evaluate(s, frame, s.Step)
	}
}

func (ls *leads) sigma(add bool) {
	ls.prepare(add)
	for _, l := range ls.list {
		ls.addLead(l)
	}
}

// addLead adds Σ of one lead. A kick takes the lead along with its site,
// so it starts no current in the contact.
func (ls *leads) addLead(l *lead) {
	s, n := ls.space, ls.system.N
	l.prepare(s, ls.system.Frame())
	phase := func(j int) complex128 {
		v := ls.phases.Over(history.Piece{From: j, To: j + 1})[l.index]
		if j == s.Step && s.Kick != nil {
			v *= cmplx.Rect(1, s.Kick[l.Site])
		}
		return complex(real(v), l.charge*imag(v))
	}
	left := cmplx.Conj(phase(s.Step))
	for _, spin := range l.spins {
		row, at := ls.lines.Sigma[ls.system.Sector(spin)], ls.system.At(l.Site, spin, l.Site, spin)
		for c, list := range [2][]complex128{row.Lesser, row.Retarded} {
			for j := range s.Times {
				v := l.realTime[c][max(s.Step-j, j-s.Step)]
				if j > s.Step {
					v = -cmplx.Conj(v)
				}
				list[j*n*n+at] += left * phase(j) * v
			}
		}
		for a := range s.Rank() {
			row.Mixed[a*n*n+at] += left * l.values[2+a]
		}
	}
}

func (ls *leads) measure(m *measurement) {
	clear(m.slice.Inflow)
	for _, l := range ls.list {
		m.reservoir(l.alone, ls.inflow)
		m.slice.Inflow[l.index] += ls.inflow[l.Site]
	}
}

func (ls *leads) traits() traits {
	return traits{reservoir: true, reach: ls.reach, advice: ls.problem.bandAdvice}
}

func (ls *leads) reach() (reach float64) {
	for _, l := range ls.system.Model.Leads() {
		b, mu := ls.problem.band(l), ls.problem.Initial.Mu
		reach = max(reach, math.Abs(b.energy(0)-mu), math.Abs(b.energy(1)-mu))
	}
	return reach
}
