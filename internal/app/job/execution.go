package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/app/cluster"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	"github.com/keldysh-go/keldysh/propagate"
)

// execution is the part of a job that one process carries out.
type execution struct {
	*Job
	watch
	folder  *output.Folder
	run     *propagate.Run
	tables  *output.Tables
	ledgers []*output.Ledger // of the tables, and of any sheets
	store   *checkpoints.Store
	parts   []propagate.Storable
	summary *output.Summary
	clock   clock
	trimmer machine.Trimmer
	result  *study.Result

	earlier   earlier
	published bool // the tables have their names
	vetted    int  // the number of warnings that the input alone raises

	// amend, if not nil, is called once the checkpoint has proved to fit the input.
	amend func() error
}

// Why an observer stops the loop.
var (
	errViolation = errors.New("a guaranteed law was violated")
	errDeadline  = errors.New("the wall time or the memory is up")
)

func (j *Job) newExecution(folder *output.Folder) *execution {
	f := j.File
	x := &execution{Job: j, folder: folder, vetted: len(j.warnings), run: &propagate.Run{Model: f.Model, Grid: f.Grid, Stepper: j.stepper}}
	x.startWatch()
	return x
}

// execute continues from the newest sound checkpoint, or starts from nothing.
func (x *execution) execute(ctx context.Context, identity []byte) (*output.Summary, error) {
	if x.plan != nil {
		return x.executeStudy(ctx)
	}
	if err := x.takeStore(identity); err != nil {
		return nil, err
	}
	defer func() { _ = x.store.Close() }() // finish has waited for it
	if err := x.open(); err != nil {
		return nil, errors.Join(err, x.closeLedgers())
	}
	x.summary = &output.Summary{
		Method: x.Method.Label(), Order: x.Method.Order, Units: x.File.Units.Names(), Dt: x.File.Grid.Dt, PlannedSteps: x.File.Grid.Steps,
		Version: output.Version(), Kernel: kernel.Name(), Threads: x.options.Threads, Ranks: x.ranks, Leads: len(x.File.Spec.Leads),
		Open: x.isOpen(),
	}
	for _, l := range x.ledgers[1:] {
		x.summary.Files = append(x.summary.Files, l.Names...)
	}
	return x.summary, x.finish(x.propagate(ctx))
}

func (x *execution) takeStore(identity []byte) error {
	dir, err := x.folder.Checkpoints()
	if err != nil {
		return err
	}
	x.store, err = checkpoints.Open(dir, checkpoints.Options{Identity: identity, Threads: x.options.Threads})
	return err
}

// open brings the run and its tables to the newest sound checkpoint.
func (x *execution) open() error {
	if err := x.openLedgers(); err != nil {
		return err
	}
	if !x.store.Empty() {
		if err := x.restore(); err != nil {
			return err
		}
	}
	x.warnOfLoss()
	if x.amend != nil {
		if err := x.amend(); err != nil {
			return err
		}
	}
	return x.publishTables()
}

func (x *execution) restore() error {
	piecewise := x.piecewise()
	err := cluster.Restore(x.stepper, x.store, x.parts...)
	if bad := (*textfile.Error)(nil); errors.As(err, &bad) {
		return bad // the fault is not with the file that was being read
	}
	if err != nil {
		return err
	}
	if x.tables.Entries != x.run.Reported() {
		return packing.ErrMismatch
	}
	if err := x.restoreWarnings(); err != nil {
		return err
	}
	if piecewise && !x.piecewise() { // a run of format 1
		return x.vetDrives()
	}
	return nil
}

// openLedgers sets up the observers that write, and the parts of the checkpoint.
func (x *execution) openLedgers() error {
	stored, err := x.run.Storable()
	if err != nil {
		return err
	}
	x.tables, err = output.NewTables(x.folder, x.File.Model, propagate.Describe(x.stepper), x.own, x.audit)
	if err != nil {
		return err
	}
	x.watchRows()
	x.ledgers, x.parts = append(x.ledgers, &x.tables.Ledger), []propagate.Storable{withinGrid{x.tables, x.File}, stored}
	x.run.Observers = append(x.run.Observers, x.tables)
	for _, open := range x.sheets() {
		s, ledger, err := open(x.folder)
		if err != nil {
			return err
		}
		x.ledgers, x.parts, x.run.Observers = append(x.ledgers, ledger), append(x.parts, s), append(x.run.Observers, s)
	}
	x.run.Observers = append(x.run.Observers, propagate.ObserverFunc(x.afterStep))
	return nil
}

