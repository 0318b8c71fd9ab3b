// Package job carries out a run file: it joins a stepper to the audit, the tables and the
// checkpoints, in an output folder.
package job

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/keldysh-go/keldysh/internal/cluster"
	"github.com/keldysh-go/keldysh/internal/method"
	"github.com/keldysh-go/keldysh/internal/mpi"
	"github.com/keldysh-go/keldysh/internal/output"
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/internal/study"
	"github.com/keldysh-go/keldysh/internal/textfile"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Options are what the command line adds to a run file.
type Options struct {
	Threads  int       // 0 is all cores
	World    mpi.World // the ranks that this process leads, or nil
	Deadline time.Time // to have stopped by; zero is none

	Warn     func(message string)                // may be nil
	Progress func(step, steps int, done float64) // after each step, with the share of the work; may be nil
}

// Job is a run file that is ready to run.
type Job struct {
	File   *runfile.File
	Method method.Method

	options  Options
	stepper  method.Stepper
	cost     propagate.Cost
	plan     *study.Plan // in place of the two, for a [system]
	ranks    int         // that share the k points; 0 without a World
	begun    time.Time
	warnings []string
}

// New reads the method and makes its stepper, which takes no memory yet.
func New(f *runfile.File, o Options) (*Job, error) {
	if o.Threads == 0 {
		o.Threads = runtime.GOMAXPROCS(0)
	}
	j := &Job{File: f, options: o, begun: time.Now(), warnings: []string{}}
	if f.System() != nil {
		return j, j.readStudy()
	}
	var err error
	if j.Method, err = method.Read(f); err != nil {
		return nil, err
	}
	settings := method.Settings{Threads: o.Threads, Sampling: j.Method.Output.Sampling}
	if o.World != nil && j.Method.Shares {
		if settings.Ranks, j.ranks = o.World, o.World.Size(); j.ranks > f.Model.Momenta() {
			return nil, f.Locate(&model.Error{Key: "model.k_points", Reason: fmt.Sprintf("%d k points cannot be shared among %d ranks; start fewer", f.Model.Momenta(), j.ranks)})
		}
	}
	if j.stepper, err = j.Method.New(f.Model, f.Initial, f.Grid, settings); err != nil {
		return nil, f.Locate(err)
	}
	if j.ranks > 0 {
		j.stepper = cluster.Lead(j.stepper, o.World, f, o.Threads)
	}
	j.cost = j.stepper.Cost()
	return j, nil
}

func (j *Job) warn(message string) {
	if j.options.Warn != nil {
		j.options.Warn(message)
	}
}

// keep warns, and puts the warning into the summary.
func (j *Job) keep(message string) {
	j.warnings = append(j.warnings, message)
	j.warn(message)
}

// Vet refuses a run that does not fit or whose drives are not finite, and gives the warnings
// about its input.
func (j *Job) Vet() error {
	if err := j.fits(); err != nil {
		return err
	}
	if j.options.World != nil && j.ranks == 0 {
		j.warn("only the two-time functions of k points are shared among ranks, so this run uses the first rank alone")
	}
	flaws, err := j.File.InspectDrives()
	if err != nil {
		return err
	}
	for _, note := range j.File.Notes() {
		j.keep(note)
	}
	for _, advice := range propagate.Describe(j.stepper).Advice {
		j.keep(advice)
	}
	for _, flaw := range flaws {
		j.keep(flaw.Message)
		if j.Method.Order = min(j.Method.Order, 3); flaw.Jump {
			j.Method.Order = 1
		}
	}
	return nil
}

func (j *Job) input() output.Input {
	files := map[string][]byte{output.RunFile: j.File.Resolved()}
	for name, data := range j.File.Attachments {
		files[name] = data
	}
	return output.Input{Files: files, Identity: j.File.Identity()}
}

// Run starts the job in a folder. The summary is nil only if nothing was run. A run that was
// interrupted or broke a law is no error: its status says so.
func (j *Job) Run(ctx context.Context, dir string, force bool) (summary *output.Summary, err error) {
	if err := j.Vet(); err != nil {
		return nil, err
	}
	info, statErr := os.Stat(dir)
	var folder *output.Folder
	switch {
	case statErr != nil:
		folder, err = output.Create(dir, j.input())
	case !info.IsDir():
		err = textfile.Errorf(dir, "is a file, so it cannot be the output folder; choose another with -o")
	default:
		folder, err = output.Lock(dir)
	}
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()

	x := j.newExecution(folder)
	if statErr == nil {
		if err := x.takeOver(ctx, force); err != nil {
			return nil, err
		}
	}
	summary, err = x.execute(ctx, j.File.Identity())
	if bad := (*textfile.Error)(nil); errors.As(err, &bad) { // the input has no initial state
		if statErr != nil {
			return nil, errors.Join(err, os.RemoveAll(dir))
		}
		return nil, errors.Join(err, folder.Clear())
	}
	return summary, err
}

// takeOver prepares a folder that exists. An earlier run goes only once this one has its
// initial state.
func (x *execution) takeOver(ctx context.Context, force bool) error {
	if output.HoldsRun(x.folder.Dir) {
		if !force {
			return textfile.Errorf(x.folder.Dir, "already holds a run; choose another folder with -o, overwrite it with --force, or continue it with `keldysh resume`")
		}
		if err := x.start(ctx); errors.Is(err, context.Canceled) {
			return errors.New("interrupted before the start; the earlier run in the folder is untouched")
		} else if err != nil {
			return x.File.Locate(err)
		}
	}
	if err := x.folder.Clear(); err != nil {
		return err
	}
	return x.folder.WriteInput(x.input())
}

// start does the work that may still show the input to be bad.
func (x *execution) start(ctx context.Context) error {
	if x.plan != nil {
		return x.computeStudy(ctx)
	}
	_, err := x.run.Start(ctx)
	return err
}
