package job

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/output"
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/internal/textfile"
	"github.com/keldysh-go/keldysh/model"
)

// Resume continues the run in a folder, with the assignments of --set applied to its run.toml.
// Its results are like those of Run.
func Resume(ctx context.Context, dir string, assignments []string, o Options) (summary *output.Summary, err error) {
	if err := output.RequireRun(dir); err != nil {
		return nil, err
	}
	folder, err := output.Lock(dir)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()

	j, identity, err := Reopen(dir, assignments, o)
	if err != nil {
		return nil, err
	}
	if err := j.Vet(); err != nil {
		return nil, err
	}
	x := j.newExecution(folder)
	x.amend = func() error { return folder.WriteInput(output.Input{Files: j.input().Files, Identity: identity}) }
	summary, err = x.execute(ctx, identity)
	if errors.Is(err, checkpoints.ErrForeign) {
		err = textfile.Errorf(folder.Path(output.RunFile), "is not the input that the checkpoints were made with")
	}
	return summary, err
}

// Reopen returns the job of a folder, and the identity of its checkpoints. The input comes from
// run.toml, which the user may have edited, and is compared with the copy that has checksums.
// Either stands in for the other if that is lost.
func Reopen(dir string, assignments []string, o Options) (*Job, []byte, error) {
	path, notes := filepath.Join(dir, output.RunFile), []string(nil)
	stored, err := output.StoredInput(dir)
	if damage := (*checkpoints.DamageError)(nil); errors.As(err, &damage) {
		notes = append(notes, fmt.Sprintf("%v; restoring it from %s", damage, path))
	} else if err != nil {
		return nil, nil, err
	}
	fromCopy := runfile.FromMemory(func(name string) []byte {
		relative, _ := filepath.Rel(dir, name) // empty for a file elsewhere, of which there is no copy
		return stored.Files[filepath.ToSlash(relative)]
	})
	f, err := runfile.LoadFrom(func(name string, limit int) ([]byte, error) {
		if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
			notes = append(notes, name+" is missing; restoring it from the checkpoint")
			return fromCopy(name, limit)
		}
		return textfile.Read(name, limit)
	}, path, assignments)
	if err != nil {
		if stored.Files != nil && len(assignments) == 0 {
			err = fmt.Errorf("%w\n(if that file was damaged, delete it: the checkpoint has a copy)", err)
		}
		return nil, nil, err
	}
	j, err := New(f, o)
	if err != nil {
		return nil, nil, err
	}
	for _, note := range notes {
		j.warn(note)
	}
	if stored.Files == nil {
		return j, f.Identity(), nil
	}
	original, err := runfile.LoadFrom(fromCopy, path, nil)
	if err == nil {
		_, err = New(original, o)
	}
	if err == nil {
		err = f.SamePhysics(original)
	}
	return j, stored.Identity, err
}

// withinGrid is the tables as a part of the checkpoint, which refuses a t_max that would cut
// off rows.
type withinGrid struct {
	*output.Tables
	file *runfile.File
}

func (w withinGrid) RestoreRecord(i int, arrays [][]complex128) error {
	if err := w.Tables.RestoreRecord(i, arrays); err != nil || w.Entries <= w.file.Grid.Steps+1 {
		return err
	}
	return w.file.Locate(&model.Error{Key: "time.t_max", Reason: fmt.Sprintf(
		"the run has already reached t = %.10g or more; it can be extended, but not shortened", w.file.Grid.Time(w.Entries-1))})
}
