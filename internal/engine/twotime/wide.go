package twotime

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/propagate"
)

// A wide band is singular at equal times, so it is not among the rows Sigma. A timelocal.Contact gives its part of the
// equal-time equation. This file keeps the amplitudes B of all times, and gives the contact what the other self-energies add to them:
//
//	J(t) = ∫ Σ^R(t,s) exp(-λ(t-s)) B(s) ds + exp(-λt) Σ^⌉(t, iλ) B(0)
//
// passage.go has the band's part of the rows, and cusp.go what it does to the memory integrals.

// wide is the engine's state for that.
type wide struct {
	contact *timelocal.Contact // nil without a wide band
	build   Build

	laplace []complex128 // the weights of a mixed component at each iλ
	decays  [][]float64  // exp(-λt) of the poles that are left at each distance in steps
	ends    map[int][]end
	slow    int // the number of poles that the grid resolves

	kernels  [][]float64     // of J in the present row: for each time, the weight of each pole that reaches it
	missed   [][2]complex128 // by those, for each pole: the factors of b< and b>, as in corrections
	passages map[passageKey]*passage
	cusps    cusps
}

// opening is what a line has for a wide band.
type opening struct {
	amplitudes *timelocal.Amplitudes // nil without one
	past       []complex128          // B at each time
	work       []complex128
	cusps      []complex128 // see setCusps
	probeCusp  []complex128 // the b of the last probe
}

// ExactBands reports whether the space itself takes care of the wide bands of lines that are Open.
func (s *Space) ExactBands() bool { return s.exactBands }

func (e *Engine) openBands(build Build) {
	if !e.exactBands || !e.First().Open {
		return
	}
	w := reservoir.NewWide(e.system, reservoir.Ensemble{Beta: e.Basis.Beta, Mu: e.Mu}, e.Dt)
	c := timelocal.NewContact(w, e.Dt, e.rule.Points, e.Pool)
	e.wide = wide{contact: c, build: build, laplace: e.Basis.Laplace(w.Rates), ends: map[int][]end{}, passages: map[passageKey]*passage{}}
	for e.slow < len(w.Rates) && w.Rates[e.slow]*e.Dt <= resolvedRate {
		e.slow++
	}
	for _, f := range e.families {
		for i := 0; i < len(f.members) && f.Open; i++ {
			l := f.members[i]
			l.amplitudes = c.Add(f.offset+i*f.N*f.N, i*e.system.Sectors/len(f.members), e.isLocal(l.owner), true)
			if l.amplitudes.Mine {
				size := len(l.amplitudes.Initial)
				l.past, l.work, l.cusps = make([]complex128, e.Rows*size), make([]complex128, max(size, len(w.Rates)*l.N*l.N)), make([]complex128, (cuspPowers+3)*l.N*l.N)
			}
		}
	}
	c.Share = func(list []complex128) {
		for _, f := range e.families {
			if f.Open {
				e.share(f.set, f.Of(list))
			}
		}
	}
	e.motion.Open(c)
}

// modes returns B at a time.
func (l *line) modes(j int) []complex128 {
	size := len(l.amplitudes.Initial)
	return l.past[j*size:][:size]
}

// seedBands starts the amplitudes from the initial state.
func (e *Engine) seedBands() {
	m := NewMatsubara(func(s *Space) Theory {
		s.exactBands = true
		return e.build(s)
	}, e.Basis, e.Mu, e.Pool)
	sigma, _ := m.Evaluate(slices.Concat(e.origin.G...)[:m.Length()])
	field := m.Field(e.origin.Density)
	for _, l := range e.lines.items {
		if l.amplitudes != nil {
			e.system.AddNumber(l.own(field), -e.system.Frame())
			clear(l.work)
			kernel.MulAdd(l.work, l.of(sigma), e.laplace, l.N*l.N, len(e.contact.Rates), l.Rank, 1)
			e.contact.Seed(l.amplitudes, l.own(field), l.work)
		}
	}
}

// solveBands gives the first rows of a segment their amplitudes, for their fields and the J of the last evaluation.
func (e *Engine) solveBands() {
	if e.contact == nil || e.mode == replaying {
		return
	}
	for step := range e.firstSteps {
		e.motion.At(e.Origin+step, e.load(step))
		e.contact.Enter(e.Origin+step, e.motion.Field)
	}
	e.contact.Open(e.rule.Segment(e.opened.first), e.Origin+e.opened.first)
	for step := range e.firstSteps {
		e.keepAmplitudes(step)
	}
}

