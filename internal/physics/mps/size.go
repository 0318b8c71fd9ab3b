package mps

import (
	"math"
	"slices"
)

// Size describes the work on the states of a chain, in the units of propagate.Cost.PlainFlops.
type Size struct {
	Bytes   float64 // of one state
	Prepare float64
	Step    float64 // one circuit on one state
	Overlap float64 // one pass along the chain
}

// Estimate sizes a run without solving anything. The blocks of conserved numbers hold about an eighth of a tensor.
func (c *Chain) Estimate() (size Size) {
	gate := make([]float64, c.length) // the work of one at each bond
	for position := range c.length - 1 {
		d := min(float64(c.limit), math.Pow(levels, float64(min(position+1, c.length-1-position))))
		gate[position] = 1e5 + 1500*d*d + 8*d*d*d
		size.Bytes += 16*levels*d*d/8 + 200*d
		size.Overlap += gate[position] / 50
	}
	for _, own := range slices.Concat(c.layers...) {
		first, last := own.span()
		for _, work := range gate[first:last] {
			size.Step += float64(len(shares)*min(last-first, 2)*min(last-first, 2)*min(last-first, 2)) * work
		}
	}
	switch {
	case c.thermal():
		size.Prepare = c.coolingSteps() * size.Step / 3
	case c.initial.Product():
	case c.initial.Electrons != 0:
		size.Prepare = 10 * size.Step
	default:
		size.Prepare = 50 * size.Step
	}
	return size
}
