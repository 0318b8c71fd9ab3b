package mps

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/lanczos"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
)

// The Hamiltonian is a product of matrices too. Each bond has these two channels, and one for each operator on its left that waits for a
// partner on its right.
const (
	before = iota // no term has begun
	after         // a term is complete
)

// passage leads across a site from one channel to another.
type passage struct {
	from, to int
	operator operator
}

// hamiltonian is the undriven H as the passages of each position, with the number of channels of each bond.
type hamiltonian struct {
	passages [][]passage
	channels []int
}

func (c *Chain) hamiltonian() *hamiltonian {
	type opening struct {
		position, bond int
		operator       operator
	}
	h, numbers := &hamiltonian{make([][]passage, c.length), slices.Repeat([]int{2}, c.length+1)}, map[opening]int{}
	add := func(position, from, to int, o operator, value complex128) {
		cmplxs.Scale(value, o.factors[:])
		h.passages[position] = append(h.passages[position], passage{from, to, o})
	}
	for position := range c.length {
		add(position, before, before, identity, 1)
		add(position, after, after, identity, 1)
	}
	for _, l := range slices.Concat(slices.Concat(c.layers...)...) {
		for _, t := range l.terms(c.undriven, 0) {
			if end := slices.Index(t.operators[:], identity); end >= 0 {
				add(l.positions[1-end], before, after, t.operators[1-end], t.value)
				continue
			}
			channel, passed := before, t.operators[0]
			for position := l.positions[0]; position < l.positions[1]; position++ {
				key := opening{l.positions[0], position + 1, t.operators[0]}
				if _, known := numbers[key]; !known {
					numbers[key], h.channels[key.bond] = h.channels[key.bond], h.channels[key.bond]+1
					add(position, channel, numbers[key], passed, 1)
				}
				channel, passed = numbers[key], identity
				if t.operators[0].fermionic() {
					passed = parity
				}
			}
			add(l.positions[1], channel, after, t.operators[1], t.value)
		}
	}
	return h
}

// sweeper lowers the energy of a state, two sites at a time (White, Phys. Rev. Lett. 69, 2863).
type sweeper struct {
	*hamiltonian
	state       *State
	pool        *parallel.Pool
	left, right [][]*matrix // for each bond and channel, the Hamiltonian on one side
	scratch     arena

	// The two sites that are being solved.
	position int
	shape    pair
	paths    [pairLevels][]path // by the levels that they lead to
	spaces   [pairLevels]arena
	halves   [pairLevels][]*matrix // the left side's channels times the pair
}

// path leads across a pair, from a channel and the levels of the ket.
type path struct {
	from, to, levels int
	value            complex128
}

// extend takes a position into the side from which the sweep comes.
func (w *sweeper) extend(position int, into side) {
	ket, bra := w.state.tensors[position], w.state.tensors[position].adjoint()
	grown := make([]*matrix, w.channels[position+1-int(into)])
	for _, p := range w.passages[position] {
		if into == leftSide {
			grown[p.to] = transfer(nil, &w.scratch, grown[p.to], bra, w.left[position][p.from], ket.apply(p.operator))
		} else {
			grown[p.from] = transfer(nil, &w.scratch, grown[p.from], ket.apply(p.operator), w.right[position+1][p.to], bra)
		}
	}
	if into == leftSide {
		w.left[position+1] = grown
	} else {
		w.right[position] = grown
	}
}

func (w *sweeper) findPaths() {
	w.paths = [pairLevels][]path{}
	for _, first := range w.passages[w.position] {
		for _, second := range w.passages[w.position+1] {
			for at := 0; at < pairLevels && first.to == second.from; at++ {
				to := at ^ (first.operator.flips + levels*second.operator.flips)
				if value := first.operator.factors[at%levels] * second.operator.factors[at/levels]; value != 0 {
					w.paths[to] = append(w.paths[to], path{first.from, second.to, at, value})
				}
			}
		}
	}
}

// view returns a vector as a pair.
func (w *sweeper) view(vector []complex128) (p pair) {
	for at, m := range w.shape {
		p[at] = &matrix{m.rows, m.columns, m.shift, slices.Clone(m.blocks), nil}
		vector = p[at].place(vector)
	}
	return p
}

