package dlr_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// The product of (ν² + a²)/(ν² + b²) over all frequencies is a squared ratio of cosh, or of sinh.
func TestSumOfALogarithmIsTheFreeEnergyOfTwoLevels(t *testing.T) {
	const a, b = 0.3, 2.9
	for _, beta := range []float64{1e-3, 0.5, 20, 1e5} {
		basis := Must(dlr.New(beta, dlr.Choose(8*beta, 1e-13)))
		for _, statistics := range []dlr.Statistics{dlr.Fermions, dlr.Bosons} {
			level := func(e float64) float64 { return e/2 + math.Log1p(-float64(statistics)*math.Exp(-beta*e))/beta }
			s, got := dlr.NewSum(basis, statistics), 0.0
			for f, nu := range s.Frequencies {
				got += s.Weights[f] * math.Log(cmplx.Abs(complex(a, nu)/complex(b, nu)))
			}
			Near(t, fmt.Sprint("the sum at beta ", beta, " for ", statistics), got, level(a)-level(b), 1e-12*max(1, 10/beta))
		}
	}
}
