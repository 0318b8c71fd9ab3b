package job

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/systems/catalog"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	"github.com/keldysh-go/keldysh/validation"
)

// readStudy makes the job one of a [system].
func (j *Job) readStudy() error {
	f := j.File
	name := f.System().Choice("name", nil, slices.Sorted(maps.Keys(catalog.Studies))...)
	if f.Err() != nil {
		return f.Err()
	}
	s := catalog.Studies[name]
	plan := s.Read(f.System(), f.Grid)
	j.plan, j.Method.Method, j.Method.Order = &plan, name, rungekutta.Order
	return f.FinishSystem(s.Propagates)
}

// computeStudy does all the work, once.
func (x *execution) computeStudy(ctx context.Context) (err error) {
	if x.result != nil {
		return nil
	}
	if !x.options.Deadline.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, x.options.Deadline)
		defer cancel()
	}
	x.result, err = x.plan.Compute(ctx, x.options.Threads)
	if errors.Is(err, context.DeadlineExceeded) {
		return context.Canceled
	}
	return x.File.Locate(err)
}

// executeStudy has no checkpoints: a resumed study starts over.
func (x *execution) executeStudy(ctx context.Context) (*output.Summary, error) {
	s := &output.Summary{
		Status: output.Done, Method: x.Method.Label(), Order: x.Method.Order, Dt: x.File.Grid.Dt, PlannedSteps: x.File.Grid.Steps,
		Version: output.Version(), Kernel: kernel.Name(), Threads: x.options.Threads,
	}
	s.SetChecks(nil)
	err := x.computeStudy(ctx)
	if err == nil {
		err = x.folder.Admit(studyFiles(x.result)...)
	}
	if err == nil && x.amend != nil {
		err = x.amend()
	}
	if err == nil {
		err = x.writeStudy(s, x.result)
	}
	switch {
	case errors.Is(err, context.Canceled):
		s.Status, err = output.Interrupted, nil
	case err != nil:
		s.Status, s.Error = output.Failed, err.Error()
	case s.Violations() != nil:
		s.Status = output.Violated
	}
	s.Warnings, s.Timings.Total = x.warnings, time.Since(x.begun).Seconds()
	if !isWhole(s) && isWhole(x.earlier.summary) { // its results are still in place
		return s, err
	}
	return s, errors.Join(err, x.folder.PublishSummary(s))
}

func studyFiles(r *study.Result) (names []string) {
	for _, t := range r.Tables {
		names = append(names, t.Name+".csv")
	}
	for _, f := range r.Figures {
		names = append(names, f.Name+".png", f.Name+".svg")
	}
	return names
}

func (x *execution) writeStudy(s *output.Summary, r *study.Result) error {
	for _, warning := range r.Warnings {
		x.keep(warning)
	}
	var checks []validation.Check
	for _, c := range r.Checks {
		check := validation.Check{Name: c.Name, Guaranteed: c.Guaranteed, Tolerance: x.File.Tolerance}
		check.Record(c.Time, c.Residual)
		if math.IsNaN(c.Residual) {
			check.Record(c.Time, math.Inf(1))
		}
		checks = append(checks, check)
	}
	s.SetChecks(checks)
	for name, v := range r.Values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("the result %s is not finite; try a smaller dt", name)
		}
	}
	for _, t := range r.Tables {
		if err := x.folder.WriteTable(t.Name+".csv", t.Columns, t.Rows); err != nil {
			return err
		}
	}
	for _, f := range r.Figures {
		if _, err := chart.Save(x.folder.WriteFile, f.Name, f.Panels...); err != nil {
			return err
		}
	}
	if err := x.folder.Commit(); err != nil {
		return err
	}
	s.Steps, s.Values, s.Files = s.PlannedSteps, r.Values, studyFiles(r)
	return nil
}
