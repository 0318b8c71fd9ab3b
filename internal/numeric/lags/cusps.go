package lags

import (
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/mathext"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// A sum over a grid gives the transform together with all its images, 2π / Dt apart. Those of a cusp and of a tail are known, and
// smooth in the phase θ = ω Dt, so they are tabulated at a few phases from just below -π to just above π.

const coarse = 512

func phase(i int) float64 { return math.Pi * (2*float64(i-1)/coarse - 1) }

// The tails are fitted by the powers from 1/ω² on, at these shares of the highest frequency.
var tailShares = [...]float64{1, 0.875, 0.75, 0.625}

type table struct {
	missed [stencil.MaxPoints][]complex128 // the weights of the first lags in what the trapezoidal rule misses of the integral over positive ones
	images [len(tailShares)][]float64      // the weights of the values at the shares in the images of a tail at positive frequencies
}

var tables = sync.OnceValue(func() (t *table) {
	t = &table{}
	functions := stencil.Powers(len(t.missed), 2)
	for i := range coarse + 3 {
		errors := map[stencil.Power]complex128{}
		for _, f := range functions {
			errors[f] = -images(f, phase(i))
		}
		re := stencil.Exact(functions, len(functions), 0, func(f stencil.Power) float64 { return real(errors[f]) })
		im := stencil.Exact(functions, len(functions), 0, func(f stencil.Power) float64 { return imag(errors[f]) })
		for lag := range t.missed {
			t.missed[lag] = append(t.missed[lag], complex(re[lag], im[lag]))
		}
		for k := range tailShares {
			t.images[k] = append(t.images[k], tailImages(k, phase(i)))
		}
	}
	return t
})

// transform is that of a power over positive lags.
func transform(f stencil.Power, theta float64) complex128 {
	value := complex(0, 1/theta)
	for p := range f.P {
		value *= complex(0, float64(p+1)/theta)
	}
	if f.Logs > 0 {
		value *= complex(mathext.Digamma(float64(f.P+1)), 0) - cmplx.Log(complex(0, -theta))
	}
	return value
}

// images sums the transforms at θ + 2πm over all m but 0. The distant ones are taken for an integral, with its first correction.
func images(f stencil.Power, theta float64) (sum complex128) {
	const near = 40
	for _, sign := range []float64{-1, 1} {
		at := func(m float64) complex128 { return transform(f, theta+2*math.Pi*sign*m) }
		for m := 1.0; m <= near; m++ {
			sum += at(m)
		}
		end := theta + 2*math.Pi*sign*(near+0.5)
		integral := complex(0, -math.Log(math.Abs(end))) // the divergences of the two sides cancel
		if f.P > 0 {
			integral = 1i * transform(stencil.Power{P: f.P - 1, Logs: f.Logs}, end)
		}
		sum += linalg.Scaled(sign/(2*math.Pi), integral) + (at(near+1)-at(near))/24
	}
	return sum
}

// tailImages sums, at θ + 2πm for m > 0, the tail that is 1 at one of the shares and 0 at the others.
func tailImages(k int, theta float64) (sum float64) {
	coefficients := []float64{1} // of a polynomial in π/θ
	for i, share := range tailShares {
		if i == k {
			continue
		}
		scale := 1 / (1/tailShares[k] - 1/share)
		next := make([]float64, len(coefficients)+1)
		for p, c := range coefficients {
			next[p], next[p+1] = next[p]-scale*c/share, scale*c
		}
		coefficients = next
	}
	for p, c := range coefficients {
		sum += c * tailShares[k] * tailShares[k] * math.Pow(2, -float64(p+2)) * mathext.Zeta(float64(p+2), 1+theta/(2*math.Pi))
	}
	return sum
}

// foldTails adds the images of both tails to the buffer. The grid lacks the highest frequency, which is extrapolated.
func (w *Work) foldTails() {
	clear(w.smooth)
	for k, share := range tailShares {
		offset := int(share * float64(w.Points/2))
		low, high := w.buffer[w.Points/2-offset], w.buffer[min(w.Points-1, w.Points/2+offset)]
		if k == 0 {
			high = 3*(high-w.buffer[w.Points-2]) + w.buffer[w.Points-3]
		}
		images := tables().images[k]
		for i := range w.smooth {
			w.smooth[i] += linalg.Scaled(images[i], high) + linalg.Scaled(images[len(images)-1-i], low)
		}
	}
	w.addSmooth(w.buffer)
}

// addSmooth adds the cubic curve through the tabulated phases to a list over the frequencies.
func (w *Work) addSmooth(values []complex128) {
	ratio := w.Points / coarse
	for sub := range ratio {
		c := stencil.Interpolation(4, 1+float64(sub)/float64(ratio))
		for i := range coarse {
			s := w.smooth[i:][:4]
			values[i*ratio+sub] += linalg.Scaled(c[0], s[0]) + linalg.Scaled(c[1], s[1]) + linalg.Scaled(c[2], s[2]) + linalg.Scaled(c[3], s[3])
		}
	}
}

// Ends returns the corrections at the end of an integral over a function with a cusp there, as stencil.Gregory has them for a smooth one.
func Ends() (ends []float64) {
	for _, missed := range tables().missed {
		ends = append(ends, real(missed[1+coarse/2]))
	}
	ends[0] -= 0.5
	return ends
}
