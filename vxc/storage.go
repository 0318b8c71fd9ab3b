package vxc

import (
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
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
	arrays := append([]propagate.Array{{Data: packing.Append(nil, float64(s.step))}}, s.frameArrays()...)
	arrays = append(arrays, s.source.state()...)
	arrays = append(arrays, propagate.Array{Data: s.y}, propagate.Array{Data: s.drift})
	for _, t := range s.tracks {
		arrays = append(append(arrays, t.state()...), propagate.Array{Data: t.y})
	}
	if s.twin != nil {
		arrays = append(arrays, s.twin.State()...)
	}
	return arrays
}

// RestoreState implements propagate.Storable.
func (s *Stepper) RestoreState(arrays [][]complex128) error {
	c := &packing.Cursor{Arrays: arrays}
	s.restore(c)
	return c.Done()
}

func (s *Stepper) restore(c *packing.Cursor) {
	size := s.basis.Size()
	s.step = c.Integer(0, s.grid.Steps+seams.Beyond)
	for _, frame := range s.frameArrays() {
		c.Fill(frame.Data)
		s.frame = real(frame.Data[0])
	}
	s.source.restore(c)
	if !c.Require(true) {
		return
	}
	s.y = make([]complex128, size+s.source.auxLength())
	if s.anchored {
		s.drift = make([]complex128, size)
	}
	c.Fill(s.y)
	c.Fill(s.drift)
	s.allocate()
	for _, from := range s.sampling.From {
		if from > s.step {
			break
		}
		for _, t := range s.newTracks(from) {
			t.restore(c)
			t.y = make([]complex128, s.n*s.n+t.auxLength())
			c.Fill(t.y)
		}
	}
	if s.twin != nil {
		s.twin.restore(c)
	}
}

// frameArrays has the frame, if the basis needs one.
func (s *Stepper) frameArrays() []propagate.Array {
	if s.basis.Kind != basis.Nambu {
		return nil
	}
	return []propagate.Array{{Data: packing.Append(nil, s.frame)}}
}
