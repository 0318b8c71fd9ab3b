package thermal

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
)

// Cooling follows a solution of any kind down in temperature, in steps that shrink where its solver fails.
type Cooling struct {
	Solution journal.Variable // that Step replaces
	Ratio    float64          // of the temperatures in the longest step

	Beta func() float64                           // of the solution
	Step func(beta float64) (found bool, _ error) // solves from the solution
	Done func() bool                              // whether the solution is cold enough already
}

// To reports whether the solution has arrived at beta, or is Done.
func (c Cooling) To(ctx context.Context, beta float64) (arrived bool, err error) {
	ratio := c.Ratio
	err = journal.Loop{Name: "cooling", Results: []any{c.Solution, &arrived}, Work: []any{&ratio}}.Run(ctx, func() (bool, error) {
		arrived = c.Beta() >= beta || c.Done()
		if arrived {
			return true, nil
		}
		found, err := c.Step(min(beta, c.Beta()*ratio))
		switch {
		case err != nil:
			return false, err
		case found:
			ratio = min(c.Ratio, ratio*ratio)
		case ratio > 1.05:
			ratio = math.Sqrt(ratio)
		default:
			return true, nil
		}
		return false, nil
	})
	return arrived, err
}

// cool is Cooling for a State. It returns the coldest solution in any case.
func cool(ctx context.Context, s *State, beta float64, solve func(from *State, beta float64) (*State, error), done func(*State) bool) (*State, error) {
	arrived, err := Cooling{
		Solution: slot{&s}, Ratio: 2, Beta: func() float64 { return s.Beta }, Done: func() bool { return done(s) },
		Step: func(beta float64) (bool, error) {
			next, err := unlessDiverged(solve(s, beta))
			s = cmp.Or(next, s)
			return next != nil, err
		},
	}.To(ctx, beta)
	if err == nil && !arrived {
		err = fmt.Errorf("%w below the temperature of beta = %.4g; try a smaller beta or a weaker interaction", errNoConvergence, s.Beta)
	}
	return s, err
}
