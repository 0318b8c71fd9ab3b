package kadanoffbaym

import (
	"context"
	"errors"
	"fmt"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/internal/stencil"
	"github.com/keldysh-go/keldysh/internal/thermal"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Stepper solves the two-time equations under a correlation self-energy. Time grows as the
// cube of the steps, and memory as their square.
type Stepper struct {
	setup
	selfEnergy SelfEnergy
	pool       *parallel.Pool
	workers    []*worker

	state  *thermal.State
	g      *history.Function
	motion *meanfield.Motion
	step   int       // the newest
	u      []float64 // U(t) at each step so far
	static model.Interaction

	// centre is the middle of the initial spectrum. The stencils work on exp(i centre t) G,
	// which oscillates slowest; all that is stored is G itself.
	centre float64
	recent []recent       // a ring over steps
	first  []*history.Row // the rows that are solved together at the start

	corrector
	probe
}

// recent is what later steps need of one of the last rows. Its real-time components are
// continued beyond the diagonal as the run goes on.
type recent struct {
	sigma     *history.Operand
	collision *history.Row // I = Σ * G
	slope     *history.Row // i dG/dt - centre G = field G + I
	field     []complex128 // h + Σ_HF - centre
}

// New checks its arguments; memory is taken, and the work begins, with Start.
func New(m *model.Model, initial model.Initial, grid contour.Grid, sigma SelfEnergy, o Options) (*Stepper, error) {
	setup, err := newSetup(m, initial, grid, o)
	if err != nil {
		return nil, err
	}
	if sigma == nil {
		return nil, errors.New("kadanoffbaym.New needs a self-energy; NewHartreeFock needs none")
	}
	s := &Stepper{setup: setup, selfEnergy: sigma, pool: parallel.New(o.Threads), static: m.Hamiltonian().Interaction}
	for range s.pool.Threads() {
		s.workers = append(s.workers, newWorker(m.Sites()))
	}
	return s, nil
}

// Guarantees implements propagate.Stepper.
func (s *Stepper) Guarantees() propagate.Laws { return s.selfEnergy.Guarantees() }

// Start implements propagate.Stepper.
func (s *Stepper) Start(ctx context.Context) (propagate.Equilibrium, error) {
	problem := thermal.Problem{H: s.model.Hamiltonian(), Initial: s.initial, Tolerance: s.options.BasisTolerance, SelfEnergy: s.matsubaraSigma}
	state, err := problem.Solve(ctx)
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	s.allocate(state)
	s.guessFirstRows()
	return equilibrium(problem.H, state, problem.CorrelationEnergy(state)), nil
}

// layout leaves room for the lead-in.
func (s *Stepper) layout(rank int) history.Layout {
	return history.Layout{
		N: s.model.Sites(), Rank: rank, Rows: max(s.grid.Steps, propagate.LeadIn) + 1,
		Rule: stencil.NewRule(s.options.Order, s.grid.Dt),
	}
}

func (s *Stepper) allocate(state *thermal.State) {
	l := s.layout(state.Basis.Rank)
	s.state, s.g = state, history.NewFunction(history.NewIntegrals(l, state.Basis, state.G))
	s.motion, s.u = meanfield.NewMotion(s.model, l.Rule), make([]float64, l.Rows*l.N)
	s.motion.At(0, state.Density)
	levels := linalg.NewEigen(l.N).Values(s.motion.Field)
	s.centre = (levels[0] + levels[l.N-1]) / 2

	s.recent, s.first = nil, nil
	for range l.Rule.Points {
		s.recent = append(s.recent, recent{l.NewOperand(), l.NewRow(), l.NewRow(), make([]complex128, l.N*l.N)})
		row := l.View(make([]complex128, l.Length(l.Rule.Points)), l.Rule.Points)
		s.first = append(s.first, &row)
	}
	s.allocateCorrector()
	s.allocateProbe()
}

func (s *Stepper) at(step int) *recent { return &s.recent[step%len(s.recent)] }

// Step implements propagate.Stepper.
func (s *Stepper) Step(slice *propagate.Slice) error {
	var err error
	step, row := slice.Step, s.row
	switch {
	case step >= s.g.Rows:
		err = fmt.Errorf("step %d lies beyond the stepper's grid", step)
	case step >= len(s.first):
		err = s.advance(step)
	case step == 1:
		err = s.solveFirstRows()
	}
	if err != nil {
		return err
	}
	if step < len(s.first) {
		row = s.first[step]
	}
	s.step = step
	s.measure(slice, row)
	s.sample(slice, row)
	return nil
}

// Green returns G<(t_i, t_j) and G>(t_i, t_j), for one spin, at two steps that were taken.
func (s *Stepper) Green(i, j int) (lesser, greater contour.Matrix, err error) {
	if s.step < 1 || min(i, j) < 0 || max(i, j) > s.step {
		return lesser, greater, fmt.Errorf("the run has not reached steps %d and %d", i, j)
	}
	lesser, greater = contour.NewMatrix(s.g.N), contour.NewMatrix(s.g.N)
	s.g.At(lesser.Data, greater.Data, i, j)
	kernel.Axpy(greater.Data, 1, lesser.Data)
	return lesser, greater, nil
}

// setDiagonal writes the equal-time blocks of a row: G< = iρ and G> - G< = -i.
func (s *Stepper) setDiagonal(row *history.Row, step int, rho []complex128) {
	lesser, retarded := s.g.Block(row.Lesser, step), s.g.Block(row.Retarded, step)
	for k, v := range rho {
		lesser[k], retarded[k] = complex(-imag(v), real(v)), 0
	}
	linalg.AddDiagonal(s.g.N, retarded, -1i)
}

// densityOf reads ρ from the diagonal of a row into dst.
func (s *Stepper) densityOf(dst []complex128, row *history.Row, step int) []complex128 {
	for k, v := range s.g.Block(row.Lesser, step) {
		dst[k] = complex(imag(v), -real(v))
	}
	return dst
}

// enter records the Hamiltonian and the mean field at a step.
func (s *Stepper) enter(step int, rho []complex128) {
	s.motion.At(step, rho)
	copy(s.u[step*s.g.N:], s.motion.H.Interaction.U)
	r := s.at(step)
	r.sigma.Step = step
	copy(r.field, s.motion.Field)
	linalg.AddDiagonal(s.g.N, r.field, complex(-s.centre, 0))
}

// setSlope sets slope = field g + collision, for lists of blocks.
func (s *Stepper) setSlope(slope, field, g, collision []complex128) {
	n := s.g.N
	copy(slope, collision)
	kernel.MulAdd(slope, field, g, n, len(slope)/n, n, 1)
}

// components lists a row's parts, for loops over all of them.
func components(r *history.Row) [3][]complex128 {
	return [3][]complex128{r.Lesser, r.Retarded, r.Mixed}
}
