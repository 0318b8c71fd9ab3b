package job

import (
	"context"
	"errors"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/propagate"
)

// rerun computes a stored run again, for what its checkpoint does not hold.
type rerun struct {
	*Job
	dir   string
	start *output.Equilibrium // of the stored run; nil if its summary is lost

	// firstSolution is set once the stored run has proved to start from a state that is not the lowest. Runs
	// were stored before the stability of their states was tested.
	firstSolution bool
}

func (j *Job) newRerun(dir string) *rerun {
	r := &rerun{Job: j, dir: dir}
	if summary, err := output.ReadSummary(dir); err == nil {
		r.start = summary.Equilibrium
	}
	return r
}

var errOtherState = errors.New("another initial state")

// fromStoredState repeats the run from the initial state that it had.
func (r *rerun) fromStoredState(ctx context.Context, grid contour.Grid, primes []int, observe func(*propagate.Slice)) error {
	attempt, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if r.firstSolution {
		attempt = thermal.FirstSolution(attempt)
	}
	err := r.repeat(attempt, r.File.Model, grid, primes, func(s *propagate.Slice) {
		if s.Step == 0 && !r.startsAsStored(s.Equilibrium().Energy, s.Density) {
			cancel(errOtherState)
			return
		}
		observe(s)
	})
	switch {
	case !errors.Is(context.Cause(attempt), errOtherState):
		return err
	case r.firstSolution:
		return r.otherState()
	}
	r.firstSolution = true
	return r.fromStoredState(ctx, grid, primes, observe)
}

// startsAsStored tells solutions apart, not their rounding or the drift of a switched state.
func (r *rerun) startsAsStored(energy float64, density contour.Matrix) bool {
	if r.start == nil {
		return true
	}
	tolerance := 1e-5
	if r.start.Drift != nil {
		tolerance += *r.start.Drift
	}
	for i, n := range r.start.Densities {
		if i < density.N && math.Abs(n-real(density.At(i, i))) > tolerance {
			return false
		}
	}
	m := r.File.Model
	return math.Abs(energy-r.start.Energy/m.Hbar()) <= tolerance*energies.Scale(m, nil)*float64(m.Sites())
}

func (r *rerun) otherState() error {
	return textfile.Errorf(r.dir, "its Green function is computed from its input, but that now gives another initial state than %s has; run it again", output.SummaryFile)
}

// expandedGreen is G of a correlated GKBA. Its initial state is found once, when G is first asked for.
func (r *rerun) expandedGreen(grid contour.Grid) (*green.Function, error) {
	made, err := r.Method.New(r.File.Model, r.File.Initial, grid, method.Settings{Threads: r.options.Threads, Follows: true})
	if err != nil {
		return nil, r.File.Locate(err)
	}
	stepper, start := made.(method.Expander), (*propagate.Equilibrium)(nil)
	column := stepper.FollowCost()
	r.cost.Memory += column.Memory
	follow := func(ctx context.Context, prime, last int, visit func(float64, green.Block)) (err error) {
		if start == nil {
			start, err = r.startAsStored(ctx, stepper)
		}
		if err != nil {
			return err
		}
		return stepper.Follow(ctx, prime, last, func(step, line int, lesser, greater []complex128) {
			visit(start.Mu, green.Block{Line: line, Step: step, Prime: prime, Lesser: lesser, Greater: greater})
		})
	}
	return green.Expanded(r.File.Model, r.File.Initial, grid, follow, flops(stepper.Cost()), flops(column)), r.fits()
}

func (r *rerun) startAsStored(ctx context.Context, stepper propagate.Stepper) (*propagate.Equilibrium, error) {
	for _, attempt := range []context.Context{ctx, thermal.FirstSolution(ctx)} {
		e, err := stepper.Start(attempt)
		if err != nil {
			return nil, r.File.Locate(err)
		}
		if r.startsAsStored(e.Energy, contour.Matrix{}) {
			return &e, nil
		}
	}
	return nil, r.otherState()
}
