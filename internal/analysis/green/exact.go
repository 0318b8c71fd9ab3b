package green

import (
	"cmp"
	"context"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/model"
)

// manyBody is a state that moves along the grid, in either direction.
type manyBody struct {
	*Function
	initial model.Initial
	pool    *parallel.Pool
	state   *manybody.State // nil until it is needed
	step    int
}

// Exact evolves the many-body state with an electron more and one less. The grid must resolve the
// spectrum, and need not be that of the run. flops is the work of the run itself.
func Exact(m *model.Model, initial model.Initial, grid contour.Grid, flops float64, threads int) *Function {
	x := &manyBody{Function: newFunction(m, initial, grid, "the many-body state, evolved again"), initial: initial, pool: parallel.New(threads)}
	x.Row, x.Columns = x.row, x.columns
	x.Flops = func(columns []Column) (sum float64) {
		for _, c := range columns { // two states for each site, branch and spin
			sum += flops * float64(4*m.Sites()*x.Spins) * float64(c.Last-c.Prime) / float64(x.Grid.Steps)
		}
		return sum
	}
	return x.Function
}

// followers is the number of further vectors that evolve a copy of the state, and one with an electron more or less.
const followers = 40

func (x *manyBody) moveTo(ctx context.Context, step int) (err error) {
	if x.state == nil {
		if err := manybody.Fits(x.Model, x.initial, followers); err != nil {
			return textfile.Errorf("", "%v", err)
		}
		x.state, _, err = manybody.Prepare(ctx, x.Model, x.initial, x.pool)
		if err != nil {
			return err
		}
		x.state.KickAtZero()
	}
	for x.step != step && err == nil {
		next := x.step + cmp.Compare(step, x.step)
		x.step, err = next, cmp.Or(ctx.Err(), x.state.Evolve(x.Grid.Time(x.step), x.Grid.Time(next)))
	}
	return err
}

// follow visits G(t, t') for the steps of t from t' to last, in either direction.
func (x *manyBody) follow(ctx context.Context, prime, last, stride int, visit func(Block)) error {
	if err := x.moveTo(ctx, prime); err != nil {
		return err
	}
	times := make([]float64, (last-prime)/stride+1)
	for k := range times {
		times[k] = x.Grid.Time(prime + k*stride)
	}
	for line, spin := range []model.Spin{model.Up, model.Down}[:x.Spins] {
		lesser, greater, err := x.state.Follow(ctx, spin, manybody.Alike(x.Model, x.initial), times)
		if err != nil {
			return err
		}
		for k := range times {
			visit(Block{line, prime + k*stride, prime, lesser[k].Data, greater[k].Data})
		}
	}
	return nil
}

// row evolves backwards, and uses G≷(t,t') = -G≷(t',t)†.
func (x *manyBody) row(ctx context.Context, step, first int, visit func(Block)) error {
	return x.follow(ctx, step, first, -1, func(b Block) {
		for _, g := range [][]complex128{b.Lesser, b.Greater} {
			linalg.Adjoint(x.Model.Sites(), g, slices.Clone(g), -1)
		}
		b.Step, b.Prime = b.Prime, b.Step
		visit(b)
	})
}

func (x *manyBody) columns(ctx context.Context, columns []Column, stride int, visit func(Block)) error {
	for _, c := range columns {
		if err := x.follow(ctx, c.Prime, c.Last, stride, visit); err != nil {
			return err
		}
	}
	return nil
}
