package chains

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/physics/dimer"
)

// occupation is n_k of free electrons.
func occupation(k float64) float64 {
	switch {
	case math.Abs(k-math.Pi/2) < 1e-12:
		return 0.5
	case k < math.Pi/2:
		return 1
	}
	return 0
}

// dimerField is the dimer's Vxc, cut to its first two terms and spread over the chain
// (eqs. 366-368).
type dimerField struct {
	shift, coupling float64 // αU/2 and (αU/2)(1 - α²)
	satellites      poles   // the occupied band moved down by shift + 2, with the weights dk/2π
}

// dimerNodes is the size of a quadrature over the occupied band that holds up to the time end.
func dimerNodes(end float64) int { return 27 + int(end) }

func newDimerField(u, end float64) dimerField {
	alpha := dimer.Dimer{U: u, Hopping: 1}.Alpha()
	d := dimerField{shift: alpha * u / 2, coupling: alpha * u / 2 * (1 - alpha*alpha)}
	k, dk := make([]float64, dimerNodes(end)), make([]float64, dimerNodes(end))
	quadrature.Legendre(k, dk, 0, math.Pi/2)
	for i := range k {
		d.satellites = append(d.satellites, pole{band(k[i]) - d.shift - 2, dk[i] / math.Pi})
	}
	return d
}

// motion is the equation of a hole to first order in the coupling c. The sum over the other
// momenta is a source,
//
//	F(q,t) = -(αU/2) g(q,t) - n_q c ∫ dk/2π exp(-i(ε_k - αU/2 - 2)t),    |k| < π/2
//
// and the solution is eq. 374, whose spectrum is eq. 375. It is finite also where A₀ is not.
func (d dimerField) motion(q float64) motion {
	n, peak := occupation(q), band(q)-d.shift
	return motion{
		level: band(q),
		field: func(t float64, g complex128) complex128 {
			return -complex(d.shift, 0)*g - complex(n*d.coupling, 0)*d.satellites.at(t)
		},
		solution: func(t float64) complex128 {
			sum := complex(1, 0)
			for _, s := range d.satellites {
				sum -= complex(d.coupling*s.weight, 0) * phaseRatio(s.energy-peak, t)
			}
			return sum * cmplx.Rect(n, -peak*t)
		},
	}
}

// phaseRatio is (exp(-ixt) - 1) / x, also at x = 0.
func phaseRatio(x, t float64) complex128 {
	size := t
	if x != 0 {
		size = 2 * math.Sin(x*t/2) / x
	}
	return -1i * cmplx.Rect(size, -x*t/2)
}

// mainWeight is A₀ of a hole (eq. 376), with the integral done: for cos θ = 1 - cos q,
//
//	A₀ = 1 - (c/2π) artanh(sin θ) / sin θ
//
// It is NaN for an empty state, and at q = 0, where it diverges.
func (d dimerField) mainWeight(q float64) float64 {
	if q == 0 || occupation(q) == 0 {
		return math.NaN()
	}
	cosine, ratio := 2*math.Pow(math.Sin(q/2), 2), 1.0
	if cosine < 1-1e-12 {
		sine := math.Sqrt(1 - cosine*cosine)
		ratio = math.Log((1+sine)/cosine) / sine
	}
	return 1 - d.coupling/(2*math.Pi)*ratio
}
