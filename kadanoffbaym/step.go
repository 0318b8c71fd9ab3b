package kadanoffbaym

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/stencil"
)

// A step solves the implicit Adams formula for the new row, in its first time argument. The
// mean field is treated exactly; the collision term I = Σ * G is first guessed by
// extrapolation, and then evaluated. That evaluation, a pass over the whole history, is
// nearly all of the cost, so it is repeated only while it changes the row by more than the
// tolerance.
//
// The row that is kept is the one that was evaluated last. The change that it still lacks,
// the defect, is added when the next step starts from it. So one pass per step has the
// accuracy of the corrector, Σ always belongs to the stored G, and everything but the
// defect can be rebuilt from the history.

// maxPasses bounds the corrector. One that is slower has a step that is too long.
const maxPasses = 30

// corrector is the work space of a step.
type corrector struct {
	target int // the step under way
	passes int // over the history, in all steps

	row    *history.Row // the newest of G
	defect *history.Row
	known  *history.Row // the part of the Adams formula that the past fixes
	guess  *history.Row // of the collision term

	rho, previous, inverse []complex128
	pivots                 []int
	defects                []float64 // the largest of each piece

	extrapolation []float64    // weights of the last collision terms, newest first
	turns         []complex128 // turn(k)

	// The parallel loops' bodies are bound once, because binding allocates.
	predictBody, solveBody, sigmaBody, multiplyBody, collectBody, commitBody func(task, worker int)
}

func (s *Stepper) allocateCorrector() {
	l := &s.g.Layout
	matrix := func() []complex128 { return make([]complex128, l.N*l.N) }
	s.corrector = corrector{
		row: l.NewRow(), defect: l.NewRow(), known: l.NewRow(), guess: l.NewRow(),
		rho: matrix(), previous: matrix(), inverse: matrix(), pivots: make([]int, l.N),
		defects: make([]float64, l.Pieces(l.Rows)), extrapolation: stencil.Interpolation(l.Rule.Points, -1),
		predictBody: s.predictPiece, solveBody: s.solvePiece, sigmaBody: s.sigmaPiece,
		multiplyBody: s.multiplyTask, collectBody: s.collectPiece, commitBody: s.commitTask,
	}
	for k := range l.Rule.Points + 1 {
		s.turns = append(s.turns, s.turn(k))
	}
}

// advance takes one step after the first rows.
func (s *Stepper) advance(step int) error {
	l := &s.g.Layout
	s.target = step
	s.densityOf(s.previous, s.row, step-1)
	kernel.Axpy(s.previous, -1i, l.Block(s.defect.Lesser, step-1))
	guess := l.Block(s.guess.Lesser, step)
	clear(guess)
	for k, w := range s.extrapolation {
		kernel.Axpy(guess, complex(w, 0), l.Block(s.at(step-1-k).collision.Lesser, step-1-k))
	}
	s.pool.For(l.Pieces(step), s.predictBody)

	for range maxPasses {
		if !s.motion.Advance(step, s.rho, s.previous, guess) || !meanfield.Bounded(s.rho) {
			return s.motion.Diverged(step, s.previous, "the density matrix grows without bound")
		}
		s.enter(step, s.rho)
		s.setDiagonal(s.row, step, s.rho)
		clear(s.inverse)
		linalg.AddDiagonal(l.N, s.inverse, 1)
		kernel.Axpy(s.inverse, complex(0, s.motion.Adams[0]), s.at(step).field)
		linalg.Invert(l.N, s.inverse, s.pivots)
		s.pool.For(l.Pieces(step), s.solveBody)

		s.evaluateRow()
		defect := slices.Max(s.defects[:l.Pieces(step+1)])
		if defect <= s.options.CorrectorTolerance {
			s.commit()
			return nil
		}
		if !(defect < 1) {
			break
		}
		l.Copy(s.guess, s.at(step).collision, step+1)
	}
	return s.motion.Diverged(step, s.previous, "the corrector does not converge")
}

func (s *Stepper) predictPiece(task, _ int) {
	l, step := &s.g.Layout, s.target
	p := l.Piece(task, step)
	for c, known := range l.Parts(s.known, p) {
		sum := kernel.Into(known)
		sum.Add(s.turns[1], l.Parts(s.row, p)[c])
		sum.Add(s.turns[1], l.Parts(s.defect, p)[c])
		for k := 1; k < len(s.motion.Adams); k++ {
			sum.Add(complex(0, -s.motion.Adams[k])*s.turns[k], l.Parts(s.at(step-k).slope, p)[c])
		}
		sum.Done()
		sum = kernel.Into(l.Parts(s.guess, p)[c])
		for k, w := range s.extrapolation {
			sum.Add(linalg.Scaled(w, s.turns[k+1]), l.Parts(s.at(step-1-k).collision, p)[c])
		}
		sum.Done()
	}
}

