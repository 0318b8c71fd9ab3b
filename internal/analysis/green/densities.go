package green

import (
	"cmp"
	"context"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// WithoutG is a Function that is to have only Densities.
func WithoutG(m *model.Model, initial model.Initial, grid contour.Grid) *Function {
	return newFunction(m, initial, grid, "")
}

// SetDensities takes them from a history that has all times, which mu belongs to, and otherwise from the run made again.
func (f *Function) SetDensities(mu float64, repeat Repeat) {
	f.Densities = func(ctx context.Context, steps []int, visit func(int, []complex128, float64)) error {
		if f.History != nil && !f.Decays && f.First == 0 {
			return cmp.Or(f.Whole, f).readDensities(ctx, steps, mu, visit)
		}
		return repeat(ctx, steps[len(steps)-1], nil, func(s *propagate.Slice) {
			if len(steps) > 0 && s.Step == steps[0] {
				steps = steps[1:]
				visit(s.Step, s.Momentum, s.Equilibrium().Mu)
			}
		})
	}
}

func (f *Function) readDensities(ctx context.Context, steps []int, mu float64, visit func(int, []complex128, float64)) error {
	rho := make([]complex128, f.Lines()*f.N*f.N)
	for _, step := range steps {
		err := f.Columns(ctx, []Column{{step, step}}, 1, func(b Block) {
			for at, v := range b.Lesser {
				rho[b.Line*len(b.Lesser)+at] = -1i * v
			}
		})
		if err != nil {
			return err
		}
		visit(step, rho, mu)
	}
	return nil
}