func (e *Engine) keepAmplitudes(step int) {
	for i := 0; i < len(e.lines.items) && e.contact != nil && e.mode != replaying; i++ {
		if l := e.lines.items[i]; l.amplitudes != nil {
			copy(l.modes(step), e.contact.Values(l.amplitudes, e.Origin+step))
		}
	}
}

// setMemories follows the self-energies of a row.
func (e *Engine) setMemories() {
	if e.contact == nil || e.mode == replaying {
		return
	}
	e.setKernels()
	e.lines.run(e.Pool, once, func(l *line, _, _ int) {
		if l.amplitudes != nil {
			l.setMemory(e.contact.Memory(l.amplitudes, e.Origin+e.Step), &l.at(e.Step).sigma.Row, l.at(e.Step).cusp)
		}
	})
}

const (
	resolvedRate = 0.3 // times dt, up to which the rule of the memory integrals holds for exp(-λt)
	faded        = 32  // λt beyond which that is negligible
	endPoints    = 6   // on which the sum for a faster pole is corrected
)

// decay returns exp(-λt) at a distance in steps, for the poles that are left there.
func (e *Engine) decay(distance int) []float64 {
	for d := len(e.decays); d <= distance; d++ {
		e.decays = append(e.decays, e.decayOver(float64(d)))
	}
	return e.decays[distance]
}

func (e *Engine) decayOver(steps float64) (factors []float64) {
	for _, rate := range e.contact.Rates {
		if rate*steps*e.Dt < faded {
			factors = append(factors, math.Exp(-rate*steps*e.Dt))
		}
	}
	return factors
}

// end is what makes the trapezoidal sum of a fast pole's exp(-λt) exact for a polynomial factor, and what it then misses of the factor x ln x.
type end struct {
	weights []float64
	missed  float64
}

// endsOver returns that of each fast pole, for a sum over so many steps.
func (e *Engine) endsOver(steps int) []end {
	steps = min(steps, 2*int(math.Ceil(faded/resolvedRate)))
	if e.ends[steps] != nil {
		return e.ends[steps]
	}
	cusp := stencil.Power{P: 1, Logs: 1}
	for _, rate := range e.contact.Rates[e.slow:] {
		points, x := min(endPoints, steps+1), rate*e.Dt
		own := end{weights: stencil.Decaying(points, 0, float64(steps), x)}
		for to := min(float64(steps), faded/x); x*to > 1e-4; to /= 2 {
			own.missed += quadrature.Integral(func(y float64) float64 { return cusp.At(y) * math.Exp(-x*y) }, to/2, to, 12)
		}
		for d := 0; d <= steps && x*float64(d) < faded; d++ {
			weight := trapezoid(d, steps) * math.Exp(-x*float64(d))
			floats.AddScaled(own.weights, -weight, stencil.Interpolation(points, float64(d)))
			own.missed -= weight * cusp.At(float64(d))
		}
		for d, w := range own.weights {
			own.missed -= w * cusp.At(float64(d))
		}
		e.ends[steps] = append(e.ends[steps], own)
	}
	return e.ends[steps]
}

func trapezoid(d, steps int) float64 { return (flag(d > 0) + flag(d < steps)) / 2 }

func (e *Engine) setKernels() {
	rates, weights, ends := e.contact.Rates, e.rule.UpTo(e.Step), e.endsOver(e.Step)
	e.missed = append(e.missed[:0], slices.Repeat([][2]complex128{e.correctionsAt(e.Step, e.Step).before[0]}, e.slow)...)
	for _, own := range ends {
		e.missed = append(e.missed, [2]complex128{complex(-e.Dt*own.missed, 0), complex(e.Dt*own.missed, 0)})
	}
	e.kernels = slices.Grow(e.kernels[:0], e.Times)[:e.Times]
	for k := range e.kernels {
		d, own := e.Step-k, e.kernels[k][:0]
		if d < 0 {
			own = append(own, e.decayOver(float64(d))[:e.slow]...)
		} else {
			own = append(own, e.decay(d)...)
		}
		for d >= 0 && d < endPoints && len(own) < len(rates) {
			own = append(own, 0)
		}
		for l := range own {
			switch {
			case l < e.slow:
				own[l] *= weights.At(k)
			case d < len(ends[0].weights):
				own[l] = e.Dt * (own[l]*trapezoid(d, e.Step) + ends[l-e.slow].weights[d])
			default:
				own[l] *= e.Dt * trapezoid(d, e.Step)
			}
		}
		e.kernels[k] = own
	}
}