// solvePiece solves (1 + i w field) G = known - i w guess, for the newest weight w.
func (s *Stepper) solvePiece(task, _ int) {
	l := &s.g.Layout
	p := l.Piece(task, s.target)
	for c, out := range l.Parts(s.row, p) {
		right := l.Parts(s.defect, p)[c] // free until the row is evaluated
		copy(right, l.Parts(s.known, p)[c])
		kernel.Axpy(right, complex(0, -s.motion.Adams[0]), l.Parts(s.guess, p)[c])
		clear(out)
		kernel.MulAdd(out, s.inverse, right, l.N, len(out)/l.N, l.N, 1)
	}
}

// evaluateRow finds the self-energy, the collision term and the defect of the newest row.
func (s *Stepper) evaluateRow() {
	pieces := s.g.Pieces(s.target + 1)
	s.passes++
	s.pool.For(pieces, s.sigmaBody)
	s.g.Fold(s.at(s.target).sigma)
	s.pool.For(1+s.g.Tasks(s.target), s.multiplyBody)
	s.pool.For(pieces, s.collectBody)
}

func (s *Stepper) sigmaPiece(task, worker int) {
	sigma, p := s.at(s.target).sigma, s.g.Piece(task, s.target+1)
	s.buildSigma(s.workers[worker], sigma, s.row, s.realVertex(s.target), p)
	if !p.Mixed {
		s.g.Prepare(sigma, p)
	}
}

func (s *Stepper) multiplyTask(task, _ int) {
	r := s.at(s.target)
	if task > 0 {
		s.g.Multiply(r.sigma, task-1)
		return
	}
	s.g.Lesser(s.g.Block(r.collision.Lesser, s.target), r.sigma, s.row, s.target)
	clear(s.g.Block(r.collision.Retarded, s.target))
}

func (s *Stepper) collectPiece(task, _ int) {
	l, step := &s.g.Layout, s.target
	task = l.Pieces(step+1) - 1 - task // the last piece has the most work
	r, p := s.at(step), l.Piece(task, step+1)
	s.g.Collect(r.collision, r.sigma, s.row, p)
	w, parts := complex(0, -s.motion.Adams[0]), l.Parts(s.defect, p)
	for c, defect := range parts {
		sum := kernel.Into(defect)
		sum.Add(w, l.Parts(r.collision, p)[c])
		sum.Add(-w, l.Parts(s.guess, p)[c])
		sum.Done()
	}
	if !p.Mixed && p.To > step { // both arguments move along the diagonal
		linalg.AddAdjoint(l.N, l.Block(s.defect.Lesser, step), -1, 1)
		clear(l.Block(s.defect.Retarded, step))
	}
	s.defects[task] = max(linalg.MaxAbs(parts[0]), linalg.MaxAbs(parts[1]))
}

// commit stores the newest row, and gives the rows before it their values at the new time.
func (s *Stepper) commit() {
	step := s.target
	s.motion.Accept(step, s.rho, s.g.Block(s.at(step).collision.Lesser, step))
	s.pool.For(len(s.recent)-1+s.g.Pieces(step+1), s.commitBody)
}

func (s *Stepper) commitTask(task, worker int) {
	l, step := &s.g.Layout, s.target
	if earlier := len(s.recent) - 1; task >= earlier {
		r, p := s.at(step), l.Piece(task-earlier, step+1)
		s.g.Store(s.row, step, p)
		for c, slope := range l.Parts(r.slope, p) {
			s.setSlope(slope, r.field, l.Parts(s.row, p)[c], l.Parts(r.collision, p)[c])
		}
		return
	}
	past := step - 1 - task
	r, g := s.at(past), s.workers[worker].block
	if r.sigma.Step != past {
		return // a replay has not rebuilt this row, and will not need it
	}
	l.Reflect(&r.sigma.Row, past, &s.at(step).sigma.Row, step)
	s.g.Lesser(l.Block(r.collision.Lesser, step), r.sigma, s.row, step)
	s.g.Retarded(l.Block(r.collision.Retarded, step), r.sigma, s.row, step)
	for c := range 2 {
		linalg.Adjoint(l.N, g, l.Block(components(s.row)[c], past), -1)
		s.setSlope(l.Block(components(r.slope)[c], step), r.field, g, l.Block(components(r.collision)[c], step))
	}
}
