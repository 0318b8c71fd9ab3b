package history

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/propagate"
)

// Compression says how a Function is stored. Its zero value keeps it dense.
type Compression struct {
	Tolerance float64 // bounds the norm of the error of a row within a block
	From      int     // the step at which it begins, if that is later than it can
}

// first is the step after which the rows are in a hierarchy. The first rows must stay as they are for a replay.
func (c Compression) first(points int) int {
	if c.Tolerance == 0 {
		return math.MaxInt - 1
	}
	return max(c.From, 2*points)
}

// Reached reports whether the rows are compressed once the given step is done, for a rule of so many points.
func (c Compression) Reached(step, points int) bool { return step >= c.first(points) }

// Compressed reports whether the rows are compressed once the given step is done.
func (f *Function) Compressed(step int) bool { return f.compression.Reached(step, f.Rule.Points) }

// sealed is the number of panels that are sealed once a step is done. The last Points rows never are.
func (f *Function) sealed(step int) int {
	if !f.Compressed(step) {
		return 0
	}
	return (step + 1 - f.Rule.Points) * f.N / side
}

// Settle must be called for both components, which may be in parallel, after a row has been stored.
// Then Settled must be.
func (f *Function) Settle(component, step int) {
	if !f.Compressed(step) {
		return
	}
	h := f.hierarchy
	if !f.Compressed(step - 1) {
		row := f.blocks(step)
		for time := range step + 1 {
			h.reserve(component, time+1)
			f.bulk.move(row, component, time, 0, time, false)
			h.move(row, component, time, 0, time, true)
			h.seal(component, min(f.sealed(step), (time+1)*f.N/side))
		}
	}
	h.seal(component, f.sealed(step))
	h.reserve(component, step+2)
}

// Settled prepares the product for the next step.
func (f *Function) Settled(step int) {
	if f.Compressed(step) {
		f.bulk = f.hierarchy
		f.hierarchy.plan(min(step+1, f.Rows))
	}
}

// Slide drops the first times of a dense function. Their number must be a multiple of SlideUnit.
func (f *Function) Slide(times int) {
	if d, ok := f.bulk.(*dense); ok {
		d.slide(times * f.N / side)
	}
	shift(f.strip.data, times*f.N/side*f.strip.size)
	f.SlideRow(&f.diagonal, times)
	shift(f.retardedBand, times*f.Rule.Points*f.N*f.N)
	shift(f.advancedBand, times*f.Rule.Points*f.N*f.N)
}

// SlideUnit is a number of times that fills whole panels.
const SlideUnit = side

// SlideRow drops the first times of a row.
func (l *Layout) SlideRow(r *Row, times int) {
	shift(r.Lesser, times*l.N*l.N)
	shift(r.Retarded, times*l.N*l.N)
}

// SlideOperand is the same for an operand.
func (l *Layout) SlideOperand(o *Operand, times int) {
	l.SlideRow(&o.Row, times)
	shift(o.weighted, times*l.N*l.N)
	o.Step -= times
}

// Survey returns the bytes that the rows up to a step take, and the largest rank.
func (f *Function) Survey(step int) (bytes float64, rank int) {
	elements := (step + 1) * step * f.N * f.N
	if f.Compressed(step) {
		elements, rank = f.hierarchy.survey()
	}
	return 16 * float64(elements+(step+1)*f.Rank*f.N*f.N), rank
}

// Elements estimates the complex numbers of a Function: those of its history, and all else.
func (l *Layout) Elements(c Compression) (history, work float64) {
	s, size, rows := stripShape(l), float64(l.N*l.N), float64(l.Rows)
	mixed, mixedPartials := s.sizes(l.Rows)
	history, work = l.denseSizes(min(l.Rows, c.first(l.Rule.Points)+1))
	if l.Rows > c.first(l.Rule.Points)+1 {
		// Ranks are a guess: that of a function which decays, for each orbital.
		length := rows * float64(l.N)
		levels, rank := math.Log2(length/side), float64(l.N)*(4-1.5*math.Log10(c.Tolerance))
		history, work = length*min(length, 2*(2*side+levels*rank)), history+work+2*(levels+2)*rows*size+2*length*float64(2*side+l.Rule.Points*l.N)
	}
	return history + mixed, work + mixedPartials + size*(rows*float64(5+2*l.Rule.Points)+float64(l.Rank*l.Rank))
}

