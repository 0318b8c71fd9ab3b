package job

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/converge"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// blurredSteps is about how long the current from a wide band that ends where the grid does rings after a sudden bias.
const blurredSteps = 100

// Converge runs the job with other steps. It writes nothing.
func (j *Job) Converge(ctx context.Context, o converge.Options) (*converge.Report, error) {
	if j.plan != nil {
		return nil, textfile.Errorf("converge", "applies to a [model], not to a [system]")
	}
	f := j.File
	if f.Grid.Steps == 0 {
		return nil, f.Locate(&model.Error{Key: "time.t_max", Reason: "is 0, so nothing depends on dt"})
	}
	if err := j.fits(); err != nil {
		return nil, err
	}
	if err := f.FiniteDrives(); err != nil {
		return nil, err
	}
	for _, note := range f.Notes() {
		j.warn(note)
	}
	subject := converge.Subject{Method: j.Method.Label(), Grid: f.Grid, Landmark: f.Grid.Steps, Run: j.trace}
	for _, step := range j.Method.Output.Sampling.From { // only the powers of two in it count
		subject.Landmark |= step
	}
	if !o.FixedMesh {
		subject.Mesh, subject.MeshPower = f.Model.KPoints(), 1.1
	}
	if j.Method.Green == descriptor.Ansatz {
		subject.MeshPower = 3
	}
	if j.blursLeads() {
		subject.Settled = f.Grid.Time(min(blurredSteps, f.Grid.Steps/2))
	}
	return converge.Find(ctx, subject, o)
}

func (j *Job) blursLeads() bool {
	return j.Method.Range.Strong && slices.ContainsFunc(j.File.Model.Leads(), func(l model.Lead) bool { return l.Gamma > 0 })
}

// trace runs the job on another grid, under further assignments.
func (j *Job) trace(ctx context.Context, grid contour.Grid, assignments []string) (*converge.Table, error) {
	times := []string{fmt.Sprint("time.dt=", grid.Dt), fmt.Sprint("time.t_max=", grid.Time(grid.Steps))}
	v, err := j.with(slices.Concat(j.unsampled(), times, assignments)...)
	if err == nil {
		err = v.Vet()
	}
	if err != nil {
		return nil, unplaced(err)
	}
	names, row := output.Observables(v.File.Model, propagate.Describe(v.stepper))
	keep := func(i int) bool {
		return names[i] != "t" && !strings.HasPrefix(names[i], "drive_") && !strings.HasPrefix(names[i], "heat_current_")
	} // a jump makes that infinite
	t, stride := &converge.Table{Names: filter(names, keep), Order: v.Method.Order, Power: v.cost.Power}, converge.Stride(grid)
	for i, l := range v.File.Model.Leads() {
		if l.Gamma > 0 && j.blursLeads() {
			t.Blurred = append(t.Blurred, slices.Index(t.Names, fmt.Sprint("lead_current_", i+1)))
		}
	}
	stepper, found, err := v.repeatAudited(ctx, v.File.Model, grid, func(s *propagate.Slice) {
		if s.Step == 0 {
			v.summarise(s.Equilibrium()) // for its warnings
		}
		if s.Step%stride == 0 {
			t.Rows = append(t.Rows, filter(row(s), keep))
		}
	})
	if err != nil {
		return nil, unplaced(err)
	}
	if h, ok := stepper.(propagate.Historian); ok {
		t.Tighter = v.tighter(h.History())
	} else if v.Method.Range.Stepped && v.File.Method().Has("corrector_tolerance") && v.File.Method().Has("basis_tolerance") {
		t.Tighter = v.tighter(propagate.History{})
	}
	if found.violations != nil {
		t.Violation, t.Excess = strings.Join(found.violations, "; "), found.excess
	}
	t.Escapes, err = v.escapes()
	if err != nil {
		return nil, unplaced(err)
	}
	for _, warning := range slices.Concat(v.warnings, found.warnings) {
		if !slices.Contains(v.File.Notes(), warning) {
			t.Warnings = append(t.Warnings, ownPlace.ReplaceAllString(warning, ""))
		}
	}
	return t, nil
}

// escapes lists the features of the drives that the method may miss.
func (j *Job) escapes() (escapes []converge.Escape, err error) {
	if j.integrates() {
		return nil, nil
	}
	flaws, err := j.Flaws()
	for _, flaw := range flaws {
		if flaw.Missed > 0 {
			escapes = append(escapes, converge.Escape{Message: ownPlace.ReplaceAllString(flaw.Message, ""), Phase: flaw.Missed, Dt: flaw.Dt})
		}
	}
	return escapes, err
}

func filter[T any](values []T, keep func(i int) bool) (kept []T) {
	for i, v := range values {
		if keep(i) {
			kept = append(kept, v)
		}
	}
	return kept
}

// tighter returns the assignments that make the other errors of a two-time run far smaller, as far as they can be.
func (j *Job) tighter(h propagate.History) (assignments []string) {
	tighten := func(key string, now, least float64) {
		if now > 1.01*least {
			assignments = append(assignments, fmt.Sprintf("method.%s=%.3g", key, max(now/100, least)))
		}
	}
	for _, key := range []struct {
		name      string
		automatic float64 // the least that it can be then
	}{{"corrector_tolerance", 1e-7}, {"basis_tolerance", 1e-11}} {
		now, automatic := j.File.Method().NumberOr(key.name, "auto")
		if automatic {
			now = key.automatic
		}
		tighten(key.name, now, 1e-13)
	}
	tighten("compression", h.Tolerance, 1e-13)
	if h.MemoryTime > 0 && h.MemoryTime < j.File.Grid.Time(j.File.Grid.Steps) {
		assignments = append(assignments, fmt.Sprintf("method.memory_time=%.10g", 2*h.MemoryTime))
	}
	return assignments
}
