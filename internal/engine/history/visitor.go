package history

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/propagate"
)

// A visitor writes or reads the parts of a hierarchy, so that both follow one order.
type visitor interface {
	tile(t *[]complex128)
	// flag passes on a fact about a block.
	flag(value bool) bool
	// number passes on one from 0 to most.
	number(value, most int) int
	// factors is for a block whose height is known.
	factors(m *lowRank)
	sound() bool
}

// walk visits some sealed panels.
func (h *hierarchy) walk(from, to int, v visitor) {
	for c := range h.parts {
		t := &h.parts[c]
		for panel := from; panel < to && v.sound(); panel++ {
			fresh := panel == len(t.diagonal) // it is being read
			if fresh {
				t.sealed = h.outline(t) + 1
			}
			v.tile(&t.diagonal[panel])
			t.segments(panel, func(b *block, place int) {
				if b.closed && b.height <= place*side {
					visitTiles(b, place, v)
					return
				}
				closes := v.flag(b.closed && b.height == (place+1)*side)
				if fresh {
					b.height, b.closed = (place+1)*side, closes || (place+1)*side == b.width
				}
				if b.closed && b.height == (place+1)*side {
					v.factors(&b.lowRank)
				}
			})
		}
	}
}

// walkOpen visits the blocks that are not closed, and the panels from the sealed ones on.
func (h *hierarchy) walkOpen(sealed, panels int, v visitor) {
	for c := range h.parts {
		t := &h.parts[c]
		for _, l := range t.levels {
			for _, b := range l.blocks {
				if !b.closed && b.height > 0 {
					v.factors(&b.lowRank)
				}
			}
		}
		for panel := sealed; panel < panels && v.sound(); panel++ {
			if panel == len(t.diagonal) {
				h.outline(t)
			}
			v.tile(&t.diagonal[panel])
			t.segments(panel, func(b *block, place int) { visitTiles(b, place, v) })
		}
	}
}

func visitTiles(b *block, place int, v visitor) {
	if b.tiles[place] == nil {
		b.tiles[place] = make([][]complex128, b.width/side)
	}
	for i := range b.tiles[place] {
		v.tile(&b.tiles[place][i])
	}
}

type writer struct {
	arrays *[]propagate.Array
	n      int
}

func (w *writer) add(data []complex128, stride int) {
	*w.arrays = append(*w.arrays, propagate.Array{Data: data, Stride: stride})
}

func (w *writer) tile(t *[]complex128) { w.add(*t, w.n) }
func (*writer) sound() bool            { return true }

func (w *writer) flag(value bool) bool {
	w.add(packing.Flag(value), 0)
	return value
}

func (w *writer) number(value, _ int) int {
	w.add(packing.Append(nil, float64(value)), 0)
	return value
}

func (w *writer) factors(m *lowRank) {
	w.add(packing.Append(nil, float64(len(m.v))), 0)
	for _, slab := range m.v {
		w.add(slab, len(slab)/m.width*w.n)
	}
	for _, u := range m.u {
		w.add(u, len(u)/side*w.n)
	}
}

type reader struct{ *packing.Cursor }

func (r reader) number(_, most int) int { return r.Integer(0, most) }
func (r reader) flag(bool) bool         { return r.Integer(0, 1) == 1 }
func (r reader) sound() bool            { return r.Require(true) }

func (r reader) tile(t *[]complex128) {
	if a := r.Take(1); r.Require(packing.Shaped(a, tile)) {
		*t = slices.Clone(a[0])
	}
}

func (r reader) factors(m *lowRank) {
	for _, slab := range r.Take(r.Integer(0, m.width)) {
		r.Require(len(slab) > 0 && len(slab)%m.width == 0)
		m.v, m.rank = append(m.v, slices.Clone(slab)), m.rank+len(slab)/m.width
	}
	for _, u := range r.Take(m.height / side) {
		r.Require(len(u)%side == 0 && len(u) <= side*m.rank)
		m.u = append(m.u, slices.Clone(u))
	}
}

// walkKept visits all that is left of a hierarchy whose oldest panels have been dropped.
func (h *hierarchy) walkKept(sealed, panels int, v visitor) {
	for c := range h.parts {
		t := &h.parts[c]
		for len(t.diagonal) < panels && v.sound() { // it is being read
			h.outline(t)
			t.sealed = sealed
		}
		for panel := h.origin; panel < panels && v.sound(); panel++ {
			v.tile(&t.diagonal[panel])
			t.segments(panel, func(b *block, place int) {
				if place == 0 {
					b.visitHead(sealed-panel, v)
				}
				if b.height <= place*side && v.sound() {
					visitTiles(b, place, v)
				}
			})
		}
	}
}

// visitHead visits the shape and the factors of a block, of which at most so many panels are sealed.
func (b *block) visitHead(sealed int, v visitor) {
	b.skipped = v.number(b.skipped, b.span-1)
	b.width, b.closed = (b.span-b.skipped)*side, v.flag(b.closed)
	b.height = side * v.number(b.height/side, max(0, min(sealed, b.span)))
	v.factors(&b.lowRank)
}
