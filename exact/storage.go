package exact

import (
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// Records implements propagate.Storable: without a memory there are none.
func (*Stepper) Records() int { return 0 }

// Record implements propagate.Storable.
func (*Stepper) Record(int, func(int) []complex128) []propagate.Array { return nil }

// RestoreRecord implements propagate.Storable.
func (*Stepper) RestoreRecord(int, [][]complex128) error { return packing.ErrMismatch }

// State implements propagate.Storable: the step, and the many-body state.
func (s *Stepper) State() []propagate.Array {
	return append([]propagate.Array{{Data: packing.Append(nil, float64(s.step))}}, s.state.Arrays()...)
}

// RestoreState implements propagate.Storable.
func (s *Stepper) RestoreState(arrays [][]complex128) (err error) {
	if len(arrays) == 0 || len(arrays[0]) != 1 {
		return packing.ErrMismatch
	}
	step, ok := packing.Integer(arrays[0][0], 0, s.grid.Steps+seams.Beyond)
	if !ok {
		return packing.ErrMismatch
	}
	s.step = step
	s.state, err = manybody.Restore(s.model, s.pool, arrays[1:])
	return err
}
