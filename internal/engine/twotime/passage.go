package twotime

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// A wide band does three things to a row. Its -iΓ/2 is a part of the field. Its Σ< is a source, which is integrated exactly:
//
//	S(t,t') = -Σ η exp(-λ(t - t')) w(t) B(t')†,     Σ^⌉(t,τ) = -w(t) w(0)† / 2β sinh(π(t + iτ)/β)
//
// And it gives G a cusp at equal times, which no stencil integrates. Whatever the state, and with x = t - t',
//
//	G≶ = smooth + Q ln(x ± i0),     Q = ∫ u(t,s) Γ u(t',s)† ds / 2π     from t' to t
//
// So what a stencil misses of the first powers in Q is added to it.

const (
	cuspPowers = 3  // of x in Q
	cuspSteps  = 16 // from the diagonal, beyond which a stencil misses nothing
)

// passage is the way of the rows from one time to another, by a formula on some steps. Its times count from the first of those.
type passage struct {
	first    int
	from, to float64
	weights  []float64 // of the slopes
	decays   [][]float64

	sources [][]complex128     // per sector: i η ∫ exp(-λ(t - from)) w, as it has turned by the end
	mixed   []*history.Operand // per sector: -i ∫ Σ^⌉, likewise; nil if there is none
}

type passageKey struct {
	family   *Lines
	from, to float64
}

// plan prepares a passage for each family that is Open, unless it has been planned since the last call of clear.
func (e *Engine) plan(first int, from, to float64, weights []float64) {
	for _, f := range e.families {
		if key := (passageKey{f, from, to}); f.Open && e.passages[key] == nil {
			e.passages[key] = e.newPassage(f, first, from, to, weights)
		}
	}
}

// planStep plans the passage of a step after the first rows.
func (e *Engine) planStep(step int) {
	if e.contact == nil {
		return
	}
	points := len(e.weights)
	e.motion.At(e.Origin+step, e.previous) // for the couplings
	clear(e.passages)
	e.plan(step+1-points, float64(points-2), float64(points-1), e.rule.Full.Short(points-2, points-1))
	e.setCusps(step - 1)
}

// planOpening plans those to one of the first rows of a segment: from the seam, and from each of the rows before it.
func (e *Engine) planOpening(s *stencil.Segment, i int) {
	if e.contact == nil {
		return
	}
	e.plan(s.First, -s.Lead, float64(i), s.Opening[i])
	for j := range i {
		e.plan(s.First, float64(j), float64(i), s.Short(j, i))
	}
	e.setCusps(s.First + i)
}

// planClosing plans the passage from the last row of a segment to the seam.
func (e *Engine) planClosing(s *stencil.Segment) {
	if e.contact == nil {
		return
	}
	clear(e.passages)
	e.plan(s.Tail(), float64(s.Points-1), float64(s.Points-1)+s.Trail, s.Closing)
	e.setCusps(s.Last)
}

func (e *Engine) setCusps(step int) {
	e.lines.run(e.Pool, once, func(l *line, _, _ int) { l.setCusps(step) })
}

func (e *Engine) newPassage(f *Lines, first int, from, to float64, weights []float64) *passage {
	c, points := e.contact, len(weights)
	p := &passage{first: first, from: from, to: to, weights: weights}
	if start := float64(first) + from; start == math.Floor(start) {
		e.decay(int(start))
		p.decays = e.decays
	} else {
		for distance := start - math.Floor(start); distance <= start; distance++ {
			p.decays = append(p.decays, e.decayOver(distance))
		}
	}
	length, early, kernels := f.N*c.Channels, c.Span(points, from, to).Early, e.mixedKernels(first, points, from, to)
	for sector := range e.system.Sectors {
		turned, source := make([]complex128, points*length), make([]complex128, f.N*len(c.Weights))
		for k := range points {
			kernel.Axpy(turned[k*length:][:length], cmplx.Rect(1, -f.centre*(to-float64(k))*e.Dt), c.Coupling(sector, e.Origin+first+k))
		}
		kernel.MulAdd(source, turned, early, length, len(c.Rates), points, 1)
		for at := range source {
			source[at] *= complex(0, c.Weights[at/f.N])
		}
		p.sources = append(p.sources, source)
		if kernels == nil {
			continue
		}
		left, right := make([]complex128, e.Rank()*length), make([]complex128, length)
		kernel.MulAdd(left, turned, kernels, length, e.Rank(), points, 1)
		c.Couplings(right, sector, 0, true)
		operand := &history.Operand{Row: history.Row{Mixed: make([]complex128, e.Rank()*f.N*f.N)}}
		for a := range e.Rank() {
			kernel.MulAdjointAdd(operand.Mixed[a*f.N*f.N:], left[a*length:], right, f.N, f.N, c.Channels, 1)
		}
		p.mixed = append(p.mixed, operand)
	}
	return p
}

