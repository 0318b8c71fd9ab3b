package floatcodec

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func roundTrip(t interface{ Fatalf(string, ...any) }, p Predictor, values []float64) (bytes int) {
	widths, packed := p.Encode(nil, nil, values)
	if size, err := PackedSize(widths); err != nil || size != len(packed) || len(widths) != Groups(len(values)) {
		t.Fatalf("%d widths and %d bytes: %v", len(widths), len(packed), err)
	}
	got := make([]float64, len(values))
	p.Decode(got, widths, append(packed, make([]byte, Padding)...))
	for i := range got {
		if math.Float64bits(got[i]) != math.Float64bits(values[i]) {
			t.Fatalf("%+v: element %d is %x, want %x", p, i, got[i], values[i])
		}
	}
	return len(widths) + len(packed)
}

func TestEveryBitPatternSurvives(t *testing.T) {
	special := rapid.SampledFrom([]float64{0, math.Copysign(0, -1), math.NaN(), math.Inf(1), math.Inf(-1), 5e-324, math.MaxFloat64, 1})
	list := rapid.SliceOfN(rapid.OneOf(special, rapid.Float64Range(1, 1.0001), rapid.Map(rapid.Uint64(), math.Float64frombits)), 0, 300)
	for seed := range 300 {
		roundTrip(t, Predictor{Order: seed % (MaxOrder + 1), Stride: 1 + seed%37}, list.Example(seed))
	}
}

func TestSmoothDataHalveAndNoiseDoesNotGrowMuch(t *testing.T) {
	smooth, noise := make([]float64, 12000), make([]float64, 12000)
	for i := range smooth {
		smooth[i], noise[i] = math.Sin(0.02*float64(i/6*(1+i%6))+0.1), math.Sin(float64(i*i))
	}
	if size := roundTrip(t, Choose(smooth, 6), smooth); size > 4*len(smooth) {
		t.Errorf("smooth data take %d bytes", size)
	}
	if size := roundTrip(t, Choose(noise, 6), noise); size > 8*len(noise)+Groups(len(noise)) {
		t.Errorf("noise takes %d bytes", size)
	}
}

func TestShortListsHaveAPredictor(t *testing.T) {
	for length := range 40 {
		values := make([]float64, length)
		if p := Choose(values, 2); p.Order != 0 {
			t.Errorf("%d zeros are predicted at order %d", length, p.Order)
		}
	}
}
