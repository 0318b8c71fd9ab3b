package green

import (
	"context"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Sampled is G of a method that follows it in t from each t' that it is asked for. It has no Row.
// flops is the work of a run with so many t'.
func Sampled(m *model.Model, initial model.Initial, grid contour.Grid, repeat Repeat, flops func(primes []int) float64) *Function {
	f := newFunction(m, initial, grid, "the field's equation of motion, solved again")
	f.Flops = func(columns []Column) float64 { return flops(primes(columns)) }
	b, mu := f.System().Basis, 0.0
	f.Columns = func(ctx context.Context, columns []Column, stride int, visit func(Block)) error {
		return repeat(ctx, end(columns), primes(columns), func(s *propagate.Slice) {
			mu = s.Equilibrium().Mu
			for _, c := range columns {
				if !c.has(s.Step, stride) {
					continue
				}
				block := Block{Step: s.Step, Prime: c.Prime}
				for _, sample := range s.Samples { // each G< comes just before its G>
					switch {
					case sample.Prime != grid.Time(c.Prime):
					case sample.Branch == contour.Lesser:
						block.Lesser = sample.G.Data
					case sample.Branch == contour.Greater:
						block.Line, block.Greater = b.BlockOf(sample.Spin, sample.Point), sample.G.Data
						visit(block)
					}
				}
			}
		})
	}
	split := f.bySpin(func() float64 { return mu })
	split.Row = nil
	return split
}

func primes(columns []Column) (steps []int) {
	for _, c := range columns {
		steps = append(steps, c.Prime)
	}
	return steps
}
