package timelocal

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// ρ oscillates with the differences of the levels, twice as fast as any row of G, and so it limits the step. An integrating
// factor takes that out: each step freezes the mean field F₀ of an earlier one, and applies the formula to exp(iF₀t) ρ exp(-iF₀t).

// turning is what that needs.
type turning struct {
	values [][]complex128 // y, in a ring like that of the slopes
	fields [][]complex128 // likewise
	frozen []complex128   // F₀
	work   [][]complex128 // per worker
}

// share is the part of the mean field that is frozen. With all of it, what does not oscillate at all would seem to do so
// at the full frequency; this share gives the least error under quenches and pulses alike.
const share = 0.75

// lag is how many steps ago the field is taken: about in the middle of the stencil, where its error arises.
const lag = 3

// Turn switches the integrating factor on, before the first Accept.
func (a *Adams) Turn() {
	largest := 0
	for _, p := range a.parts {
		largest = max(largest, p.n)
	}
	if largest < 2 {
		return
	}
	a.turning = &turning{frozen: make([]complex128, len(a.Field))}
	for range a.slopes {
		a.turning.values = append(a.turning.values, make([]complex128, len(a.Field)))
		a.turning.fields = append(a.turning.fields, make([]complex128, len(a.Field)))
	}
	for range a.pool.Threads() {
		a.turning.work = append(a.turning.work, make([]complex128, 3*largest*largest))
	}
}

func (t *turning) accept(step int, y, field []complex128) {
	copy(t.values[step%len(t.values)], y)
	copy(t.fields[step%len(t.fields)], field)
}

// predictTurning is predictPart under the integrating factor.
func (a *Adams) predictTurning(p *part, worker int) {
	t, n, size := a.turning, p.n, p.n*p.n
	turn, rest, spare := t.work[worker][:size], t.work[worker][size:][:size], t.work[worker][2*size:][:size]
	for at := p.from; at < p.to; at += size {
		known, y, frozen := a.known[at:][:size], a.y[at:][:size], t.frozen[at:][:size]
		copy(frozen, t.fields[(a.step-min(lag, len(a.Weights)-1))%len(t.fields)][at:])
		linalg.Scale(frozen, share)
		propagator(n, turn, frozen, a.rule.Dt, rest, spare)
		clear(known)
		clear(y)
		for back := len(a.Weights) - 1; back > 0; back-- {
			ring := (a.step - back) % len(a.slopes)
			Equation{N: n}.Slope(spare, frozen, t.values[ring][at:][:size], nil)
			copy(rest, a.slopes[ring][at:])
			kernel.Axpy(rest, -1, spare)
			kernel.Axpy(known, complex(a.Weights[back], 0), rest)
			kernel.Axpy(y, complex(a.Weights[0]*a.forecast[back-1], 0), rest)
			if back == 1 {
				kernel.Axpy(known, 1, a.previous[at:])
			}
			for _, block := range [2][]complex128{known, y} {
				linalg.Mul(n, spare, turn, block)
				clear(block)
				kernel.MulAdjointAdd(block, spare, turn, n, n, n, 1)
			}
		}
		linalg.AddAdjoint(n, known, 1, 0.5)
		kernel.Axpy(y, 1, known)
	}
}

// propagator sets u = exp(-iF dt) up to a phase, by Taylor's series and squaring. generator and spare are work space.
func propagator(n int, u, field []complex128, dt float64, generator, spare []complex128) {
	const terms, reach = 12, 0.25 // which leave an error of 2e-18
	copy(generator, field)
	linalg.AddDiagonal(n, generator, complex(-real(linalg.Trace(n, field))/float64(n), 0))
	norm := 0.0
	for _, v := range generator {
		norm += linalg.Abs2(v)
	}
	_, squarings := math.Frexp(math.Sqrt(norm) * dt / reach)
	squarings = min(max(0, squarings), 30)
	clear(u)
	linalg.AddDiagonal(n, u, 1)
	for k := terms; k > 0; k-- {
		linalg.Mul(n, spare, generator, u)
		clear(u)
		kernel.Axpy(u, complex(0, -math.Ldexp(dt, -squarings)/float64(k)), spare)
		linalg.AddDiagonal(n, u, 1)
	}
	for range squarings {
		linalg.Mul(n, spare, u, u)
		copy(u, spare)
	}
}
