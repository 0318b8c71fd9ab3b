package waveform

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/model"
)

const (
	maxValue = 1e9
	points   = 10   // of the polynomial that a drive is compared with
	noticed  = 1e-6 // share of a drive's size by which it may deviate from that

	stepsAtOnce = 64 // whose breaks are asked for together
)

// Shape is a drive over the time of a run, cut at its breaks.
type Shape struct {
	f         Func
	dt        float64
	steps     int
	pieces    []piece   // but for those that are too short to sample
	sharp     []float64 // the times of the jumps and kinks
	piecewise bool      // the method starts anew at those
	size      float64   // the largest |f|
	area      float64   // about ∫ |f| dt
}

// piece is a span between two breaks, with both ends on its own side of them.
type piece struct {
	from, to float64
	sharp    bool // it begins with a jump or a kink
}

// probes are where a piece is sampled, as shares of its length.
var probes = [...]float64{0.1127, 0.5, 0.8873}

func (p piece) at(share float64) float64 { return p.from + share*(p.to-p.from) }

// Inspect follows a drive over a grid. It returns an error where the drive is not finite.
func Inspect(f Func, breaks Breaks, dt float64, steps int) (*Shape, error) {
	s := &Shape{f: f, dt: dt, steps: max(steps, points-1)}
	for n := range 2*s.steps + 1 {
		v, err := s.sample(float64(n) * dt / 2)
		if err != nil {
			return nil, err
		}
		s.area += math.Abs(v) * dt / 2
	}
	if breaks == nil {
		return s, nil
	}
	if err := s.cut(breaks); err != nil {
		return nil, err
	}
	s.area = 0
	for _, p := range s.pieces {
		for _, share := range probes {
			v, err := s.sample(p.at(share))
			if err != nil {
				return nil, err
			}
			s.area += math.Abs(v) * (p.to - p.from) / float64(len(probes))
		}
	}
	return s, nil
}

func (s *Shape) sample(t float64) (float64, error) {
	v := s.f(t)
	if !(math.Abs(v) <= maxValue) {
		return v, fmt.Errorf("the drive is not finite at t = %.6g: it gives %.3g, and the limit is ±%g", t, v, maxValue)
	}
	s.size = max(s.size, math.Abs(v))
	return v, nil
}

// cut lists the pieces.
func (s *Shape) cut(breaks Breaks) error {
	var open piece
	end := func(b model.Break) {
		open.to = math.Nextafter(b.Time, 0)
		if open.to-open.from > 1e-14*max(open.to, s.dt) {
			if open.sharp && len(s.pieces) > 0 {
				s.sharp = append(s.sharp, open.from)
			}
			s.pieces, open.sharp = append(s.pieces, open), false
		}
		open.from, open.sharp = b.Time, open.sharp || b.Sharp
	}
	for n := 0; n < s.steps; n += stepsAtOnce {
		last := float64(min(n+stepsAtOnce, s.steps)) * s.dt
		found := breaks(float64(n)*s.dt, last)
		if len(found) >= maxBreaks || len(s.pieces) > maxBreaks+n {
			return fmt.Errorf("the drive turns or jumps more than %d times before t = %.6g, which is too often to follow; check its frequencies, or shorten the run", maxBreaks, last)
		}
		for _, b := range found {
			end(b)
		}
		end(model.Break{Time: last})
	}
	if open.sharp && len(s.pieces) > 0 { // on the last step
		s.sharp = append(s.sharp, open.from)
	}
	return nil
}
