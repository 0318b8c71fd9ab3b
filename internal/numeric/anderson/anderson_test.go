package anderson

import (
	"math/cmplx"
	"testing"
)

func TestSolvesAMapOnWhichPlainIterationDiverges(t *testing.T) {
	m, x := Mixer{Depth: 4, Damping: 0.5}, []complex128{0, 0}
	for range 8 {
		m.Next(x, []complex128{-9*x[0] + x[1] + 10 - 2i, 3*x[1] - 4i})
	}
	if e := cmplx.Abs(x[0]-1) + cmplx.Abs(x[1]-2i); !(e < 1e-12) {
		t.Errorf("x = %v, want [1, 2i]", x)
	}
}
