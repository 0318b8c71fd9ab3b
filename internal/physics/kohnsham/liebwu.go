package kohnsham

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// liebWu returns the density and the energy per site of the infinite Hubbard chain with hopping 1, in
// the ground state whose charge momenta fill [-q, q] with the density
//
//	ρ(k) = 1/2π + cos k ∫ R(sin k - sin k') ρ(k') dk'
func liebWu(u, q float64) (n, energy float64) {
	points := 20 + 4*int(4/u) // R has a width of u/2
	k, weights := make([]float64, points), make([]float64, points)
	quadrature.Legendre(k, weights, 0, q)
	sin, cos := make([]float64, points), make([]float64, points)
	for i := range k {
		sin[i], cos[i] = math.Sincos(k[i])
	}
	a, rho := make([]float64, points*points), make([]float64, points)
	for i := range k {
		for j := range i + 1 {
			r := spinKernel(u, sin[i]-sin[j]) + spinKernel(u, sin[i]+sin[j])
			a[i*points+j], a[j*points+i] = -cos[i]*r*weights[j], -cos[j]*r*weights[i]
		}
		a[i*(points+1)]++
		rho[i] = 1 / (2 * math.Pi)
	}
	solve(a, rho)
	floats.Mul(rho, weights)
	return 2 * floats.Sum(rho), -4 * floats.Dot(rho, cos)
}

// spinKernel is R(x) = ∫ dω/2π exp(iωx) / (1 + exp(u|ω|/2)) = (2/πu) Re Σ_{m≥1} (-1)^(m+1) / (m + 2ix/u).
// The end of the sum is taken from its asymptotic series.
func spinKernel(u, x float64) float64 {
	y, sum := 2*x/u, 0.0
	for m := 1.0; m < 17; m += 2 {
		sum += m/(m*m+y*y) - (m+1)/((m+1)*(m+1)+y*y)
	}
	z := complex(17/(17*17+y*y), -y/(17*17+y*y))
	zz := z * z
	sum += real(z/2 + zz*(0.25+zz*(-0.125+zz*(0.25+zz*(-17.0/16+zz*7.75)))))
	return 2 / (math.Pi * u) * sum
}

// terms is the length of a series.
const terms = 36

// series is a function of the density n in [0, 1], by its Chebyshev coefficients.
type series [terms]float64

// chebyshev returns the polynomials T_k(2n - 1), and their first two derivatives with respect to n.
func chebyshev(n float64) (t [3]series) {
	x := 2*n - 1
	t[0][0], t[0][1], t[1][1] = 1, x, 2
	for k := 2; k < terms; k++ {
		t[0][k] = 2*x*t[0][k-1] - t[0][k-2]
		t[1][k] = 2*x*t[1][k-1] - t[1][k-2] + 4*t[0][k-1]
		t[2][k] = 2*x*t[2][k-1] - t[2][k-2] + 8*t[1][k-1]
	}
	return t
}

// correlationSeries returns the energy per site beyond Hartree-Fock, e + (4/π) sin(πn/2) - u n²/4.
func correlationSeries(u float64) (c series) {
	var a []float64
	q, n, energy := 0.0, 0.0, 0.0
	for k := range terms {
		if k == terms-1 {
			n, energy = liebWu(u, math.Pi)
		} else if k > 0 {
			q, n, energy = filling(u, (1-math.Cos(math.Pi*float64(k)/(terms-1)))/2, q, n)
		}
		t := chebyshev(n)
		a, c[k] = append(a, t[0][:]...), energy+4/math.Pi*math.Sin(math.Pi*n/2)-u*n*n/4
	}
	solve(a, c[:])
	return c
}

// filling finds a q above the given one whose density is near the wanted one, by false position.
func filling(u, wanted, low, lowDensity float64) (q, n, energy float64) {
	high, below, above := math.Pi, lowDensity-wanted, 1-wanted
	for range 100 {
		q = (low*above - high*below) / (above - below)
		n, energy = liebWu(u, q)
		if math.Abs(n-wanted) < 1e-4 {
			break
		}
		if n < wanted {
			low, below, above = q, n-wanted, above*0.75
		} else {
			high, above, below = q, n-wanted, below*0.75
		}
	}
	return q, n, energy
}

// The series are tabulated at intervals of 1/perOctave in log2 u, from weakest on.
const (
	perOctave = 6
	weakest   = 0.5
)

var tabulated sync.Map // of series, by the number of intervals

// correlationAt interpolates the series, and its derivative with respect to u, within an octave. Below the
// table it goes as u².
func correlationAt(u float64) (c, slope series) {
	if u == 0 {
		return c, slope
	}
	if u < weakest {
		c, _ = correlationAt(weakest)
		floats.ScaleTo(slope[:], 2*u/(weakest*weakest), c[:])
		floats.Scale(u*u/(weakest*weakest), c[:])
		return c, slope
	}
	octave, rest := math.Modf(math.Log2(u / weakest))
	derivative := stencil.Derivative(perOctave+1, perOctave*rest)
	for k, weight := range stencil.Interpolation(perOctave+1, perOctave*rest) {
		node := int(octave)*perOctave + k
		stored, ok := tabulated.Load(node)
		if !ok {
			stored = correlationSeries(weakest * math.Exp2(float64(node)/perOctave))
			tabulated.Store(node, stored)
		}
		at := stored.(series)
		floats.AddScaled(c[:], weight, at[:])
		floats.AddScaled(slope[:], derivative[k]*perOctave/(math.Ln2*u), at[:])
	}
	return c, slope
}
