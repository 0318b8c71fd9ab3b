package manybody

import (
	"cmp"
	"context"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/model"
)

// Follow returns G<(t,t') and G>(t,t') at each of the times t, which may rise or fall. The first is t', the
// time of the state. alike is what Alike says. To bound the memory, the sites at t' are taken one by one.
func (s *State) Follow(ctx context.Context, spin model.Spin, alike bool, times []float64) (lesser, greater []contour.Matrix, err error) {
	n := s.ensemble.h.OneBody.N
	follow := func(change Change) ([]contour.Matrix, error) {
		g, c := make([]contour.Matrix, len(times)), NewCorrelation(n, 1)
		for k := range g {
			g[k] = contour.NewMatrix(n)
		}
		var excited *Excited
		if alike {
			excited = s.NewExcited(change, 1, s.ensemble.pool)
		} else {
			excited = s.NewExcitedSpin(spin, change, 1, s.ensemble.pool)
		}
		for j := range n {
			state := s.Clone()
			excited.Set(state, j)
			for k, t := range times {
				if k > 0 {
					if err := cmp.Or(ctx.Err(), state.Evolve(times[k-1], t), excited.Evolve(times[k-1], t)); err != nil {
						return nil, err
					}
				}
				c.Correlate(state, excited, nil)
				kernel.Axpy(g[k].Data[j*n:][:n], cmplx.Rect(1, -s.ensemble.frame*(t-times[0])), c.G)
			}
		}
		return g, nil
	}
	lesser, err = follow(Remove)
	if err != nil {
		return nil, nil, err
	}
	greater, err = follow(Add)
	return lesser, greater, err
}
