package impurity

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/systems/level"
)

// ansatz is a Kondo resonance at ω = 0, of weight λ and half width Γ_K, and two Hubbard bands at
// ±Re C, of half width -Im C.
type ansatz struct {
	lambda float64
	c      complex128
	gammaK float64
}

// field is, with ω1 = -i Γ_K - C (eq. 464),
//
//	Vxc(t > 0) = [λ (ω1 + C) + (1 - λ) C exp(i ω1 t)] / [λ + (1 - λ) exp(i ω1 t)]
func (a ansatz) field(t float64) complex128 {
	kondo := complex(0, -a.gammaK)
	exponent := 1i*(kondo-a.c)*complex(t, 0) + complex(math.Log((1-a.lambda)/a.lambda), 0)
	switch { // one term has died out, or had no weight
	case real(exponent) > 300:
		return a.c
	case real(exponent) < -300:
		return kondo
	}
	ratio := cmplx.Exp(exponent)
	return (kondo + a.c*ratio) / (1 + ratio)
}

// product is Vxc G, the numerator of the field, which stays smooth where G vanishes.
func (a ansatz) product(t float64) complex128 {
	band, resonance := a.terms(t)
	return a.c*band + complex(0, -a.gammaK)*resonance
}

// equation is i dG/dt = Vxc G from G(0+) = -i/2. No step can follow the field through a pole, so
// where it exceeds both of its limits well, the product is the source.
func (a ansatz) equation() level.Equation {
	limit := 2 * max(cmplx.Abs(a.c), a.gammaK)
	return level.Equation{
		Start:    []complex128{-0.5i},
		Right:    func(right, g []complex128, t float64) { right[0] = a.field(t) * g[0] },
		Product:  func(right, _ []complex128, t float64) { right[0] = a.product(t) },
		NearPole: func(t float64) bool { return !(cmplx.Abs(a.field(t)) < limit) },
	}
}

// terms are the two exponentials of G = -(i/2) [(1 - λ) exp(-iCt) + λ exp(-Γ_K t)] (eq. 466).
func (a ansatz) terms(t float64) (band, resonance complex128) {
	return complex(0, -(1-a.lambda)/2) * cmplx.Exp(-1i*a.c*complex(t, 0)), complex(0, -a.lambda/2*math.Exp(-a.gammaK*t))
}

func (a ansatz) green(t float64) complex128 {
	band, resonance := a.terms(t)
	return band + resonance
}

// shownField is the field, or NaN where the two terms of G cancel.
func (a ansatz) shownField(t float64) complex128 {
	if band, resonance := a.terms(t); cmplx.Abs(band+resonance) < 1e-6*cmplx.Abs(band) {
		return cmplx.NaN()
	}
	return a.field(t)
}

func lorentzian(x, halfWidth float64) float64 {
	return halfWidth / (math.Pi * (x*x + halfWidth*halfWidth))
}

// bands is the Hubbard bands' part of the spectrum. Each has a tail on the other side of ω = 0,
// which eqs. 467 and 468 leave out.
func (a ansatz) bands(omega float64) float64 {
	return (1 - a.lambda) / 2 * (lorentzian(omega-real(a.c), -imag(a.c)) + lorentzian(omega+real(a.c), -imag(a.c)))
}

// spectrum is A(ω), of both branches.
func (a ansatz) spectrum(omega float64) float64 {
	return a.bands(omega) + a.lambda*lorentzian(omega, a.gammaK)
}

// pinned has the Γ_K with which A(0) = 1/(πΓ), as the Friedel sum rule demands at T = 0. That
// width is not positive if the bands alone exceed it.
func (a ansatz) pinned(gamma float64) ansatz {
	a.gammaK = a.lambda / (1/gamma - math.Pi*a.bands(0))
	return a
}

// narrowest is the least half width among the peaks that have weight.
func (a ansatz) narrowest() float64 {
	switch a.lambda {
	case 0:
		return -imag(a.c)
	case 1:
		return a.gammaK
	}
	return min(-imag(a.c), a.gammaK)
}
