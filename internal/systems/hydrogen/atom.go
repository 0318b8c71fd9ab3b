// Package hydrogen has the exchange-correlation hole and potential of the hydrogen atom, in atomic
// units (Aryasetiawan, Density-Functional Green Function Theory, eqs. 199-208). They are those of
// the removal of the electron, and depend on neither r' nor t.
package hydrogen

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
)

// density is |φ_1s(r)|².
func density(r float64) float64 { return math.Exp(-2*r) / math.Pi }

// hole is ρxc integrated over the directions at a distance R from a point at radius r (eq. 205):
//
//	-[(2a + 1) exp(-2a) - (2b + 1) exp(-2b)] / (2 r R),    a = |r - R|,  b = r + R
//
// The two terms cancel for small r or R, so their difference is written with x = 2 (b - a) and
// 1 - (1 + x) exp(-x), which is an incomplete gamma function.
func hole(r, distance float64) float64 {
	a, x := math.Abs(r-distance), 4*min(r, distance)
	if x < 1e-100 {
		return -4 * math.Pi * density(a)
	}
	return -math.Exp(-2*a) * (mathext.GammaIncReg(2, x) - 2*a*math.Expm1(-x)) / (2 * r * distance)
}

// hartree is the potential of the 1s density, 1/r - (1 + 1/r) exp(-2r). Vxc cancels it (eq. 200).
func hartree(r float64) float64 {
	if r < 1e-100 {
		return 1
	}
	return -math.Expm1(-2*r)/r - math.Exp(-2*r)
}

// localPotential is the potential of the exchange hole of a uniform gas with the atom's spin
// density at r, -3 (3ρ/4π)^⅓.
func localPotential(r float64) float64 { return -3 * math.Cbrt(3*density(r)/(4*math.Pi)) }

// moment is ∫ dR R^power hole(r, R): the potential for power 1, and the charge for power 2.
func moment(r float64, power int) float64 {
	const reach, nodes = 22, 48 // the hole falls as exp(-2 |R - r|), and has a kink at R = r
	f := func(distance float64) float64 { return math.Pow(distance, float64(power)) * hole(r, distance) }
	return quadrature.Integral(f, max(0, r-reach), r, nodes) + quadrature.Integral(f, r, r+reach, nodes)
}
