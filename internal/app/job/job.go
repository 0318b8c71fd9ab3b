// Package job carries out a run file: it joins a stepper to the audit, the tables and the
// checkpoints, in an output folder.
package job

import (
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/keldysh-go/keldysh/internal/app/cluster"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/app/mpi"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Options are what the command line adds to a run file.
type Options struct {
	Threads  int       // 0 is all cores
	World    mpi.World // the ranks that this process leads, or nil
	Deadline time.Time // to have stopped by; zero is none

	RankMemory *machine.Limit // of each rank of the World, or nil
	Cut        string         // a warning, given already, that Threads is fewer than was asked for

	// Doomed is nil unless a launcher may kill the process too soon after a signal to save much. It then
	// receives when that launcher is about to.
	Doomed <-chan os.Signal

	Warn     func(message string)                // may be nil
	Progress func(step, steps int, done float64) // after each step, with the share of the work; may be nil
}

// Job is a run file that is ready to run.
type Job struct {
	File   *runfile.File
	Method method.Method
	Chosen string   // says which step a tolerance has led to; empty if the file gives one
	Choice []string // the assignments that make it so

	options  Options
	stepper  method.Stepper
	cost     propagate.Cost
	own      output.Own
	plan     *study.Plan // in place of the two, for a [system]
	ranks    int         // that share the k points; 0 without a World
	link     *cluster.Link
	past     past
	gauge    gauge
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
	j.Method, err = method.Read(f)
	if err != nil {
		return nil, err
	}
	if o.World != nil && j.Method.Shares {
		j.ranks, j.link = o.World.Size(), &cluster.Link{World: o.World}
		if j.ranks > f.Model.Momenta() {
			return nil, f.Locate(&model.Error{Key: "model.k_points", Reason: fmt.Sprintf("%d k points cannot be shared among %d ranks; start fewer", f.Model.Momenta(), j.ranks)})
		}
	}
	j.stepper, err = j.Method.New(f.Model, f.Initial, f.Grid, j.settings())
	if err != nil {
		return nil, f.Locate(err)
	}
	if j.ranks > 0 {
		j.stepper = cluster.Lead(j.stepper, j.link, f, o.Threads)
	} else if j.Method.Shares {
		j.stepper = cluster.Alone(j.stepper)
	}
	j.cost = j.stepper.Cost()
	if f.Columns != nil {
		names, _ := output.Observables(f.Model, propagate.Describe(j.stepper))
		j.own, err = output.NewOwn(j.Scope(names))
	}
	return j, f.Locate(err)
}

// Scope is what a formula over a table of the job's results may name.
func (j *Job) Scope(columns []string) *waveform.Scope {
	s := &waveform.Scope{Names: columns}
	if j.File.Model != nil {
		s = output.NewScope(j.File.Model, columns)
	}
	s.Defined, s.Parameter = j.File.Columns, j.File.Parameter
	return s
}

func (j *Job) settings() method.Settings {
	s := method.Settings{Threads: j.options.Threads, Sampling: j.Method.Output.Sampling}
	if j.ranks > 0 {
		s.Ranks = j.link
	}
	return s
}

// isOpen reports whether electrons or energy come in from other reservoirs than leads.
func (j *Job) isOpen() bool {
	return propagate.Describe(j.stepper).Open || j.File.Model.Freedom().Pairs || j.File.Model.Bath().Spectrum != nil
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
	if err := j.vetMachine(); err != nil {
		return err
	}
	if err := j.vetDrives(); err != nil {
		return err
	}
	for _, note := range j.File.Notes() {
		j.keep(note)
	}
	return j.vetRange()
}
