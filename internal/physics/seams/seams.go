// Package seams finds where the drives of a model jump, kink or kick, and how that cuts a time grid. A method with
// one-step formulas stops at every such cut. One with stencils starts anew at a seam, which is a cut that matters.
package seams

import (
	"math"
	"slices"
	"sort"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/model"
)

// Window is the number of steps in the stencils of a run's integrals over time.
const Window = 10

// Beyond is the most steps that a run takes past the end of its grid, to fill such a window.
const Beyond = 2 * Window

// Seam has all cuts within one step.
type Seam struct {
	stencil.Seam
	Cuts  []float64 // each is the first floating-point number of the later piece
	Kicks bool      // one of them acts on the state

	phase float64 // about the error of stepping across it
}

// Before is the last time before the seam.
func (s *Seam) Before() float64 { return math.Nextafter(s.Cuts[0], 0) }

// After is the first time after it.
func (s *Seam) After() float64 { return s.Cuts[len(s.Cuts)-1] }

// Map has the cuts of a run. They depend on the length of the grid only in how far they go.
type Map struct {
	Seams []Seam

	grid contour.Grid
	all  []Seam // also those that do not matter
}

// None is the map of a method that steps across everything.
func None(grid contour.Grid) *Map { return &Map{grid: grid} }

// Find takes time in proportion to the steps.
func Find(m *model.Model, grid contour.Grid) *Map {
	const stepsAtOnce = 64
	p := None(grid)
	for step := 0; step < grid.Steps+3*Beyond; step += stepsAtOnce {
		for _, b := range m.Breaks(grid.Time(step), grid.Time(step+stepsAtOnce)) {
			kicks := b.Sharp && slices.Contains(m.KickTimes(), b.Time)
			if b.Sharp && (b.Time > 1e-12*grid.Dt || kicks) { // the drives have their limits from above at t = 0
				p.add(b.Time, kicks)
			}
		}
	}
	if p.all == nil {
		return p
	}
	h := m.Hamiltonian()
	for i := range p.all {
		s := &p.all[i]
		s.phase = roughness(h, grid, s.Step) * grid.Dt
		if s.Kicks {
			s.phase = math.Inf(1)
		}
		// A short segment has a low order, which may cost more than a faint seam.
		if s.phase > max(1e-11, 0.02*math.Pow(0.15, float64(p.room(i)))) {
			p.Seams = append(p.Seams, *s)
		}
	}
	return p
}

func (p *Map) add(t float64, kicks bool) {
	step := max(1, int(t/p.grid.Dt)-1)
	for p.grid.Time(step) < t {
		step++
	}
	if len(p.all) == 0 || p.all[len(p.all)-1].Step != step {
		p.all = append(p.all, Seam{Seam: stencil.Seam{Step: step}})
	}
	s := &p.all[len(p.all)-1]
	if !slices.Contains(s.Cuts, t) {
		s.Cuts, s.Kicks = append(s.Cuts, t), s.Kicks || kicks
	}
	s.Lead = min(1, (p.grid.Time(step)-(s.Cuts[0]+t)/2)/p.grid.Dt)
}

// room is the number of steps on the shorter side of one of all seams.
func (p *Map) room(i int) int {
	steps := p.all[i].Step
	if i > 0 {
		steps -= p.all[i-1].Step
	}
	if i+1 < len(p.all) {
		steps = min(steps, p.all[i+1].Step-p.all[i].Step)
	}
	if steps > stencil.MaxPoints {
		return math.MaxInt32
	}
	return steps
}

