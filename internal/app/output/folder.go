// Package output writes and reads the folder that a run leaves.
package output

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

// The names in a folder.
const (
	RunFile         = "run.toml"
	ObservablesFile = "observables.csv"
	ChecksFile      = "checks.csv"
	SummaryFile     = "summary.json"
	CheckpointDir   = "checkpoint"
	inputsDir       = "inputs"
	lockFile        = ".lock"
)

var products = []string{RunFile, ObservablesFile, ChecksFile, SummaryFile}

// HoldsRun reports whether dir has anything that could be read as a run, whoever made it.
func HoldsRun(dir string) bool {
	if slices.ContainsFunc(products, func(name string) bool { return exists(filepath.Join(dir, name)) }) || AwaitsReplacement(dir) {
		return true
	}
	_, err := checkpoints.ReadInput(filepath.Join(dir, CheckpointDir))
	return err == nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// Folder is an output folder in which this process writes the files of one command. It stays with
// the folder if that is moved.
type Folder struct {
	Dir string
	// Unguarded, if not nil, is why the file system gave no lock.
	Unguarded error
	// Warn, if not nil, is told of each file that is set aside.
	Warn func(message string)

	dir    *durable.Dir
	lock   *durable.Lock
	owner  string // the record that this process keeps
	record record
	policy policy
	drafts []*durable.File // that wait for Commit
	swept  bool            // of the drafts that killed processes left
	// witness is an empty draft of a command that derives files. It vanishes if the run is replaced.
	witness *durable.File
	parent  *Folder // whose run this one is to replace, or nil

	// What Close removes again if nothing has come of it.
	used      bool
	madeHere  []string // folders, by name
	madeAbove []string // folders, by path, the innermost first
}

// makeFolders makes a folder and those above it, and returns the new ones, the innermost first.
func makeFolders(dir string) (made []string, err error) {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, textfile.Errorf(dir, "is a file, so it cannot be the output folder; choose another with -o")
	}
	for path := filepath.Clean(dir); !exists(path) && path != filepath.Dir(path); path = filepath.Dir(path) {
		made = append(made, path)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		removeEmpty(made)
		return nil, fmt.Errorf("%s cannot be created: %w", dir, errors.Unwrap(err))
	}
	return made, nil
}

func removeEmpty(folders []string) {
	for _, path := range folders {
		if info, err := os.Lstat(path); err == nil && info.IsDir() {
			_ = os.Remove(path) // fails unless it is empty
		}
	}
}

// open takes a folder for an owner, and makes it if need be.
func open(path, owner string) (*Folder, error) {
	made, err := makeFolders(path)
	if err != nil {
		return nil, err
	}
	dir, err := durable.OpenDir(path)
	if err != nil {
		return nil, err
	}
	return take(&Folder{Dir: path, dir: dir, owner: owner, madeAbove: made})
}

