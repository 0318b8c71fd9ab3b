package twotime

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/propagate"
)

// Record 0 is the origin, and record n+1 has what step n has made final of every function. With a window
// nothing stays, so all rows are in the state; so they are once a run has forgotten anything.
// The self-energies and the slopes are not stored: replay
// rebuilds them. It can repeat the last products with the history only while that is dense and
// whole; otherwise their results are in the state too.
//
// With several ranks, the arrays are those of rank 0, unless the ranks store theirs Apart.

// Records implements propagate.Storable.
func (e *Engine) Records() int {
	if e.window > 0 {
		return 1
	}
	if e.Origin > 0 {
		return e.recorded
	}
	return e.newest + 2
}

// Record implements propagate.Storable.
func (e *Engine) Record(i int, room func(int) []complex128) []propagate.Array {
	if i == 0 {
		return e.origin.arrays()
	}
	if e.Origin > 0 { // it has been forgotten before it was asked for
		return []propagate.Array{{}}
	}
	return e.record(i-1, room)
}

func (e *Engine) record(step int, room func(int) []complex128) []propagate.Array {
	length := 0
	for _, f := range e.functions() {
		length += f.stored.RecordLength(step)
	}
	data := room(length)
	return e.gather(func(f *function) []propagate.Array {
		own := data[:f.stored.RecordLength(step)]
		data = data[len(own):]
		if e.keepsVariables(f) {
			return append([]propagate.Array{{Data: e.variablesAt(step)}}, f.stored.Record(step, own)...)
		}
		return f.stored.Record(step, own)
	})
}

// keepsVariables picks the function whose records have the plain variables. It belongs to rank 0, or to all.
func (e *Engine) keepsVariables(f *function) bool {
	return e.variables > 0 && f == &e.First().members[0].function
}

// scheme follows β and μ in record 0, unless the run is one of format 1.
const scheme = 2

func (o Origin) arrays() []propagate.Array {
	b := o.Basis
	if b == nil {
		b = &dlr.Basis{}
	}
	numbers := packing.Append(nil, b.Beta, o.Mu)
	if !o.Format1 {
		numbers = packing.Append(numbers, scheme)
	}
	return Wrap(append([][]complex128{numbers, packing.Append(nil, b.Times...), packing.Append(nil, b.Frequencies...), o.Density}, o.G...))
}

// Restore makes an engine from record 0.
func Restore(build Build, arrays [][]complex128, options func(Origin) Options) (e *Engine, err error) {
	if len(arrays) < 4 || len(arrays[0]) != 2 && (len(arrays[0]) != 3 || arrays[0][2] != scheme) {
		return nil, packing.ErrMismatch
	}
	origin := Origin{Mu: real(arrays[0][1]), Density: slices.Clone(arrays[3]), Format1: len(arrays[0]) == 2}
	if len(arrays[1])+len(arrays[2]) > 0 {
		origin.Basis, err = dlr.New(real(arrays[0][0]), dlr.Nodes{Times: packing.Reals(arrays[1]), Frequencies: packing.Reals(arrays[2])})
		if err != nil {
			return nil, err
		}
	}
	for _, g := range arrays[4:] {
		origin.G = append(origin.G, slices.Clone(g))
	}
	e = New(build, origin, options(origin))
	if e == nil {
		return nil, packing.ErrMismatch
	}
	return e, nil
}

