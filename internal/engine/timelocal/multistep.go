package timelocal

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// A Runge-Kutta step takes seven evaluations of the closure. Where those are costly, a Motion keeps its last slopes, and tries Adams'
// predictor and corrector of order 8, which take two. Fitted to the levels, that is as accurate while ρ turns by at
// most largestTurn in a step. If predictor and corrector disagree, the step is taken by Runge-Kutta after all.

const (
	pastSlopes  = stencil.FittedPoints
	largestTurn = 0.3
	agreement   = 3e-6 // as a share of the change in one step

	costlyFlops = 1e6 // in one evaluation
	longestPast = 4e6 // variables; beyond that the memory counts for more than the time
)

// stretch is some of the variables, with rules that are fitted to their highest frequency.
type stretch struct {
	from, to             int
	frequency            float64 // in units of the spread of the levels
	predictor, corrector []float64
}

// Past is the slopes at the last steps. It is a journal.Variable.
type Past struct {
	slopes [][]complex128 // the newest first
	count  int            // that are valid
	wait   int            // steps until the next try
	dt     float64
	spread float64 // of the levels of the mean field, at the first of the steps

	trial, slope []complex128
	stretches    []stretch
	fitted       float64 // the turn in a step that their rules are for
}

// PastVectors is the number of further copies of its variables that a Motion holds if it keeps a Past.
func PastVectors(c Closure) float64 {
	if c.Cost().KernelFlops > costlyFlops && c.Length() <= longestPast {
		return pastSlopes + 2
	}
	return 0
}

// Pack implements journal.Variable.
func (p *Past) Pack() [][]complex128 {
	if p == nil {
		return nil
	}
	return append([][]complex128{packing.Append(nil, float64(p.count), float64(p.wait), p.dt, p.spread)}, p.slopes[:p.count]...)
}

// Unpack implements journal.Variable.
func (p *Past) Unpack(arrays [][]complex128) {
	if p != nil {
		p.Restore(&packing.Cursor{Arrays: arrays})
	}
}

// Restore undoes Pack.
func (p *Past) Restore(c *packing.Cursor) {
	var numbers [4]complex128
	c.Fill(numbers[:])
	count, counted := packing.Integer(numbers[0], 0, pastSlopes)
	wait, waits := packing.Integer(numbers[1], 0, pastSlopes)
	if c.Require(counted && waits) {
		p.count, p.wait, p.dt, p.spread = count, wait, real(numbers[2]), real(numbers[3])
		for _, slope := range p.slopes[:count] {
			c.Fill(slope)
		}
	}
}

// newPast takes the size of ρ. That turns with the differences of the levels, a propagator with the levels
// themselves, and the correlation with the energy that two particles exchange.
func newPast(size, length int) *Past {
	p := &Past{trial: make([]complex128, length), slope: make([]complex128, length)}
	p.stretches = []stretch{{to: size, frequency: 1}, {from: size, to: 2 * size, frequency: 0.5}, {from: 2 * size, to: length, frequency: 2}}
	for range pastSlopes {
		p.slopes = append(p.slopes, make([]complex128, length))
	}
	return p
}

// next makes room for the slope at the start of a step, and returns it.
func (p *Past) next(dt float64) []complex128 {
	if dt != p.dt {
		p.count, p.dt = 0, dt
	}
	oldest := p.slopes[pastSlopes-1]
	p.slopes = slices.Insert(p.slopes[:pastSlopes-1], 0, oldest)
	p.count, p.wait = min(p.count+1, pastSlopes), max(0, p.wait-1)
	return oldest
}

// try advances y, unless that would not be accurate. evaluate sets a slope at the end of the step.
func (p *Past) try(y []complex128, evaluate func(dy, y []complex128)) bool {
	turn := p.spread * p.dt
	if p.count < pastSlopes || p.wait > 0 || !(turn <= largestTurn) {
		return false
	}
	for i := range p.stretches {
		s := &p.stretches[i]
		if p.fitted != turn || s.predictor == nil {
			s.predictor, s.corrector = stencil.FittedForecast(s.frequency*turn), stencil.FittedStep(s.frequency*turn)
		}
		sum := kernel.Into(p.trial[s.from:s.to])
		sum.Add(1, y[s.from:])
		for k, w := range s.predictor {
			sum.Add(complex(w*p.dt, 0), p.slopes[k][s.from:])
		}
		sum.Done()
	}
	p.fitted = turn
	evaluate(p.slope, p.trial)
	change := p.dt * linalg.MaxAbs(p.slope)
	for _, s := range p.stretches {
		sum := kernel.Into(p.slope[s.from:s.to])
		sum.Add(complex(s.corrector[0]*p.dt, 0), p.slope[s.from:])
		sum.Add(1, y[s.from:])
		for k, w := range s.corrector[1:] {
			sum.Add(complex(w*p.dt, 0), p.slopes[k][s.from:])
		}
		sum.Done()
	}
	if !(linalg.Distance(p.slope, p.trial) <= agreement*change+1e-13) {
		p.wait = pastSlopes
		return false
	}
	copy(y, p.slope)
	return true
}
