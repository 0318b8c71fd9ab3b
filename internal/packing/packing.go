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
