package kadanoffbaym

import "github.com/keldysh-go/keldysh/internal/history"

// replay rebuilds, to the bit, all that the next step needs from the history and the defect
// of the newest row. It costs Order passes over the history.
func (s *Stepper) replay(defect *history.Row) {
	points := len(s.first)
	oldest := s.step + 1 - points
	for step := range oldest {
		s.motion.H.SetTime(s.grid.Time(step))
		copy(s.u[step*s.g.N:], s.motion.H.Interaction.U)
	}
	if oldest < points {
		for step, row := range s.first {
			s.g.LoadRow(row, step)
		}
		s.evaluateFirstRows()
	}
	for step := max(oldest, points); step <= s.step; step++ {
		s.g.LoadRow(s.row, step)
		s.adopt(step)
	}
	s.g.Copy(s.defect, defect, s.step+1)
}

// adopt takes s.row as the solution at a step.
func (s *Stepper) adopt(step int) {
	s.target = step
	s.enter(step, s.densityOf(s.rho, s.row, step))
	s.evaluateRow()
	s.commit()
}

// replay rebuilds the slopes from the densities.
func (hf *HartreeFock) replay() {
	for step := hf.step + 1 - len(hf.densities); step <= hf.step; step++ {
		hf.motion.Accept(step, hf.density(step), nil)
	}
}
