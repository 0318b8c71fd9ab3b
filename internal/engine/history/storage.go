package history

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/propagate"
)

// Compression says how a Function is stored. Its zero value keeps it dense.
type Compression struct {
	Tolerance float64 // bounds the norm of the error of a row within a block
	From      int     // the step at which it begins, if that is later than it can
	Single    bool    // until then, the rows are kept in single precision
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
func (f *Function) Compressed(step int) bool {
	return f.strip == nil || f.compression.Reached(step, f.Rule.Points)
}

// sealed is the number of panels that are sealed once a step is done, from t = 0 on. The last Points rows never are.
func (f *Function) sealed(step int) int {
	if !f.Compressed(step) {
		return 0
	}
	return f.hierarchy.origin + (step+1-f.Rule.Points)*f.N/side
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
		f.hierarchy.plan(step + 1)
	}
}

// Survey returns the bytes that the rows up to a step take, and the largest rank.
func (f *Function) Survey(step int) (bytes float64, rank int) {
	elements := (step + 1) * step * f.N * f.N
	if f.Compressed(step) {
		elements, rank = f.hierarchy.survey()
	} else if f.compression.Single {
		elements /= 2
	}
	if f.strip != nil {
		elements += (step + 1) * f.Rank * f.N * f.N
	}
	return 16 * float64(elements), rank
}

// Elements estimates the complex numbers of a Function: those of its history, and all else.
func (l *Layout) Elements(c Compression) (history, work float64) {
	s, size, rows := stripShape(l), float64(l.N*l.N), float64(l.Rows)
	mixed, mixedPartials := s.sizes(l.Rows)
	history, work = l.denseSizes(min(l.Rows, c.first(l.Rule.Points)+1))
	if c.Single {
		history, work = history/2, work/2
	}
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
		if f.bulk == bulk(f.hierarchy) {
			return nil
		}
		row := f.View(room, times)
		f.LoadRow(&row, step)
		if f.compression.Single {
			return f.packRow(room, step, times)
		}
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
	for d := range points {
		visit(f.advancedBand.at(step, d))
	}
	for d := range points {
		visit(f.retardedBand.at(step-min(d, step), min(d, step)))
	}
}

// packRow returns one array for a row that lies over room: the times before the diagonal in single precision, and then the rest as it is.
func (f *Function) packRow(room []complex128, step, times int) []propagate.Array {
	row, packed := f.View(room, times), room[:0]
	for _, list := range [2][]complex128{row.Lesser, row.Retarded} {
		packed = append(append(packed, packSingles(f.Range(list, 0, step))...), f.Range(list, step, times)...)
	}
	return []propagate.Array{{Data: append(packed, row.Mixed...)}}
}

// recordedRow returns nil after a mismatch.
func (f *Function) recordedRow(c *packing.Cursor, step int) *Row {
	times := f.Rule.Top(step) + 1
	if !f.compression.Single {
		return f.RowFrom(c, times)
	}
	a, singles := c.Take(1), (step*f.N*f.N+1)/2
	if !c.Require(packing.Shaped(a, 2*singles+f.Length(times-step))) {
		return nil
	}
	row, packed := f.View(make([]complex128, f.Length(times)), times), a[0]
	for _, list := range [2][]complex128{row.Lesser, row.Retarded} {
		unpackSingles(f.Range(list, 0, step), packed)
		packed = packed[singles+copy(f.Range(list, step, times), packed[singles:]):]
	}
	row.Mixed = packed
	return &row
}

// RestoreRecord undoes Record.
func (f *Function) RestoreRecord(step int, c *packing.Cursor) {
	f.Rule.Reach(step)
	if !f.Compressed(step) {
		if len(c.Arrays) == 0 {
			f.incomplete = true
		} else if row := f.recordedRow(c, step); row != nil {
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
		f.hierarchy.walkOpen(f.sealed(step), f.panels(step), &writer{arrays: &arrays, n: f.N})
	}
	return arrays
}

// RestoreState undoes State.
func (f *Function) RestoreState(step int, c *packing.Cursor) {
	if !f.Compressed(step) {
		c.Require(!f.incomplete)
		return
	}
	f.hierarchy.walkOpen(f.sealed(step), f.panels(step), reader{c})
	f.reopen(step, c)
}
