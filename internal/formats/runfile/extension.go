package runfile

import (
	"maps"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/waveform"
)

// Extension says how the pulse tables of a file continue those of an original.
type Extension struct {
	Key string // of the table that moves most, or "" if none has new rows
	// Shift is the most by which new rows move the smooth curve during the original's run, as a
	// share of the table's largest value.
	Shift float64
}

// Extends is like SamePhysics, but allows a pulse table further rows behind its old ones.
func (f *File) Extends(original *File) (Extension, error) {
	var e Extension
	shortened := *f
	shortened.digests = maps.Clone(f.digests)
	now, before := f.pulses(), original.pulses()
	for _, key := range slices.Sorted(maps.Keys(before)) {
		if !continues(now[key], before[key]) {
			continue
		}
		shortened.digests[key] = original.digests[key]
		shift := shiftOf(now[key], before[key], original.Grid.Time(original.Grid.Steps))
		if e.Key == "" || shift > e.Shift {
			e = Extension{Key: key, Shift: shift}
		}
	}
	return e, shortened.SamePhysics(original)
}

// pulses returns the times and the values of each pulse table, by the path of its key.
func (f *File) pulses() map[string][][]float64 {
	pulses := map[string][][]float64{}
	for _, t := range f.document.tables["drive"] {
		if e := t.entries["table"]; e != nil {
			pulses[t.path+".table"], _ = e.content.([][]float64)
		}
	}
	return pulses
}

func continues(long, short [][]float64) bool {
	if len(long) != 2 || len(short) != 2 || len(long[0]) <= len(short[0]) {
		return false
	}
	rows := len(short[0])
	return slices.Equal(long[0][:rows], short[0]) && slices.Equal(long[1][:rows], short[1])
}

// shiftOf compares the curves of two tables between the rows that they share, up to a time.
func shiftOf(long, short [][]float64, end float64) (shift float64) {
	after, before := waveform.Interpolate(long[0], long[1]), waveform.Interpolate(short[0], short[1])
	times := short[0]
	for i := 1; i < len(times) && times[i-1] < end; i++ {
		for _, share := range []float64{0.25, 0.5, 0.75} {
			t := times[i-1] + share*(min(end, times[i])-times[i-1])
			shift = max(shift, math.Abs(after(t)-before(t)))
		}
	}
	if shift == 0 {
		return 0
	}
	return shift / max(slices.Max(long[1]), -slices.Min(long[1]))
}
