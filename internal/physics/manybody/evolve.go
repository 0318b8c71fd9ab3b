package manybody

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/propagate"
)

const (
	stepTolerance = 1e-11 // of the state's norm, per step, in the estimate of the lower order
	tableRows     = 7     // of the extrapolation: order 14
	longestStep   = 1e3   // in units of the fastest one-electron time scale
)

// span is the time from one instant to another, which may be earlier.
type span struct{ from, to float64 }

// pieces cuts a span at the breaks of the drives, so that H is smooth on each piece, ends included.
// What lies between the pieces is lost in the rounding of the time.
func (e *ensemble) pieces(from, to float64) []span {
	if to < from {
		pieces := e.pieces(to, from)
		slices.Reverse(pieces)
		for i, p := range pieces {
			pieces[i] = span{p.to, p.from}
		}
		return pieces
	}
	var pieces []span
	least := 1e-14 * to
	add := func(p span) {
		if p.to-p.from > least {
			pieces = append(pieces, p)
		}
	}
	for _, b := range e.model.Breaks(from, to) {
		add(span{from, math.Nextafter(b.Time, 0)})
		from = b.Time
	}
	add(span{from, to})
	return pieces
}

// evolve takes x from one time to another, which may be earlier. The error does not depend on the length of the step.
func (e *ensemble) evolve(x []complex128, from, to float64) error {
	if e.length == 0 {
		return nil
	}
	kicks, sign := e.model.KickTimes(), 1.0
	kicks = slices.DeleteFunc(kicks, func(t float64) bool { return t <= min(from, to) || t > max(from, to) })
	if to < from {
		slices.Reverse(kicks)
		sign = -1
	}
	for i, end := range append(kicks, to) {
		for _, p := range e.pieces(from, end) {
			if err := e.evolvePiece(x, p.from, p.to); err != nil {
				return err
			}
		}
		if i < len(kicks) {
			e.applyKick(x, end, sign)
		}
		from = end
	}
	return nil
}

// applyKick applies exp(∓i Σ K_pq c†_p c_q) to both spins, if the model has a kick at that time.
// That is the evolution under K alone over a unit time, with its eigenvalues brought within ±π.
func (e *ensemble) applyKick(x []complex128, t, sign float64) {
	k := e.model.GeneratorAt(t, 0)
	if k == nil {
		return
	}
	var blocks []block
	for _, b := range e.families() {
		blocks = append(blocks, block{sector: b.sector, energies: make([]float64, len(b.energies))})
	}
	free := *e.fock
	free.integrals, free.frame, free.intersite = nil, 0, map[sector][]float64{}
	kicker, eigen := newEnsemble(&free, e.pool, blocks), linalg.NewEigen(k.OneBody.N)
	kicker.h = k
	clear(k.Interaction.U)
	k.Interaction.Exchange = nil
	for _, b := range kicker.blocks {
		clear(b.intersite)
	}
	eigen.Decompose(slices.Clone(k.OneBody.Data))
	eigen.Function(k.OneBody.Data, func(angle float64) float64 { return math.Remainder(angle, 2*math.Pi) })
	kicker.tabulate()
	kicker.work = e.work
	kicker.exponentiate(x, sign)
	e.work = kicker.work
}

// evolvePiece is for a span without a break. The jump of a drive that names no breaks is found by halving.
func (e *ensemble) evolvePiece(x []complex128, from, to float64) error {
	constant, scale := e.survey(from, to)
	if !(scale*math.Abs(to-from) < longestStep) {
		return &propagate.DivergenceError{Time: to, Cause: "the Hamiltonian is too large for the step", Dt: stencil.RoundStep(0.25 / scale)}
	}
	if constant {
		e.exponentiate(x, to-from)
		return nil
	}
	e.setTime(from)
	e.apply(e.vector(0), 0, 1, x)
	e.shift = real(e.dot(x, e.vector(0))) / max(real(e.dot(x, x)), 1e-300)
	defer func() { e.shift = 0 }()
	budget := int(100 * longestStep)
	if !e.bisect(x, from, to, &budget) {
		return &propagate.DivergenceError{Time: to, Cause: "a drive is singular or not finite"}
	}
	e.combine(e.vector(0), 0, 1, x)
	e.combine(x, 0, cmplx.Rect(1, -e.shift*(to-from)), e.vector(0))
	return nil
}

// survey samples H over a step. If that is constant, it is left set.
func (e *ensemble) survey(from, to float64) (constant bool, scale float64) {
	e.sample(0, from)
	constant, scale = true, e.scale()
	for _, x := range []float64{0, 0.17, 0.33, 0.69, 0.87, 0.5} {
		e.sample(1, to-x*(to-from))
		constant = slices.Equal(e.surveyed[0], e.surveyed[1])
		if !constant {
			return false, max(scale, e.scale())
		}
	}
	e.tabulate()
	return constant, scale
}

// sample sets h to a time, and one of surveyed to its numbers.
func (e *ensemble) sample(slot int, t float64) {
	e.h.SetTime(t)
	numbers := append(append(e.surveyed[slot][:0], e.h.OneBody.Data...), e.h.Pairing...)
	for axis, hops := range e.h.SpinHops {
		numbers = packing.Append(append(numbers, hops...), e.h.Zeeman[axis]...)
	}
	e.surveyed[slot] = packing.Append(numbers, e.h.Interaction.U...)
}

// bisect halves the interval until extrapolation converges, in at most budget attempts.
func (e *ensemble) bisect(x []complex128, from, to float64, budget *int) bool {
	if e.extrapolate(x, from, to) {
		return true
	}
	*budget--
	middle := (from + to) / 2
	return *budget > 0 && math.Abs(to-from) > 1e-15*max(1, to) && e.bisect(x, from, middle, budget) && e.bisect(x, middle, to, budget)
}

// extrapolate is the Gragg-Bulirsch-Stoer step: the midpoint rule with 2, 4, 6, ... substeps
// has an error in even powers of the substep, which are eliminated one by one.
func (e *ensemble) extrapolate(x []complex128, from, to float64) bool {
	slope, limit := e.vector(0), stepTolerance*e.norm(x)
	e.setTime(from)
	e.apply(slope, 0, -1i, x)
	for row := range tableRows {
		substeps := 2 * (row + 1)
		h := (to - from) / float64(substeps)
		before, now := e.vector(1), e.vector(2)
		e.combine(before, 0, 1, x)
		e.combine(now, 0, 1, x)
		e.combine(now, 1, complex(h, 0), slope)
		for k := 1; k < substeps; k++ {
			e.setTime(from + float64(k)*h)
			e.apply(before, 1, complex(0, -2*h), now)
			before, now = now, before
		}
		// Gragg's smoothing also samples the end of the interval.
		e.setTime(to)
		e.apply(before, 0.5, complex(0, -h/2), now)
		e.combine(before, 1, 0.5, now)

		// Neville's scheme, in place: vector 3+k extrapolates the rows from k to this one.
		e.combine(e.vector(3+row), 0, 1, before)
		for k := row - 1; k >= 0; k-- {
			ratio := float64(row+1) / float64(k+1)
			c := 1 / (ratio*ratio - 1)
			e.combine(e.vector(3+k), -c, complex(1+c, 0), e.vector(4+k))
		}
		if row < 2 {
			continue
		}
		e.combine(before, 0, 1, e.vector(3))
		e.combine(before, 1, -1, e.vector(4))
		if e.norm(before) <= limit {
			e.combine(x, 0, 1, e.vector(3))
			return true
		}
	}
	return false
}