// setMemory sets J for a row of a self-energy, whose cusp is b.
func (l *line) setMemory(dst []complex128, sigma *history.Row, b []complex128) {
	e := l.space.engine
	length := l.N * e.contact.Channels
	clear(dst)
	for pole, factors := range e.missed {
		block := l.Block(l.work, 0)
		for at := range block {
			block[at] = factors[0]*b[at] + factors[1]*b[len(block)+at]
		}
		history.Multiply(l.N, dst[pole*length:][:length], block, l.modes(e.Step)[pole*length:][:length])
	}
	for k, weights := range e.kernels {
		modes, factor := l.modes(k)[:len(weights)*length], sigma.Retarded[k]
		if l.N > 1 {
			clear(l.work[:len(modes)])
			history.Multiply(l.N, l.work[:len(modes)], l.Block(sigma.Retarded, k), modes)
			modes, factor = l.work, 1
		}
		for pole, w := range weights {
			scale := complex(w*real(factor), w*imag(factor))
			for at := pole * length; at < (pole+1)*length; at++ {
				dst[at] += scale * modes[at]
			}
		}
	}
	if e.Origin > 0 {
		return
	}
	left := e.decays[e.Step]
	clear(l.work)
	for a := range l.Rank { // a mixed component is -i times the Matsubara one at β - τ
		for pole, factor := range left {
			kernel.Axpy(l.Block(l.work, pole), complex(0, factor)*e.laplace[l.Rank-1-a+pole*l.Rank], l.Block(sigma.Mixed, a))
		}
	}
	for pole := range left {
		history.Multiply(l.N, dst[pole*length:][:length], l.Block(l.work, pole), l.amplitudes.Initial[pole*length:][:length])
	}
}

// Flows measures the wide bands at the step that is done, from y, its field and its collision terms. It is nil if the space has none.
func (s *Space) Flows(y, field, collision []complex128) *timelocal.Flows {
	e := s.engine
	if e == nil || e.contact == nil {
		return nil
	}
	f := e.contact.Measure(e.moment(y, field, collision))
	if e.First().members[0].owner != everyone { // k points have no leads
		sums := packing.Append(packing.Append(nil, f.Energy), f.Sites...)
		s.ranks.Sum(sums)
		f.Energy, f.Sites = real(sums[0]), packing.Reals(sums[1:])
	}
	return f
}

func (e *Engine) moment(y, field, collision []complex128) timelocal.Moment {
	return timelocal.Moment{Step: e.Origin + e.Step, Rho: y, Field: field, Collision: collision, Weight: func(block int) float64 {
		return e.system.Copies() * e.Weight(e.First().set, block)
	}}
}

// ThroughProbe is the part of the energy in Flows that comes by way of the self-energy of the last Probe, whose result is given.
func (s *Space) ThroughProbe(collision []complex128) float64 {
	e := s.engine
	if e == nil || e.contact == nil {
		return 0
	}
	e.setKernels()
	memory := make([]complex128, e.First().N*len(e.contact.Weights))
	energy := []complex128{complex(e.contact.Through(e.moment(nil, nil, collision), func(block int) []complex128 {
		l := e.First().members[block]
		l.setMemory(memory, &l.probe.Row, l.probeCusp)
		return memory
	}), 0)}
	if e.First().members[0].owner != everyone {
		s.ranks.Sum(energy)
	}
	return real(energy[0])
}

// bandState returns what a checkpoint must hold of a line's wide bands, as lists to be read or filled.
func (e *Engine) bandState(l *line) (arrays []propagate.Array) {
	if l.amplitudes == nil {
		return nil
	}
	size := len(l.amplitudes.Initial)
	kept := e.contact.Kept(l.amplitudes)
	for _, r := range l.recent {
		kept = append(kept, r.cusp)
	}
	return append(Wrap(kept), propagate.Array{Data: l.past[:(e.newest+1)*size], Stride: size})
}
