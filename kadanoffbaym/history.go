package kadanoffbaym

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Automatic lets a setting follow from the error of the time step, whatever the length of the run. As the Compression it
// keeps the history dense while that is faster. As the MemoryTime it drops the times over which all functions have decayed,
// if the history is compressed.
const Automatic = -1

// minWindow is in units of the order.
const minWindow = 4

func (s *Stepper) checkStorage() error {
	o := s.options
	window := o.MemoryTime / s.grid.Dt
	switch {
	case o.Compression != 0 && o.Compression != Automatic && !(o.Compression >= 1e-13 && o.Compression <= 1e-3):
		return &model.Error{Key: "method.compression", Reason: fmt.Sprintf("%g is neither 0 nor between 1e-13 and 1e-3", o.Compression)}
	case o.MemoryTime == 0 || o.MemoryTime == Automatic:
	case !(window >= float64(minWindow*o.Order) && window <= 1e7):
		return &model.Error{Key: "method.memory_time", Reason: fmt.Sprintf("%g is not between %d and 1e7 steps of %g", o.MemoryTime, minWindow*o.Order, s.grid.Dt)}
	case o.Compression > 0:
		return &model.Error{Key: "method.compression", Reason: "a memory window is kept dense; give either compression or memory_time"}
	case len(o.Sampling.From) > 0:
		return &model.Error{Key: "output.t_prime", Reason: "a memory window drops the old times t'; give either t_prime or memory_time"}
	}
	return nil
}

func (s *Stepper) window() int { return int(math.Round(max(0, s.options.MemoryTime) / s.grid.Dt)) }

func (s *Stepper) forgets() bool {
	return s.options.MemoryTime == Automatic && s.options.Compression != 0 && len(s.options.Sampling.From) == 0
}

func (s *Stepper) compression() history.Compression {
	return s.compressionBy((*meanfield.System).Scales)
}

// compressionBy takes the scales of the energies from the given function.
func (s *Stepper) compressionBy(scales func(*meanfield.System) (oneBody, interaction float64)) history.Compression {
	o := s.options
	switch {
	case o.MemoryTime > 0:
		return history.Compression{}
	case o.Compression != Automatic:
		return history.Compression{Tolerance: o.Compression}
	}
	stepError := s.stepError(scales(s.driven()))
	return history.Compression{
		Tolerance: stencil.RoundStep(min(max(stepError/10, 1e-11), 1e-8)), From: min(max(4096/s.rows, 64), 512),
		Single: o.CorrectorTolerance == Automatic && stepError >= 1e-6 && s.grid.Dt >= 1e-3 && s.grid.Dt <= 1e3, // in other units the exponents would not fit
	}
}

// driven returns the system just after t = 0. No setting looks at a later time, so that a run can be extended.
func (s *Stepper) driven() *meanfield.System {
	system := s.problem.System()
	system.SetTime(0)
	return system
}

// stepError is about the error that the step leaves in an observable, within a factor of 30.
func (s *Stepper) stepError(oneBody, interaction float64) float64 {
	return math.Pow(s.grid.Dt*(oneBody+interaction), float64(s.options.Order)) / 100
}

// tolerances are those of Options, as numbers.
type tolerances struct{ corrector, basis float64 }

// tolerances returns those that take effect.
func (s *Stepper) tolerances() tolerances {
	t := tolerances{s.options.CorrectorTolerance, s.options.BasisTolerance}
	if t.corrector == Automatic {
		t.corrector = stencil.RoundStep(min(max(2*s.stepError(s.driven().QuickScales()), 1e-7), 1e-5))
	}
	if t.basis == Automatic { // no drive changes the initial state
		t.basis = stencil.RoundStep(min(max(s.stepError(s.problem.System().QuickScales())/4, 1e-11), 1e-7))
	}
	if s.options.BasisTolerance == Automatic && s.exactBands() {
		t.basis = theory.WideTolerance
	}
	return t
}

// History implements propagate.Historian.
func (s *Stepper) History() propagate.History {
	h := propagate.History{Storage: "dense"}
	if s.engine == nil {
		return h
	}
	h.Bytes, h.DenseBytes, h.Rank = s.engine.Survey()
	h.Single = s.engine.Compression().Single
	if s.engine.Basis != nil {
		h.Beta = s.engine.Basis.Beta
	}
	if c := s.engine.Compression(); c.Reached(s.engine.Newest(), s.options.Order) {
		h.Storage, h.Tolerance, h.From = "compressed", c.Tolerance, max(c.From, 2*s.options.Order)
		h.DroppedBefore = s.grid.Time(s.engine.Origin)
	} else if s.window() > 0 {
		h.Storage, h.MemoryTime = "window", s.grid.Time(s.window())
	}
	return h
}

// Kept implements propagate.Historian. The first step is 0 unless there is a MemoryTime.
func (s *Stepper) Kept() (first, last int) {
	if s.engine == nil || s.engine.Newest() == 0 {
		return 0, -1
	}
	return s.engine.Origin, s.engine.Newest()
}

func (s *Stepper) checkKept(line int, steps ...int) error {
	first, last := s.Kept()
	for _, step := range steps {
		if step < first || step > last {
			return fmt.Errorf("step %d is not among those that are stored, %d to %d", step, first, last)
		}
	}
	if lines := s.engine.Blocks(); line < 0 || line >= lines {
		return fmt.Errorf("there is no line %d among %d", line, lines)
	}
	return nil
}

// Green returns G<(t_i, t_j) and G>(t_i, t_j), for one spin, at two steps that are kept. The
// lines are those of propagate.Historian.
func (s *Stepper) Green(line, i, j int) (lesser, greater contour.Matrix, err error) {
	if err := s.checkKept(line, i, j); err != nil {
		return lesser, greater, err
	}
	lesser, greater = contour.NewMatrix(s.rows), contour.NewMatrix(s.rows)
	s.engine.Green(lesser.Data, greater.Data, line, i, j)
	return lesser, greater, nil
}

// Row implements propagate.Historian. At step 0, and without a kick, Mixed is -i times the Matsubara function at β - τ.
func (s *Stepper) Row(line, step int, taus []float64) (propagate.Row, error) {
	if err := s.checkKept(line, step); err != nil {
		return propagate.Row{}, err
	}
	stored, basis, length := s.engine.Row(line, step), s.engine.Basis, (step+1-s.engine.Origin)*s.rows*s.rows
	row := propagate.Row{Lesser: stored.Lesser[:length], Greater: stored.Retarded[:length]}
	kernel.Axpy(row.Greater, 1, row.Lesser)
	if basis != nil && s.engine.Origin == 0 && (s.window() == 0 || step <= s.window()) {
		row.Mixed = basis.At(stored.Mixed, taus...)
	}
	return row, nil
}
