package mps

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// StoredArrays is the number of arrays of a stored State.
const StoredArrays = 4

// Pack returns a state as arrays: its amplitude with the discarded weights; for each bond the number of its sectors, and the charge
// and the size of each; the Schmidt values; and the tensors. It implements journal.Variable.
func (s *State) Pack() [][]complex128 {
	arrays := make([][]complex128, StoredArrays)
	arrays[0] = packing.Append(packing.Append(nil, s.amplitude), s.discarded...)
	for _, t := range s.tensors {
		b := t[0].columns
		arrays[1] = packing.Append(arrays[1], float64(len(b.charges)))
		for i, q := range b.charges {
			arrays[1], arrays[2] = packing.Append(arrays[1], float64(q), float64(b.sizes[i])), packing.Append(arrays[2], b.schmidt[i]...)
		}
		for _, m := range t {
			arrays[3] = append(arrays[3], m.data...)
		}
	}
	return arrays
}

// Unpack implements journal.Variable. A journal is checked as a whole, so its arrays fit.
func (s *State) Unpack(arrays [][]complex128) {
	if restored, err := s.chain.Restore(arrays); err == nil {
		*s = *restored
	}
}

// Restore undoes Pack.
func (c *Chain) Restore(arrays [][]complex128) (*State, error) {
	if !packing.Shaped(arrays, 1+c.length, -1, -1, -1) || slices.ContainsFunc(arrays, func(a []complex128) bool { return !(linalg.MaxAbs(a) < math.MaxInt32) }) {
		return nil, packing.ErrMismatch
	}
	head, data, left := packing.Reals(arrays[0]), arrays[3], edge(0)
	s, r := &State{chain: c, amplitude: head[0], discarded: head[1:]}, bondReader{shapes: arrays[1], schmidt: packing.Reals(arrays[2])}
	for range c.length {
		right := r.next(c.limit)
		if r.failed {
			return nil, packing.ErrMismatch
		}
		t := newTensor(left, right)
		for _, m := range t {
			if len(m.data) > len(data) {
				return nil, packing.ErrMismatch
			}
			data = data[copy(m.data, data):]
		}
		s.tensors, left = append(s.tensors, t), right
	}
	if len(data)+len(r.shapes)+len(r.schmidt) > 0 || left.size() != 1 || s.amplitude != 0 && !(real(Between(s, s).Overlap()) > 0) {
		return nil, packing.ErrMismatch
	}
	return s, nil
}

// bondReader takes stored bonds one by one.
type bondReader struct {
	shapes  []complex128
	schmidt []float64
	failed  bool
}

func (r *bondReader) integer(low, high int) int {
	if r.failed || len(r.shapes) == 0 {
		r.failed = true
		return 0
	}
	n, ok := packing.Integer(r.shapes[0], low, high)
	r.shapes, r.failed = r.shapes[1:], !ok
	return n
}

func (r *bondReader) next(limit int) *bond {
	b, least := new(bond), -math.MaxInt32
	for count := r.integer(1, limit); count > 0 && !r.failed; count-- {
		q := r.integer(least, math.MaxInt32)
		size := r.integer(1, min(limit, len(r.schmidt)))
		if !r.failed {
			b.charges, b.sizes, b.schmidt = append(b.charges, charge(q)), append(b.sizes, size), append(b.schmidt, r.schmidt[:size])
			r.schmidt, least, limit = r.schmidt[size:], q+1, limit-size
		}
	}
	return b
}
