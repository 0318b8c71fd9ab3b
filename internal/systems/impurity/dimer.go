package impurity

import (
	"math"
	"math/cmplx"
)

// twoPoles is the impurity with one bath site at T = 0, for any U and V:
//
//	G(t > 0) = -(i/2) [λ exp(-i ω0 t) + (1 - λ) exp(-i ω1 t)]
type twoPoles struct{ omega0, omega1, lambda float64 }

// newTwoPoles has ω = a ∓ b with a² = U²/16 + 4V² and b² = U²/16 + V². For U >> V, λ tends to the
// 36 V²/U² of eq. 449.
func newTwoPoles(u, v float64) twoPoles {
	a, b := math.Hypot(u/4, 2*v), math.Hypot(u/4, v)
	return twoPoles{omega0: 3 * v * v / (a + b), omega1: a + b, lambda: 0.5 - (u*u/16-2*v*v)/(2*a*b)}
}

func (d twoPoles) green(t float64) complex128 {
	return -0.5i * (cmplx.Rect(d.lambda, -d.omega0*t) + cmplx.Rect(1-d.lambda, -d.omega1*t))
}
