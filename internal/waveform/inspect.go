package waveform

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/stencil"
)

const (
	maxValue = 1e9
	points   = 10   // of the polynomial that a drive is compared with
	noticed  = 1e-6 // share of a drive's size by which it may deviate from that
)

// Flaw is a place where a drive lowers the order of the time step.
type Flaw struct {
	Time, Size float64
	Jump       bool // otherwise a kink, or a feature too fast for the step
}

func (f *Flaw) String() string {
	if f.Jump {
		return fmt.Sprintf("the drive jumps by %.3g at t = %.6g, so from there on the error is first order in dt; make it a smooth ramp, or move it to t = 0", f.Size, f.Time)
	}
	return fmt.Sprintf("the drive has a kink, or is too fast for dt, near t = %.6g (the grid misses it by %.2g), which lowers the accuracy; smooth it, or reduce dt", f.Time, f.Size)
}

func finite(f Func, t float64) (float64, error) {
	v := f(t)
	if !(math.Abs(v) <= maxValue) {
		return v, fmt.Errorf("the drive is not finite at t = %.6g: it gives %.3g, and the limit is ±%g", t, v, maxValue)
	}
	return v, nil
}

// Inspect samples a drive on the grid and halfway between. It returns the first jump or else
// the roughest place, if any, and an error where the drive is not finite.
func Inspect(f Func, dt float64, steps int) (flaw *Flaw, err error) {
	steps = max(steps, points-1)
	samples, size := make([]float64, steps+1), 0.0
	for n := range samples {
		if samples[n], err = finite(f, float64(n)*dt); err != nil {
			return nil, err
		}
		size = max(size, math.Abs(samples[n]))
	}
	var weights [points - 1][]float64
	for k := range weights {
		weights[k] = stencil.Interpolation(points, float64(k)+0.5)
	}
	misses := make([]float64, steps)
	for n := range misses {
		first := min(max(0, n+1-points/2), steps+1-points)
		v, err := finite(f, (float64(n)+0.5)*dt)
		if err != nil {
			return nil, err
		}
		misses[n] = math.Abs(v - floats.Dot(weights[n-first], samples[first:][:points]))
	}
	for range 20 { // the worst places
		n := floats.MaxIdx(misses)
		if misses[n] <= noticed*size {
			break
		}
		from, to := max(0, n-points/2), min(steps, n+1+points/2)
		t, jump, err := zoom(f, float64(from)*dt, float64(to)*dt)
		switch {
		case err != nil:
			return nil, err
		case math.Abs(jump) > max(noticed*size, misses[n]/100) && (flaw == nil || !flaw.Jump || t < flaw.Time):
			flaw = &Flaw{Time: t, Size: jump, Jump: true}
		case flaw == nil:
			flaw = &Flaw{Time: t, Size: misses[n]}
		}
		clear(misses[from:to])
	}
	return flaw, nil
}

// zoom closes in on the least regular point of an interval, and returns the change across it.
func zoom(f Func, from, to float64) (t, jump float64, err error) {
	const parts = 64
	for to-from > 1e-13*max(1, to) {
		h, values := (to-from)/parts, make([]float64, parts+1)
		for k := range values {
			if values[k], err = finite(f, from+float64(k)*h); err != nil {
				return 0, 0, err
			}
		}
		bends := make([]float64, parts-1)
		for k := range bends {
			bends[k] = math.Abs(values[k] - 2*values[k+1] + values[k+2])
		}
		k := slices.Index(bends, slices.Max(bends))
		from, to = from+float64(max(0, k-1))*h, from+float64(min(parts, k+3))*h
	}
	return (from + to) / 2, f(to) - f(from), nil
}
