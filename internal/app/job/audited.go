package job

import (
	"context"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// verdict is what the audit, and the watch of the method's range, say of a run that is not written.
type verdict struct {
	violations []string // of the laws that the method guarantees
	excess     float64  // the largest ratio of a residual of such a law to its tolerance
	warnings   []string
}

// repeatAudited is repeat under the job's checks, but for the f-sum rule. It returns the stepper as it ends.
func (j *Job) repeatAudited(ctx context.Context, m *model.Model, grid contour.Grid, observe func(*propagate.Slice)) (propagate.Stepper, verdict, error) {
	run, err := j.newRun(m, grid, nil)
	if err != nil {
		return nil, verdict{}, err
	}
	return j.executeAudited(ctx, run, observe)
}

// executeAudited is repeatAudited for a run that may have been restored.
func (j *Job) executeAudited(ctx context.Context, run *propagate.Run, observe func(*propagate.Slice)) (propagate.Stepper, verdict, error) {
	m, grid, stepper, limits := run.Model, run.Grid, run.Stepper, j.limits()
	var audit *validation.Audit
	if j.File.Audit {
		audit = validation.NewAudit(m, stepper, j.File.Tolerance)
		audit.SetScale(limits.Scale)
		run.Observers = append(run.Observers, audit)
	}
	names, row := output.Observables(m, propagate.Describe(stepper))
	watch := limits.NewWatch(stepper, names, audit)
	err := j.executeRun(ctx, run, func(s *propagate.Slice) {
		watch.Row(row(s))
		observe(s)
	})
	v := verdict{warnings: watch.Warnings}
	if err != nil || audit == nil {
		return stepper, v, err
	}
	for _, c := range audit.Checks {
		if c.Guaranteed {
			v.excess = max(v.excess, c.Max/c.Tolerance)
		}
		if c.Guaranteed && c.SumTolerance > 0 {
			v.excess = max(v.excess, c.Sum/c.SumTolerance)
		}
	}
	if !audit.Failed() {
		return stepper, v, nil
	}
	summary := &output.Summary{Order: j.Method.Order, Dt: grid.Dt, Steps: grid.Steps, PlannedSteps: grid.Steps, Leads: len(m.Leads()), Open: j.isOpen()}
	summary.SetAudit(audit)
	if h, ok := stepper.(propagate.Historian); ok {
		summary.History = new(h.History())
	}
	v.violations = summary.Violations()
	return stepper, v, nil
}