func (x *execution) closeLedgers() (err error) {
	for _, l := range x.ledgers {
		err = errors.Join(err, l.Close())
	}
	return err
}

func (x *execution) pendingBytes() (bytes int) {
	for _, l := range x.ledgers {
		bytes += l.PendingBytes()
	}
	return bytes
}

func (x *execution) propagate(ctx context.Context) error {
	e, err := x.findStart(ctx)
	if err != nil {
		return x.File.Locate(err)
	}
	x.summary.Equilibrium = x.summarise(e)
	if x.store.Empty() {
		if err := x.saveWarnings(); err != nil {
			return err
		}
	}
	x.summary.Timings.Start = time.Since(x.begun).Seconds()
	if err := x.writeSummary(output.Running); err != nil {
		return err
	}
	x.clock.start(x.tables.Entries)
	defer func() { x.summary.Timings.Propagation = (time.Since(x.clock.begun) - x.clock.saving).Seconds() }()
	return x.run.Execute(ctx)
}

// afterStep is the last observer.
func (x *execution) afterStep(s *propagate.Slice) error {
	if err := x.publishTables(); err != nil {
		return err
	}
	steps := x.File.Grid.Steps
	if x.options.Progress != nil {
		x.options.Progress(s.Step, steps, math.Pow(float64(s.Step+1)/float64(steps+1), x.cost.Power))
	}
	if x.reportViolations(s.Time) && x.File.StopOnViolation {
		return errViolation
	}
	if s.Step == steps {
		return nil
	}
	x.trimmer.Trim()
	x.clock.tick()
	if x.outOfTime() || x.outOfMemory(s.Step) {
		return errDeadline
	}
	if x.checkpointDue(s.Step) {
		return x.save()
	}
	return nil
}

func (x *execution) save() error {
	if x.tables.Entries == x.clock.savedRows {
		return nil
	}
	begun := time.Now()
	err := cluster.Save(x.stepper, x.store, x.parts...)
	for _, l := range x.ledgers {
		l.Saved()
	}
	x.clock.saved(begun, x.tables.Entries)
	return checkpointError(err)
}

func checkpointError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the checkpoint could not be written: %w; earlier ones are intact, so `keldysh resume` continues once that is mended", err)
}

// finish turns the reason for which the loop ended into a status, and closes the folder.
func (x *execution) finish(reason error) error {
	status, err := output.Done, error(nil)
	divergence := (*propagate.DivergenceError)(nil)
	switch {
	case errors.Is(reason, context.Canceled) || errors.Is(reason, errDeadline):
		status = output.Interrupted
	case errors.As(reason, &divergence):
		status, err = output.Diverged, reason
	case reason != nil && !errors.Is(reason, errViolation):
		status, err = output.Failed, reason
	case x.audit != nil && x.audit.Failed():
		status = output.Violated
	}
	if err == nil { // after an error the stepper is between two steps
		err = x.save()
	}
	begun := time.Now()
	err = cmp.Or(err, checkpointError(x.store.Wait()), x.closeLedgers())
	x.clock.saving += time.Since(begun)
	if err == nil {
		err = x.forgetSearch()
	}
	if err == nil {
		err = x.writeSpectrum()
	}
	if err != nil {
		x.summary.Error = err.Error()
		if status != output.Diverged {
			status = output.Failed
		}
	}
	return cmp.Or(err, x.writeSummary(status))
}

func (x *execution) writeSummary(status output.Status) error {
	s := x.summary
	s.Status, s.Steps, s.Warnings = status, max(0, x.tables.Entries-1), x.warnings
	s.Timings.Checkpoints, s.Timings.Total = x.clock.saving.Seconds(), time.Since(x.begun).Seconds()
	x.summariseAudit()
	if h, ok := x.stepper.(propagate.Historian); ok && s.Equilibrium != nil {
		s.History = new(h.History())
		s.History.Beta /= x.File.Model.Hbar()
	}
	if s.Equilibrium != nil && x.tables.Entries > 0 {
		s.Equilibrium.Densities = x.tables.Densities
	}
	if !x.keepsSummary() {
		return x.folder.PublishSummary(s)
	}
	if status != output.Running {
		x.warn(fmt.Sprintf("%s keeps its tables and its summary, which reach t = %.10g, until the run has caught up with them", x.folder.Dir, x.File.Grid.Time(x.earlier.rows-1)))
	}
	return nil
}
