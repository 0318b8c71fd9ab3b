package electrongas

import (
	"math"
	"math/cmplx"
)

// The one-shot GW self-energy of the gas, with the free G and the random-phase W (Hedin, Phys. Rev. 139, A796). The integral over frequency is
// turned onto the imaginary axis, which leaves the residues of the states between ω and the Fermi level.

// lindhardTerm is (1 - a²) ln((a + 1) / (a - 1)) + 2a.
func lindhardTerm(a complex128) (sum complex128) {
	if real(a)*real(a)+imag(a)*imag(a) < 100 {
		return (1-a*a)*cmplx.Log((a+1)/(a-1)) + 2*a
	}
	for n := 15.0; n > 0; n -= 2 {
		sum = sum/(a*a) + complex(4/(n*(n+2)), 0)
	}
	return sum / a
}

// screening is 1/ε - 1 at a frequency in the upper half plane, or on the real axis.
func (g gas) screening(q float64, omega complex128) complex128 {
	z := max(q/(2*g.kF), 1e-6)
	q = 2 * g.kF * z
	w := omega/complex(q*g.kF, 0) + 1e-14i
	polarisation := complex(4*g.kF/(math.Pi*q*q)/(8*z), 0) * (lindhardTerm(complex(z, 0)-w) + lindhardTerm(complex(z, 0)+w))
	return -polarisation / (1 + polarisation)
}

// overMomenta integrates from the first of some points to infinity. f may be singular at each of them.
func overMomenta(f func(q float64) float64, points ...float64) (sum float64) {
	for i := range len(points) - 1 {
		for _, n := range refined.nodes(span{from: points[i], to: points[i+1]}) {
			sum += n.weight * f(n.x)
		}
	}
	last := points[len(points)-1]
	for _, n := range standard.nodes(span{from: 1e-4, to: 1}) { // the integrands fall as 1/q⁴
		sum += n.weight * last / (n.x * n.x) * f(last/n.x)
	}
	return sum
}

// retardation is -(1/π) ∫ dν [S(q,iν) - S(q,0)] x / (x² + ν²), for the screening S and a state that lies x below ω.
func (g gas) retardation(q, x float64) (sum float64) {
	static := real(g.screening(q, 0))
	for _, n := range standard.nodes(span{to: math.Pi / 2}) {
		sum += n.weight * (real(g.screening(q, complex(0, math.Abs(x)*math.Tan(n.x)))) - static)
	}
	return -math.Copysign(1, x) * sum / math.Pi
}

// sigmaAtBottom is Σ(0, ω), for ω below the Fermi energy.
func (g gas) sigmaAtBottom(omega float64) complex128 {
	threshold, residues := math.Sqrt(2*max(omega, 0)), complex128(0)
	for _, n := range refined.nodes(span{from: threshold, to: g.kF}) {
		residues -= complex(n.weight, 0) * g.screening(n.x, complex(kinetic(n.x)-omega, 0))
	}
	line := overMomenta(func(q float64) float64 {
		x := omega - kinetic(q)
		return g.retardation(q, x) - math.Copysign(0.5, x)*real(g.screening(q, 0))
	}, 0, threshold, g.kF, 2*g.kF)
	return 2 / math.Pi * (complex(line-g.kF, 0) + residues)
}

// sigmaAtFermiEnergy is Σ(k, E_F), which has no residues.
func (g gas) sigmaAtFermiEnergy(k float64) float64 {
	exchange := -g.kF / math.Pi
	if k != g.kF {
		exchange *= 1 + (g.kF*g.kF-k*k)/(2*k*g.kF)*math.Log(math.Abs((k+g.kF)/(k-g.kF)))
	}
	return exchange + overMomenta(func(q float64) (sum float64) {
		near, far := g.eF-kinetic(k-q), g.eF-kinetic(k+q)
		scale := math.Abs(near) + math.Abs(far)
		for _, n := range refined.nodes(span{to: math.Pi / 2}) {
			tan := math.Tan(n.x)
			nu := scale * tan
			sum += n.weight * scale * (1 + tan*tan) * real(g.screening(q, complex(0, nu))) * logRatio(near*near, far*far, nu*nu)
		}
		return -sum / (2 * math.Pi * math.Pi * k * q)
	}, 1e-9*g.kF, max(1e-9*g.kF, math.Abs(k-g.kF)), k+g.kF)
}

// logRatio is ln((a + c) / (b + c)), also where c is much larger than a and b.
func logRatio(a, b, c float64) float64 {
	if c > b {
		return math.Log1p((a - b) / (b + c))
	}
	return math.Log((a + c) / (b + c))
}

// weightAtFermiSurface is Z at k_F.
func (g gas) weightAtFermiSurface() float64 {
	slope := overMomenta(func(q float64) float64 {
		return (g.retardation(q, g.eF-kinetic(g.kF-q)) - g.retardation(q, g.eF-kinetic(g.kF+q))) / (math.Pi * g.kF * q)
	}, 1e-9*g.kF, 2*g.kF)
	return 1 / (1 - slope)
}

// oneShot is what the GW self-energy says of the occupied band.
type oneShot struct {
	zBottom, zFermi float64
	narrowing       float64 // its width over E_F
	width           float64 // the half width of the peak at its bottom
}

// oneShot solves ω = Re Σ(0, ω) - Σ(k_F, E_F) by Newton's method. The shift keeps the Fermi level at that of G.
func (g gas) oneShot() (o oneShot, found bool) {
	shift, omega, h := g.sigmaAtFermiEnergy(g.kF), 0.0, 1e-3*g.eF
	for range 30 {
		sigma := g.sigmaAtBottom(omega)
		o.zBottom = 1 / (1 - real(g.sigmaAtBottom(omega+h)-g.sigmaAtBottom(omega-h))/(2*h))
		step := o.zBottom * (real(sigma) - shift - omega)
		if math.Abs(step) < 1e-6*g.eF {
			o.zFermi, o.narrowing, o.width = g.weightAtFermiSurface(), 1-omega/g.eF, o.zBottom*math.Abs(imag(sigma))
			return o, o.zBottom > 0 && o.zBottom < 1
		}
		omega = min(omega+step, (omega+g.eF)/2)
	}
	return o, false
}