// mixedKernels returns i ∫ 1 / 2β sinh(π(t + iτ)/β) times each point's polynomial, over the points and the nodes τ. It is nil once that has faded.
func (e *Engine) mixedKernels(first, points int, from, to float64) []complex128 {
	const (
		nodes   = 8
		nearest = 0.1 // in steps. The basis does not hold the function at times far below that, which weigh too little to matter
	)
	beta := e.Basis.Beta
	if e.Origin > 0 || math.Pi*(float64(first)+from)*e.Dt > faded*beta {
		return nil
	}
	kernels := make([]complex128, points*e.Rank())
	add := func(x, weight float64) {
		polynomials := stencil.Interpolation(points, x-float64(first))
		for a := range e.Rank() {
			value := complex(0, weight*e.Dt/(2*beta)) / cmplx.Sinh(linalg.Scaled(math.Pi/beta, complex(x*e.Dt, e.Basis.Tau(a))))
			for k, w := range polynomials {
				kernels[k+a*points] += linalg.Scaled(w, value)
			}
		}
	}
	start, end := float64(first)+from, float64(first)+to
	if start < nearest && end > start {
		next := min(end, nearest)
		add((start+next)/2, next-start)
		start = next
	}
	var x, w [nodes]float64
	for ; start < end; start = min(end, 2*start, start+1) {
		quadrature.Legendre(x[:], w[:], start, min(end, 2*start, start+1))
		for k := range x {
			add(x[k], w[k])
		}
	}
	return kernels
}

// setCusps sets M times the coefficient of each power in Q, from the field at a step. Both turn with the centre.
func (l *line) setCusps(step int) {
	if l.amplitudes == nil {
		return
	}
	e, n, field := l.space.engine, l.N, l.at(step).field
	q, source, spare := l.Block(l.cusps, cuspPowers), l.Block(l.cusps, cuspPowers+1), l.Block(l.cusps, cuspPowers+2)
	copy(source, e.contact.Width(l.amplitudes.Sector, e.Origin+step))
	linalg.Scale(source, 1/(2*math.Pi))
	copy(q, source)
	for p := range cuspPowers {
		linalg.Mul(n, l.Block(l.cusps, p), field, q)
		clear(spare)
		kernel.MulAdjointAdd(spare, source, field, n, n, n, 1/float64(p+1))
		for at, v := range spare {
			source[at] = -1i * v
			q[at] = linalg.Scaled(1/float64(p+2), source[at]-1i*l.Block(l.cusps, p)[at])
		}
	}
}

// addBands adds to a piece of a row what the wide bands give on a passage that has been planned.
func (l *line) addBands(dst *history.Row, piece history.Piece, from, to float64) {
	if l.amplitudes == nil {
		return
	}
	p, sector := l.space.engine.passages[passageKey{l.family, from, to}], l.amplitudes.Sector
	if piece.Mixed {
		if p.mixed != nil {
			l.stored.AddInitial(dst, p.mixed[sector], piece)
		}
		return
	}
	length, newest := len(p.sources[sector])/len(l.space.engine.contact.Rates), int(float64(p.first)+from)
	var room [256]complex128
	for j := piece.From; j < piece.To; j++ {
		decay, modes, out := p.decays[newest-j], l.modes(j), l.Block(dst.Lesser, j)
		for column, columns := 0, len(decay)*length/l.N; column < columns; {
			if l.N > len(room) {
				kernel.MulAdjointAdd(out, p.sources[sector][column*l.N:], modes[column*l.N:], l.N, l.N, length/l.N, decay[column*l.N/length])
				column += length / l.N
				continue
			}
			count := min(columns-column, len(room)/l.N)
			for at := range count * l.N {
				room[at] = linalg.Scaled(decay[(column*l.N+at)/length], modes[column*l.N+at])
			}
			kernel.MulAdjointAdd(out, p.sources[sector][column*l.N:], room[:], l.N, l.N, count, 1)
			column += count
		}
		if newest-j < cuspSteps {
			l.addCusps(dst, j, p)
		}
	}
}

func (l *line) addCusps(dst *history.Row, j int, p *passage) {
	offset, dt := float64(p.first-j), l.space.Dt
	factor := complex(0, -dt) * l.turnBy(offset+p.to)
	for power := range cuspPowers {
		logarithm, step := missed(power+1, offset, p.from, p.to, p.weights, dt)
		factor *= complex(dt, 0)
		kernel.Axpy(l.Block(dst.Lesser, j), factor*complex(logarithm, math.Pi*step), l.Block(l.cusps, power))
		kernel.Axpy(l.Block(dst.Retarded, j), factor*complex(0, -2*math.Pi*step), l.Block(l.cusps, power))
	}
}

// missed returns the errors of a rule, whose first point lies at x = offset, for x^power ln|x| and for x^power θ(-x). Its ends lie at x >= 0.
func missed(power int, offset, from, to float64, weights []float64, dt float64) (logarithm, step float64) {
	f := stencil.Power{P: power, Logs: 1}
	logarithm = f.Integral(offset+to) - f.Integral(max(0, offset+from))
	for k, w := range weights {
		x := offset + float64(k)
		if x == 0 {
			continue
		}
		term := w / dt
		for range power {
			term *= x
		}
		logarithm -= term * math.Log(math.Abs(x))
		if x < 0 {
			step -= term
		}
	}
	return logarithm, step
}
