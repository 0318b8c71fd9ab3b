package job

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/model"
)

// Memory is the peak that the job is expected to take, in bytes.
func (j *Job) Memory() float64 {
	if j.plan != nil {
		return programBytes + j.plan.MemoryBytes
	}
	return j.memory()
}

// Continues returns an error that names a key, unless the job has the physics of the run in a
// folder. Its pulse tables may have further rows.
func (j *Job) Continues(dir string) error {
	old, _, err := Reopen(output.Newest(dir), nil, j.options)
	if err != nil {
		return err
	}
	_, err = j.File.Extends(old.File)
	return err
}

// Reaches returns an error if the run in a folder has gone beyond the job's end.
func (j *Job) Reaches(dir string) error {
	rows := readEarlier(dir).rows // Resume checks again, with the checkpoint
	if rows <= j.File.Grid.Steps+1 {
		return nil
	}
	return j.File.Locate(&model.Error{Key: "time.t_max", Reason: fmt.Sprintf(
		"%s has already reached t = %.10g; it can be extended, but not shortened", dir, j.File.Grid.Time(rows-1))})
}

// Prepare leaves the job in a folder, for Resume to carry out. If there is a run already, which
// the job Continues, that takes over the keys that may change, and loses its outdated summary.
func (j *Job) Prepare(dir string, warn func(string)) (err error) {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		folder, err := output.Create(dir, j.input())
		if err != nil {
			return err
		}
		return folder.Close()
	}
	dir = output.Newest(dir)
	old, identity, err := Reopen(dir, nil, j.options)
	if err != nil {
		return err
	}
	extension, err := j.File.Extends(old.File)
	if err != nil || extension.Key == "" && bytes.Equal(old.File.Resolved(), j.File.Resolved()) {
		return err
	}
	folder, err := output.Lock(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	folder.Warn = warn
	folder.Mend()
	input := output.Input{Files: j.input().Files, Identity: identity}
	if err := folder.AdmitInput(input); err != nil {
		return err
	}
	if err := folder.Withdraw(output.SummaryFile); err != nil {
		return err
	}
	if extension.Key != "" { // Resume compares the tables with the stored ones
		return folder.ShowInput(input)
	}
	return folder.WriteInput(input)
}
