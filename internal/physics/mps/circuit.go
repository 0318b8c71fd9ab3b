package mps

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/model"
)

const pairLevels = levels * levels

// gate is a matrix over the levels of a pair. Nil is the identity.
type gate [pairLevels * pairLevels]complex128

// swap exchanges two sites of fermions.
var swap = func() (g *gate) {
	g = new(gate)
	for at := range pairLevels {
		left, right := at%levels, at/levels
		g[right+levels*left+pairLevels*at] = 1
		if levelCharge[left].odd() && levelCharge[right].odd() {
			g[right+levels*left+pairLevels*at] = -1
		}
	}
	return g
}()

// times returns the gate that applies first and then g.
func (g *gate) times(first *gate) *gate {
	if g == nil {
		return first
	}
	if first == nil {
		return g
	}
	product := new(gate)
	linalg.Mul(pairLevels, product[:], g[:], first[:])
	return product
}

// exponential returns exp(factor Σ terms) for two adjacent sites, by its series. That leaves exact zeros between different charges.
func exponential(terms []term, factor complex128) *gate {
	const order, reach = 12, 0.25
	var x, product gate
	for _, t := range terms {
		left, right := t.operators[0], t.operators[1]
		for at := range pairLevels {
			x[at^(left.flips+levels*right.flips)+pairLevels*at] += factor * t.value * left.factors[at%levels] * right.factors[at/levels]
		}
	}
	_, squarings := math.Frexp(levels * linalg.MaxAbs(x[:]) / reach)
	squarings = max(squarings, 0)
	g := new(gate)
	for k := order; k > 0; k-- {
		linalg.AddDiagonal(pairLevels, g[:], 1)
		linalg.Mul(pairLevels, product[:], x[:], g[:])
		*g = product
		linalg.Scale(g[:], math.Ldexp(1/float64(k), -squarings))
	}
	linalg.AddDiagonal(pairLevels, g[:], 1)
	for range squarings {
		g = g.times(g)
	}
	return g
}

// Order is that of the error of a Circuit in its length of time.
const Order = 4

// shares is the first half of a symmetric composition of a first-order splitting and its adjoint (Blanes and Moan, J. Comput. Appl.
// Math. 142, 313; their S6).
var shares = [...]float64{0.0792036964311957, 0.1303114101821663, 0.2228614958676077, -0.3667132690474257, 0.3246481886897062, 0.1096884778767498}

// Circuit is the gates of some span of time, which any number of states may pass.
type Circuit []visit

// visit is one layer, with a gate for each link of each carry on the way out and on the way back. Either way may have none.
type visit struct {
	layer []carry
	gates [2][][]*gate
}

const (
	wayOut = iota
	wayBack
)

// compose returns a step of exp(factor (H - μN)). at gives the Hamiltonian once a share of the step has passed; the clock is one more
// part of the splitting. The first layer runs backwards, so that both ends of a pass merge with the next pass.
func (c *Chain) compose(layers [][]carry, factor complex128, mu float64, at func(share float64) *model.Hamiltonian) (circuit Circuit) {
	clock := 0.0
	for pass := range 2 * len(shares) {
		share, adjoint := shares[min(pass, 2*len(shares)-1-pass)], pass%2 == 1
		if adjoint {
			clock += share
		}
		h := at(clock)
		for i := range layers {
			if adjoint {
				i = len(layers) - 1 - i
			}
			way := wayOut
			if adjoint == (i > 0) {
				way = wayBack
			}
			last := len(circuit) - 1
			if way == wayOut || last < 0 || &circuit[last].layer[0] != &layers[i][0] || circuit[last].gates[wayBack] != nil {
				circuit, last = append(circuit, visit{layer: layers[i]}), last+1
			}
			circuit[last].gates[way] = c.gates(layers[i], h, mu, factor*complex(share, 0))
		}
		if !adjoint {
			clock += share
		}
	}
	return circuit
}

// gates returns, for each carry of a layer, the gate with each of the positions that it passes.
func (c *Chain) gates(layer []carry, h *model.Hamiltonian, mu float64, factor complex128) (gates [][]*gate) {
	for _, own := range layer {
		first, last := own.span()
		list := make([]*gate, last-first)
		for _, l := range own {
			from := h
			if l.mirror {
				from = c.undriven
			}
			list[l.positions[1]-first-1] = exponential(l.terms(from, mu), factor)
		}
		gates = append(gates, list)
	}
	return gates
}

// Step returns the circuit from one time to a later one, in one step between any two jumps or kinks of the drives.
func (c *Chain) Step(from, to float64) (circuit Circuit) {
	breaks := slices.DeleteFunc(c.model.Breaks(from, to), func(b model.Break) bool { return !b.Sharp || b.Time >= to })
	for _, b := range append(breaks, model.Break{Time: to}) {
		circuit = append(circuit, c.compose(c.layers, complex(0, from-b.Time), 0, func(share float64) *model.Hamiltonian {
			c.driven.SetTime(max(from, min(from+share*(b.Time-from), math.Nextafter(b.Time, from))))
			return c.driven
		})...)
		from = b.Time
	}
	return circuit
}

// Apply takes a state through the circuit.
func (c Circuit) Apply(s *State, pool *parallel.Pool) { c.apply(s, s.chain.limit, pool) }

func (c Circuit) apply(s *State, limit int, pool *parallel.Pool) {
	if s.amplitude == 0 {
		return
	}
	for _, v := range c {
		pool.For(len(v.layer), func(i, _ int) {
			first, last := v.layer[i].span()
			with := func(way, position int) *gate {
				if v.gates[way] == nil {
					return nil
				}
				return v.gates[way][i][position-first]
			}
			// The site on its way has room for the entanglement that it carries along.
			for position := first; position < last-1; position++ {
				s.update(position, swap.times(with(wayOut, position)), 2*limit)
			}
			s.update(last-1, with(wayBack, last-1).times(with(wayOut, last-1)), limit*min(2, last-first))
			for position := last - 2; position >= first; position-- {
				s.update(position, with(wayBack, position).times(swap), limit*min(2, position-first+1))
			}
			for position := first + 1; position < last; position++ {
				if s.tensors[position][0].columns.size() > limit {
					s.update(position, nil, limit)
				}
			}
		})
	}
}
