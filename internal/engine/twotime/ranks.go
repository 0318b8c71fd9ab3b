package twotime

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/propagate"
)

// Ranks share the k points. All make the same calls of their Engine. Functions without a k point, and the vector y, are the same on all.
type Ranks = propagate.Ranks

// shared completes a vector in the layout of y.
func (s *Space) shared(y []complex128) []complex128 {
	for _, f := range s.families {
		s.share(f.set, f.Of(y))
	}
	return y
}

// largest returns the maximum over the ranks, or NaN if one has that.
func (s *Space) largest(value float64) float64 {
	if s.ranks == nil {
		return value
	}
	values := make([]complex128, s.ranks.Size())
	values[s.ranks.Rank()] = complex(value, 0)
	s.ranks.Sum(values)
	for _, v := range values {
		value = max(value, real(v))
	}
	return value
}

// SumRows completes rows of n x n blocks, in which each rank has summed over its own k points.
func (s *Space) SumRows(n int, rows []*history.Row) {
	for i := 0; i < len(rows) && s.ranks != nil; i++ {
		s.ranks.Sum(rows[i].Lesser[:s.Times*n*n])
		s.ranks.Sum(rows[i].Retarded[:s.Times*n*n])
		s.ranks.Sum(rows[i].Mixed)
	}
}

// AppendArrays adds a list of arrays to a message.
func AppendArrays(message []complex128, arrays []propagate.Array) []complex128 {
	message = packing.Append(message, float64(len(arrays)))
	for _, a := range arrays {
		message = append(append(message, complex(float64(len(a.Data)), float64(a.Stride))), a.Data...)
	}
	return message
}

// CutArrays takes such a list off the start of a message, without copying.
func CutArrays(message []complex128) (arrays []propagate.Array, rest []complex128) {
	rest = message[1:]
	for range int(real(message[0])) {
		length := int(real(rest[0]))
		arrays, rest = append(arrays, propagate.Array{Data: rest[1:][:length:length], Stride: int(imag(rest[0]))}), rest[1+length:]
	}
	return arrays, rest
}

// Apart is Ranks that may store their own functions each, in place of rank 0 storing all.
type Apart interface{ Apart() bool }

// throughRankZero reports whether the arrays of all ranks go there.
func (s *Space) throughRankZero() bool {
	apart, may := s.ranks.(Apart)
	return s.ranks != nil && (!may || !apart.Apart())
}

// absent is the number of arrays of a function that another rank stores.
const absent = -1

// Merge joins what some ranks have stored apart into what rank 0 would have stored. It returns nil if they do not fit together.
func Merge(shards [][][]complex128) [][]complex128 {
	if len(shards[0]) == 0 {
		return nil
	}
	merged, rest := [][]complex128{nil}, make([]packing.Cursor, len(shards))
	for i, shard := range shards {
		if len(shard) == 0 || len(shard[0]) != len(shards[0][0]) {
			return nil
		}
		rest[i].Arrays = shard[1:]
	}
	for f := range shards[0][0] {
		var own [][]complex128
		for i, shard := range shards {
			count, ok := packing.Integer(shard[0][f], absent, len(rest[i].Arrays))
			if rest[i].Require(ok) && count != absent {
				own = rest[i].Take(count)
			}
		}
		merged[0] = packing.Append(merged[0], float64(len(own)))
		merged = append(merged, own...)
	}
	if slices.ContainsFunc(rest, func(c packing.Cursor) bool { return c.Done() != nil }) {
		return nil
	}
	return merged
}

// gather returns the number of arrays of each function and then those arrays: on rank 0 for all, or on each rank for its own.
func (s *Space) gather(arraysOf func(*function) []propagate.Array) []propagate.Array {
	all, messages := s.allFunctions(), [][]complex128(nil)
	if s.throughRankZero() {
		messages = make([][]complex128, s.ranks.Size())
		for _, f := range all {
			if f.owner == s.ranks.Rank() {
				messages[0] = AppendArrays(messages[0], arraysOf(f))
			}
		}
		messages = s.ranks.Exchange(messages)
		if s.ranks.Rank() > 0 {
			return nil
		}
		for rank, m := range messages {
			messages[rank] = append([]complex128(nil), m...)
		}
	}
	arrays := []propagate.Array{{}}
	for _, f := range all {
		var own []propagate.Array
		switch {
		case f.owner == nobody:
		case f.owner != everyone && messages != nil:
			own, messages[f.owner] = CutArrays(messages[f.owner])
		case s.isLocal(f.owner):
			own = arraysOf(f)
		default:
			arrays[0].Data = packing.Append(arrays[0].Data, absent)
			continue
		}
		arrays[0].Data = packing.Append(arrays[0].Data, float64(len(own)))
		arrays = append(arrays, own...)
	}
	return arrays
}

// scatter undoes gather. restore gets those of each local function.
func (s *Space) scatter(c *packing.Cursor, restore func(*function, *packing.Cursor)) error {
	all := s.allFunctions()
	groups, counts, failed := make([][][]complex128, len(all)), make([]complex128, len(all)), 0.0
	if !s.throughRankZero() || s.ranks.Rank() == 0 {
		c.Fill(counts)
		for i, f := range all {
			count, ok := packing.Integer(counts[i], absent, len(c.Arrays))
			c.Require(ok && (count != absent || !s.throughRankZero() && !s.isLocal(f.owner)))
			groups[i] = c.Take(max(0, count))
		}
		if c.Done() != nil {
			failed = 1
		}
	}
	if s.throughRankZero() {
		groups = s.deal(all, groups)
	}
	for i, f := range all {
		if own := (&packing.Cursor{Arrays: groups[i]}); s.isLocal(f.owner) && failed == 0 {
			restore(f, own)
			if own.Done() != nil {
				failed = 1
			}
		}
	}
	if s.largest(failed) > 0 {
		return packing.ErrMismatch
	}
	return nil
}

// deal sends each rank the groups of its functions.
func (s *Space) deal(all []*function, groups [][][]complex128) [][][]complex128 {
	messages := make([][]complex128, s.ranks.Size())
	for i := 0; i < len(all) && s.ranks.Rank() == 0; i++ {
		for rank := range messages {
			if all[i].owner == rank || all[i].owner == everyone {
				messages[rank] = AppendArrays(messages[rank], Wrap(groups[i]))
			}
		}
	}
	rest := append([]complex128(nil), s.ranks.Exchange(messages)[0]...)
	for i, f := range all {
		groups[i] = nil
		if s.isLocal(f.owner) {
			var arrays []propagate.Array
			arrays, rest = CutArrays(rest)
			groups[i] = Unwrap(arrays)
		}
	}
	return groups
}

// Wrap makes arrays of stored data.
func Wrap(data [][]complex128) (arrays []propagate.Array) {
	for _, d := range data {
		arrays = append(arrays, propagate.Array{Data: d})
	}
	return arrays
}

// Unwrap undoes Wrap.
func Unwrap(arrays []propagate.Array) (data [][]complex128) {
	for _, a := range arrays {
		data = append(data, a.Data)
	}
	return data
}
