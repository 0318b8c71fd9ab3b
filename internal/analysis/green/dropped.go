package green

import (
	"context"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/model"
)

// Again runs a method that keeps a history once more, up to a step, and calls at after each step.
type Again func(ctx context.Context, last int, at func(step int, h History) error) error

// Dropped is Stored for a history that has dropped its oldest times, because G has decayed over the distance to them. G counts as zero over such
// distances. What the history no longer has is read while the run is made again, which takes the given operations for the whole grid.
// A run that has stored none of it has a nil history.
func Dropped(m *model.Model, initial model.Initial, grid contour.Grid, mu float64, h History, again Again, flops float64) *Function {
	f := newFunction(m, initial, grid, "the stored history and, for the times that it has dropped, the run made again")
	f.History, f.Decays = h, true
	oldest := grid.Steps + 1
	if h == nil {
		f.Origin = "the two-time equations of the run, solved anew"
	} else {
		oldest, _ = h.Kept()
	}
	stored := func(columns []Column) bool { return len(columns) == 0 || columns[0].Prime >= oldest }
	f.Flops = func(columns []Column) float64 {
		if stored(columns) {
			return 0
		}
		return flops * float64(end(columns)) / float64(grid.Steps)
	}
	f.Row = func(ctx context.Context, step, first int, visit func(Block)) error {
		if first >= oldest || step == grid.Steps && h != nil {
			return f.readRow(ctx, h, step, first, visit)
		}
		return again(ctx, step, func(now int, h History) error {
			if now < step {
				return nil
			}
			return f.readRow(ctx, h, step, first, visit)
		})
	}
	f.Columns = func(ctx context.Context, columns []Column, stride int, visit func(Block)) error {
		if stored(columns) && h != nil {
			return f.readColumns(ctx, h, columns, stride, visit)
		}
		var open []Column
		return again(ctx, end(columns), func(step int, h History) error {
			for ; len(columns) > 0 && columns[0].Prime <= step; columns = columns[1:] {
				open = append(open, columns[0])
			}
			open = slices.DeleteFunc(open, func(c Column) bool { return c.Last < step })
			for _, c := range open {
				for line := 0; line < f.Lines() && c.has(step, stride); line++ {
					if err := f.readBlock(h, line, step, c.Prime, visit); err != nil {
						return err
					}
				}
			}
			return nil
		})
	}
	return f.bySpin(func() float64 { return mu })
}
