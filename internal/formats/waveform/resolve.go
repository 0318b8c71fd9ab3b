package waveform

import (
	"fmt"
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// Flaw is a place where a drive lowers the order of the time step.
type Flaw struct {
	Time, Size float64
	Jump       bool    // otherwise a kink, or a feature too fast for the step
	Dt         float64 // that resolves the drive, or 0 if no shorter one is known to help
	Missed     float64 // about the area of the drive, which is a phase, that may escape the grid altogether

	kink    bool
	crowded bool    // its jumps would cost nothing if they were further apart
	gap     float64 // the shortest time between two jumps
	besides *Flaw   // what a drive that jumps has as well, or nil
}

func (f *Flaw) String() string {
	if f.besides != nil {
		return fmt.Sprintf("%s. Besides, %v", f.describeJump(), f.besides)
	}
	if f.Jump {
		return f.describeJump()
	}
	what, advice := "is too fast for dt", "no dt resolves it, so smooth it"
	if f.kink {
		what = "has a kink"
	}
	if f.Dt > 0 {
		advice = fmt.Sprintf("dt = %g resolves it", f.Dt)
	}
	return fmt.Sprintf("the drive %s near t = %.6g (the grid misses it by %.2g), which lowers the accuracy; %s", what, f.Time, f.Size, advice)
}

// Carrier returns the step that resolves a fast carrier or a narrow peak, and 0 for a mere jump or kink.
func (f *Flaw) Carrier() float64 {
	switch {
	case f.besides != nil:
		return f.besides.Dt
	case f.Jump || f.kink:
		return 0
	}
	return f.Dt
}

func (f *Flaw) describeJump() string {
	if f.crowded {
		return fmt.Sprintf("the drive jumps by %.3g at t = %.6g, and its jumps are as little as %.3g apart, which lowers the accuracy; dt = %g resolves them", f.Size, f.Time, f.gap, f.Dt)
	}
	text := fmt.Sprintf("the drive jumps by %.3g at t = %.6g, so from there on the error is first order in dt", f.Size, f.Time)
	if f.Dt > 0 && !math.IsInf(f.gap, 0) {
		text += fmt.Sprintf("; its jumps are as little as %.3g apart, and dt = %g resolves them", f.gap, f.Dt)
	} else if f.Dt > 0 {
		text += fmt.Sprintf("; dt = %g resolves it", f.Dt)
	}
	return text + "; for the full order, make it a smooth ramp, or move it to t = 0"
}

const (
	jumpPhase   = 0.01 // the size of a jump times a step that resolves it
	stepsPerGap = 20   // that resolve the time between two jumps

	maxScannedSteps = 1 << 19 // of a step that is tried on the whole run, and not only where the last one failed
	maxRefinements  = 40
)

// Flaw returns the first jump or else the roughest place, or nil if the grid resolves the drive. For a piecewise method
// a jump or a kink is no flaw, unless the grid may miss what lies between two jumps.
func (s *Shape) Flaw(piecewise bool) *Flaw {
	jump, continuous := s.withoutJumps()
	if piecewise && (jump == nil || jump.Missed == 0) {
		jump, continuous = nil, new(*s)
		continuous.piecewise = true
	} else if piecewise {
		jump.crowded, jump.Dt = true, stencil.RoundStep(jump.gap/stencil.MaxPoints)
	}
	flaw := continuous.roughest(s.dt, 0, s.end())
	if flaw == nil {
		return jump
	}
	flaw.Dt, flaw.Time = continuous.resolvingStep(flaw.Time)
	if !flaw.kink { // which every grid sees
		flaw.Missed = flaw.Size * s.dt
	}
	if jump == nil {
		return flaw
	}
	if !flaw.kink { // a jump mostly comes with one, and costs more
		jump.Missed, jump.besides = max(jump.Missed, flaw.Missed), flaw
	}
	return jump
}

func (s *Shape) end() float64 { return float64(s.steps) * s.dt }

// withoutJumps returns the first jump, or nil, and the drive less all jumps.
func (s *Shape) withoutJumps() (first *Flaw, rest *Shape) {
	var times []float64
	largest, sums := 0.0, []float64{0}
	for i, p := range s.pieces {
		if !p.sharp || i == 0 {
			continue
		}
		size := s.f(p.from) - s.f(s.pieces[i-1].to)
		if !(math.Abs(size) > noticed*s.size) {
			continue
		}
		if first == nil {
			first = &Flaw{Time: p.from, Size: size, Jump: true, gap: math.Inf(1)}
		} else {
			first.gap = min(first.gap, p.from-times[len(times)-1])
		}
		largest, times, sums = max(largest, math.Abs(size)), append(times, p.from), append(sums, sums[len(times)]+size)
	}
	if first == nil {
		return nil, s
	}
	if first.gap < 2*s.dt {
		first.Missed = largest * first.gap
	}
	dt := stencil.RoundStep(min(jumpPhase/largest, min(first.gap, first.Time)/stepsPerGap))
	if dt < s.dt {
		first.Dt = dt
	}
	rest = new(*s)
	rest.f = func(t float64) float64 {
		return s.f(t) - sums[sort.Search(len(times), func(k int) bool { return times[k] > t })]
	}
	return first, rest
}

// resolvingStep returns the longest round step under which the drive has no flaw, given the time of one, and
// the time of the flaw that is the last to go.
func (s *Shape) resolvingStep(t float64) (dt, last float64) {
	dt = s.dt
	for range maxRefinements {
		reach := points * dt
		dt = stencil.RoundStep(0.99 * dt)
		flaw := s.roughest(dt, t-reach, t+reach)
		if flaw == nil && s.end()/dt <= maxScannedSteps {
			flaw = s.roughest(dt, 0, s.end())
		}
		if flaw == nil {
			return dt, t
		}
		t = flaw.Time
	}
	return 0, t
}

// roughest compares the drive with the polynomials through its values on a grid, halfway between those and within
// each short piece. It returns the place in a span where they differ most, if that is noticeable.
func (s *Shape) roughest(dt, from, to float64) (worst *Flaw) {
	g := sampledGrid{f: s.f, dt: dt, steps: max(points-1, int(math.Round(s.end()/dt))), first: -1}
	if s.piecewise {
		g.sharp = s.sharp
	}
	// A kink costs the area between the drive and the polynomials, which falls as dt², and not their distance.
	phase := noticed * min(1, s.area)
	compare := func(t, miss, length float64) {
		if !(miss > noticed*s.size) || miss*length < phase/100 || worst != nil && miss <= worst.Size {
			return
		}
		if miss*dt > phase || !s.isSharpNear(t, points*dt) {
			worst = &Flaw{Time: t, Size: miss, kink: s.isSharpNear(t, dt)}
		}
	}
	var halfway [points - 1][]float64
	for k := range halfway {
		halfway[k] = stencil.Interpolation(points, float64(k)+0.5)
	}
	for n := max(0, int(from/dt)); n < min(g.steps, int(to/dt)+1); n++ {
		t := (float64(n) + 0.5) * dt
		if g.moveTo(n, t) {
			compare(t, math.Abs(s.f(t)-g.interpolate(t, halfway[:])), math.Inf(1))
		}
	}
	for _, p := range s.pieces[sort.Search(len(s.pieces), func(i int) bool { return s.pieces[i].to >= from }):] {
		if p.from > to {
			break
		}
		if p.to-p.from > 4*dt {
			continue
		}
		for _, share := range probes {
			t := p.at(share)
			if g.moveTo(int(t/dt), t) {
				compare(t, math.Abs(s.f(t)-g.interpolate(t, nil)), p.to-p.from)
			}
		}
	}
	return worst
}

// isSharpNear reports whether there is a jump or a kink within a distance of a time.
func (s *Shape) isSharpNear(t, distance float64) bool {
	next := sort.SearchFloat64s(s.sharp, t-distance)
	return next < len(s.sharp) && s.sharp[next] <= t+distance
}

// sampledGrid holds the values of a drive around one step.
type sampledGrid struct {
	f            Func
	dt           float64
	steps, first int // first is that of the values, or -1
	values       [points]float64
	sharp        []float64 // the times that they must not reach across
}

// interpolate takes, or finds, the weights for the middle of each interval between the values.
func (g *sampledGrid) interpolate(t float64, halfway [][]float64) float64 {
	place := t/g.dt - float64(g.first)
	if halfway != nil && place > 0 && place < points-1 {
		return floats.Dot(halfway[int(place)], g.values[:])
	}
	return floats.Dot(stencil.Interpolation(points, place), g.values[:])
}

// moveTo takes the values around a time in a step. It reports whether there is room for them between two sharp times.
func (g *sampledGrid) moveTo(step int, t float64) bool {
	low, high := 0, g.steps
	if next := sort.Search(len(g.sharp), func(i int) bool { return g.sharp[i] > t }); len(g.sharp) > 0 {
		// after returns the first step from a time on.
		after := func(t float64) (step int) {
			for step = max(0, int(t/g.dt)-1); float64(step)*g.dt < t; step++ {
			}
			return step
		}
		if next > 0 {
			low = after(g.sharp[next-1])
		}
		if next < len(g.sharp) {
			high = min(high, after(g.sharp[next])-1)
		}
	}
	if high+1-low < points {
		return false
	}
	first, kept := min(max(low, step+1-points/2), high+1-points), 0
	if shift := first - g.first; g.first >= 0 && shift >= 0 && shift < points {
		kept = copy(g.values[:], g.values[shift:])
	}
	for k := kept; k < points; k++ {
		g.values[k] = g.f(float64(first+k) * g.dt)
	}
	g.first = first
	return true
}
