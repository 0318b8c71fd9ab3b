// Package testkit holds what the tests of several packages share.
package testkit

import (
	"math/rand/v2"
)

// Random returns n complex numbers with normal parts.
func Random(r *rand.Rand, n int) []complex128 {
	v := make([]complex128, n)
	for i := range v {
		v[i] = complex(r.NormFloat64(), r.NormFloat64())
	}
	return v
}

// Seeded returns a reproducible generator.
func Seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }
