package lags

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestTransformsHaveTheirClosedForms(t *testing.T) {
	const centre, level = 3.0, 3.7
	for name, c := range map[string]struct {
		cusped bool
		value  func(s float64) float64
		later  func(x float64) complex128 // at a distance from the level
	}{
		"kink": {true, func(s float64) float64 { return math.Exp(-s) }, func(x float64) complex128 { return 1 / complex(1, -x) }},
		"logarithm": {true, func(s float64) float64 { return s * math.Log(s+1e-300) * math.Exp(-s) }, func(x float64) complex128 {
			const euler = 0.5772156649015329
			return (1 - euler - cmplx.Log(complex(1, -x))) / (complex(1, -x) * complex(1, -x))
		}},
		"smooth": {false, func(s float64) float64 { return 1 / math.Cosh(s) }, func(x float64) complex128 {
			var sum, last complex128 // of an alternating series, whose last two sums are averaged
			for k := range 20000 {
				last = complex(2*float64(1-2*(k%2)), 0) / complex(float64(2*k+1), -x)
				sum += last
			}
			return sum - last/2
		}},
	} {
		w := New(2048, 0.025, c.cusped).NewWork()
		list, later, whole := make([]complex128, w.Points), make([]complex128, w.Points), make([]complex128, w.Points)
		for j := range list {
			list[j] = cmplx.Rect(c.value(math.Abs(w.Lag(j))), -level*w.Lag(j))
		}
		w.Later(later, list, centre)
		w.Whole(whole, list, centre)
		for m := w.Points / 4; m < 3*w.Points/4; m += 37 {
			want := c.later(centre + w.Frequency(m) - level)
			Below(t, name+": the error of the later half", cmplx.Abs(later[m]-want), 1e-7)
			Below(t, name+": the error of the whole", cmplx.Abs(whole[m]-complex(2*real(want), 0)), 1e-7)
		}
		if name != "logarithm" { // whose tails are no plain powers
			w.Inverse(later, whole, centre)
			Below(t, name+": the error of the way back", linalg.Distance(later, list), 1e-7)
		}
	}
}
