// Package lags transforms functions of a time difference s, X(ω) = ∫ exp(iωs) X(s) ds, on uniform grids.
//
// A function is a list of blocks of some size. Block j has the lag s = (Points/2 - j) Dt, as a row of the two-time equations has
// it, and block m the frequency centre + (m - Points/2) Spacing. A function either ends well within the frequencies, or is Cusped:
// it then goes as s ln s on either side of 0, and has tails in powers of 1/ω.
package lags

import (
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
)

// Grid is safe for concurrent use.
type Grid struct {
	Points int // a power of two, of at least MinPoints
	Dt     float64
	Cusped bool

	roots []complex128 // exp(2πi k / Points), for the first half
	later []float64    // the weight of each block in the integral over positive lags, for a function that ends
}

// MinPoints is the size of the smallest grid.
const MinPoints = coarse

// New prepares the transforms.
func New(points int, dt float64, cusped bool) *Grid {
	g := &Grid{Points: points, Dt: dt, Cusped: cusped, roots: make([]complex128, points/2)}
	for k := range g.roots {
		g.roots[k] = cmplx.Rect(1, 2*math.Pi*float64(k)/float64(points))
	}
	if cusped {
		return g
	}
	g.later = make([]float64, points)
	sine := 0.0 // the integral of sin(πx) / πx from 0 to the lag
	for lag := range points/2 + 1 {
		g.later[points/2-lag], g.later[(points/2+lag)%points] = 0.5+sine, 0.5-sine
		if x := math.Pi * float64(lag+1); lag < 200 {
			sine += quadrature.Integral(func(x float64) float64 { return math.Sin(x) / (math.Pi * x) }, x-math.Pi, x, 12)
		} else {
			sine = 0.5 + float64(1-2*(lag%2))*(1-(2-24/(x*x))/(x*x))/(math.Pi*x)
		}
	}
	g.later[0] = 0.5
	return g
}

// Spacing is that of the frequencies.
func (g *Grid) Spacing() float64 { return 2 * math.Pi / (float64(g.Points) * g.Dt) }

// Frequency is that of a block, less the centre.
func (g *Grid) Frequency(m int) float64 { return float64(m-g.Points/2) * g.Spacing() }

// Lag is that of a block.
func (g *Grid) Lag(j int) float64 { return float64(g.Points/2-j) * g.Dt }

// Work is the space that one goroutine needs.
type Work struct {
	*Grid
	buffer, smooth []complex128
	turns          []complex128 // exp(i centre s) of each block
	centre         float64
}

// NewWork returns one.
func (g *Grid) NewWork() *Work {
	return &Work{Grid: g, buffer: make([]complex128, g.Points), smooth: make([]complex128, coarse+3), turns: make([]complex128, g.Points), centre: math.NaN()}
}

func (w *Work) setCentre(centre float64) {
	for j := 0; j < w.Points && centre != w.centre; j++ {
		w.turns[j] = cmplx.Rect(1, centre*w.Lag(j))
	}
	w.centre = centre
}

// fft replaces the buffer by Σ_l exp(2πi m l / Points) buffer_l. It must have been filled in the order of reversed bits.
func (w *Work) fft() {
	x := w.buffer
	for half := 1; half < len(x); half *= 2 {
		stride := len(w.roots) / half
		for at := 0; at < len(x); at += 2 * half {
			low, high := x[at:][:half], x[at+half:][:half]
			for k, v := range high {
				v *= w.roots[k*stride]
				low[k], high[k] = low[k]+v, low[k]-v
			}
		}
	}
}

func (g *Grid) reversed(i int) int {
	return int(bits.Reverse(uint(i)) >> bits.LeadingZeros(uint(g.Points-1)))
}

// Whole sets dst to the transform of a list.
func (w *Work) Whole(dst, list []complex128, centre float64) { w.forward(dst, list, centre, false) }

// Later sets dst to the transform of the part of a list that has positive lags.
func (w *Work) Later(dst, list []complex128, centre float64) { w.forward(dst, list, centre, true) }

func (w *Work) forward(dst, list []complex128, centre float64, later bool) {
	w.setCentre(centre)
	size, middle := len(list)/w.Points, w.Points/2
	for element := range size {
		value := func(j int) complex128 { return w.turns[j] * list[j*size+element] }
		for j := range w.Points {
			weight := w.Dt * float64(1-2*(j%2))
			if later {
				weight *= w.weight(j)
			}
			w.buffer[w.reversed((middle-j)&(w.Points-1))] = linalg.Scaled(weight, value(j))
		}
		w.fft()
		if w.Cusped {
			clear(w.smooth)
			for lag, missed := range tables().missed {
				for i := range w.smooth {
					w.smooth[i] += linalg.Scaled(w.Dt, missed[i]*value(middle-lag))
					if !later {
						w.smooth[i] += linalg.Scaled(w.Dt, cmplx.Conj(missed[i])*value(middle+lag))
					}
				}
			}
			w.addSmooth(w.buffer)
		}
		for m, v := range w.buffer {
			dst[m*size+element] = v
		}
	}
}

// weight is that of a block in the sum over positive lags.
func (g *Grid) weight(j int) float64 {
	switch {
	case !g.Cusped:
		return g.later[j]
	case j == g.Points/2:
		return 0.5
	case j < g.Points/2:
		return 1
	}
	return 0
}

// Inverse undoes Whole. It overwrites the values.
func (w *Work) Inverse(list, values []complex128, centre float64) {
	w.setCentre(centre)
	size, middle := len(list)/w.Points, w.Points/2
	for element := range size {
		for m := range w.buffer {
			w.buffer[m] = values[m*size+element]
		}
		if w.Cusped {
			w.foldTails()
		}
		for m := range w.buffer {
			if other := w.reversed(m); other > m {
				w.buffer[m], w.buffer[other] = w.buffer[other], w.buffer[m]
			}
		}
		w.fft()
		for j := range w.Points {
			weight := float64(1-2*(j%2)) / (float64(w.Points) * w.Dt)
			list[j*size+element] = linalg.Scaled(weight, cmplx.Conj(w.turns[j])*w.buffer[(j-middle)&(w.Points-1)])
		}
	}
}

// At returns Later, its derivative and Whole at a complex frequency, for a list of numbers that is not Cusped.
func (g *Grid) At(list []complex128, omega complex128) (later, slope, whole complex128) {
	const restart = 256 // steps of the recurrence, which loses digits
	turn, step := complex(0, 0), cmplx.Exp(complex(0, -g.Dt)*omega)
	for j, v := range list[:g.Points] {
		if j%restart == 0 {
			turn = linalg.Scaled(g.Dt, cmplx.Exp(complex(0, g.Lag(j))*omega))
		}
		v, turn = v*turn, turn*step
		later, slope, whole = later+linalg.Scaled(g.later[j], v), slope+complex(0, g.later[j]*g.Lag(j))*v, whole+v
	}
	return later, slope, whole
}
