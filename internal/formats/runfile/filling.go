package runfile

import (
	"cmp"
	"math"

	"github.com/keldysh-go/keldysh/internal/physics/band"
)

// coldGap, in units of the temperature, leaves an occupation of 4e-18.
const coldGap = 40

// fillOrEmpty turns the number of an empty or a full band, which no finite μ gives exactly, into a μ so
// far outside the band that the difference is below rounding.
func (f *File) fillOrEmpty(t *Table) {
	s := &f.Initial
	empty, full := s.Electrons == 0, s.Electrons == float64(2*f.Model.Sites())
	if !empty && !full {
		return
	}
	if f.Spec.Leads != nil || f.Spec.Bath.Gamma > 0 {
		t.Fail("electrons", "a system with leads or a bath has no fixed number; give their chemical potential mu")
	}
	low, high := band.Edges(f.Model)
	margin := cmp.Or(high-low, 1) / 2
	if f.Spec.Bethe && f.Spec.Phonons == nil && math.IsInf(s.Beta, 1) { // which needs a temperature, and any gives this state
		s.Beta = min(max(coldGap/margin, 1e-3), 1e3)
	}
	distance := margin + coldGap/s.Beta
	s.Electrons, s.Mu = 0, high+distance
	if empty {
		s.Mu = low - distance
	}
}
