package theory

import (
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
)

// leads are the embedding self-energies of the leads and the bath. A level ε of a band, with the bias V and its integral φ, gives
//
//	Σ(z,z') = |coupling|² g_ε(z,z') exp(-i (φ(z) - φ(z')))
//
// The wide bands that the space takes care of are only measured here.
type leads struct {
	*electrons
	list      []*lead
	problem   *Problem
	inflow    []float64
	fromSpace bool // their rows come from a steady space
}

// lead is a reservoir whose self-energy has rows.
type lead struct {
	*reservoir.Reservoir
	sampled, heats levelSums
	phases         *twotime.Timeline[complex128] // exp(iφ) at each row of each channel
	alone, heated  func()                        // set Σ to this lead's, and to that with each level weighted by ε - μ
}

func newLeads(p *Problem, e *electrons) *leads {
	ls := &leads{electrons: e, problem: p, inflow: make([]float64, e.system.Sites)}
	e.lines.Open = reservoir.HasWide(p.Model) && !p.Strong()
	if _, steady := e.space.Stationary(); steady { // the space has them all, in frequency
		e.lines.Open, ls.fromSpace = !p.Strong(), p.Strong()
	}
	if e.space.Dry || e.space.Basis == nil {
		return ls
	}
	run := reservoir.Ensemble{Beta: e.space.Basis.Beta, Mu: e.space.Mu}
	for _, r := range reservoir.All(p.Model, e.system.Basis) {
		if r.Gamma > 0 && e.lines.Open && e.space.ExactBands() {
			continue
		}
		filling := r.Filling(run)
		l := &lead{Reservoir: r, sampled: levelSums{band: p.band(r.Lead, filling.Mu, e.space), filling: filling, charge: r.Charge, joined: r.Joined(run), step: -1}}
		l.heats, l.heats.heat = l.sampled, true
		l.alone, l.heated = func() { ls.setLead(l, &l.sampled) }, func() { ls.setLead(l, &l.heats) }
		var phases []complex128
		for _, c := range r.Channels {
			for range c.Rows {
				phases = append(phases, 1)
			}
		}
		l.phases, ls.list = twotime.NewTimeline(e.space, phases), append(ls.list, l)
	}
	e.steps = append(e.steps, ls.setStep)
	return ls
}

func (ls *leads) setStep(step int) {
	for _, l := range ls.list {
		phases := l.phases.At(step)[:0]
		for _, c := range l.Channels {
			for _, site := range c.Sites {
				phases = append(phases, cmplx.Conj(l.Turn(l.Phase(ls.system.Model, ls.system.H, float64(step)*ls.space.Dt, site))))
			}
		}
	}
}

// levelSums is σ of a band without a bias, by a quadrature over its levels.
type levelSums struct {
	band
	filling      reservoir.Ensemble
	charge       float64
	joined, heat bool

	horizon  int // the steps that the quadrature resolves
	energies []float64
	terms    []complex128 // per level: its weight in each of the values
	turns    []complex128

	// values are σ<, σ^R and σ at each imaginary node.
	values   []complex128
	step     int             // that they belong to
	realTime [2][]complex128 // the real-time ones, by the distance in steps
}

// evaluate sets the values at a step. The quadrature depends on that step alone, so that a run can be extended.
func (l *levelSums) evaluate(s *twotime.Space, frame float64, step int) {
	if step == l.step {
		return
	}
	if horizon := 1 << bits.Len(uint(step|63)); horizon != l.horizon {
		l.setTerms(s, horizon)
	}
	for k, e := range l.energies {
		l.turns[k] = cmplx.Rect(1, -l.charge*(e-frame)*float64(step)*s.Dt)
	}
	clear(l.values)
	kernel.MulAdd(l.values, l.terms, l.turns, len(l.values), 1, len(l.turns), 1)
	l.step = step
}

func (l *levelSums) setTerms(s *twotime.Space, horizon int) {
	var weights []float64
	l.energies, weights = l.levels(float64(horizon)*s.Dt, l.filling.Beta, l.filling.Mu)
	l.horizon, l.terms, l.turns, l.values = horizon, nil, make([]complex128, len(weights)), make([]complex128, 2+s.Rank())
	for k, e := range l.energies {
		w, x := weights[k], l.charge*(e-l.filling.Mu)
		if l.heat {
			w *= x
		}
		l.terms = append(l.terms, complex(0, w*dlr.Fermi(l.filling.Beta*x)), complex(0, -w))
		if !l.joined {
			w = 0
		}
		for a := range s.Rank() {
			l.terms = append(l.terms, complex(0, w*s.Basis.Kernel(s.Basis.Mirror(a), x)))
		}
	}
}

