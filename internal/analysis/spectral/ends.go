package spectral

import (
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/mathext"
)

// ends corrects the trapezoidal rule for the ends of a series. With θ = (ω - centre) dt, that rule gives the
// sum of the true transform over all θ + 2πk. Far from its peaks, the transform is the tail that an end leaves:
//
//	dt Σ_n a_n / θ^(n+1),   a_n = i^(n+1) dtⁿ f⁽ⁿ⁾(end),   f(s) = g(s) exp(i centre s - σ²s²/2)
//
// So the tails of all k ≠ 0 are taken off. Unlike that of Gregory's rule, the error does not grow with ω.
type ends struct {
	Axis
	dt, sigma, centre float64
}

// The samples that the derivatives are taken from, and those of the estimate that tests them.
const finePoints, coarsePoints = MinSteps + 1, MinSteps - 1

// tail is the a_n of an end.
type tail [finePoints]complex128

// correct turns the trapezoidal sums of a series into its transform.
func (e *ends) correct(sums, g []complex128) {
	last := len(g) - 1
	start, end := e.tail(g, 0, 1), e.tail(g, last, -1)
	startFolded, endFolded := start.folded(), end.folded()
	for m := range sums {
		theta := (e.Omega(m) - e.centre) * e.dt
		phase := cmplx.Rect(1, theta*float64(last))
		if math.Abs(theta) <= math.Pi*(1+1e-9) {
			sums[m] -= complex(e.dt, 0) * (polynomial(startFolded, theta) - phase*polynomial(endFolded, theta))
		} else {
			sums[m] = complex(e.dt/theta, 0) * (polynomial(start[:], 1/theta) - phase*polynomial(end[:], 1/theta))
		}
	}
}

// tail returns the tail of the end at a sample, from which the series goes on in a direction. The real and the
// imaginary part each count only if two orders agree on them: in a stationary state one of them vanishes, and the plain rule is exact.
func (e *ends) tail(g []complex128, at, direction int) tail {
	var f [finePoints]complex128
	for k := range f {
		s := float64(at+direction*k) * e.dt
		f[k] = g[at+direction*k] * cmplx.Rect(1, e.centre*s)
	}
	window := e.window(at)
	fine, coarse := newTail(f[:], direction, window), newTail(f[:coarsePoints], direction, window)
	fineFolded, coarseFolded := fine.folded(), coarse.folded()
	var size, doubt complex128 // each part by itself
	for _, theta := range []float64{-1, 0, 1} {
		v := polynomial(fineFolded, theta)
		size, doubt = size+eachAbs(v), doubt+eachAbs(v-polynomial(coarseFolded, theta))
	}
	const margin = 4
	for n, a := range fine {
		if !(real(size) > margin*real(doubt)) {
			a = complex(0, imag(a))
		}
		if !(imag(size) > margin*imag(doubt)) {
			a = complex(real(a), 0)
		}
		fine[n] = a
	}
	return fine
}

func eachAbs(v complex128) complex128 { return complex(math.Abs(real(v)), math.Abs(imag(v))) }

// window returns the Taylor series of the window around a sample, in steps.
func (e *ends) window(at int) (w [finePoints]float64) {
	rate := e.sigma * e.sigma * e.dt * e.dt
	w[0] = Window(e.sigma, float64(at)*e.dt)
	w[1] = -rate * float64(at) * w[0]
	for n := 2; n < len(w); n++ {
		w[n] = -rate * (float64(at)*w[n-1] + w[n-2]) / float64(n)
	}
	return w
}

// newTail differentiates, at the first of some samples, Newton's polynomial through them times the window.
func newTail(samples []complex128, direction int, window [finePoints]float64) (a tail) {
	var differences, taylor tail
	copy(differences[:], samples)
	binomial := [finePoints + 1]float64{1} // the coefficients of x (x-1) ... (x-d+1) / d!
	for d := range samples {
		for n := range a {
			taylor[n] += complex(binomial[n]*math.Pow(float64(direction), float64(n)), 0) * differences[0]
		}
		for k := range len(samples) - d - 1 {
			differences[k] = differences[k+1] - differences[k]
		}
		for n := d + 1; n > 0; n-- {
			binomial[n] = (binomial[n-1] - float64(d)*binomial[n]) / float64(d+1)
		}
		binomial[0] = 0
	}
	factor := 1i
	for n := range a {
		for k := range n + 1 {
			a[n] += factor * taylor[k] * complex(window[n-k], 0)
		}
		factor *= complex(0, float64(n+1))
	}
	return a
}

// foldedTerms is the length of a power series in θ, whose terms fall by half each at |θ| = π.
const foldedTerms = 56

// foldedPowers are the series of Σ (θ + 2πk)^-(n+1) over k ≠ 0.
var foldedPowers = sync.OnceValue(func() (series [finePoints][foldedTerms]float64) {
	for n := range series {
		binomial := 1.0
		for j := range foldedTerms {
			power := float64(n + 1 + j)
			if (n+1+j)%2 == 0 {
				series[n][j] = binomial * 2 * mathext.Zeta(power, 1) / math.Pow(2*math.Pi, power)
			}
			binomial *= -power / float64(j+1)
		}
	}
	return series
})

// folded returns the power series of the tails that the trapezoidal rule folds into a period.
func (a *tail) folded() []complex128 {
	sum := make([]complex128, foldedTerms)
	for n, series := range foldedPowers() {
		for j, c := range series {
			sum[j] += a[n] * complex(c, 0)
		}
	}
	return sum
}

func polynomial(coefficients []complex128, x float64) complex128 {
	var re, im float64
	for k := len(coefficients) - 1; k >= 0; k-- {
		re, im = re*x+real(coefficients[k]), im*x+imag(coefficients[k])
	}
	return complex(re, im)
}
