package manybody

import (
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Hops that depend on the spin, a pairing field and the exchange in a shell are terms: products of an operator on the spins up
// and one on the spins down. They may lead from one block of a family to another.

// ladder is c†_create c_destroy on one spin. Either may be none.
type ladder struct{ create, destroy int }

const none = -1

var idle = ladder{none, none}

// gain is the number of electrons that it adds.
func (l ladder) gain() int { return min(l.create, 0) - min(l.destroy, 0) }

// source returns the configuration that the ladder takes to a given one, and the sign, which is 0 if there is none.
func (l ladder) source(mask uint) (_ uint, sign float64) {
	negative := 0
	if l.create != none {
		if mask>>l.create&1 == 0 {
			return 0, 0
		}
		mask, negative = mask^1<<l.create, parity(mask, l.create)
	}
	if l.destroy != none {
		if mask>>l.destroy&1 == 1 {
			return 0, 0
		}
		mask, negative = mask^1<<l.destroy, negative^parity(mask, l.destroy)
	}
	return mask, float64(1 - 2*negative)
}

// term is value times the ladder of the spin up, times that of the spin down.
type term struct {
	value    complex128
	up, down ladder
}

// oneBody is value c†_i c_j between two spins.
func oneBody(value complex128, i, spinI, j, spinJ int) term {
	switch {
	case spinI == 0 && spinJ == 0:
		return term{value, ladder{i, j}, idle}
	case spinI == 1 && spinJ == 1:
		return term{value, idle, ladder{i, j}}
	case spinI == 0:
		return term{value, ladder{i, none}, ladder{none, j}}
	}
	return term{-value, ladder{none, j}, ladder{i, none}}
}

// pairRemoval is value c_j↓ c_i↑.
func pairRemoval(value complex128, i, j int) term {
	return term{-value, ladder{none, i}, ladder{none, j}}
}

// setTerms lists those of the present H.
func (e *ensemble) setTerms() {
	e.terms = e.terms[:0]
	add := func(p model.Pauli, value complex128, i, j int) {
		for spins := range 4 {
			if v := value * p.At(spins/2, spins%2); v != 0 {
				e.terms = append(e.terms, oneBody(v, i, spins/2, j, spins%2))
			}
		}
	}
	for axis, hops := range e.h.SpinHops {
		for k, v := range hops {
			add(model.SigmaX+model.Pauli(axis), v, e.bonds[k].To, e.bonds[k].From)
			add(model.SigmaX+model.Pauli(axis), cmplx.Conj(v), e.bonds[k].From, e.bonds[k].To)
		}
	}
	for axis, field := range e.h.Zeeman[:2] {
		for i, v := range field {
			add(model.SigmaX+model.Pauli(axis), complex(v, 0), i, i)
		}
	}
	for i, v := range e.h.Pairing {
		e.terms = append(e.terms, term{v, ladder{i, none}, ladder{i, none}}, pairRemoval(cmplx.Conj(v), i, i))
	}
	e.oneBodyTerms = len(e.terms)
	for _, x := range e.h.Interaction.Exchange {
		forth, back := ladder{x.A, x.B}, ladder{x.B, x.A}
		for _, pair := range [4][2]ladder{{forth, forth}, {forth, back}, {back, forth}, {back, back}} {
			e.terms = append(e.terms, term{complex(x.J, 0), pair[0], pair[1]})
		}
	}
}

// each visits the elements of a term in one row of a block: the configuration of the spins down there, the amplitudes of x that
// it comes from, and the sign.
func (t term) each(b *block, up int, x []complex128, visit func(down int, source []complex128, sign float64)) {
	mask, sign := t.up.source(b.ups.masks[up])
	from := b.relative(sector{b.up - t.up.gain(), b.down - t.down.gain()})
	if sign == 0 || from == nil {
		return
	}
	if t.down.gain() != 0 && from.up%2 == 1 { // it passes the spins up
		sign = -sign
	}
	row, states := from.row(x, from.ups.index[mask]), len(b.energies)
	for down, mask := range b.downs.masks {
		if source, own := t.down.source(mask); own != 0 {
			visit(down, row[from.downs.index[source]*states:][:states], sign*own)
		}
	}
}

// addTerms adds factor times the terms times x to some rows of y.
func addTerms(terms []term, part rows, y []complex128, factor complex128, x []complex128) {
	for up := part.from; up < part.to; up++ {
		out := part.row(y, up)
		for _, t := range terms {
			value := factor * t.value
			t.each(part.block, up, x, func(down int, source []complex128, sign float64) {
				if len(source) == 1 { // too short for the vector kernel
					out[down] += linalg.Scaled(sign, value*source[0])
				} else {
					kernel.Axpy(out[down*len(source):][:len(source)], linalg.Scaled(sign, value), source)
				}
			})
		}
	}
}

// expect returns the mean of each term.
func (e *ensemble) expect(terms []term, psi []complex128) []complex128 {
	return e.accumulate(len(terms), func(b *block, up int, sums []complex128) {
		row := b.row(psi, up)
		for i, t := range terms {
			t.each(b, up, psi, func(down int, source []complex128, sign float64) {
				sums[i] += linalg.Scaled(sign, t.value*cmplxs.Dot(row[down*len(source):][:len(source)], source))
			})
		}
	})
}

// observeTerms fills the transverse spins and the pairs of a state, and returns the energy of the exchange between opposite spins.
func (e *ensemble) observeTerms(s *model.State, psi []complex128) (exchange float64) {
	n := e.sites
	matrix := func(element func(i, j int) term) []complex128 {
		terms := make([]term, n*n)
		for at := range terms {
			terms[at] = element(at%n, at/n)
		}
		return e.expect(terms, psi)
	}
	if s.Transverse[0].N > 0 {
		flips := matrix(func(i, j int) term { return oneBody(1, j, 0, i, 1) })
		for at, v := range flips {
			back := cmplx.Conj(flips[at/n+at%n*n])
			s.Transverse[0].Data[at], s.Transverse[1].Data[at] = v+back, -1i*(v-back)
		}
	}
	if s.Pairs.N > 0 {
		copy(s.Pairs.Data, matrix(func(i, j int) term { return pairRemoval(1, i, j) }))
	}
	if len(e.terms) == e.oneBodyTerms {
		return 0
	}
	return real(cmplxs.Sum(e.expect(e.terms[e.oneBodyTerms:], psi)))
}
