package twotime

import (
	"math"

	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/propagate"
)

func (e *Engine) measure(slice *propagate.Slice) {
	step := e.newest
	e.point(step)
	e.theory.SetStep(slice.Step)
	e.theory.Measure(slice, e.load(step), e.collisions(step))
	for _, l := range e.lines.items { // the scheme takes Σ(t',t) to be -Σ(t,t')†, which the diagonal puts to the test
		sigma := l.at(step).sigma
		if l.kind.Metric != nil {
			continue
		}
		lesser, retarded := l.Block(sigma.Lesser, step), l.Block(sigma.Retarded, step)
		asymmetry := max(linalg.Asymmetry(l.N, lesser, -1), linalg.Asymmetry(l.N, retarded, -1))
		if asymmetry != 0 { // Σ is the square of an energy
			slice.Asymmetry = max(slice.Asymmetry, asymmetry/math.Sqrt(max(linalg.MaxAbs(lesser), linalg.MaxAbs(retarded))))
		}
	}
	slice.Asymmetry, slice.MemoryTail = e.largest(slice.Asymmetry), e.tail()
	if slice.Kick == nil || e.First().Angle == nil {
		return
	}
	e.kick(slice.Kick)
	collision := e.Probe(e.sigma)
	e.system.Rotate(e.y, e.First().phases)
	e.motion.Respond(slice, e.system, e.y, collision)
	e.Kick = nil
	e.point(step)
}

// kick points every charged function to a copy of its row on which exp(-i Σ angle_i n_i) has acted.
func (e *Engine) kick(angles []float64) {
	e.Kick = angles
	for _, f := range e.families {
		f.setPhases(angles)
	}
	for _, l := range e.lines.items {
		l.family.G[l.index] = l.kickable(e.Step)
	}
	e.lines.run(e.Pool, (*line).pieces, func(l *line, task, _ int) { l.kickPiece(l.space, task) })
	for _, v := range e.series {
		v.setPhases(angles)
		for _, q := range v.members.items {
			v.X[q.index] = q.kickable(e.Step)
		}
		v.members.run(e.Pool, func(q *equation) int { return q.Pieces(q.family.space.Times) }, func(q *equation, task, _ int) { q.kickPiece(q.family.space, task) })
	}
}

func (k *Kind) setPhases(angles []float64) {
	k.phases = k.phases[:0]
	for row := 0; row < k.N && k.Angle != nil; row++ {
		k.phases = append(k.phases, cmplx.Rect(1, -k.Angle(angles, row)))
	}
}

func (f *function) kickable(step int) *history.Row {
	if f.kind.Angle == nil {
		return f.rowAt(step)
	}
	if f.kicked == nil {
		f.kicked = f.NewRow()
	}
	return f.kicked
}

func (f *function) kickPiece(s *Space, task int) {
	if f.kind.Angle == nil {
		return
	}
	p, phases := f.Piece(task, s.Times), f.kind.phases
	for c, out := range f.Parts(f.kicked, p) {
		in := f.Parts(f.rowAt(s.Step), p)[c]
		for k := 0; k < len(out); k += len(phases) {
			dst, src := out[k:][:len(phases)], in[k:][:len(phases)]
			for i, phase := range phases {
				dst[i] = phase * src[i]
			}
		}
		if !p.Mixed && p.From <= s.Step && s.Step < p.To {
			block := f.Block(out, s.Step-p.From)
			for k := range block {
				block[k] *= cmplx.Conj(phases[k/f.N])
			}
		}
	}
}

// Probe returns I<(t,t) of the first family, in the layout of y, for other rows Sigma, which set must
// fill. The Volterra equations stay as they are. It costs O(n), against the O(n²) of a step, and its
// result holds until the next call.
func (s *Space) Probe(set func()) []complex128 {
	if s.probed == nil {
		s.probed = s.vector()
	}
	cusped, mode := s.engine != nil && s.engine.contact != nil, probing
	if cusped {
		mode = sourcing
	}
	s.setProbes(set, mode)
	s.lines.run(s.Pool, (*line).probePieces, func(l *line, task, _ int) { l.family.integrals.Weigh(l.probe, l.Piece(task, l.space.Times)) })
	s.lines.run(s.Pool, (*line).probes, func(l *line, _, _ int) {
		l.family.integrals.Lesser(l.own(l.space.probed), l.probe, l.family.G[l.index], l.space.Step)
	})
	if cusped {
		s.engine.correctProbes(set)
	}
	return s.shared(s.probed)
}

func (s *Space) setProbes(set func(), m mode) {
	for _, l := range s.lines.items {
		if l.probe == nil {
			l.probe = l.NewOperand()
		}
		l.probe.Step, l.family.Sigma[l.index] = s.Step, &l.probe.Row
	}
	before := s.mode
	s.mode = m
	set()
	s.mode = before
	for _, l := range s.lines.items {
		s.cut(&l.probe.Row, l.N)
		l.family.Sigma[l.index] = &l.at(s.Step).sigma.Row
	}
}

// Convolve keeps the whole rows Σ * G of the first family for ProbeFurther, with the rows Sigma that set
// fills. It costs a pass over the history, and is for a real-time step that is done.
func (s *Space) Convolve(set func()) {
	s.setProbes(set, probing)
	s.lines.run(s.Pool, (*line).probePieces, func(l *line, task, _ int) { l.stored.Prepare(l.probe, l.Piece(task, l.space.Times)) })
	s.lines.run(s.Pool, func(l *line) int { return l.probes() * l.products() }, func(l *line, task, _ int) { l.multiplyInto(l.guess, l.probe, task) })
	s.lines.run(s.Pool, (*line).probePieces, func(l *line, task, _ int) {
		l.stored.Collect(l.guess, l.probe, l.open(l.space.Step), l.Piece(task, l.space.Times))
	})
}

// ProbeFurther repeats the last Probe with G * Σ of the last Convolve in place of G.
func (s *Space) ProbeFurther() []complex128 {
	s.lines.run(s.Pool, (*line).probes, func(l *line, _, _ int) {
		l.family.integrals.Lesser(l.own(l.space.probed), l.probe, l.guess, l.space.Step)
	})
	return s.shared(s.probed)
}

func (l *line) probePieces() int { return l.probes() * l.pieces() }

// probes is 1 for the lines that Probe evaluates, and else 0.
func (l *line) probes() int {
	if l.family == l.space.families[0] {
		return 1
	}
	return 0
}
