package mps

import "github.com/keldysh-go/keldysh/internal/numeric/linalg"

// levels is the number of states of a site: empty, c†↑, c†↓ and c†↑ c†↓. Bit 0 of a level is the spin up.
const levels = 4

var levelCharge = [levels]charge{0, oneUp, oneDown, oneUp + oneDown}

// operator acts on one site. It takes each level to the level with some bits flipped, times a factor.
type operator struct {
	flips   int
	factors [levels]complex128
}

// The operators of a site. The lists are over the spins.
var (
	identity = operator{0, [levels]complex128{1, 1, 1, 1}}
	parity   = operator{0, [levels]complex128{1, -1, -1, 1}}
	density  = operator{0, [levels]complex128{0, 1, 1, 2}}
	vacancy  = operator{0, [levels]complex128{2, 1, 1, 0}}

	number     = [2]operator{{0, [levels]complex128{0, 1, 0, 1}}, {0, [levels]complex128{0, 0, 1, 1}}}
	annihilate = [2]operator{{1, [levels]complex128{0, 1, 0, 1}}, {2, [levels]complex128{0, 0, 1, -1}}}
	create     = [2]operator{{1, [levels]complex128{1, 0, 1, 0}}, {2, [levels]complex128{1, -1, 0, 0}}}
)

// fermionic reports whether the operator anticommutes with such operators of other sites.
func (o operator) fermionic() bool { return o.flips == 1 || o.flips == 2 }

// times returns the operator that applies first and then o.
func (o operator) times(first operator) operator {
	for level, factor := range first.factors {
		first.factors[level] = factor * o.factors[level^first.flips]
	}
	first.flips ^= o.flips
	return first
}

// adjoint is for an operator with real factors.
func (o operator) adjoint() operator {
	adjoint := o
	for level, factor := range o.factors {
		adjoint.factors[level^o.flips] = factor
	}
	return adjoint
}

// weighted is the operator factorⁿ.
func weighted(factor complex128) operator {
	return operator{0, [levels]complex128{1, factor, factor, factor * factor}}
}

// tensor is the matrix of each level of a site.
type tensor [levels]*matrix

// apply returns the tensor after an operator. The sign for passing other electrons is not included.
func (t tensor) apply(o operator) (out tensor) {
	for level, factor := range o.factors {
		out[level^o.flips] = (*arena)(nil).addScaled(nil, factor, t[level])
	}
	return out
}

// applySigned is apply with the sign for passing the electrons to the left, which the charges of the bond count.
func (t tensor) applySigned(o operator) tensor {
	out := t.apply(o)
	for _, m := range out {
		if m == nil || !o.fermionic() {
			continue
		}
		for row, q := range m.rows.charges {
			if q.odd() {
				linalg.Scale(m.blocks[row].data, -1)
			}
		}
	}
	return out
}

func (t tensor) adjoint() (out tensor) {
	for level, m := range t {
		out[level] = m.adjoint()
	}
	return out
}

// transfer returns sum + Σ_level first[level] inner second[level], in the memory of out. It resets the scratch arena.
func transfer(out, scratch *arena, sum *matrix, first tensor, inner *matrix, second tensor) *matrix {
	scratch.reset()
	for level := range levels {
		if first[level] != nil {
			sum = out.addProduct(sum, first[level], scratch.addProduct(nil, inner, second[level]))
		}
	}
	return sum
}
