package job

import (
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// sheet is an observer that writes files of its own, and is a part of the checkpoint.
type sheet interface {
	propagate.Observer
	propagate.Storable
}

// sheets lists how to open those that the job has, in the order of their parts in a checkpoint.
func (j *Job) sheets() (list []func(*output.Folder) (sheet, *output.Ledger, error)) {
	f, o := j.File, j.Method.Output
	if o.Sampling.Any() {
		list = append(list, func(folder *output.Folder) (sheet, *output.Ledger, error) {
			s, err := output.NewSheets(folder, meanfield.SystemOf(f.Model, f.Initial), o.Sampling, o.Every, o.Mask)
			if err != nil {
				return nil, nil, err
			}
			return s, &s.Ledger, nil
		})
	}
	if o.Momentum {
		list = append(list, func(folder *output.Folder) (sheet, *output.Ledger, error) {
			s, err := output.NewMomentum(folder, f.Model, propagate.Describe(j.stepper).Freedom(), o.Every)
			if err != nil {
				return nil, nil, err
			}
			return s, &s.Ledger, nil
		})
	}
	return list
}