// RestoreRecord implements propagate.Storable, after record 0.
func (e *Engine) RestoreRecord(i int, arrays [][]complex128) error {
	if e.window > 0 || i > e.steps+1 {
		return packing.ErrMismatch
	}
	e.recorded = i + 1
	if empty := len(arrays) == 1 && len(arrays[0]) == 0; e.largest(flag(empty)) > 0 {
		e.incomplete = true
		return nil
	}
	if e.incomplete {
		return packing.ErrMismatch
	}
	e.newest = i - 1
	e.makeRoom(e.newest)
	e.rule.Reach(e.newest)
	err := e.scatter(&packing.Cursor{Arrays: arrays}, func(f *function, c *packing.Cursor) {
		if e.keepsVariables(f) {
			c.Fill(e.variablesAt(e.newest))
		}
		f.stored.RestoreRecord(e.newest, c)
	})
	if err == nil && e.variables > 0 && e.First().members[0].owner != everyone {
		e.ranks.Sum(e.variablesAt(e.newest)) // the other ranks have zeros
	}
	return err
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

// lossy reports whether the history is no longer what the last steps have multiplied.
func (e *Engine) lossy() bool {
	return e.window > 0 || e.options.Compression.Reached(e.Newest(), e.rule.Points)
}

// keptFrom is the first step whose collision terms are in the state: those that a replay needs, and cannot find again.
func (e *Engine) keptFrom() int {
	s, oldest := e.rule.Segment(e.newest), e.newest+1-e.rule.Points
	switch {
	case !e.lossy():
		return e.newest + 1
	case oldest >= s.Head():
		return oldest
	case s.Initial:
		return s.Head()
	}
	return s.First
}

// State implements propagate.Storable.
func (e *Engine) State() []propagate.Array {
	lines := e.linesByFunction()
	return e.gather(func(f *function) (arrays []propagate.Array) {
		if e.window > 0 || e.options.Forget {
			arrays = Wrap([][]complex128{packing.Append(nil, float64(e.Origin), float64(e.newest))})
		}
		if e.window > 0 || e.Origin > 0 {
			arrays = append(arrays, propagate.Array{Data: e.trajectory[:(e.newest+1)*e.variables]})
		}
		switch {
		case e.window > 0:
			for step := range e.newest + 1 {
				arrays = append(arrays, f.stored.Record(step, make([]complex128, f.stored.RecordLength(step)))...)
			}
		case e.Origin > 0:
			arrays = append(arrays, f.stored.Kept(e.newest)...)
		default:
			arrays = append(arrays, f.stored.State(e.newest)...)
		}
		if l := lines[f]; l != nil {
			arrays = append(arrays, propagate.Array{Data: packing.Flag(e.weaklyDamped)})
			arrays = append(arrays, l.Arrays(l.defect, e.newest+1)...)
			for step := e.keptFrom(); step <= e.newest; step++ {
				arrays = append(arrays, l.Arrays(l.at(step).collision, e.rule.Top(step)+1)...)
			}
			arrays = append(arrays, e.bandState(l)...)
		}
		return arrays
	})
}

func (e *Engine) linesByFunction() map[*function]*line {
	lines := map[*function]*line{}
	for _, l := range e.lines.items {
		lines[&l.function] = l
	}
	return lines
}

// RestoreState implements propagate.Storable.
func (e *Engine) RestoreState(arrays [][]complex128) error {
	lines := e.linesByFunction()
	err := e.scatter(&packing.Cursor{Arrays: arrays}, func(f *function, c *packing.Cursor) {
		if e.window > 0 || e.options.Forget {
			e.restorePosition(f, c)
		}
		if !c.Require(e.Newest() >= propagate.LeadIn && e.rule.Top(e.newest) == e.newest) {
			return
		}
		e.restoreHistory(f, c)
		l := lines[f]
		if l == nil {
			return
		}
		e.weaklyDamped = c.Integer(0, 1) == 1
		l.kept = append(l.kept[:0], l.RowFrom(c, e.newest+1))
		for step := e.keptFrom(); step <= e.newest; step++ {
			l.kept = append(l.kept, l.RowFrom(c, e.rule.Top(step)+1))
		}
		for _, list := range e.bandState(l) {
			c.Fill(list.Data)
		}
	})
	if err != nil {
		return err
	}
	// A rank may have no function of its own.
	e.weaklyDamped = e.largest(flag(e.weaklyDamped)) > 0
	origin, newest := int(e.largest(float64(e.Origin))), int(e.largest(float64(e.Newest())))
	e.moveTo(origin, newest-origin)
	if s := e.rule.Segment(e.newest); e.contact != nil {
		e.contact.Restored(float64(e.Origin+s.First) - s.Lead)
	}
	e.replay()
	return nil
}

// moveTo sets the range of times that is being restored.
func (e *Engine) moveTo(origin, newest int) {
	e.rule.Slide(origin - e.Origin)
	e.Origin, e.newest = origin, newest
	e.makeRoom(newest)
	e.rule.Reach(newest)
}

func (e *Engine) restorePosition(f *function, c *packing.Cursor) {
	var position [2]complex128
	c.Fill(position[:])
	origin, onGrid := packing.Integer(position[0], 0, e.steps)
	newest, fits := packing.Integer(position[1], 0, e.steps-origin)
	switch {
	case e.window > 0:
		fits = fits && newest < e.Rows && (origin == 0 || newest > e.window)
	case origin == 0:
		fits = fits && newest == e.newest && !e.incomplete
	default:
		fits = fits && newest >= 4*forgetEvery
	}
	if c.Require(onGrid && fits && (f == e.functions()[0] || origin == e.Origin && newest == e.newest)) {
		e.moveTo(origin, newest)
	}
}

func (e *Engine) restoreHistory(f *function, c *packing.Cursor) {
	if e.window > 0 || e.Origin > 0 {
		c.Fill(e.trajectory[:(e.newest+1)*e.variables])
	}
	switch {
	case e.window > 0:
		for step := 0; step <= e.newest && c.Require(len(c.Arrays) > 0); step++ {
			f.stored.RestoreRecord(step, c)
		}
	case e.Origin > 0:
		f.stored.RestoreKept(e.Origin, e.newest, c)
	default:
		c.Require(!e.incomplete)
		f.stored.RestoreState(e.newest, c)
	}
}

// Survey describes the storage of all functions. With several ranks, it is that of rank 0.
func (e *Engine) Survey() (bytes, denseBytes float64, rank int) {
	for _, f := range e.functions() {
		own, ownRank := f.stored.Survey(e.newest)
		rows := float64(e.Newest() + 1)
		bytes, rank, denseBytes = bytes+own, max(rank, ownRank), denseBytes+16*rows*(rows-1+float64(f.Rank))*float64(f.N*f.N)
	}
	return bytes, denseBytes, rank
}
