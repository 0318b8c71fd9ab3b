package job

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

func (j *Job) input() output.Input {
	files := map[string][]byte{output.RunFile: j.File.Resolved()}
	for name, data := range j.File.Attachments {
		files[name] = data
	}
	return output.Input{Files: files, Identity: j.File.Identity()}
}

// products names the files of results, as far as they are known before the start.
func (j *Job) products() []string {
	names := []string{output.SummaryFile}
	if j.plan != nil {
		return names
	}
	names = append(append(names, output.ObservablesFile), output.SheetFiles(j.Method.Output.Sampling)...)
	if j.File.Audit {
		names = append(names, output.ChecksFile)
	}
	if j.Method.Output.Momentum {
		names = append(names, output.MomentumFile)
	}
	if j.endsWithSpectrum() {
		names = append(names, output.SpectrumFile)
	}
	return names
}

// admit refuses a folder in which a file of the user's is in the job's way.
func (j *Job) admit(folder *output.Folder) error {
	if err := folder.AdmitInput(j.input()); err != nil {
		return err
	}
	return folder.Admit(j.products()...)
}

// Run starts the job in a folder. The summary is nil only if nothing was run. A run that was
// interrupted or broke a law is no error: its status says so.
func (j *Job) Run(ctx context.Context, dir string, force bool) (summary *output.Summary, err error) {
	if err := j.Vet(); err != nil {
		return nil, err
	}
	_, statErr := os.Stat(dir)
	isNew := statErr != nil
	var folder *output.Folder
	if isNew {
		folder, err = output.Create(dir, j.input())
	} else {
		folder, err = output.Lock(dir)
	}
	if err != nil {
		return nil, err
	}
	j.options.attend(folder)
	defer func() { err = errors.Join(err, j.options.leave(folder)) }()

	switch {
	case isNew:
	case folder.HasRun() && force:
		return j.replace(ctx, folder)
	case folder.HasRun():
		return nil, textfile.Errorf(dir, "already holds a run; choose another folder with -o, overwrite it with --force, or continue it with `keldysh resume`")
	default:
		if err := j.admit(folder); err != nil {
			return nil, err
		}
		if err := folder.WriteInput(j.input()); err != nil {
			return nil, err
		}
	}
	summary, err = j.newExecution(folder).execute(ctx, j.File.Identity())
	if bad := (*textfile.Error)(nil); errors.As(err, &bad) && !hasStarted(summary) {
		return nil, errors.Join(err, folder.Clear())
	}
	return summary, err
}

// hasStarted reports whether a run has found its initial state.
func hasStarted(s *output.Summary) bool { return s != nil && s.Equilibrium != nil }

func (o Options) warn(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}

// attend passes on the warnings of a folder that has just been locked.
func (o Options) attend(folder *output.Folder) {
	folder.Warn = o.Warn
	if folder.Unguarded != nil {
		o.warn("%v", folder.Unguarded)
	}
}

// leave closes a folder, and says where it is if it was moved.
func (o Options) leave(folder *output.Folder) error {
	if dir, err := folder.Locate(); err == nil && dir != folder.Dir {
		o.warn("%s was moved while the run went on; its results are in %s", folder.Dir, dir)
	}
	return folder.Close()
}
