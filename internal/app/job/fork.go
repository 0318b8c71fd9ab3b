package job

import (
	"context"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/response"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// tree makes audited runs of a job that are not written, some of which branch from a checkpoint of another in memory.
type tree struct {
	*Job
	dt      float64
	worst   verdict // of any run
	started bool
}

// runner starts from a state, or from the beginning if that is nil.
func (t *tree) runner(from propagate.Storable) response.Runner {
	return func(ctx context.Context, m *model.Model, last int, observe func(*propagate.Slice)) error {
		run, err := t.newRun(m, contour.Grid{Dt: t.dt, Steps: last}, nil)
		if err == nil && from != nil {
			err = restoreFrom(from, run)
		}
		if err != nil {
			return err
		}
		return t.execute(ctx, run, observe)
	}
}

func (t *tree) execute(ctx context.Context, run *propagate.Run, observe func(*propagate.Slice)) error {
	_, v, err := t.executeAudited(ctx, run, func(s *propagate.Slice) {
		if !t.started {
			t.started = true
			t.summarise(s.Equilibrium()) // for its warnings
		}
		observe(s)
	})
	if v.excess >= t.worst.excess {
		v, t.worst = t.worst, v
	}
	if t.worst.warnings == nil {
		t.worst.warnings = v.warnings
	}
	return err
}

// restoreFrom gives a new run a copy of a state.
func restoreFrom(from propagate.Storable, run *propagate.Run) error {
	to, err := run.Storable()
	copies := func(arrays []propagate.Array) (data [][]complex128) {
		for _, a := range arrays {
			data = append(data, slices.Clone(a.Data))
		}
		return data
	}
	for i := 0; err == nil && i < from.Records(); i++ {
		err = to.RestoreRecord(i, copies(from.Record(i, func(elements int) []complex128 { return make([]complex128, elements) })))
	}
	if err != nil {
		return err
	}
	return to.RestoreState(copies(from.State()))
}

// forkLead is the number of steps before a kick at which no stepper has seen anything of it.
const forkLead = seams.Beyond + seams.Window

// fork is the Fork of a response.Subject. If the memory has no room for two runs, each starts from the beginning.
func (t *tree) fork(ctx context.Context, trunk *model.Model, steps []int, observe func(*propagate.Slice), at func(int, response.Runner, bool) error) error {
	for len(steps) > 0 && (steps[0] < forkLead || 2*t.Memory() > machine.Repeatable().Bytes) {
		if err := at(steps[0], t.runner(nil), false); err != nil {
			return err
		}
		steps = steps[1:]
	}
	if len(steps) == 0 {
		return nil
	}
	run, err := t.newRun(trunk, contour.Grid{Dt: t.dt, Steps: slices.Max(steps) - forkLead}, nil)
	if err != nil {
		return err
	}
	state, err := run.Storable()
	if err != nil {
		return err
	}
	run.Observers = append(run.Observers, propagate.ObserverFunc(func(s *propagate.Slice) error {
		if !slices.Contains(steps, s.Step+forkLead) {
			return nil
		}
		return at(s.Step+forkLead, t.runner(state), true)
	}))
	return t.execute(ctx, run, observe)
}
