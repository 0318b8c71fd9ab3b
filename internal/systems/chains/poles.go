package chains

import (
	"math"
	"math/cmplx"
)

// pole is one term of a Lehmann sum.
type pole struct{ energy, weight float64 }

// poles is the correlation g(t) = Σ weight exp(-i energy t).
type poles []pole

// at is g(t).
func (p poles) at(t float64) (g complex128) {
	for _, x := range p {
		g += cmplx.Rect(x.weight, -x.energy*t)
	}
	return g
}

// product is the field F = Ξ g of the equation i dg/dt = level g + F. Unlike Ξ it is smooth.
func (p poles) product(level, t float64) (f complex128) {
	for _, x := range p {
		f += cmplx.Rect(x.weight*(x.energy-level), -x.energy*t)
	}
	return f
}

// moment is Σ weight energyⁿ.
func (p poles) moment(n float64) (sum float64) {
	for _, x := range p {
		sum += x.weight * math.Pow(x.energy, n)
	}
	return sum
}

// lowest is the lowest pole that matters. Rounding leaves faint poles of other momenta below it,
// and splits it into copies, whose weights are added.
func (p poles) lowest() pole {
	low, faint := pole{energy: math.Inf(1)}, 1e-8*p.moment(0)
	for _, x := range p {
		if x.weight > faint {
			low.energy = min(low.energy, x.energy)
		}
	}
	for _, x := range p {
		if math.Abs(x.energy-low.energy) < 1e-6 {
			low.weight += x.weight
		}
	}
	return low
}

// turn is the change of the phase of g from one time to a later one, whole turns included.
// With the mean energy taken out, g moves no faster than Σ weight |energy - mean|, so a step
// shorter than |g| over that speed cannot circle the origin.
func (p poles) turn(from, to float64) float64 {
	mean, speed := p.moment(1)/p.moment(0), 1e-300
	for _, x := range p {
		speed += x.weight * math.Abs(x.energy-mean)
	}
	angle := -mean * (to - from)
	for t, g := from, p.at(from); t < to; {
		next := min(to, t+max(0.9*cmplx.Abs(g)/speed, 1e-9))
		h := p.at(next)
		angle += cmplx.Phase(h * cmplx.Conj(g) * cmplx.Rect(1, mean*(next-t)))
		t, g = next, h
	}
	return angle
}
