package kadanoffbaym

import (
	"errors"
	"slices"

	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// A kick breaks the smoothness that a multistep formula relies on, so a branch is stepped
// with the same code on the trapezoidal rule, which reads no slope from before the kick.

var errBranch = errors.New("a branch must start after the lead-in and end on the grid")

// useTrapezoid switches the formula, and returns how to switch it back.
func useTrapezoid(m *meanfield.Motion, dt float64) (undo func()) {
	adams := m.Adams
	m.Adams = []float64{dt / 2, dt / 2}
	return func() { m.Adams = adams }
}

// Branch implements propagate.Brancher.
func (s *Stepper) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	if s.step < propagate.LeadIn || s.step+steps >= s.g.Rows {
		return nil, errBranch
	}
	l, step := &s.g.Layout, s.step
	row, defect, options, extrapolation := l.NewRow(), l.NewRow(), s.options, s.extrapolation
	l.Copy(row, s.row, step+1)
	l.Copy(defect, s.defect, step+1)
	undo := useTrapezoid(s.motion, s.grid.Dt)
	defer func() {
		undo()
		s.options, s.extrapolation = options, extrapolation
		s.g.StoreRow(row, step)
		s.replay(defect)
	}()

	s.options.CorrectorTolerance, s.extrapolation = 1e-12, []float64{1}
	s.kick(row, step, kick)
	l.Copy(s.row, s.kicked, step+1)
	s.adopt(step)
	for _, part := range components(s.defect) {
		clear(part)
	}
	for k := range steps {
		if err := s.advance(step + 1 + k); err != nil {
			return nil, err
		}
		densities = append(densities, meanfield.SiteDensities(l.N, s.rho))
	}
	return densities, nil
}

// Branch implements propagate.Brancher.
func (hf *HartreeFock) Branch(kick []float64, steps int) (densities [][]float64, err error) {
	if hf.step < propagate.LeadIn {
		return nil, errBranch
	}
	saved := make([][]complex128, len(hf.densities))
	for i, rho := range hf.densities {
		saved[i] = slices.Clone(rho)
	}
	undo := useTrapezoid(hf.motion, hf.grid.Dt)
	defer func() {
		undo()
		hf.densities = saved
		hf.replay()
	}()

	meanfield.Phases(hf.phases, kick)
	meanfield.Rotate(hf.density(hf.step), hf.phases)
	hf.motion.Accept(hf.step, hf.density(hf.step), nil)
	for step := hf.step + 1; step <= hf.step+steps; step++ {
		if err := hf.advance(step); err != nil {
			return nil, err
		}
		densities = append(densities, meanfield.SiteDensities(len(kick), hf.density(step)))
	}
	return densities, nil
}
