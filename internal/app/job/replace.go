package job

import (
	"context"
	"errors"
	"fmt"

	"github.com/keldysh-go/keldysh/internal/app/output"
)

// replace runs the job beside the run in a folder, which goes only once this one is whole.
func (j *Job) replace(ctx context.Context, folder *output.Folder) (*output.Summary, error) {
	if err := errors.Join(j.admit(folder), folder.AdmitReplacement()); err != nil {
		return nil, err
	}
	x := j.newExecution(nil)
	if folder.Has(output.ReplacementDir) { // an earlier attempt, which bad input must not cost
		if err := x.prove(ctx, folder); err != nil && !errors.Is(err, context.Canceled) {
			return nil, err
		}
	}
	next, err := folder.NewReplacement()
	if err != nil {
		return nil, err
	}
	x.folder = next
	var summary *output.Summary
	err = next.WriteInput(j.input())
	if err == nil {
		summary, err = x.execute(ctx, j.File.Identity())
	}
	if err != nil && !hasStarted(summary) {
		return nil, errors.Join(err, next.Clear(), next.Close())
	}
	return summary, j.options.settle(folder, next, summary, err)
}

// prove does the work that may still show the input to be bad, and writes nothing.
func (x *execution) prove(ctx context.Context, folder *output.Folder) error {
	if x.plan == nil {
		_, err := x.findStart(ctx)
		return x.File.Locate(err)
	}
	if err := x.computeStudy(ctx); err != nil {
		return err
	}
	return folder.Admit(studyFiles(x.result)...)
}

// settle closes a replacement, and puts it in the place of the folder's run if it is whole. It
// takes the outcome of the replacement's execution, and returns the final error.
func (o Options) settle(folder, next *output.Folder, s *output.Summary, failure error) error {
	if s == nil {
		return errors.Join(failure, next.Close())
	}
	if failure != nil || !isWhole(s) {
		o.warn("%[1]s still holds the earlier run, which goes only once the new one is whole. The new one is in %[2]s: resuming %[1]s continues it, and deleting %[2]s gives it up",
			folder.Dir, next.Dir)
		return errors.Join(failure, next.Close())
	}
	if err := folder.Adopt(next); err != nil {
		return fmt.Errorf("the new run is whole, but has not replaced the earlier one: %w; `keldysh resume` does that once this is mended", err)
	}
	return nil
}

// isWhole reports whether a run has reached its end.
func isWhole(s *output.Summary) bool {
	return s != nil && (s.Status == output.Done || s.Status == output.Violated) && s.Steps == s.PlannedSteps
}
