package gkba

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// Records implements propagate.Storable: without a memory there are none.
func (*Stepper) Records() int { return 0 }

// Record implements propagate.Storable.
func (*Stepper) Record(int, func(int) []complex128) []propagate.Array { return nil }

// RestoreRecord implements propagate.Storable.
func (*Stepper) RestoreRecord(int, [][]complex128) error { return packing.ErrMismatch }

// State implements propagate.Storable.
func (s *Stepper) State() []propagate.Array {
	arrays := []propagate.Array{{Data: packing.Append(nil, float64(s.step))}, {Data: packing.Append(nil, float64(s.left))}, {Data: s.system.AppendFrame(slices.Clip(s.motion.Y))}}
	for _, data := range s.motion.Past.Pack() {
		arrays = append(arrays, propagate.Array{Data: data})
	}
	return arrays
}

// RestoreState implements propagate.Storable.
func (s *Stepper) RestoreState(arrays [][]complex128) error {
	c := &packing.Cursor{Arrays: arrays}
	s.step = c.Integer(0, s.grid.Steps+seams.Beyond)
	s.left = c.Integer(-1, s.step)
	s.allocate(make([]complex128, s.system.Size()))
	stored := s.system.AppendFrame(slices.Clip(s.motion.Y))
	c.Fill(stored)
	copy(s.motion.Y, stored)
	s.system.SetFrame(real(stored[len(stored)-1]))
	if len(c.Arrays) == 0 { // a run of checkpoint format 1 goes on by Runge-Kutta alone
		s.motion.Past = nil
	} else if s.motion.Past != nil {
		s.motion.Past.Restore(c)
	}
	return c.Done()
}
