package green

import (
	"context"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Follow visits G(t,t') of each line, with the μ of the run, from the step prime of t' to the step last of t, in either direction.
type Follow func(ctx context.Context, prime, last int, visit func(mu float64, b Block)) error

// Expanded is G of the GKBA, by the real-time Dyson expansion. run and step are the operations of the whole run, and of a step of a column.
func Expanded(m *model.Model, initial model.Initial, grid contour.Grid, follow Follow, run, step float64) *Function {
	f, mu := newFunction(m, initial, grid, "the real-time Dyson expansion of the run, computed again"), 0.0
	f.Flops = func(columns []Column) float64 {
		sum := run
		for _, c := range columns {
			sum += step * float64(c.Last-c.Prime)
		}
		return sum
	}
	f.Row = func(ctx context.Context, step, first int, visit func(Block)) error { // G≷(t,t') = -G≷(t',t)†
		n := f.System().N
		return follow(ctx, step, first, func(level float64, b Block) {
			for _, g := range [][]complex128{b.Lesser, b.Greater} {
				linalg.Adjoint(n, g, slices.Clone(g), -1)
			}
			mu, b.Step, b.Prime = level, b.Prime, b.Step
			visit(b)
		})
	}
	f.Columns = func(ctx context.Context, columns []Column, stride int, visit func(Block)) (err error) {
		for i := 0; i < len(columns) && err == nil; i++ {
			err = follow(ctx, columns[i].Prime, columns[i].Last, func(level float64, b Block) {
				mu = level
				if columns[i].has(b.Step, stride) {
					visit(b)
				}
			})
		}
		return err
	}
	return f.bySpin(func() float64 { return mu })
}
