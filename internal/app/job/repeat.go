package job

import (
	"context"
	"errors"
	"path/filepath"
	"regexp"
	"runtime/debug"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// with returns the job under further assignments. It gives no warnings.
func (j *Job) with(assignments ...string) (*Job, error) {
	files := j.input().Files
	f, err := runfile.LoadFrom(runfile.FromMemory(func(path string) []byte { return files[filepath.ToSlash(path)] }), output.RunFile, assignments)
	if err != nil {
		return nil, err
	}
	return New(f, Options{Threads: j.options.Threads})
}

// ownPlace matches the place at the start of a message about a job from with.
var ownPlace = regexp.MustCompile(`^(run\.toml:\d+|--set \S+): `)

// unplaced takes such a place, which the user has never seen, off an error.
func unplaced(err error) error {
	if bad := (*textfile.Error)(nil); errors.As(err, &bad) {
		return textfile.Errorf("", "%s", ownPlace.ReplaceAllString(bad.Error(), ""))
	}
	return err
}

// unsampled are the assignments that leave only the cheapest part of [output], and so the same stepper.
func (j *Job) unsampled() []string {
	if !j.Method.Output.Sampling.Any() {
		return nil
	}
	return []string{"output.t_prime=", "output.tau_points=", "output.hole=", "output.field=true"}
}

// repeat runs the job's method and initial state without the audit, and writes nothing.
func (j *Job) repeat(ctx context.Context, m *model.Model, grid contour.Grid, primes []int, observe func(*propagate.Slice)) error {
	run, err := j.newRun(m, grid, primes)
	if err != nil {
		return err
	}
	return j.executeRun(ctx, run, observe)
}

func (j *Job) newRun(m *model.Model, grid contour.Grid, primes []int) (*propagate.Run, error) {
	debug.FreeOSMemory() // of a run before
	stepper, err := j.Method.New(m, j.File.Initial, grid, method.Settings{Threads: j.options.Threads, Sampling: propagate.Sampling{From: primes}})
	return &propagate.Run{Model: m, Grid: grid, Stepper: stepper, SkipKick: true}, j.File.Locate(err)
}

func (j *Job) executeRun(ctx context.Context, run *propagate.Run, observe func(*propagate.Slice)) error {
	run.Observers = append(run.Observers, propagate.ObserverFunc(func(s *propagate.Slice) error { observe(s); return nil }))
	return j.File.Locate(run.Execute(ctx))
}
