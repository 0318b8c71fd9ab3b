package electrongas

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// instant is the gas at one time: an added electron for t > 0, and otherwise a hole, so that t = 0
// means 0⁻. Its holes and potentials come multiplied by iG₀(R,t), which removes their poles.
type instant struct {
	gas
	t      float64
	cutoff float64 // of the empty states in the correlation terms, in kF
	rule   rule
}

// momenta is a range of states with the phase exp(-ik²t/2). All else varies on the scale of kF.
func (in instant) momenta(from, to float64) span {
	return span{from, to, to*math.Abs(in.t) + 8/in.kF}
}

func (in instant) occupied() span { return in.momenta(0, in.kF) }

// green is iG₀ (269, 272), averaged over a sphere of the given radius whose centre is at R.
func (in instant) green(r, radius float64) complex128 {
	var sum complex128
	for _, k := range in.rule.nodes(in.occupied().faster(r + radius)) {
		sum -= linalg.Scaled(k.weight*k.x*k.x*sinc(k.x*r)*sinc(k.x*radius), cis(-kinetic(k.x)*in.t))
	}
	if in.t > 0 { // all states (274), less the occupied ones
		it := complex(0, in.t)
		sum += linalg.Scaled(sinc(r*radius/in.t), cmplx.Sqrt(math.Pi/(2*it))/it*cis((r*r+radius*radius)/(2*in.t)))
	}
	return sum / (2 * math.Pi * math.Pi)
}

// exchangeHole is iG₀ times (268), integrated over the directions of R'.
func (in instant) exchangeHole(r, radius float64) complex128 {
	static := instant{gas: in.gas, rule: in.rule}
	return 4 * math.Pi * static.green(radius, 0) * in.green(r, radius)
}

// exchange is iG₀ Vx (314, 315).
func (in instant) exchange(r float64) complex128 { return in.weightedGreen(r, in.fock) }

// fock is the exchange self-energy -4π f(k) of (313), continued analytically from either side of kF.
func (g gas) fock(k complex128) complex128 {
	x, F := linalg.Scaled(1/g.kF, k), complex(0.5, 0)
	if x != 1 {
		ratio := (1 + x) / (1 - x)
		if real(x) > 1 {
			ratio = -ratio
		}
		F += (1 - x*x) / (4 * x) * cmplx.Log(ratio)
	}
	return linalg.Scaled(-2*g.kF/math.Pi, F)
}

// weightedGreen is iG₀(R,t) with a factor f(k) on each state. f must be analytic for Re k > kF.
func (in instant) weightedGreen(r float64, f func(k complex128) complex128) complex128 {
	along := func(s span, origin, direction complex128) (sum complex128) {
		for _, u := range in.rule.nodes(s) {
			k := origin + linalg.Scaled(u.x, direction)
			sum += linalg.Scaled(u.weight, k*k*f(k)*in.wave(k, r))
		}
		return sum * direction / (2 * math.Pi * math.Pi)
	}
	if in.t <= 0 {
		return -along(in.occupied().faster(r), 0, 1)
	}
	axis, ray := in.path(r)
	return along(axis, 0, 1) + along(ray, complex(axis.to, 0), cis(-math.Pi/4))
}

// path leads from kF to infinity for t > 0: on the real axis past the stationary point k = R/t,
// then along a ray at -45°, where the integrand falls without first growing.
func (in instant) path(r float64) (axis, ray span) {
	const decay = 45 // the exponent at the end of the ray
	turn := max(2*in.kF, r/in.t)
	slope := (turn*in.t - r) / math.Sqrt2
	length := 2 * decay / (slope + math.Sqrt(slope*slope+2*decay*in.t))
	return in.momenta(in.kF, turn).faster(r), span{0, length, in.momenta(0, turn+length).rate + r}
}

// wave is sinc(kR) exp(-ik²t/2). Off the real axis either factor alone may overflow.
func (in instant) wave(k complex128, r float64) complex128 {
	kR, phase := linalg.Scaled(r, k), linalg.Scaled(-in.t/2, k*k)
	size := linalg.Abs2(kR)
	switch {
	case size < 1e-20:
		return cmplx.Exp(1i * phase)
	case size < 1:
		return cmplx.Sin(kR) / kR * cmplx.Exp(1i*phase)
	}
	return (cmplx.Exp(1i*(phase+kR)) - cmplx.Exp(1i*(phase-kR))) / (2i * kR)
}
