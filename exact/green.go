package exact

import (
	"cmp"
	"context"
	"fmt"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/manybody"
	"github.com/keldysh-go/keldysh/model"
)

// Green returns G<(t, t') and G>(t, t') for the given spin, at t' = grid.Time(from) and every t of
// the grid from t' on. Earlier t follow from G(t,t') = -G(t',t)†. model.Both gives the mean of the
// two spins, not their sum. t' = 0 is just after a kick.
//
//	G<_ij = i <c†_j(t') c_i(t)>,   G>_ij = -i <c_i(t) c†_j(t')>
func Green(ctx context.Context, m *model.Model, initial model.Initial, grid contour.Grid, spin model.Spin, from int, o Options) (lesser, greater []contour.Matrix, err error) {
	s, err := New(m, initial, grid, o)
	if err != nil {
		return nil, nil, err
	}
	if spin != model.Both && spin != model.Up && spin != model.Down {
		return nil, nil, fmt.Errorf("spin %d is not model.Up, model.Down or model.Both", spin)
	}
	if from < 0 || from > grid.Steps {
		return nil, nil, fmt.Errorf("step %d is not on the grid of %d steps", from, grid.Steps)
	}
	if _, err := s.Start(ctx); err != nil {
		return nil, nil, err
	}
	if err := s.advanceTo(from); err != nil {
		return nil, nil, err
	}
	if lesser, err = s.column(ctx, spin, manybody.Remove); err != nil {
		return nil, nil, err
	}
	greater, err = s.column(ctx, spin, manybody.Add)
	return lesser, greater, err
}

// column follows one branch from the present step on. To bound the memory, it takes the sites
// at t' one by one.
func (s *Stepper) column(ctx context.Context, spin model.Spin, change manybody.Change) ([]contour.Matrix, error) {
	n, g := s.model.Sites(), make([]contour.Matrix, s.grid.Steps-s.step+1)
	for k := range g {
		g[k] = contour.NewMatrix(n)
	}
	var excited *manybody.Excited
	if manybody.Alike(s.model, s.initial) {
		excited = s.state.NewExcited(change, 1, s.pool)
	} else {
		excited = s.state.NewExcitedSpin(spin, change, 1, s.pool)
	}
	c := manybody.NewCorrelation(n, 1)
	for j := range n {
		state := s.state.Clone()
		excited.Set(state, j)
		for k := range g {
			if k > 0 {
				if err := cmp.Or(ctx.Err(), s.evolve(state, s.step+k-1), s.evolve(&excited.State, s.step+k-1)); err != nil {
					return nil, err
				}
			}
			c.Correlate(state, excited, nil)
			copy(g[k].Data[j*n:], c.G)
		}
	}
	return g, nil
}
