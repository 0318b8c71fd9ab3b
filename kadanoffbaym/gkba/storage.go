package gkba

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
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
	arrays := [][]complex128{packing.Append(nil, float64(s.step)), packing.Append(nil, float64(s.left))}
	if s.opened != nil {
		return twotime.Wrap(slices.Concat(arrays, [][]complex128{packing.Append(nil, s.mu)}, s.opened.Kept()))
	}
	return twotime.Wrap(slices.Concat(arrays, [][]complex128{s.system.AppendFrame(slices.Clip(s.motion.Y))}, s.motion.Past.Pack()))
}

// RestoreState implements propagate.Storable.
func (s *Stepper) RestoreState(arrays [][]complex128) error {
	c := &packing.Cursor{Arrays: arrays}
	s.step = c.Integer(0, s.grid.Steps+seams.Beyond)
	s.left = c.Integer(-1, s.step)
	if s.open() {
		return s.restoreOpened(c)
	}
	s.allocate(0)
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

func (s *Stepper) restoreOpened(c *packing.Cursor) error {
	var mu [1]complex128
	c.Fill(mu[:])
	s.allocate(real(mu[0]))
	s.begin()
	for _, list := range s.opened.Kept() {
		c.Fill(list)
	}
	if c.Require(s.opened.Rule.Top(s.step) == s.step) {
		s.opened.Replay(s.step)
	}
	return c.Done()
}
