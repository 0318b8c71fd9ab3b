package exact

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/packing"
	"github.com/keldysh-go/keldysh/propagate"
)

// Records implements propagate.Storable: without a memory there are none.
func (*Stepper) Records() int { return 0 }

// Record implements propagate.Storable.
func (*Stepper) Record(int, func(int) []complex128) []propagate.Array { return nil }

// RestoreRecord implements propagate.Storable.
func (*Stepper) RestoreRecord(int, [][]complex128) error { return packing.ErrMismatch }

// State implements propagate.Storable: the step, the blocks, their energies, and the vector.
func (s *Stepper) State() []propagate.Array {
	var blocks, energies []complex128
	for _, b := range s.ensemble.blocks {
		blocks = packing.Append(blocks, float64(b.up), float64(b.down), float64(len(b.energies)))
		energies = packing.Append(energies, b.energies...)
	}
	return []propagate.Array{{Data: packing.Append(nil, float64(s.step))}, {Data: blocks}, {Data: energies}, {Data: s.psi}}
}

// RestoreState implements propagate.Storable.
func (s *Stepper) RestoreState(arrays [][]complex128) error {
	if !packing.Shaped(arrays, 1, -1, -1, -1) || len(arrays[1])%3 != 0 {
		return packing.ErrMismatch
	}
	step, sound := packing.Integer(arrays[0][0], 0, max(propagate.LeadIn, s.grid.Steps))
	energies, length := packing.Reals(arrays[2]), 0
	var blocks []block
	for fields := range slices.Chunk(arrays[1], 3) {
		up, upFits := packing.Integer(fields[0], 0, s.fock.sites)
		down, downFits := packing.Integer(fields[1], 0, s.fock.sites)
		states, statesFit := packing.Integer(fields[2], 1, len(energies))
		if !upFits || !downFits || !statesFit {
			return packing.ErrMismatch
		}
		blocks = append(blocks, block{sector: sector{up, down}, energies: energies[:states]})
		energies, length = energies[states:], length+states*s.fock.dimension(sector{up, down})
	}
	if !sound || len(energies) > 0 || length == 0 || length != len(arrays[3]) {
		return packing.ErrMismatch
	}
	s.step, s.ensemble, s.psi = step, newEnsemble(s.fock, s.pool, blocks), arrays[3]
	return nil
}
