package exact

import (
	"context"
	"fmt"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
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
	var times []float64
	for step := from; step <= grid.Steps; step++ {
		times = append(times, grid.Time(step))
	}
	return s.state.Follow(ctx, spin, manybody.Alike(m, initial), times)
}
