package kadanoffbaym

import (
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// Records implements propagate.Storable.
func (s *Stepper) Records() int { return s.engine.Records() }

// Record implements propagate.Storable.
func (s *Stepper) Record(i int, room func(int) []complex128) []propagate.Array {
	return s.engine.Record(i, room)
}

// State implements propagate.Storable.
func (s *Stepper) State() []propagate.Array { return s.engine.State() }

// RestoreRecord implements propagate.Storable.
func (s *Stepper) RestoreRecord(i int, arrays [][]complex128) (err error) {
	if i > 0 {
		return s.engine.RestoreRecord(i, arrays)
	}
	if len(arrays) < 2 || (len(arrays[1]) == 0) != s.initial.Product() {
		return packing.ErrMismatch
	}
	s.engine, err = twotime.Restore(s.problem.Build, arrays, s.engineOptions)
	return err
}

// RestoreState implements propagate.Storable.
func (s *Stepper) RestoreState(arrays [][]complex128) error {
	if s.engine == nil {
		return packing.ErrMismatch
	}
	return s.engine.RestoreState(arrays)
}

// Records implements propagate.Storable: without a memory there are none.
func (*HartreeFock) Records() int { return 0 }

// Record implements propagate.Storable.
func (*HartreeFock) Record(int, func(int) []complex128) []propagate.Array { return nil }

// RestoreRecord implements propagate.Storable.
func (*HartreeFock) RestoreRecord(int, [][]complex128) error { return packing.ErrMismatch }

// State implements propagate.Storable: the step, the last densities, oldest first, and an empty array unless the run is one of format 1.
func (hf *HartreeFock) State() []propagate.Array {
	var densities []complex128
	for k := range hf.motion.Values {
		densities = append(densities, hf.density(hf.step+1+k)...)
	}
	arrays := []propagate.Array{{Data: hf.system.AppendFrame(packing.Append(nil, float64(hf.step)))}, {Data: densities, Stride: len(hf.motion.Values[0])}}
	if !hf.format1 {
		arrays = append(arrays, propagate.Array{})
	}
	return arrays
}

// RestoreState implements propagate.Storable.
func (hf *HartreeFock) RestoreState(arrays [][]complex128) error {
	size := hf.system.Size()
	hf.format1 = len(arrays) != 3 || len(arrays[2]) > 0
	if !hf.format1 {
		arrays = arrays[:2]
	}
	if !packing.Shaped(arrays, 1+len(hf.system.AppendFrame(nil)), hf.options.Order*size) {
		return packing.ErrMismatch
	}
	step, ok := packing.Integer(arrays[0][0], propagate.LeadIn, hf.grid.Steps+seams.Beyond)
	if !ok {
		return packing.ErrMismatch
	}
	hf.allocate()
	hf.step = step
	hf.system.SetFrame(real(arrays[0][len(arrays[0])-1]))
	for k := range hf.motion.Values {
		copy(hf.density(step+1+k), arrays[1][k*size:])
	}
	hf.motion.Replay(step)
	return nil
}
