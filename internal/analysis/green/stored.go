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
		for line := range f.Lines() {
			row, err := h.Row(line, step, nil)
			err = cmp.Or(err, ctx.Err())
			if err != nil {
				return err
			}
			for prime := first; prime <= step; prime++ {
				size := f.N * f.N
				at := (prime - f.First) * size
				visit(Block{line, step, prime, row.Lesser[at:][:size], row.Greater[at:][:size]})
			}
		}
		return nil
	}
	f.Columns = func(ctx context.Context, columns []Column, stride int, visit func(Block)) error {
		for line := range f.Lines() {
			for _, c := range columns {
				if err := ctx.Err(); err != nil {
					return err
				}
				for step := c.Prime; step <= c.Last; step += stride {
					lesser, greater, err := h.Green(line, step, c.Prime)
					if err != nil {
						return err
					}
					visit(Block{line, step, c.Prime, lesser.Data, greater.Data})
				}
			}
		}
		return nil
	}
	return f.bySpin(func() float64 { return mu })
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