// Apply implements lanczos.Space. The channels in which a side holds no operator are the identity, since its tensors are orthonormal.
func (w *sweeper) Apply(y []complex128, keep float64, x []complex128) {
	linalg.Scale(y, keep)
	in, out, left, right := w.view(x), w.view(y), w.left[w.position], w.right[w.position+2]
	w.pool.For(pairLevels, func(at, _ int) {
		w.spaces[at].reset()
		w.halves[at] = append(w.halves[at][:0], in[at])
		for _, m := range left[before+1:] {
			w.halves[at] = append(w.halves[at], w.spaces[at].addProduct(nil, m, in[at]))
		}
	})
	w.pool.For(pairLevels, func(at, _ int) {
		sums := make([]*matrix, len(right))
		sums[after] = out[at]
		for _, p := range w.paths[at] {
			sums[p.to] = w.spaces[at].addScaled(sums[p.to], p.value, w.halves[p.levels][p.from])
		}
		for channel, sum := range sums {
			if channel != after {
				w.spaces[at].addProduct(out[at], sum, right[channel])
			}
		}
	})
}

// Combine implements lanczos.Space.
func (*sweeper) Combine(y []complex128, keep float64, factor complex128, x []complex128) {
	if keep != 1 {
		linalg.Scale(y, keep)
	}
	if x != nil {
		kernel.Axpy(y, factor, x)
	}
}

// Dot implements lanczos.Space.
func (*sweeper) Dot(x, y []complex128) complex128 { return cmplxs.Dot(x, y) }

// progress is what a sweep has found.
type progress struct {
	energy    float64
	residual  float64 // the largest |Hψ - Eψ| of a pair before it was solved
	discarded float64 // over all bonds
}

// solve lowers the energy of a position and the next. Each solution only has to improve on the last, so it takes few steps.
func (w *sweeper) solve(position int, orthonormal side, limit int, found *progress) {
	const mostSteps, gain = 16, 0.03
	work := borrow()
	defer splitters.Put(work)
	w.position, w.shape = position, work.join(w.state.tensors[position], w.state.tensors[position+1])
	w.findPaths()
	var vector []complex128
	for _, m := range w.shape {
		vector = append(vector, m.data...)
	}
	linalg.Scale(vector, 1/math.Sqrt(real(w.Dot(vector, vector))))
	var t lanczos.Tridiagonal
	krylov, weights := [][]complex128{work.zeros(len(vector)), vector}, []float64(nil)
	for step, residual := 0, math.Inf(1); step < mostSteps && (step == 0 || residual > max(gain*t.Off[0], 1e-12*w.state.chain.scale())); step++ {
		next := work.zeros(len(vector))
		copy(next, krylov[step])
		t.Extend(w, next, krylov[step+1], nil)
		krylov = append(krylov, next)
		found.energy, weights, residual = t.Lowest()
	}
	lowest := work.zeros(len(vector))
	for i, weight := range weights {
		kernel.Axpy(lowest, complex(weight, 0), krylov[i+1])
	}
	p := w.view(lowest)
	tensors, discarded := work.split(&p, orthonormal, false, limit)
	copy(w.state.tensors[position:], tensors[:])
	w.state.discarded[position] = discarded
	found.residual, found.discarded = max(found.residual, t.Off[0]), found.discarded+discarded
	w.extend(position+int(orthonormal), orthonormal)
}

// sweep goes to the right and back. The state must be orthonormal from the right, and is so again.
func (h *hamiltonian) sweep(s *State, limit int, pool *parallel.Pool) (found progress) {
	n := len(s.tensors)
	w := &sweeper{hamiltonian: h, state: s, pool: pool, left: make([][]*matrix, n+1), right: make([][]*matrix, n+1)}
	start := s.tensors[0][0].rows
	w.left[0], w.right[n] = []*matrix{before: joint(start, start), after: nil}, []*matrix{after: joint(s.end(), s.end())}
	for position := n - 1; position > 1; position-- {
		w.extend(position, rightSide)
	}
	for position := range n - 2 {
		w.solve(position, leftSide, limit, &found)
	}
	for position := n - 2; position >= 0; position-- {
		w.solve(position, rightSide, limit, &found)
	}
	return found
}