// roughness is about how far the elements of H lie from a polynomial around a step, from their tenth differences.
func roughness(h *model.Hamiltonian, grid contour.Grid, step int) (largest float64) {
	const order, central = 10, 252
	var rows [order + 2][]complex128
	for k := range rows {
		h.SetTime(grid.Time(max(0, step-len(rows)/2) + k))
		rows[k] = slices.Concat(h.OneBody.Data, h.Hops, h.Pairing, h.SpinHops[0], h.SpinHops[1], h.SpinHops[2])
		for _, v := range slices.Concat(h.Interaction.U, h.Zeeman[0], h.Zeeman[1], h.Zeeman[2], h.LeadPhases, h.PhononForces) {
			rows[k] = append(rows[k], complex(v, 0))
		}
	}
	for i := range rows[0] {
		for left := len(rows) - 1; left >= len(rows)-order; left-- {
			for k := range left {
				rows[k][i] -= rows[k+1][i]
			}
		}
		for _, row := range rows[:len(rows)-order] {
			largest = max(largest, math.Hypot(real(row[i]), imag(row[i]))/central)
		}
	}
	return largest
}

// Crowded returns the first two times, of which one may be 0, that lie too close for a stencil to have a high order between them.
func (p *Map) Crowded() (from, to float64, found bool) {
	const fewest, harmless = 6, 1e-7
	last := Seam{Cuts: []float64{0}, phase: math.Inf(1)}
	for _, s := range p.all {
		if !(s.phase > harmless) {
			continue
		}
		if last.Step > p.grid.Steps {
			break
		}
		if s.Step-last.Step < fewest {
			return last.After(), s.Cuts[0], true
		}
		if s.After()-s.Cuts[0] > 1e-6*p.grid.Dt && s.Step <= p.grid.Steps {
			return s.Cuts[0], s.After(), true
		}
		last = s
	}
	return 0, 0, false
}

// Rule returns the quadrature of an order.
func (p *Map) Rule(order int) *stencil.Piecewise {
	var list []stencil.Seam
	for _, s := range p.Seams {
		list = append(list, s.Seam)
	}
	return stencil.NewPiecewise(order, p.grid.Dt, list)
}

func after(list []Seam, step int) int {
	return sort.Search(len(list), func(i int) bool { return list[i].Step > step })
}

func at(list []Seam, step int) *Seam {
	if i := after(list, step) - 1; i >= 0 && list[i].Step == step {
		return &list[i]
	}
	return nil
}

// At returns the seam on the way to a step from the one before, or nil.
func (p *Map) At(step int) *Seam { return at(p.Seams, step) }

// Segment returns the first and the last step between the seams around a step.
func (p *Map) Segment(step int) (first, last int) {
	next, last := after(p.Seams, step), math.MaxInt/2
	if next > 0 {
		first = p.Seams[next-1].Step
	}
	if next < len(p.Seams) {
		last = p.Seams[next].Step - 1
	}
	return first, last
}

// Stencil returns the first and the last of up to Window steps without a seam between them. They end at
// the given step, unless that is among the first of its segment.
func (p *Map) Stencil(step int) (from, to int) {
	first, last := p.Segment(step)
	to = min(last, max(step, first+Window-1))
	return max(first, to+1-Window), to
}

// Ahead is the step that a run must have taken before it reports a step. A stepper can be stored there.
func (p *Map) Ahead(step int) int {
	_, to := p.Stencil(max(step, Window-1))
	return to
}

// Span is a stretch of time. H is smooth on it, ends included, unless it is a Cut.
type Span struct {
	From, To, Length float64
	Cut              bool // it leads from one side of a cut to the other, in no time
}

// Time is that at a share of the span, and exact at both ends.
func (s Span) Time(share float64) float64 {
	return min(max((1-share)*s.From+share*s.To, s.From), s.To)
}

// Spans returns those from a step to the next, in room.
func (p *Map) Spans(room []Span, step int) []Span {
	from, to, spans := p.grid.Time(step), p.grid.Time(step+1), room[:0]
	s := at(p.all, step+1)
	if s == nil {
		return append(spans, Span{From: from, To: to, Length: p.grid.Dt})
	}
	reach := func(end float64) {
		if end-from > 1e-12*p.grid.Dt {
			spans, from = append(spans, Span{From: from, To: end, Length: end - from}), end
		}
	}
	for _, cut := range s.Cuts {
		reach(math.Nextafter(cut, 0))
		spans, from = append(spans, Span{From: from, To: cut, Cut: true}), cut
	}
	reach(to)
	return spans
}
