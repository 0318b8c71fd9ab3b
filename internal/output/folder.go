// Package output writes and reads the folder that a run leaves.
package output

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/durable"
)

// The names in a folder.
const (
	RunFile         = "run.toml"
	ObservablesFile = "observables.csv"
	ChecksFile      = "checks.csv"
	SummaryFile     = "summary.json"
	CheckpointDir   = "checkpoint"
	lockFile        = ".lock"
)

var products = []string{RunFile, ObservablesFile, ChecksFile, SummaryFile}

// HoldsRun reports whether a new run in dir would overwrite anything.
func HoldsRun(dir string) bool {
	_, err := checkpoints.ReadInput(filepath.Join(dir, CheckpointDir))
	return err == nil || slices.ContainsFunc(products, func(name string) bool { return exists(filepath.Join(dir, name)) })
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// Folder is an output folder that this process has locked.
type Folder struct {
	Dir string
	// Unguarded, if not nil, is why the file system gave no lock.
	Unguarded error

	lock *flock.Flock
}

// Lock takes a folder that exists. The system releases the lock when the process ends, in
// whatever way.
func Lock(dir string) (*Folder, error) {
	f := &Folder{Dir: dir, lock: flock.New(filepath.Join(dir, lockFile), flock.SetPermissions(0o666))}
	switch locked, err := f.lock.TryLock(); {
	case errors.Is(err, errors.ErrUnsupported): // as on some cluster file systems
		f.Unguarded = fmt.Errorf("%s cannot be locked (%w); see to it that no second process uses it", dir, err)
	case err != nil:
		return nil, err
	case !locked:
		return nil, fmt.Errorf("%s is in use: another keldysh process holds its lock", dir)
	}
	return f, nil
}

// Close releases the folder.
func (f *Folder) Close() error { return f.lock.Unlock() }

// Path is that of a file in the folder.
func (f *Folder) Path(name string) string { return filepath.Join(f.Dir, filepath.FromSlash(name)) }

// Input is what defines a run: run.toml and the files that it refers to, by relative path.
type Input struct {
	Files    map[string][]byte
	Identity []byte // of its checkpoints
}

// identityName keeps the identity among the files. It is stored, not derived again, so that it
// outlives a release that adds keys.
const identityName = "identity"

// Create makes a folder that does not exist. It appears with its input or not at all, so
// whatever a kill leaves can be resumed.
func Create(dir string, input Input) (*Folder, error) {
	dir = filepath.Clean(dir)
	draft := filepath.Join(filepath.Dir(dir), ".keldysh-"+rand.Text())
	if err := os.MkdirAll(draft, 0o777); err != nil {
		return nil, fmt.Errorf("%s cannot be created: %w", dir, errors.Unwrap(err))
	}
	f, err := Lock(draft)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(draft))
	}
	if err = f.WriteInput(input); err == nil {
		err = durable.RenameFolder(draft, dir)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s cannot be created: %w", dir, err), f.Close(), os.RemoveAll(draft))
	}
	f.Dir = dir
	return f, nil
}

// WriteInput stores the input for the user to read, and with checksums beside the checkpoints.
// Files that are already right are left alone.
func (f *Folder) WriteInput(input Input) error {
	for _, name := range slices.Sorted(maps.Keys(input.Files)) { // run.toml sorts after its tables
		if old, err := os.ReadFile(f.Path(name)); err == nil && slices.Equal(old, input.Files[name]) {
			continue
		}
		if err := os.MkdirAll(filepath.Dir(f.Path(name)), 0o777); err != nil {
			return err
		}
		if err := durable.WriteFile(f.Path(name), input.Files[name]); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(f.Path(CheckpointDir), 0o777); err != nil {
		return err
	}
	files := maps.Clone(input.Files)
	files[identityName] = input.Identity
	return errors.Join(checkpoints.WriteInput(f.Path(CheckpointDir), files), durable.SyncFolder(f.Dir))
}

// StoredInput returns the copy of the input that has checksums.
func StoredInput(dir string) (Input, error) {
	files, err := checkpoints.ReadInput(filepath.Join(dir, CheckpointDir))
	identity := files[identityName]
	delete(files, identityName)
	return Input{Files: files, Identity: identity}, err
}

// Clear removes the run in the folder. Files of the user's own stay.
func (f *Folder) Clear() error {
	if err := f.clearDerived(); err != nil {
		return err
	}
	names := products
	if s, err := ReadSummary(f.Dir); err == nil {
		names = slices.Concat(names, s.Listed(""))
	}
	for _, name := range slices.Backward(names) { // results go before the input that explains them
		if err := os.Remove(f.Path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return checkpoints.Clear(f.Path(CheckpointDir))
}
