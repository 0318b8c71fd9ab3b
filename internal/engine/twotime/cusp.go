package twotime

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// Under a wide band G has a cusp at equal times, and so has every self-energy that is made of G. With x = t - t' in steps,
//
//	G≶ = smooth + (Γ dt / 2π) x ln(x ± i0),     Σ≶ = smooth + b≶ x ln(x ± i0)
//
// This file adds what the rules of the memory integrals miss of those terms, which leaves an error of order dt³.
// The b are the response of Σ at equal times to a small share of the cusp of G, which takes one more evaluation.

// nearCusp is the distance in steps within which a cusp feels the end of an integral.
const nearCusp = 20

// corrections are the factors in what the integrals at a pair of times (t, t') miss, and in which of their terms.
type corrections struct {
	// For I<, then for I^R: the factors of b< and of b>, in front of G< and of G> - G<.
	before [2][2]complex128
	// The factor of b< (G> - G<) in I<.
	advanced complex128
	// The factors of Γ behind Σ^R in I<, behind Σ< in I<, and behind Σ^R in I^R.
	behind [3]complex128
}

// upTo is the rule of the integral from t = 0 to a step.
func (s *Space) upTo(step int) stencil.Interval {
	weights := s.rule.UpTo(step)
	return stencil.Interval{To: step, Last: s.rule.Top(step), Weight: func(k int) float64 { return weights.At(k) / s.Dt }}
}

// between is the rule of the integral between two steps of a segment.
func (s *Space) between(from, to int) stencil.Interval {
	segment := s.rule.Segment(to)
	if to-from >= segment.Points {
		return stencil.Interval{From: from, To: to, First: from, Last: to, Weight: func(k int) float64 { return segment.Weight(to-from, k-from) / s.Dt }}
	}
	last := s.rule.Top(max(from, to))
	first := last + 1 - segment.Points
	weights := segment.Short(from-first, to-first)
	return stencil.Interval{From: from, To: to, First: first, Last: last, Weight: func(k int) float64 { return weights[k-first] / s.Dt }}
}

func (s *Space) correctionsAt(step, column int) (c corrections) {
	// ofSigma is for the function x ln(x + i0) of the distance from the step.
	ofSigma := func(rule stencil.Interval) complex128 {
		logarithm, kink := rule.Missed(step)
		return linalg.Scaled(s.Dt, complex(-logarithm, math.Pi*kink))
	}
	whole, width := s.upTo(step), s.Dt*s.Dt/(2*math.Pi)
	retarded, kink := whole, 0.0
	if s.rule.Segment(column) == s.rule.Segment(step) {
		retarded = s.between(column, step)
		_, kink = retarded.Missed(column)
	}
	for i, rule := range [2]stencil.Interval{whole, retarded} {
		c.before[i] = [2]complex128{-ofSigma(rule), cmplx.Conj(ofSigma(rule))}
	}
	c.advanced = -ofSigma(s.upTo(column))
	logarithm, inner := whole.Missed(column)
	_, end := s.upTo(column).Missed(column)
	c.behind = [3]complex128{complex(width*logarithm, width*math.Pi*inner), complex(0, 2*math.Pi*width*end), complex(0, -2*math.Pi*width*kink)}
	return c
}

// cusps has the corrections that the present row needs.
type cusps struct {
	near      []corrections // for its last columns
	far       corrections   // for all others
	continued []corrections // for the rows before it, newest first, at its time
}

// setCorrections follows the self-energies of a row.
func (e *Engine) setCorrections() {
	if e.contact == nil {
		return
	}
	c := &e.cusps
	c.near, c.continued = c.near[:0], c.continued[:0]
	for column := max(0, e.Step-nearCusp); column < e.Times; column++ {
		c.near = append(c.near, e.correctionsAt(e.Step, column))
	}
	for past := e.Step - 1; past > e.Step-e.rule.Points && !e.opening(); past-- {
		c.continued = append(c.continued, e.correctionsAt(past, e.Step))
	}
	c.far = corrections{before: [2][2]complex128{c.near[0].before[0], c.near[0].before[0]}, behind: [3]complex128{complex(0, -e.Dt*e.Dt/24)}}
	if e.mode == replaying {
		return
	}
	for _, l := range e.lines.items {
		l.setDiagonalOf(l.at(e.Step).cusp, &l.at(e.Step).sigma.Row)
	}
	e.respondToCusp(e.sigma, func(l *line) []complex128 { return l.at(e.Step).cusp })
}

// setDiagonalOf sets b to the lesser and the greater block of a row at equal times.
func (l *line) setDiagonalOf(b []complex128, row *history.Row) {
	copy(l.Block(b, 0), l.Block(row.Lesser, l.space.Step))
	copy(l.Block(b, 1), l.Block(row.Retarded, l.space.Step))
	kernel.Axpy(l.Block(b, 1), 1, l.Block(b, 0))
}

