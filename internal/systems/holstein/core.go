// Package holstein is a core level that couples to bosons of one energy (Aryasetiawan,
// Density-Functional Green Function Theory, eqs. 209-214).
package holstein

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/systems/level"
)

// core is an occupied level under
//
//	H = ε c†c + g X (b + b†) + ωp b†b
//
// With X = c c† the bosons feel the hole, and eqs. 210-214 hold. With X = c†c, as eq. 209 is
// printed, they feel the electron, and the shift of the level has the other sign.
type core struct {
	epsilon, g, omega float64
	shiftSign         float64 // +1 for X = c c†, -1 for X = c†c
}

// strength is a = (g/ωp)², the mean number of bosons that the removal leaves behind.
func (c core) strength() float64 { return c.g * c.g / (c.omega * c.omega) }

// shift is Δε = ±a ωp.
func (c core) shift() float64 { return c.shiftSign * c.strength() * c.omega }

// peak is the energy of the removal that leaves n bosons, ε + Δε - n ωp.
func (c core) peak(n int) float64 { return c.epsilon + c.shift() - float64(n)*c.omega }

// weight is exp(-a) aⁿ / n!, that of peak n.
func (c core) weight(n int) float64 {
	a := c.strength()
	if n == 0 {
		return math.Exp(-a)
	}
	logFactorial, _ := math.Lgamma(float64(n + 1))
	return math.Exp(float64(n)*math.Log(a) - a - logFactorial)
}

// peaks is how many there are up to the last with a weight above the given one.
func (c core) peaks(least float64) int {
	n := int(c.strength()) + 1
	for c.weight(n) > least {
		n++
	}
	return n
}

// field is Vxc(t) = Δε - a ωp exp(i ωp t), for t < 0.
func (c core) field(t float64) complex128 {
	return complex(c.shift(), 0) - cmplx.Rect(c.strength()*c.omega, c.omega*t)
}

// equation is i dG/dt = (ε - origin + Vxc) G from G(0-) = i, with energies counted from an origin.
func (c core) equation(origin float64) level.Equation {
	return level.Equation{Start: []complex128{1i}, Right: func(right, g []complex128, t float64) {
		right[0] = (complex(c.epsilon-origin, 0) + c.field(t)) * g[0]
	}}
}

// exact returns G(t) = i Σ weight(n) exp(-i peak(n) t), for t < 0.
func (c core) exact() func(t float64) complex128 {
	weights := make([]float64, c.peaks(1e-17))
	for n := range weights {
		weights[n] = c.weight(n)
	}
	return func(t float64) (sum complex128) {
		phase := cmplx.Rect(1, c.omega*t)
		for n := len(weights) - 1; n >= 0; n-- {
			sum = sum*phase + complex(0, weights[n])
		}
		return sum * cmplx.Rect(1, -c.peak(0)*t)
	}
}
