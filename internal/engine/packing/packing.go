// Package packing helps a propagate.Storable to keep real numbers in its complex arrays, and
// to check what it reads back.
package packing

import (
	"errors"
	"math"
)

// ErrMismatch is stored data of the wrong shape or range.
var ErrMismatch = errors.New("the stored state does not fit this run")

// Append adds real numbers to an array, one per element.
func Append(data []complex128, values ...float64) []complex128 {
	for _, v := range values {
		data = append(data, complex(v, 0))
	}
	return data
}

// Flag is an array of one 1 or 0, for Cursor.Integer.
func Flag(value bool) []complex128 {
	if value {
		return []complex128{1}
	}
	return []complex128{0}
}

// Reals undoes Append.
func Reals(data []complex128) []float64 {
	values := make([]float64, len(data))
	for i, v := range data {
		values[i] = real(v)
	}
	return values
}

// Integer returns a whole number that lies within the bounds.
func Integer(v complex128, low, high int) (n int, ok bool) {
	x := real(v)
	if x != math.Trunc(x) || x < float64(low) || x > float64(high) {
		return low, false
	}
	return int(x), true
}

// Shaped reports whether there are arrays of exactly these lengths; -1 is any length.
func Shaped(arrays [][]complex128, lengths ...int) bool {
	if len(arrays) != len(lengths) {
		return false
	}
	for i, n := range lengths {
		if n >= 0 && len(arrays[i]) != n {
			return false
		}
	}
	return true
}

// Cursor hands out stored arrays one by one. After a mismatch it hands out zeros, and Done
// reports it.
type Cursor struct {
	Arrays [][]complex128
	failed bool
}

// Require notes a mismatch unless ok, and reports whether all is well so far.
func (c *Cursor) Require(ok bool) bool {
	c.failed = c.failed || !ok
	return !c.failed
}

// Take returns the next arrays, or as many as are left.
func (c *Cursor) Take(count int) (arrays [][]complex128) {
	c.Require(count <= len(c.Arrays))
	count = min(count, len(c.Arrays))
	arrays, c.Arrays = c.Arrays[:count], c.Arrays[count:]
	return arrays
}

// Fill copies the next array, which must have the length of dst.
func (c *Cursor) Fill(dst []complex128) {
	if next := c.Take(1); c.Require(Shaped(next, len(dst))) {
		copy(dst, next[0])
	}
}

// Integer returns the next array's only element, which must lie within the bounds.
func (c *Cursor) Integer(low, high int) int {
	var v [1]complex128
	c.Fill(v[:])
	n, ok := Integer(v[0], low, high)
	c.Require(ok)
	return n
}

// Done returns ErrMismatch after a mismatch, or if arrays are left.
func (c *Cursor) Done() error {
	if !c.Require(len(c.Arrays) == 0) {
		return ErrMismatch
	}
	return nil
}