// respondToCusp turns what setDiagonalOf has given each line into the b of the self-energy that set makes. The sources of the
// Volterra equations must be those of the last call of set. It leaves that self-energy in the rows of the probes.
func (e *Engine) respondToCusp(set func(), of func(*line) []complex128) {
	const share = 1e-2
	var diagonals, saved [][]complex128
	keep := func(f *function) []complex128 {
		for _, list := range f.Parts(f.rowAt(e.Step), history.Piece{From: e.Step, To: e.Step + 1}) {
			diagonals, saved = append(diagonals, list), append(saved, slices.Clone(list))
		}
		return diagonals[len(diagonals)-2]
	}
	for _, q := range e.equations() {
		keep(&q.function)
	}
	for _, l := range e.lines.items {
		if l.amplitudes != nil {
			kernel.Axpy(keep(&l.function), complex(share*e.Dt/(2*math.Pi), 0), e.contact.Width(l.amplitudes.Sector, e.Origin+e.Step))
		}
	}
	e.setProbes(set, responding)
	for i, list := range diagonals {
		copy(list, saved[i])
	}
	for _, l := range e.lines.items {
		b, lesser, retarded := of(l), l.Block(l.probe.Lesser, e.Step), l.Block(l.probe.Retarded, e.Step)
		for at, size := 0, l.N*l.N; at < size; at++ {
			low, high := b[at], b[size+at]
			b[at], b[size+at] = linalg.Scaled(1/share, lesser[at]-low), linalg.Scaled(1/share, lesser[at]+retarded[at]-high)
			lesser[at], retarded[at] = low, high-low
		}
	}
}

// respond gives each X the change of its source at equal times, which is all of its cusp.
func (v *Volterra) respond() {
	step := v.space.Step
	add := func(factor complex128) {
		for _, q := range v.members.items {
			for c := range 2 {
				kernel.Axpy(q.Block(components(q.rowAt(step))[c], step), factor, q.Block(components(v.Q[q.index])[c], step))
			}
		}
	}
	add(-1)
	v.source()
	add(1)
}

// correct adds to I< and to I^R, which may be nil, for lists of G< and G> - G< and of the same components of Σ, whose cusp is b.
func (l *line) correct(c *corrections, out, g, sigma [2][]complex128, b []complex128) {
	var room [64]complex128
	n, size := l.N, l.N*l.N
	factor := room[:0]
	// add adds (x first + y second) times a list.
	add := func(dst []complex128, x, y complex128, list []complex128) {
		factor = factor[:0]
		for at := range size {
			factor = append(factor, x*b[at]+y*b[size+at])
		}
		history.Multiply(n, dst, factor, list)
	}
	add(out[0], c.before[0][0], c.before[0][1], g[0])
	if g[1] == nil { // the mixed component
		return
	}
	if c.advanced != 0 {
		add(out[0], c.advanced, 0, g[1])
	}
	if out[1] != nil {
		add(out[1], c.before[1][0], c.before[1][1], g[1])
	}
	width := l.space.engine.contact.Width(l.amplitudes.Sector, l.space.Origin+l.space.Step)
	for i, term := range [3]struct{ dst, left []complex128 }{{out[0], sigma[1]}, {out[0], sigma[0]}, {out[1], sigma[1]}} {
		if c.behind[i] == 0 || term.dst == nil {
			continue
		}
		factor = factor[:0]
		for _, v := range width {
			factor = append(factor, c.behind[i]*v)
		}
		if n == 1 {
			kernel.Axpy(term.dst, factor[0], term.left)
		}
		for at := 0; at < len(term.dst) && n > 1; at += size {
			kernel.MulAdd(term.dst[at:], term.left[at:], factor, n, n, n, 1)
		}
	}
}

// correctPiece corrects the collision terms of the present row.
func (l *line) correctPiece(p history.Piece) {
	if l.amplitudes == nil {
		return
	}
	step, c := l.space.Step, &l.space.engine.cusps
	r, first := l.at(step), max(0, step-nearCusp)
	apply := func(factors *corrections, p history.Piece) {
		l.correct(factors, l.Parts(r.collision, p), l.Parts(l.rowAt(step), p), l.Parts(&r.sigma.Row, p), r.cusp)
	}
	if p.Mixed {
		apply(&c.far, p)
		return
	}
	if p.From < first {
		apply(&c.far, history.Piece{From: p.From, To: min(p.To, first)})
	}
	for j := max(p.From, first); j < p.To; j++ {
		apply(&c.near[j-first], history.Piece{From: j, To: j + 1})
	}
}

// correctContinued corrects those of an earlier row at the present time.
func (l *line) correctContinued(past int) {
	if l.amplitudes == nil {
		return
	}
	step, r := l.space.Step, l.at(past)
	now, g := history.Piece{From: step, To: step + 1}, [2][]complex128{make([]complex128, l.N*l.N), make([]complex128, l.N*l.N)}
	for c := range g {
		linalg.Adjoint(l.N, g[c], l.Block(components(l.row)[c], past), -1)
	}
	l.correct(&l.space.engine.cusps.continued[step-1-past], l.Parts(r.collision, now), g, l.Parts(&r.sigma.Row, now), r.cusp)
}

// correctProbes corrects the result of a Probe. A kick turns the correction, which leaves the diagonal as it is.
func (e *Engine) correctProbes(set func()) {
	for _, l := range e.lines.items {
		l.probeCusp = append(l.probeCusp[:0], l.at(e.Step).cusp...)
	}
	if e.Kick == nil {
		for _, l := range e.lines.items {
			l.setDiagonalOf(l.probeCusp, &l.probe.Row)
		}
		e.respondToCusp(set, func(l *line) []complex128 { return l.probeCusp })
	}
	now, c := history.Piece{From: e.Step, To: e.Step + 1}, e.correctionsAt(e.Step, e.Step)
	for _, l := range e.lines.items {
		sigma := &l.probe.Row
		if e.Kick != nil {
			sigma = &l.at(e.Step).sigma.Row
		}
		if l.family == e.First() {
			l.correct(&c, [2][]complex128{l.own(e.probed)}, l.Parts(l.rowAt(e.Step), now), l.Parts(sigma, now), l.probeCusp)
		}
	}
}
