package green

import (
	"cmp"
	"context"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// History is a stepper that keeps G.
type History interface {
	propagate.Historian
	Green(line, i, j int) (lesser, greater contour.Matrix, err error)
}

// Stored reads G from a history, up to the end of the grid. If its k points are shared among ranks, only Row works.
func Stored(m *model.Model, initial model.Initial, grid contour.Grid, mu float64, h History) *Function {
	f := newFunction(m, initial, grid, "the stored history")
	f.First, _ = h.Kept()
	f.History = h
	f.Row = func(ctx context.Context, step, first int, visit func(Block)) error {
		return f.readRow(ctx, h, step, first, visit)
	}
	f.Columns = func(ctx context.Context, columns []Column, stride int, visit func(Block)) error {
		return f.readColumns(ctx, h, columns, stride, visit)
	}
	return f.bySpin(func() float64 { return mu })
}

// readRow gives zeros before the oldest time that is kept, as does readBlock.
func (f *Function) readRow(ctx context.Context, h History, step, first int, visit func(Block)) error {
	oldest, _ := h.Kept()
	size := f.N * f.N
	zeros := make([]complex128, size)
	for line := range f.Lines() {
		row, err := h.Row(line, step, nil)
		err = cmp.Or(err, ctx.Err())
		if err != nil {
			return err
		}
		for prime := first; prime <= step; prime++ {
			if at := (prime - oldest) * size; at >= 0 {
				visit(Block{line, step, prime, row.Lesser[at:][:size], row.Greater[at:][:size]})
			} else {
				visit(Block{line, step, prime, zeros, zeros})
			}
		}
	}
	return nil
}

func (f *Function) readColumns(ctx context.Context, h History, columns []Column, stride int, visit func(Block)) error {
	for line := range f.Lines() {
		for _, c := range columns {
			err := ctx.Err()
			for step := c.Prime; step <= c.Last && err == nil; step += stride {
				err = f.readBlock(h, line, step, c.Prime, visit)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *Function) readBlock(h History, line, step, prime int, visit func(Block)) error {
	if oldest, _ := h.Kept(); prime < oldest {
		zeros := make([]complex128, f.N*f.N)
		visit(Block{line, step, prime, zeros, zeros})
		return nil
	}
	lesser, greater, err := h.Green(line, step, prime)
	if err == nil {
		visit(Block{line, step, prime, lesser.Data, greater.Data})
	}
	return err
}

// Reach is the largest number of steps between two times at which G is known.
func (f *Function) Reach() int {
	if f.History != nil {
		if memory := f.History.History().MemoryTime; memory > 0 {
			return min(f.Grid.Steps, int(math.Round(memory/f.Grid.Dt)))
		}
	}
	return f.Grid.Steps
}
