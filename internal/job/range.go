package job

import "github.com/keldysh-go/keldysh/propagate"

// vetRange warns where the run leaves the range in which its method can be trusted.
func (j *Job) vetRange() error {
	for _, advice := range propagate.Describe(j.stepper).Advice {
		j.keep(advice)
	}
	return nil
}