// take locks an open folder and reads its record, or else closes it.
func take(f *Folder) (_ *Folder, err error) {
	name, subject := lockFile, f.Dir+" is in use"
	if f.derives() {
		name, subject = recordDir+"/"+f.owner+lockFile, f.Dir+": "+f.owner+" is being written by another process"
		err = f.mkdir(recordDir)
	}
	if err == nil {
		f.lock, err = f.dir.Lock(name)
	}
	switch {
	case errors.Is(err, durable.ErrLocked):
		err = fmt.Errorf("%s: %w", subject, err)
	case err == nil:
		f.record, err = readRecord(f.dir)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	if f.lock.Unsupported != nil { // as on some cluster file systems
		f.Unguarded = fmt.Errorf("%s cannot be locked (%w); see to it that no second process uses it", f.Dir, f.lock.Unsupported)
	}
	return f, nil
}

// Lock takes a folder for a run, and makes it if need be.
func Lock(dir string) (*Folder, error) {
	f, err := open(dir, runOwner)
	if err != nil {
		return nil, err
	}
	return f.enterRun()
}

// enterRun finds out whether the folder holds a run that the program made, or else closes it.
func (f *Folder) enterRun() (*Folder, error) {
	err := f.finishAdoption()
	if err == nil && !f.record.has(runOwner) {
		err = f.inheritRun()
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	present := func(name string) bool { return path.Dir(name) == "." && f.Has(name) }
	checkpointed := f.record.has(runOwner) && f.Has(storedInputFile)
	if !slices.ContainsFunc(f.record.names(runOwner), present) && !checkpointed && !f.hasReplacement() {
		f.policy = fresh
		delete(f.record, runOwner) // of a run that the user has deleted
	}
	return f, nil
}

// LockSweep takes a folder for a sweep, and makes it if need be. A sweep of the released version has
// no record; its files are those that inherited names.
func LockSweep(dir string, inherited ...string) (*Folder, error) {
	f, err := open(dir, sweepOwner)
	if err != nil {
		return nil, err
	}
	f.policy = mending
	if !f.record.has(sweepOwner) {
		err = f.inherit(inherited)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// HasRun reports whether the folder held a run of the program's own when it was locked.
func (f *Folder) HasRun() bool { return f.policy != fresh }

// Create makes a folder that does not exist. It appears with its input or not at all, so
// whatever a kill leaves can be resumed.
func Create(dir string, input Input) (*Folder, error) {
	dir = filepath.Clean(dir)
	draft := filepath.Join(filepath.Dir(dir), ".keldysh-"+rand.Text())
	made, err := makeFolders(draft)
	if err != nil {
		return nil, fmt.Errorf("%s cannot be created: %w", dir, errors.Unwrap(err))
	}
	err = fill(draft, input)
	if err == nil {
		err = durable.RenameFolder(draft, dir)
	}
	if err != nil {
		err = errors.Join(fmt.Errorf("%s cannot be created: %w", dir, err), os.RemoveAll(draft))
		removeEmpty(made)
		return nil, err
	}
	f, err := Lock(dir)
	if err != nil {
		return nil, err
	}
	f.used, f.madeAbove = true, append([]string{dir}, made[1:]...)
	return f, nil
}

// fill writes the input into a folder that no other process knows of, and leaves nothing open.
func fill(path string, input Input) error {
	dir, err := durable.OpenDir(path)
	if err != nil {
		return err
	}
	f := &Folder{Dir: path, dir: dir, owner: runOwner, record: record{}, policy: fresh}
	return errors.Join(f.WriteInput(input), f.Close())
}

// Close drops what was not committed, and releases the folder. If nothing was committed, the
// folder is as it was found.
func (f *Folder) Close() (err error) {
	f.discardDrafts()
	switch {
	case f.lock == nil:
	case f.derives() || f.lock.Created && !f.used:
		err = f.lock.Remove()
	default:
		err = f.lock.Release()
	}
	for _, name := range slices.Backward(f.madeHere) {
		f.dir.RemoveIfEmpty(name)
	}
	moved := f.dir.Moved()
	err = errors.Join(err, f.dir.Close())
	if !moved {
		removeEmpty(f.madeAbove)
	}
	return err
}

func (f *Folder) mkdir(name string) error {
	made, err := f.dir.Mkdir(name)
	if made {
		f.madeHere = append(f.madeHere, name)
	}
	return err
}

// Path is the path of a file in the folder, for messages. It is out of date if the folder was moved.
func (f *Folder) Path(name string) string { return f.dir.Join(name) }

// Locate returns a path that leads to the folder now. It is Dir unless the folder was moved.
func (f *Folder) Locate() (string, error) { return f.dir.Locate() }

// Has reports whether anything has that name in the folder.
func (f *Folder) Has(name string) bool { return f.dir.Kind(name) != durable.Absent }

// ReadFile returns the content of a file in the folder.
func (f *Folder) ReadFile(name string) ([]byte, error) { return f.dir.ReadFile(name) }
