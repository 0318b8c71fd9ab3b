package kadanoffbaym

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
)

// The first Order rows have no past to step from. They are solved together: each column is
// the integral of the polynomial through its slopes at all of them.

// guessFirstRows freezes the initial state. Row 0 is then final.
func (s *Stepper) guessFirstRows() {
	l, basis := &s.g.Layout, s.state.Basis
	for step, row := range s.first {
		for a := range basis.Rank {
			kernel.Axpy(l.Block(row.Mixed, a), -1i*s.turn(step), l.Block(s.state.G, basis.Mirror(a)))
		}
		for j := range step + 1 {
			s.setDiagonal(row, j, s.state.Density)
			for _, part := range l.Parts(row, history.Piece{From: j, To: j + 1}) {
				for k := range part {
					part[k] *= s.turn(step - j)
				}
			}
		}
	}
	s.evaluateFirstRows()
}

// turn is the phase that the centre of the spectrum gains in some steps.
func (s *Stepper) turn(steps int) complex128 { return cmplx.Rect(1, -s.centre*s.grid.Time(steps)) }

// evaluateFirstRows derives all else from the first rows, up to their diagonals.
func (s *Stepper) evaluateFirstRows() {
	l, count := &s.g.Layout, len(s.first)
	for step, row := range s.first {
		for j := step + 1; j < count; j++ {
			l.Reflect(row, step, s.first[j], j)
		}
		s.enter(step, s.densityOf(s.rho, row, step))
	}
	times, nodes := history.Piece{To: count}, history.Piece{Mixed: true, To: l.Rank}
	s.pool.For(count, func(step, worker int) {
		r, row := s.at(step), s.first[step]
		s.buildSigma(s.workers[worker], r.sigma, row, s.realVertex(step), times)
		s.buildSigma(s.workers[worker], r.sigma, row, s.realVertex(step), nodes)
		s.g.Fold(r.sigma)
		s.g.Initial(r.collision, r.sigma, nodes)
		for j, other := range s.first {
			s.g.AddMixed(r.collision, r.sigma, other, j, nodes)
			s.g.Lesser(l.Block(r.collision.Lesser, j), r.sigma, other, j)
			s.g.Retarded(l.Block(r.collision.Retarded, j), r.sigma, other, j)
		}
		for c, g := range components(row) {
			s.setSlope(components(r.slope)[c][:len(g)], r.field, g, components(r.collision)[c])
		}
	})
	for step, row := range s.first {
		s.motion.Accept(step, s.densityOf(s.rho, row, step), l.Block(s.at(step).collision.Lesser, step))
	}
}

func (s *Stepper) solveFirstRows() error {
	// Rounding in the imaginary-time integrals grows with their range.
	tolerance := startTolerance * max(1, s.state.Beta*s.grid.Dt)
	for range startIterations {
		change := s.collocateFirstRows()
		s.evaluateFirstRows()
		if change < max(tolerance, 1e-5*s.options.CorrectorTolerance) {
			for step, row := range s.first {
				s.g.StoreRow(row, step)
			}
			s.g.Copy(s.row, s.first[len(s.first)-1], len(s.first))
			return nil
		}
		if !(change < 1e6) {
			break
		}
	}
	return s.motion.Diverged(1, s.state.Density, "the first steps do not converge")
}

// collocateFirstRows integrates the slopes, and returns the largest change.
func (s *Stepper) collocateFirstRows() (change float64) {
	l, next := &s.g.Layout, s.guess
	// integrate sets a piece of next to G(step, ·), from its value at the time from.
	integrate := func(step, from int, p history.Piece) {
		for c, out := range l.Parts(next, p) {
			clear(out)
			kernel.Axpy(out, s.turn(step-from), l.Parts(s.first[from], p)[c])
			for k, w := range l.Rule.Short(from, step) {
				kernel.Axpy(out, complex(0, -w)*s.turn(step-k), l.Parts(s.at(k).slope, p)[c])
			}
		}
	}
	for step := 1; step < len(s.first); step++ {
		nodes := history.Piece{Mixed: true, To: l.Rank}
		integrate(step, 0, nodes)
		for j := range step {
			integrate(step, j, history.Piece{From: j, To: j + 1})
		}
		s.motion.Collocate(step, s.rho, s.state.Density)
		s.setDiagonal(next, step, s.rho)
		for _, p := range []history.Piece{nodes, {To: step + 1}} {
			for c, part := range l.Parts(s.first[step], p) {
				change = max(change, linalg.Distance(part, l.Parts(next, p)[c]))
			}
		}
		l.Copy(s.first[step], next, step+1)
	}
	return change
}
