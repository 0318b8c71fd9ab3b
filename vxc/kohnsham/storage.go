package kohnsham

import (
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// Records implements propagate.Storable: they are those of a method that is inverted.
func (s *Stepper) Records() int {
	if s.inversion == nil {
		return 0
	}
	return s.inversion.target.Records()
}

// Record implements propagate.Storable.
func (s *Stepper) Record(i int, room func(int) []complex128) []propagate.Array {
	return s.inversion.target.Record(i, room)
}

// RestoreRecord implements propagate.Storable.
func (s *Stepper) RestoreRecord(i int, arrays [][]complex128) error {
	if s.inversion == nil {
		return packing.ErrMismatch
	}
	return s.inversion.target.RestoreRecord(i, arrays)
}

// State implements propagate.Storable: the step, the constants in the potentials with the length of a second channel, the orbitals, and then what is inverted.
func (s *Stepper) State() []propagate.Array {
	numbers := packing.Append(nil, s.channels[0].constant)
	for _, c := range s.channels[1:] {
		numbers = packing.Append(numbers, c.constant, float64(c.length))
	}
	arrays := []propagate.Array{{Data: packing.Append(nil, float64(s.step))}, {Data: numbers}, {Data: s.y}}
	if v := s.inversion; v != nil {
		arrays = append(append(arrays, propagate.Array{Data: packing.Append(nil, v.now...)}), v.target.State()...)
	}
	return arrays
}

// RestoreState implements propagate.Storable.
func (s *Stepper) RestoreState(arrays [][]complex128) error {
	c, n := &packing.Cursor{Arrays: arrays}, s.lattice.N
	s.step = c.Integer(0, s.grid.Steps+seams.Beyond)
	own := c.Take(2)
	if !c.Require(packing.Shaped(own, 2*len(s.channels)-1, -1)) {
		return packing.ErrMismatch
	}
	s.allocate()
	s.y, s.channels[0].constant, s.channels[0].length = own[1], real(own[0][0]), len(own[1])
	for _, down := range s.channels[1:] {
		length, ok := packing.Integer(own[0][2], 0, len(s.y))
		down.constant, down.length, s.channels[0].length = real(own[0][1]), length, len(s.y)-length
		c.Require(ok)
	}
	for _, channel := range s.channels {
		orbitals := channel.length / n
		if s.withX {
			orbitals -= n
		}
		c.Require(channel.length%n == 0 && orbitals >= 2-len(s.channels) && orbitals <= n)
	}
	if s.inversion == nil {
		return c.Done()
	}
	now := make([]complex128, len(newPoint(s.lattice)))
	c.Fill(now)
	if !c.Require(true) {
		return packing.ErrMismatch
	}
	s.inversion.moveTo(seams.Span{To: s.grid.Time(s.step)}, packing.Reals(now))
	return s.inversion.target.RestoreState(c.Arrays)
}
