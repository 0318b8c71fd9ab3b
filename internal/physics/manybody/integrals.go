package manybody

import (
	"math"
)

// integrals are the two-electron integrals of a molecule, over the pairs a = (p <= q) of its orbitals. With the symmetric
// operators S_a = c†_p c_q + c†_q c_p of one spin, and S_a = n_p if p = q, the interaction is
//
//	Σ_ab (a|b) S↑_a S↓_b + W↑ + W↓,     W = ½ Σ_ab (a|b) S_a S_b - ½ Σ_a Σ_r (pr|rq) S_a
type integrals struct {
	orbitals, pairs int
	values          []float64 // (a|b)
	contracted      []float64 // Σ_r (pr|rq)
	largest         float64
	tables          map[*space]*spinStrings
}

func pairIndex(p, q int) int { return min(p, q) + max(p, q)*(max(p, q)+1)/2 }

func newIntegrals(n int, all []float64) *integrals {
	pairs := n * (n + 1) / 2
	v := &integrals{orbitals: n, pairs: pairs, values: make([]float64, pairs*pairs), contracted: make([]float64, pairs), tables: map[*space]*spinStrings{}}
	for at, value := range all {
		p, q, r, s := at%n, at/n%n, at/(n*n)%n, at/(n*n*n)
		// A model's integrals may miss their symmetry by a rounding error, which H must not.
		a, b := pairIndex(p, q), pairIndex(r, s)
		v.values[a+b*pairs], v.values[b+a*pairs], v.largest = value, value, max(v.largest, math.Abs(value))
	}
	for q := range n {
		for p := range q + 1 {
			for r := range n {
				v.contracted[pairIndex(p, q)] += v.row(pairIndex(p, r))[pairIndex(r, q)]
			}
		}
	}
	return v
}

func (v *integrals) row(pair int) []float64 { return v.values[pair*v.pairs:][:v.pairs] }

// element is a matrix element of S_pair, between a configuration and another or itself.
type element struct {
	other, pair int32
	sign        float64
}

// spinStrings is what H needs for the configurations, or strings, of one spin.
type spinStrings struct {
	elements [][]element  // by configuration, with the diagonal ones first: one for each electron
	within   []complex128 // the symmetric matrix W
}

func (v *integrals) strings(s *space) *spinStrings {
	if t := v.tables[s]; t != nil {
		return t
	}
	size := len(s.masks)
	t := &spinStrings{within: make([]complex128, size*size)}
	for index, mask := range s.masks {
		var diagonal, moves []element
		for p := range v.orbitals {
			if mask>>p&1 == 1 {
				diagonal = append(diagonal, element{int32(index), int32(pairIndex(p, p)), 1})
			}
			for q := range v.orbitals {
				if other, negative, ok := move(mask, p, q); ok {
					moves = append(moves, element{int32(s.index[other]), int32(pairIndex(p, q)), float64(1 - 2*negative)})
				}
			}
		}
		t.elements = append(t.elements, append(diagonal, moves...))
	}
	for index, elements := range t.elements {
		column := t.within[index*size:][:size]
		for _, a := range elements {
			column[a.other] -= complex(a.sign*v.contracted[a.pair]/2, 0)
			for _, b := range t.elements[a.other] {
				column[b.other] += complex(a.sign*b.sign*v.row(int(a.pair))[b.pair]/2, 0)
			}
		}
	}
	v.tables[s] = t
	return t
}