// prepare makes all values that a row needs.
func (l *levelSums) prepare(s *twotime.Space, frame float64) {
	for distance := len(l.realTime[0]); distance < s.Times; distance++ {
		l.evaluate(s, frame, distance)
		for c := range l.realTime {
			l.realTime[c] = append(l.realTime[c], l.values[c])
		}
	}
	if s.Origin == 0 || l.values == nil { // after that, a window has cut the mixed component off
		l.evaluate(s, frame, s.Step)
	}
}

func (ls *leads) sigma(add bool) {
	ls.prepare(add)
	ls.addTo(ls.lines.Sigma)
	if ls.fromSpace {
		ls.space.AddReservoirs(ls.lines.Sigma)
	}
}

// addTo adds Σ to some rows, of which each sector has an equal number.
func (ls *leads) addTo(rows []*history.Row) {
	for _, l := range ls.list {
		ls.addLead(rows, l, &l.sampled)
	}
}

func (ls *leads) setLead(l *lead, sums *levelSums) {
	ls.prepare(false)
	ls.addLead(ls.lines.Sigma, l, sums)
}

// addLead adds Σ of one lead. A kick takes the lead along with its site,
// so it starts no current in the contact.
func (ls *leads) addLead(rows []*history.Row, l *lead, sums *levelSums) {
	s, n, count, first := ls.space, ls.system.N, len(rows)/ls.system.Sectors, 0
	sums.prepare(s, ls.system.Frame())
	for _, c := range l.Channels {
		phase := func(member, j int) complex128 {
			v := l.phases.Over(history.Piece{From: j, To: j + 1})[first+member]
			if j == s.Step && s.Kick != nil {
				v *= cmplx.Conj(l.Turn(s.Kick[c.Sites[member]]))
			}
			return v
		}
		for pair := range len(c.Rows) * len(c.Rows) {
			a, b := pair%len(c.Rows), pair/len(c.Rows)
			left := linalg.Scaled(c.Amplitudes[a]*c.Amplitudes[b], cmplx.Conj(phase(a, s.Step)))
			for _, row := range rows[c.Sector*count:][:count] {
				if row != nil {
					sums.addElement(s, row, c.Rows[a]+n*c.Rows[b], n*n, left, func(j int) complex128 { return phase(b, j) })
				}
			}
		}
		first += len(c.Rows)
	}
}

// addElement adds σ, between two factors, to one element of the blocks of a row.
func (l *levelSums) addElement(s *twotime.Space, row *history.Row, at, size int, left complex128, right func(j int) complex128) {
	for j := range s.Times {
		factor := left * right(j)
		for c, list := range [2][]complex128{row.Lesser, row.Retarded} {
			v := l.realTime[c][max(s.Step-j, j-s.Step)]
			if j > s.Step {
				v = -cmplx.Conj(v)
			}
			list[j*size+at] += factor * v
		}
	}
	for a := range s.Rank() {
		row.Mixed[a*size+at] += left * l.values[2+a]
	}
}

func (ls *leads) measure(m *measurement) {
	clear(m.slice.Inflow)
	for _, l := range ls.list {
		m.reservoir(l.alone, ls.inflow)
		total, heat := floats.Sum(ls.inflow), 0.0
		if l.Heat {
			heat = -2 * ls.trace(ls.probe(l.heated))
		}
		if m.slice.Sources != nil {
			floats.Add(m.slice.Sources, ls.inflow)
		}
		reservoir.Report(ls.system.Model, m.slice, m.columns, l.Index, total, heat)
	}
	if flows := ls.space.Flows(m.y, m.field, m.collision); flows != nil {
		flows.Report(ls.system.Model, m.slice, m.columns)
	}
}

func (ls *leads) traits() traits {
	m := ls.system.Model
	t := traits{reservoir: true, rowless: ls.list == nil, sources: reservoir.Spread(m), columns: reservoir.Columns(m), exempt: reservoir.Exempt(m), reach: ls.reach}
	if ls.problem.Strong() {
		t.advice = ls.problem.bandAdvice
	}
	return t
}

func (ls *leads) reach() (reach float64) {
	p := ls.problem
	for _, r := range reservoir.All(p.Model, ls.system.Basis) {
		b, mu := p.band(r.Lead, p.Initial.Mu, ls.space), p.Initial.Mu
		reach = max(reach, math.Abs(b.energy(0)-mu), math.Abs(b.energy(1)-mu))
	}
	return reach
}
