package job

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/response"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/model"
)

// Respond runs the job under weak kicks. It writes nothing. All warnings of the result have been given.
func (j *Job) Respond(ctx context.Context, o response.Options) (*response.Result, error) {
	if j.plan != nil {
		return nil, textfile.Errorf("response", "applies to a [model], not to a [system]")
	}
	subject, err := j.responseSubject(o.KeepDrives || o.ProbeTimes != nil, o.ProbeTimes)
	if err != nil {
		return nil, err
	}
	t := &tree{Job: j, dt: subject.Grid.Dt}
	subject.Run, subject.Fork = t.runner(nil), t.fork
	subject.Progress = func(done, planned int) {
		if j.options.Progress != nil {
			j.options.Progress(done-1, planned-1, float64(done)/float64(planned))
		}
	}
	r, err := response.Compute(ctx, subject, o)
	if err != nil {
		return nil, j.File.Locate(err)
	}
	if unplaced := j.File.Unplaced(); unplaced != "" && o.Sites == nil && !strings.Contains(strings.Join(j.warnings, ""), unplaced) {
		j.keep("model.file: " + unplaced)
	}
	for _, violation := range t.worst.violations {
		j.keep("a kicked run fails its audit, so the response cannot be trusted: " + violation)
	}
	for _, warning := range slices.Concat(t.worst.warnings, r.Warnings) {
		j.keep(warning)
	}
	r.Warnings = j.warnings
	return r, nil
}

// responseSubject vets the job under the drives that a response keeps, and chooses the grid of the runs.
func (j *Job) responseSubject(keepDrives bool, probes []float64) (s response.Subject, err error) {
	f := *j.File
	s = response.Subject{Method: j.Method.Label(), Units: f.Units.Names(), Spec: f.Spec, Model: f.Model, Initial: f.Initial, Grid: f.Grid, Stride: 1, DensitiesOnly: j.Method.Green == descriptor.Orbitals}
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
	const finest = 20 // times as many samples, so that the probes lie on them
	for more := 1; more <= finest && err == nil; more++ {
		dt := s.Grid.Dt / float64(more)
		if !slices.ContainsFunc(probes, func(t float64) bool { return math.Abs(math.Remainder(t/dt, 1)) > 1e-6 }) {
			s.Grid, s.Stride = contour.Grid{Dt: dt, Steps: more * s.Grid.Steps}, more*s.Stride
			break
		}
	}
	return s, err
}
