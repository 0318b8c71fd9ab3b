package job

import (
	"context"
	"errors"
	"math"

	"github.com/keldysh-go/keldysh/contour"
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
		if s.Step == 0 && !r.startsAsStored(s) {
			cancel(errOtherState)
			return
		}
		observe(s)
	})
	switch {
	case !errors.Is(context.Cause(attempt), errOtherState):
		return err
	case r.firstSolution:
		return textfile.Errorf(r.dir, "its Green function is computed from its input, but that now gives another initial state than %s has; run it again", output.SummaryFile)
	}
	r.firstSolution = true
	return r.fromStoredState(ctx, grid, primes, observe)
}

// startsAsStored tells solutions apart, not their rounding or the drift of a switched state.
func (r *rerun) startsAsStored(s *propagate.Slice) bool {
	if r.start == nil {
		return true
	}
	tolerance := 1e-5
	if r.start.Drift != nil {
		tolerance += *r.start.Drift
	}
	for i, n := range r.start.Densities {
		if i < s.Density.N && math.Abs(n-real(s.Density.At(i, i))) > tolerance {
			return false
		}
	}
	m := r.File.Model
	return math.Abs(s.Equilibrium().Energy-r.start.Energy/m.Hbar()) <= tolerance*energies.Scale(m, nil)*float64(m.Sites())
}
