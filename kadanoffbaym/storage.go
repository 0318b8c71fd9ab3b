package kadanoffbaym

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/packing"
	"github.com/keldysh-go/keldysh/internal/thermal"
	"github.com/keldysh-go/keldysh/propagate"
)

// Record 0 of a Stepper is the initial state with its nodes, and record n+1 is row n of G. The
// self-energy and the slopes are not stored: replay rebuilds them.

// Records implements propagate.Storable.
func (s *Stepper) Records() int { return s.step + 2 }

// Record implements propagate.Storable.
func (s *Stepper) Record(i int, room func(int) []complex128) []propagate.Array {
	if i == 0 {
		b := s.state.Basis
		return []propagate.Array{
			{Data: packing.Append(nil, s.state.Beta, s.state.Mu)},
			{Data: packing.Append(nil, b.Times...)}, {Data: packing.Append(nil, b.Frequencies...)},
			{Data: s.state.Density}, {Data: s.state.G},
		}
	}
	times := s.g.Rule.Top(i-1) + 1
	row := s.g.View(room(s.g.Length(times)), times)
	s.g.LoadRow(&row, i-1)
	return s.rowArrays(&row, times)
}

func (s *Stepper) rowArrays(row *history.Row, times int) []propagate.Array {
	size := s.g.N * s.g.N
	return []propagate.Array{
		{Data: row.Lesser[:times*size], Stride: size}, {Data: row.Retarded[:times*size], Stride: size}, {Data: row.Mixed, Stride: size},
	}
}

// rowFrom undoes rowArrays; it returns nil if the sizes are wrong.
func (s *Stepper) rowFrom(arrays [][]complex128, times int) *history.Row {
	if size := s.g.N * s.g.N; !packing.Shaped(arrays, times*size, times*size, s.g.Rank*size) {
		return nil
	}
	return &history.Row{Lesser: arrays[0], Retarded: arrays[1], Mixed: arrays[2]}
}

// State implements propagate.Storable.
func (s *Stepper) State() []propagate.Array { return s.rowArrays(s.defect, s.step+1) }

// RestoreRecord implements propagate.Storable.
func (s *Stepper) RestoreRecord(i int, arrays [][]complex128) error {
	if i == 0 {
		return s.restoreInitialState(arrays)
	}
	row := s.rowFrom(arrays, s.g.Rule.Top(i-1)+1)
	if row == nil || i > s.g.Rows {
		return packing.ErrMismatch
	}
	s.step = i - 1
	s.g.StoreRow(row, s.step)
	return nil
}

func (s *Stepper) restoreInitialState(arrays [][]complex128) error {
	size := s.model.Sites() * s.model.Sites()
	if len(arrays) != 5 || !packing.Shaped(arrays, 2, -1, -1, size, 2*len(arrays[1])*size) {
		return packing.ErrMismatch
	}
	beta, mu := real(arrays[0][0]), real(arrays[0][1])
	basis, err := dlr.New(beta, dlr.Nodes{Times: packing.Reals(arrays[1]), Frequencies: packing.Reals(arrays[2])})
	if err != nil {
		return err
	}
	s.allocate(&thermal.State{Beta: beta, Mu: mu, Basis: basis, Density: slices.Clone(arrays[3]), G: slices.Clone(arrays[4])})
	return nil
}

// RestoreState implements propagate.Storable.
func (s *Stepper) RestoreState(arrays [][]complex128) error {
	if s.step < propagate.LeadIn {
		return packing.ErrMismatch
	}
	defect := s.rowFrom(arrays, s.step+1)
	if defect == nil {
		return packing.ErrMismatch
	}
	s.replay(defect)
	return nil
}

// Records implements propagate.Storable: without a memory there are none.
func (*HartreeFock) Records() int { return 0 }

// Record implements propagate.Storable.
func (*HartreeFock) Record(int, func(int) []complex128) []propagate.Array { return nil }

// RestoreRecord implements propagate.Storable.
func (*HartreeFock) RestoreRecord(int, [][]complex128) error { return packing.ErrMismatch }

// State implements propagate.Storable: the step, and the last densities, oldest first.
func (hf *HartreeFock) State() []propagate.Array {
	var densities []complex128
	for k := range hf.densities {
		densities = append(densities, hf.density(hf.step+1+k)...)
	}
	return []propagate.Array{{Data: packing.Append(nil, float64(hf.step))}, {Data: densities, Stride: len(hf.densities[0])}}
}

// RestoreState implements propagate.Storable.
func (hf *HartreeFock) RestoreState(arrays [][]complex128) error {
	size := hf.model.Sites() * hf.model.Sites()
	if !packing.Shaped(arrays, 1, hf.options.Order*size) {
		return packing.ErrMismatch
	}
	step, ok := packing.Integer(arrays[0][0], propagate.LeadIn, max(propagate.LeadIn, hf.grid.Steps))
	if !ok {
		return packing.ErrMismatch
	}
	hf.allocate()
	hf.step = step
	for k := range hf.densities {
		copy(hf.density(step+1+k), arrays[1][k*size:])
	}
	hf.replay()
	return nil
}
