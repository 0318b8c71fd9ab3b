package job

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// reopened is the input of a folder.
type reopened struct {
	*Job            // as run.toml, its tables and the assignments have it now
	original *Job   // as the checkpoints have it; nil if that copy is lost
	identity []byte // of the checkpoints
	runfile.Extension
}

// Reopen returns the job that made the results of a folder, and the identity of its checkpoints.
func Reopen(dir string, assignments []string, o Options) (*Job, []byte, error) {
	r, err := reopen(dir, assignments, o)
	if err != nil {
		return nil, nil, err
	}
	if note := output.Superseded(dir); note != nil {
		r.warn(note.Error())
	}
	if r.Key != "" { // no run has read the new rows yet
		return r.original, r.identity, nil
	}
	return r.Job, r.identity, nil
}

// fromCopy reads the files of a folder from their copy that has checksums.
func fromCopy(dir string, stored output.Input) runfile.Reader {
	return runfile.FromMemory(func(name string) []byte {
		relative, _ := filepath.Rel(dir, name) // empty for a file elsewhere, of which there is no copy
		return stored.Files[filepath.ToSlash(relative)]
	})
}

// reopen takes the input from run.toml, which the user may have edited, and compares it with the copy
// that has checksums. Either stands in for the other if that is lost.
func reopen(dir string, assignments []string, o Options) (*reopened, error) {
	path, notes := filepath.Join(dir, output.RunFile), []string(nil)
	stored, err := output.StoredInput(dir)
	if damage := (*checkpoints.DamageError)(nil); errors.As(err, &damage) {
		notes = append(notes, fmt.Sprintf("%v; restoring it from %s", damage, path))
	} else if err != nil {
		return nil, err
	}
	readCopy := fromCopy(dir, stored)
	f, err := runfile.LoadStored(func(name string, limit int) ([]byte, error) {
		if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
			notes = append(notes, name+" is missing; restoring it from the checkpoint")
			return readCopy(name, limit)
		}
		return textfile.Read(name, limit)
	}, path, assignments)
	if err != nil {
		if stored.Files != nil && len(assignments) == 0 {
			err = fmt.Errorf("%w\n(if that file was damaged, delete it: the checkpoint has a copy)", err)
		}
		return nil, err
	}
	r := &reopened{identity: stored.Identity}
	r.Job, err = New(f, o)
	if err != nil {
		return nil, err
	}
	r.recall(dir)
	for _, note := range notes {
		r.warn(note)
	}
	if stored.Files == nil {
		r.identity = f.Identity()
		return r, nil
	}
	original, err := runfile.LoadStored(readCopy, path, nil)
	if err == nil {
		r.original, err = New(original, o)
	}
	if err == nil {
		r.Extension, err = f.Extends(original)
	}
	return r, err
}
