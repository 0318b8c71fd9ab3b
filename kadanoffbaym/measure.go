package kadanoffbaym

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// probe evaluates the equal-time collision term for a changed row or a changed interaction.
// That costs O(n), against the O(n²) of a step.
type probe struct {
	source, kicked *history.Row
	left           Vertex
	sigma          *history.Operand
	unit           model.Interaction // U = 1
	phases, result []complex128

	kickBody, probeBody func(task, worker int)
}

func (s *Stepper) allocateProbe() {
	l := &s.g.Layout
	s.probe = probe{
		kicked: l.NewRow(), sigma: l.NewOperand(), unit: model.Interaction{U: slices.Repeat([]float64{1}, l.N)},
		phases: make([]complex128, l.N), result: make([]complex128, l.N*l.N),
		kickBody: s.kickPiece, probeBody: s.probePiece,
	}
}

// measure fills a slice from its row. With I the equal-time collision term, the correlation
// energy of both spins is Im tr I, and the part of Im I_ii that U_i multiplies is the
// correlation part of the double occupancy.
func (s *Stepper) measure(slice *propagate.Slice, row *history.Row) {
	l, step := &s.g.Layout, slice.Step
	r, vertex := s.at(step), s.realVertex(step)
	collision := l.Block(r.collision.Lesser, step)
	s.motion.Measure(slice, s.densityOf(s.rho, row, step))
	slice.InteractionEnergy += imag(linalg.Trace(l.N, collision))
	// The scheme takes Σ(t',t) to be -Σ(t,t')†, which the diagonal puts to the test.
	slice.Asymmetry = max(slice.Asymmetry,
		linalg.Asymmetry(l.N, l.Block(r.sigma.Lesser, step), -1), linalg.Asymmetry(l.N, l.Block(r.sigma.Retarded, step), -1))

	u := vertex.Interaction.U
	if vertex.Interaction.V != nil || slices.ContainsFunc(u, func(u float64) bool { return u*u < 1e-200 }) {
		collision, u = s.equalTime(row, Vertex{Point: vertex.Point, Interaction: s.unit}), s.unit.U
	}
	for i := range u {
		slice.DoubleOccupancy[i] += imag(collision[i*(l.N+1)]) / u[i]
	}

	if slice.Kick != nil {
		s.kick(row, step, slice.Kick)
		s.motion.Respond(slice, s.rho, s.phases, s.equalTime(s.kicked, vertex))
	}
}

// kick sets s.kicked to a row after exp(-i Σ angle_i n_i) has acted at its time.
func (s *Stepper) kick(row *history.Row, step int, angles []float64) {
	meanfield.Phases(s.phases, angles)
	s.source, s.sigma.Step = row, step
	s.pool.For(s.g.Pieces(s.g.Rule.Top(step)+1), s.kickBody)
	for _, block := range s.g.Parts(s.kicked, history.Piece{From: step, To: step + 1}) {
		for k := range block {
			block[k] *= cmplx.Conj(s.phases[k/s.g.N])
		}
	}
}

func (s *Stepper) kickPiece(task, _ int) {
	l, phases := &s.g.Layout, s.phases
	p := l.Piece(task, l.Rule.Top(s.sigma.Step)+1)
	for c, out := range l.Parts(s.kicked, p) {
		in := l.Parts(s.source, p)[c]
		for k := 0; k < len(out); k += len(phases) {
			dst, src := out[k:][:len(phases)], in[k:][:len(phases)]
			for i, phase := range phases {
				dst[i] = phase * src[i]
			}
		}
	}
}

// equalTime rebuilds the self-energy of a row and returns I<(t,t), as a step does.
func (s *Stepper) equalTime(row *history.Row, left Vertex) []complex128 {
	step := left.Point.Step
	s.source, s.left, s.sigma.Step = row, left, step
	s.pool.For(s.g.Pieces(s.g.Rule.Top(step)+1), s.probeBody)
	s.g.Fold(s.sigma)
	s.g.Lesser(s.result, s.sigma, row, step)
	return s.result
}

func (s *Stepper) probePiece(task, worker int) {
	s.buildSigma(s.workers[worker], s.sigma, s.source, s.left, s.g.Piece(task, s.g.Rule.Top(s.sigma.Step)+1))
}
