package model

import (
	"cmp"
	"slices"
)

// Break is a time at which a drive is cut into pieces. Each piece is smooth, and a few samples show all that it has.
type Break struct {
	Time  float64 // the first floating-point number of the later piece
	Sharp bool    // the drive may jump or kink here; otherwise the cut only follows a peak or a carrier
}

// Breaks returns the jumps, kinks and peaks of all drives with from < Time <= to, in ascending order.
func (m *Model) Breaks(from, to float64) (breaks []Break) {
	for i := range m.drives {
		if find := m.drives[i].breaks; find != nil {
			breaks = append(breaks, find(from, to)...)
		}
	}
	slices.SortStableFunc(breaks, func(a, b Break) int { return cmp.Compare(a.Time, b.Time) })
	return breaks
}
