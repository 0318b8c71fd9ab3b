package stencil

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// MaxPoints is the most that the stencils of a Piecewise have.
const MaxPoints = 8

// Seam is a time at which integrands jump or kink.
type Seam struct {
	Step int     // the first one after it, or on it
	Lead float64 // how far it lies before that, from 0 to 1 step
}

// Segment is the steps between two seams. No stencil reaches beyond them: the rest of the way to a seam
// is covered by the polynomial through the nearest points.
type Segment struct {
	*Rule       // of the full order, unless the segment has fewer points
	First, Last int
	Lead, Trail float64 // the distances to the seams, in steps
	Initial     bool    // it starts at t = 0

	Opening [][]float64 // for each of the first points, the weights of the integral from the seam, on those points
	Closing []float64   // the weights of the integral from Last to the seam, on the last points
}

// Head is the step after the first points.
func (s *Segment) Head() int { return s.First + s.Points }

// Tail is the first of the last points.
func (s *Segment) Tail() int { return s.Last + 1 - s.Points }

// Start is the part of a point's weight that is due to the beginning of the segment.
func (s *Segment) Start(k int) float64 {
	if k >= s.Head() {
		return 0
	}
	return s.Ends[k-s.First] + s.Opening[0][k-s.First]
}

// Piecewise integrates from t = 0 over a grid with seams. Its steps count from the oldest that is kept.
type Piecewise struct {
	Points int
	Dt     float64
	Full   *Rule

	segments []Segment
	whole    []float64
}

// endless is the Last of the last segment.
const endless = math.MaxInt / 2

// NewPiecewise takes seams whose steps are positive and ascend.
func NewPiecewise(points int, dt float64, seams []Seam) *Piecewise {
	p := &Piecewise{Points: points, Dt: dt, Full: NewRule(points, dt)}
	rules, from := map[int]*Rule{points: p.Full}, Seam{}
	for _, to := range append(seams[:len(seams):len(seams)], Seam{Step: endless}) {
		own := min(points, to.Step-from.Step)
		if rules[own] == nil {
			rules[own] = NewRule(own, dt)
		}
		s := Segment{Rule: rules[own], First: from.Step, Last: to.Step - 1, Lead: from.Lead, Trail: 1 - to.Lead, Initial: from.Step == 0}
		s.Closing = Partial(own, float64(own-1), float64(own-1)+s.Trail)
		floats.Scale(dt, s.Closing)
		opening := Partial(own, -s.Lead, 0)
		for i := range own {
			s.Opening = append(s.Opening, floats.AddScaledTo(make([]float64, own), s.Short(0, i), dt, opening))
		}
		p.segments, from = append(p.segments, s), to
	}
	return p
}

// Seamless reports whether there is only one segment.
func (p *Piecewise) Seamless() bool { return len(p.segments) == 1 && p.segments[0].Initial }

// Segment returns that of a step.
func (p *Piecewise) Segment(step int) *Segment {
	if last := &p.segments[len(p.segments)-1]; step >= last.First {
		return last
	}
	return &p.segments[sort.Search(len(p.segments), func(i int) bool { return p.segments[i].Last >= step })]
}

// Top is the last point that the integral up to a step reads: the first points of a segment are used together.
func (p *Piecewise) Top(step int) int { return max(step, p.Segment(step).Head()-1) }

// Bottom is the first of the steps that are solved together with a step.
func (p *Piecewise) Bottom(step int) int {
	if s := p.Segment(step); step < s.Head() {
		return s.First
	}
	return step
}

// Reach must be called, by one goroutine, before Whole or UpTo are used for a step.
func (p *Piecewise) Reach(step int) {
	for k, top := len(p.whole), p.Top(step); k <= top; k++ {
		s := p.Segment(k)
		w := p.Dt + s.Start(k)
		if k >= s.Tail() {
			w += s.Ends[s.Last-k] + s.Closing[k-s.Tail()]
		}
		p.whole = append(p.whole, w)
	}
}

// Whole is the weight of each point in an integral that ends far beyond it.
func (p *Piecewise) Whole() []float64 { return p.whole }

// Slide drops the first steps.
func (p *Piecewise) Slide(steps int) {
	p.whole = p.whole[:copy(p.whole, p.whole[min(steps, len(p.whole)):])]
	for p.segments[0].Last < steps {
		p.segments = p.segments[1:]
	}
	for i := range p.segments {
		p.segments[i].First -= steps
		p.segments[i].Last -= steps
	}
}

// Weights are those of an integral: Whole, and then those of the last points that it reads.
type Weights struct {
	Whole []float64
	Last  [MaxPoints]float64
}

// At is the weight of a point.
func (w *Weights) At(k int) float64 {
	if k < len(w.Whole) {
		return w.Whole[k]
	}
	return w.Last[k-len(w.Whole)]
}

// Run returns the weight of a point, and how many from it on, before the point end, have the same.
func (w *Weights) Run(k, end int) (weight float64, length int) {
	weight, length = w.At(k), 1
	for end = min(end, len(w.Whole)); k+length < end && w.Whole[k+length] == weight; {
		length++
	}
	return weight, length
}

// UpTo returns the weights of the integral from t = 0 to a step.
func (p *Piecewise) UpTo(step int) (w Weights) {
	s := p.Segment(step)
	top := max(step, s.Head()-1)
	first := max(0, top+1-p.Points)
	w.Whole = p.whole[:first]
	for k := first; k <= top; k++ {
		switch {
		case k < s.First:
			w.Last[k-first] = p.whole[k]
		case step < s.Head()-1:
			w.Last[k-first] = s.Opening[step-s.First][k-s.First]
		default:
			w.Last[k-first] = p.Dt + s.Start(k) + s.End(step-k)
		}
	}
	return w
}
