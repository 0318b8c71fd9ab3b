package job

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/app/cluster"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/propagate"
)

// Stored is a run as its newest checkpoint has it.
type Stored struct {
	*Job
	Stepper     method.Stepper
	Equilibrium propagate.Equilibrium
	Steps       int // that have been reported; the stepper may be ahead by its lead-in
}

// ErrNoCheckpoint is a run that has not yet written one, or that never does.
var ErrNoCheckpoint = errors.New("the run has no checkpoint")

// Load reads the run in a folder, which may be under way. It writes nothing.
func Load(dir string, o Options) (*Stored, error) {
	if err := output.RequireRun(dir); err != nil {
		return nil, err
	}
	j, identity, err := Reopen(dir, nil, o)
	if err != nil {
		return nil, err
	}
	if j.plan != nil {
		return nil, fmt.Errorf("%w: %w", textfile.Errorf(dir, "holds a [system]"), ErrNoCheckpoint)
	}
	store, err := j.openStore(dir, identity)
	if err != nil {
		return nil, err
	}
	defer func() { _ = store.Close() }() // it was only read
	run := &propagate.Run{Model: j.File.Model, Grid: j.File.Grid, Stepper: j.stepper, SkipKick: true}
	stored, err := run.Storable()
	if err != nil {
		return nil, err
	}
	if err := j.fits(); err != nil {
		return nil, err
	}
	if err := cluster.Restore(j.stepper, store, j.storedParts(skipped{}, stored)...); err != nil {
		return nil, err
	}
	return &Stored{Job: j, Stepper: j.stepper, Equilibrium: run.Equilibrium(), Steps: run.Reported() - 1}, nil
}

// openStore opens the checkpoints of a folder for reading. Its error may be ErrNoCheckpoint.
func (j *Job) openStore(dir string, identity []byte) (*checkpoints.Store, error) {
	path := filepath.Join(dir, output.CheckpointDir)
	none := fmt.Errorf("%s: %w yet; checkpoint.every says when it writes one", dir, ErrNoCheckpoint)
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) { // Open would make it
		return nil, none
	}
	store, err := checkpoints.Open(path, checkpoints.Options{Identity: identity, Threads: j.options.Threads})
	if err != nil {
		return nil, err
	}
	for _, damage := range store.Damage() {
		j.warn(fmt.Sprintf("%v; reading the last sound checkpoint", damage))
	}
	if store.Empty() {
		return nil, errors.Join(none, store.Close())
	}
	return store, nil
}

// storedParts completes the parts of the job's checkpoints by those that are skipped.
func (j *Job) storedParts(tables, run propagate.Storable) []propagate.Storable {
	return append([]propagate.Storable{tables, run}, slices.Repeat([]propagate.Storable{skipped{}}, len(j.sheets()))...)
}

// skipped stands for a part of a checkpoint that is not needed.
type skipped struct{ propagate.Storable }

func (skipped) RestoreRecord(int, [][]complex128) error { return nil }
func (skipped) RestoreState([][]complex128) error       { return nil }
