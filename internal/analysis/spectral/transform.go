// Package spectral turns functions of time into spectra, and reads those.
package spectral

import (
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Transform is the one-sided Fourier transform under a Gaussian window, by the trapezoidal rule:
//
//	g(ω) = ∫ ds g(s) exp(iωs - σ²s²/2),   from 0 to the last sample
//
// The window turns each pole of Re g(ω) into a Gaussian of standard deviation σ. With
// 2 m n = m² + n² - (m - n)², the sum for all frequencies of any axis is one convolution.
type Transform struct {
	before, after []complex128 // the factors of the samples, and of the results
	chirp         []complex128 // in Fourier space
	work          []complex128
	fft           *fourier.CmplxFFT
	ends          *ends // nil for the plain rule
}

// NewTransform is for so many samples, dt apart. The plain rule keeps the sum rules over a period, and is exact
// for Re g(ω) of a function with g(-s) = g(s)*. Otherwise its error is of order dt²: see Plan.Transform.
func NewTransform(samples int, dt, sigma float64, axis Axis) *Transform {
	length := 1 << bits.Len(uint(samples+axis.Points))
	t := &Transform{
		before: make([]complex128, samples), after: make([]complex128, axis.Points),
		chirp: make([]complex128, length), work: make([]complex128, length), fft: fourier.NewCmplxFFT(length),
	}
	phase := func(n int) float64 { return axis.Step * dt * float64(n) * float64(n) / 2 }
	for n := range t.before {
		s := float64(n) * dt
		t.before[n] = cmplx.Rect(dt*Window(sigma, s), axis.Min*s+phase(n))
	}
	t.before[0] /= 2
	t.before[samples-1] /= 2
	for m := range t.after {
		t.after[m] = cmplx.Rect(1/float64(length), phase(m))
	}
	for d := 1 - samples; d < axis.Points; d++ {
		t.chirp[(d+length)%length] = cmplx.Rect(1, -phase(d))
	}
	t.fft.Coefficients(t.chirp, t.chirp)
	return t
}

// Window is exp(-σ²s²/2).
func Window(sigma, s float64) float64 { return math.Exp(-sigma * sigma * s * s / 2) }

// Of returns g(ω), which holds until the next call.
func (t *Transform) Of(g []complex128) []complex128 {
	clear(t.work)
	for n, w := range t.before {
		t.work[n] = w * g[n]
	}
	t.fft.Coefficients(t.work, t.work)
	for k, c := range t.chirp {
		t.work[k] *= c
	}
	t.fft.Sequence(t.work, t.work)
	for m, w := range t.after {
		t.work[m] *= w
	}
	result := t.work[:len(t.after)]
	if t.ends != nil {
		t.ends.correct(result, g)
	}
	return result
}

// Density returns Re g(ω) / π, whose integral is Re g(0).
func (t *Transform) Density(g []complex128) []float64 {
	density := make([]float64, len(t.after))
	for m, v := range t.Of(g) {
		density[m] = real(v) / math.Pi
	}
	return density
}
