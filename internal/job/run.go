package job

import (
	"context"
	"errors"
	"os"

	"github.com/keldysh-go/keldysh/internal/output"
	"github.com/keldysh-go/keldysh/internal/textfile"
)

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
	_, err := x.findStart(ctx)
	return err
}
