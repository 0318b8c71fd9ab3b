package history

import (
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/propagate"
)

// This file moves and widens the range of times that is kept.

// SlideUnit is a number of times that fills whole panels. A compressed function slides by twice that.
const SlideUnit = side

// Slide drops the first of so many kept times. A compressed function forgets its mixed component too.
func (f *Function) Slide(times, kept int) {
	if d, ok := f.bulk.(*dense); ok {
		d.slide(times * f.N / side)
		shift(f.strip.data, times*f.N/side*f.strip.size)
	} else {
		f.hierarchy.drop(times * f.N / side)
		f.hierarchy.plan(kept - times)
		f.strip = nil
	}
	f.SlideRow(&f.diagonal, times, kept)
	f.retardedBand.take(&f.retardedBand, times, kept-times)
	f.advancedBand.take(&f.advancedBand, times, kept-times)
}

// SlideRow is the same for a row.
func (l *Layout) SlideRow(r *Row, times, kept int) {
	shift(l.Range(r.Lesser, 0, kept), times*l.N*l.N)
	shift(l.Range(r.Retarded, 0, kept), times*l.N*l.N)
}

func grow(list *[]complex128, length int) {
	longer := make([]complex128, length)
	copy(longer, *list)
	*list = longer
}

// GrowRow gives a row room for every time, once Rows has been raised.
func (l *Layout) GrowRow(r *Row) {
	grow(&r.Lesser, l.Rows*l.N*l.N)
	grow(&r.Retarded, l.Rows*l.N*l.N)
}

// GrowOperand is the same for an operand.
func (l *Layout) GrowOperand(o *Operand) {
	l.GrowRow(&o.Row)
	grow(&o.weighted, l.Rows*l.N*l.N)
}

// Grow gives a function that is to be compressed room for more times. It must have had room for all its dense rows.
func (f *Function) Grow(rows int) {
	before := f.Rows
	f.Rows = rows
	f.GrowRow(&f.diagonal)
	f.x.retarded, f.x.advanced, f.scratch = f.blocks(rows), f.blocks(rows), f.blocks(rows)
	for _, b := range []*band{&f.retardedBand, &f.advancedBand} {
		old := *b
		*b = newBand(&f.Layout)
		b.take(&old, 0, before)
	}
	if f.strip != nil {
		data, partials := f.strip.sizes(rows)
		longer := machine.Allocate(int(data))
		copy(longer, f.strip.data)
		f.strip.data, f.strip.partials = longer, make([]complex128, int(partials))
	}
	f.hierarchy.makeSums(rows * f.N)
}

// Kept returns all that a compressed function has after a step, once it has slid.
func (f *Function) Kept(step int) (arrays []propagate.Array) {
	var beside []complex128
	for time := range step + 1 {
		f.eachBeside(time, func(list []complex128) { beside = append(beside, list...) })
	}
	arrays = []propagate.Array{{Data: beside, Stride: (2 + 2*f.Rule.Points) * f.N * f.N}}
	f.hierarchy.walkKept(f.sealed(step), f.panels(step), &writer{arrays: &arrays, n: f.N})
	return arrays
}

func (f *Function) panels(step int) int {
	return f.hierarchy.origin + parallel.Chunks((step+1)*f.N, side)
}

// RestoreKept undoes Kept, for a function that has slid by so many times in all. It replaces what the records have given.
func (f *Function) RestoreKept(origin, step int, c *packing.Cursor) {
	a := c.Take(1)
	if !c.Require(f.hierarchy != nil && origin%(2*SlideUnit) == 0 && packing.Shaped(a, (step+1)*(2+2*f.Rule.Points)*f.N*f.N)) {
		return
	}
	f.Rule.Reach(step)
	for time, beside := 0, a[0]; time <= step; time++ {
		f.eachBeside(time, func(list []complex128) { beside = beside[copy(list, beside):] })
	}
	f.strip, f.hierarchy = nil, newHierarchy(&f.Layout, f.compression)
	f.hierarchy.drop(origin * f.N / side)
	f.hierarchy.walkKept(f.sealed(step), f.panels(step), reader{c})
	f.reopen(step, c)
}

// reopen makes a restored hierarchy ready for the next step.
func (f *Function) reopen(step int, c *packing.Cursor) {
	if c.Require(true) {
		f.hierarchy.reserve(lesser, step+2)
		f.hierarchy.reserve(retarded, step+2)
		f.Settled(step)
	}
}
