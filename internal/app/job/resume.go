package job

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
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
	o.attend(folder)
	defer func() { err = errors.Join(err, o.leave(folder)) }()
	return resumeIn(ctx, folder, assignments, o)
}

// The shifts of a pulse, over its height, up to which a run goes on from its checkpoint: in silence,
// and at all.
const (
	roundingShift   = 1e-13
	negligibleShift = 1e-8
)

func resumeIn(ctx context.Context, folder *output.Folder, assignments []string, o Options) (*output.Summary, error) {
	next, err := folder.Replacement()
	if err != nil {
		return nil, err
	}
	if next != nil {
		o.warn("continuing the run in %s, which replaces that in %s once it is whole", next.Dir, folder.Dir)
		summary, err := resumeIn(ctx, next, assignments, o)
		return summary, o.settle(folder, next, summary, err)
	}
	dir, err := folder.Locate()
	if err != nil {
		return nil, err
	}
	r, err := reopen(dir, assignments, o)
	if err != nil {
		return nil, err
	}
	if err := r.Vet(); err != nil {
		return nil, err
	}
	found := readEarlier(dir)
	if found.savedRows() > r.File.Grid.Steps+1 {
		return nil, tooShort(r.File, found.savedRows())
	}
	shift := fmt.Sprintf("%s: the new rows move the smooth curve through the old ones by %.1e of its height", r.Key, r.Shift)
	switch {
	case r.Shift > negligibleShift:
		r.warn(shift + ", so the run starts again from t = 0; its results stay until the new ones are whole")
		return r.replace(ctx, folder)
	case r.Shift > roundingShift:
		r.warn(shift + "; the steps that were taken stay as they are")
	}
	return r.carryOn(ctx, folder, found, len(assignments) == 0)
}

// carryOn continues from the checkpoints. The input is unassigned if it all comes from the folder.
func (r *reopened) carryOn(ctx context.Context, folder *output.Folder, found earlier, unassigned bool) (*output.Summary, error) {
	folder.Mend()
	input := output.Input{Files: r.input().Files, Identity: r.identity}
	if unassigned && standsAlone(folder, input) {
		input.Spared = output.RunFile // with the user's comments
	}
	if err := cmp.Or(folder.AdmitInput(input), folder.Admit(r.products()...)); err != nil {
		return nil, err
	}
	x := r.newExecution(folder)
	x.earlier, x.amend = found, func() error { return folder.WriteInput(input) }
	summary, err := x.execute(ctx, r.identity)
	if errors.Is(err, checkpoints.ErrForeign) {
		err = textfile.Errorf(folder.Path(output.RunFile), "is not the input that the checkpoints were made with")
	}
	return summary, err
}

// standsAlone reports whether a folder has a run.toml that refers to the folder's own copies of its files.
func standsAlone(folder *output.Folder, input output.Input) bool {
	text, err := folder.ReadFile(output.RunFile)
	for name := range input.Files {
		if name != output.RunFile && !bytes.Contains(text, []byte(name)) {
			return false
		}
	}
	return err == nil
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
	return tooShort(w.file, w.Entries)
}

func tooShort(f *runfile.File, rows int) error {
	return f.Locate(&model.Error{Key: "time.t_max", Reason: fmt.Sprintf(
		"the run has already reached t = %.10g or more; it can be extended, but not shortened", f.Grid.Time(rows-1))})
}
