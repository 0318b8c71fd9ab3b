package twotime

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/history"
	"github.com/keldysh-go/keldysh/internal/packing"
	"github.com/keldysh-go/keldysh/propagate"
)

// Record 0 is the origin, and record n+1 has row n of every function, with the plain variables. The
// self-energies and the slopes are not stored: replay rebuilds them.

// Records implements propagate.Storable.
func (e *Engine) Records() int { return e.newest + 2 }

// Record implements propagate.Storable.
func (e *Engine) Record(i int, room func(int) []complex128) []propagate.Array {
	if i == 0 {
		return e.origin.arrays()
	}
	times, length, functions := e.rule.Top(i-1)+1, 0, e.functions()
	for _, f := range functions {
		length += f.Length(times)
	}
	data, arrays := room(length), []propagate.Array{{Data: e.variablesAt(i - 1)}}
	for _, f := range functions {
		row := f.View(data, times)
		f.stored.LoadRow(&row, i-1)
		data, arrays = data[f.Length(times):], append(arrays, f.Arrays(&row, times)...)
	}
	return arrays
}

func (o Origin) arrays() []propagate.Array {
	b := o.Basis
	if b == nil {
		b = &dlr.Basis{}
	}
	arrays := []propagate.Array{
		{Data: packing.Append(nil, b.Beta, o.Mu)}, {Data: packing.Append(nil, b.Times...)}, {Data: packing.Append(nil, b.Frequencies...)}, {Data: o.Density},
	}
	for _, g := range o.G {
		arrays = append(arrays, propagate.Array{Data: g})
	}
	return arrays
}

// Restore makes an engine from record 0.
func Restore(build Build, arrays [][]complex128, o Options) (e *Engine, err error) {
	if len(arrays) < 4 || len(arrays[0]) != 2 {
		return nil, packing.ErrMismatch
	}
	origin := Origin{Mu: real(arrays[0][1]), Density: slices.Clone(arrays[3])}
	if len(arrays[1])+len(arrays[2]) > 0 {
		if origin.Basis, err = dlr.New(real(arrays[0][0]), dlr.Nodes{Times: packing.Reals(arrays[1]), Frequencies: packing.Reals(arrays[2])}); err != nil {
			return nil, err
		}
	}
	for _, g := range arrays[4:] {
		origin.G = append(origin.G, slices.Clone(g))
	}
	if e = New(build, origin, o); e == nil {
		return nil, packing.ErrMismatch
	}
	return e, nil
}

// RestoreRecord implements propagate.Storable, after record 0.
func (e *Engine) RestoreRecord(i int, arrays [][]complex128) error {
	c := &packing.Cursor{Arrays: arrays}
	if !c.Require(i <= e.Rows) {
		return c.Done()
	}
	e.newest = i - 1
	c.Fill(e.variablesAt(e.newest))
	for _, f := range e.functions() {
		if row := f.RowFrom(c, e.rule.Top(e.newest)+1); row != nil {
			f.stored.StoreRow(row, e.newest)
		}
	}
	return c.Done()
}

// State implements propagate.Storable.
func (e *Engine) State() (arrays []propagate.Array) {
	for _, l := range e.lines.items {
		arrays = append(arrays, l.Arrays(l.defect, e.newest+1)...)
	}
	return arrays
}

// RestoreState implements propagate.Storable.
func (e *Engine) RestoreState(arrays [][]complex128) error {
	c := &packing.Cursor{Arrays: arrays}
	c.Require(e.newest >= propagate.LeadIn)
	var defects []*history.Row
	for _, l := range e.lines.items {
		defects = append(defects, l.RowFrom(c, e.newest+1))
	}
	err := c.Done()
	if err == nil {
		e.replay(defects)
	}
	return err
}
