package job

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/response"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Respond runs the job under weak kicks. It writes nothing. All warnings of the result have been given.
func (j *Job) Respond(ctx context.Context, o response.Options) (*response.Response, error) {
	if j.plan != nil {
		return nil, textfile.Errorf("response", "applies to a [model], not to a [system]")
	}
	subject, err := j.responseSubject(o.KeepDrives)
	if err != nil {
		return nil, err
	}
	var worst verdict
	steps, done := subject.Grid.Steps, 0
	subject.Run = func(ctx context.Context, m *model.Model, observe func(*propagate.Slice)) error {
		_, v, err := j.repeatAudited(ctx, m, subject.Grid, func(s *propagate.Slice) {
			if s.Step == 0 && done == 0 {
				j.summarise(s.Equilibrium()) // for its warnings
			}
			observe(s)
			if j.options.Progress != nil {
				share := math.Pow(float64(s.Step)/float64(steps), j.cost.Power)
				j.options.Progress(done*steps+s.Step, response.Runs*steps, (float64(done)+share)/response.Runs)
			}
		})
		done++
		if v.excess >= worst.excess {
			worst = v
		}
		return err
	}
	r, err := response.Compute(ctx, subject, o)
	if err != nil {
		return nil, j.File.Locate(err)
	}
	if unplaced := j.File.Unplaced(); unplaced != "" && o.Sites == nil && !strings.Contains(strings.Join(j.warnings, ""), unplaced) {
		j.keep("model.file: " + unplaced)
	}
	for _, violation := range worst.violations {
		j.keep("a kicked run fails its audit, so the response cannot be trusted: " + violation)
	}
	for _, warning := range slices.Concat(worst.warnings, r.Warnings) {
		j.keep(warning)
	}
	r.Warnings = j.warnings
	return r, nil
}

// responseSubject vets the job under the drives that a response keeps, and chooses the grid of the runs.
func (j *Job) responseSubject(keepDrives bool) (s response.Subject, err error) {
	f := *j.File
	s = response.Subject{Method: j.Method.Label(), Units: f.Units.Names(), Spec: f.Spec, Model: f.Model, Grid: f.Grid, Stride: 1, DensitiesOnly: j.Method.Green == descriptor.Orbitals}
	if !keepDrives {
		f.Spec.Drives = nil
		f.Model, err = model.New(f.Spec)
		if err != nil {
			return s, f.Locate(err)
		}
	}
	j.File = &f
	if err := j.Vet(); err != nil {
		return s, err
	}
	if err := j.fitsRepeatedly(); err != nil {
		return s, err
	}
	s.Reach = green.EnergyRange(f.Model, f.Grid)
	if !j.integrates() {
		return s, nil
	}
	var warning string
	s.Grid, s.Stride, warning, err = sampling(&f, f.Grid, s.Reach/responsePhase)
	if warning != "" {
		j.keep(warning)
	}
	return s, err
}
