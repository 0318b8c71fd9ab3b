package meanfield

import (
	"math"
	"math/cmplx"
)

// quickWork bounds the operations of QuickScales, to about a tenth of a second.
const quickWork = 1.6e7

// QuickScales is Scales for a system that may yet be refused as too large. Where the levels would take long
// to find, or much memory, their spread is bounded by Gershgorin's discs.
func (s *System) QuickScales() (oneBody, interaction float64) {
	n := s.N
	if float64(s.Blocks())*float64(n*n*n+len(s.bonds)+100) <= quickWork {
		return s.Scales()
	}
	radii := make([]float64, n)
	for i, b := range s.bonds {
		hop := cmplx.Abs(s.H.OneBody.At(b.To, b.From))
		if b.Cell != [3]int{} {
			hop = cmplx.Abs(s.H.Hops[i])
		}
		radii[b.From] += hop
		radii[b.To] += hop
	}
	for i, v := range s.H.Splitting {
		radii[i] += math.Abs(v)
	}
	low, high := math.Inf(1), math.Inf(-1)
	for i, radius := range radii {
		level := real(s.H.OneBody.At(i, i))
		low, high = min(low, level-radius), max(high, level+radius)
	}
	return s.scales(high - low)
}
