package rungekutta

import (
	"math"
	"math/cmplx"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestErrorIsSixthOrderOnANonlinearDrivenEquation(t *testing.T) {
	errorWith := func(steps int) float64 {
		var in Integrator
		y, dt := []complex128{1}, 2/float64(steps)
		for k := range steps {
			in.Step(y, float64(k)*dt, dt, func(dy, y []complex128, t float64) { dy[0] = complex(0, -math.Cos(t)) * y[0] * y[0] })
		}
		return cmplx.Abs(y[0] - 1/complex(1, math.Sin(2)))
	}
	Near(t, "the order", math.Log2(errorWith(40)/errorWith(80)), Order, 0.2)
}