// Record returns what never changes once a step is done, and that no earlier step has given. It may use
// RecordLength elements of room. A dense function gives its row. A compressed one gives what lies beside its
// bulk, and the tiles and the closed blocks of the panels that the step has sealed. The step at which
// compression begins gives that for all steps so far, so the earlier ones then have nothing to give.
func (f *Function) Record(step int, room []complex128) (arrays []propagate.Array) {
	if times := f.Rule.Top(step) + 1; !f.Compressed(step) {
		if _, isDense := f.bulk.(*dense); !isDense {
			return nil
		}
		row := f.View(room, times)
		f.LoadRow(&row, step)
		return f.Arrays(&row, times)
	}
	beside := room[:0]
	for time := f.firstInRecord(step); time <= step; time++ {
		f.eachBeside(time, func(list []complex128) { beside = append(beside, list...) })
		beside = beside[:len(beside)+f.Rank*f.N*f.N]
		f.strip.move(beside[len(beside)-f.Rank*f.N*f.N:], time, 0, f.Rank, false)
	}
	arrays = []propagate.Array{{Data: beside, Stride: f.N * f.N}}
	f.hierarchy.walk(f.sealed(step-1), f.sealed(step), &writer{arrays: &arrays, n: f.N})
	return arrays
}

func (f *Function) firstInRecord(step int) int {
	if f.Compressed(step - 1) {
		return step
	}
	return 0
}

// RecordLength is the room that Record needs.
func (f *Function) RecordLength(step int) int {
	if f.Compressed(step) {
		return (step + 1 - f.firstInRecord(step)) * f.Length(f.Rule.Points+1)
	}
	return f.Length(f.Rule.Top(step) + 1)
}

// eachBeside visits what a row has put beside the bulk.
func (f *Function) eachBeside(step int, visit func([]complex128)) {
	points := f.Rule.Points
	visit(f.Block(f.diagonal.Lesser, step))
	visit(f.Block(f.diagonal.Retarded, step))
	visit(f.Range(f.advancedBand, step*points, (step+1)*points))
	for d := range points {
		visit(f.Block(f.retardedBand, (step-min(d, step))*points+min(d, step)))
	}
}

// RestoreRecord undoes Record.
func (f *Function) RestoreRecord(step int, c *packing.Cursor) {
	f.Rule.Reach(step)
	if !f.Compressed(step) {
		if len(c.Arrays) == 0 {
			f.incomplete = true
		} else if row := f.RowFrom(c, f.Rule.Top(step)+1); row != nil {
			f.StoreRow(row, step)
		}
		return
	}
	a := c.Take(1)
	if !c.Require(packing.Shaped(a, f.RecordLength(step))) {
		return
	}
	for time, beside := f.firstInRecord(step), a[0]; time <= step; time++ {
		f.eachBeside(time, func(list []complex128) { beside = beside[copy(list, beside):] })
		f.strip.move(beside, time, 0, f.Rank, true)
		beside = beside[f.Rank*f.N*f.N:]
	}
	f.bulk = f.hierarchy
	f.hierarchy.walk(f.sealed(step-1), f.sealed(step), reader{c})
}

// State returns the rest of a compressed function after a step: its open blocks, and the panels that are not sealed.
func (f *Function) State(step int) (arrays []propagate.Array) {
	if f.Compressed(step) {
		f.hierarchy.walkOpen(f.sealed(step), parallel.Chunks((step+1)*f.N, side), &writer{arrays: &arrays, n: f.N})
	}
	return arrays
}

// RestoreState undoes State.
func (f *Function) RestoreState(step int, c *packing.Cursor) {
	if !f.Compressed(step) {
		c.Require(!f.incomplete)
		return
	}
	f.hierarchy.walkOpen(f.sealed(step), parallel.Chunks((step+1)*f.N, side), reader{c})
	if c.Require(true) {
		f.hierarchy.reserve(lesser, step+2)
		f.hierarchy.reserve(retarded, step+2)
		f.Settled(step)
	}
}

// A visitor writes or reads the parts of a hierarchy, so that both follow one order.
type visitor interface {
	tile(t *[]complex128)
	// flag passes on a fact about a block.
	flag(value bool) bool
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

func (r reader) flag(bool) bool { return r.Integer(0, 1) == 1 }
func (r reader) sound() bool    { return r.Require(true) }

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
