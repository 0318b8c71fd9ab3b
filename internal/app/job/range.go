package job

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/physics/limits"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// vetRange warns where the run leaves the range in which its method can be trusted.
func (j *Job) vetRange() error {
	if j.stepper == nil {
		return nil
	}
	for _, advice := range slices.Concat(propagate.Describe(j.stepper).Advice, j.limits().Advice()) {
		j.keep(advice)
	}
	return nil
}

// limits measures the job's model on its grid.
func (j *Job) limits() *limits.Run {
	f, m, d := j.File, j.Method, propagate.Describe(j.stepper)
	method := limits.Method{
		Range: m.Range, Name: m.Name, Adaptive: d.Adaptive && !m.Range.Stepped, Window: d.Audited&propagate.MemoryTail != 0,
		Absolute: m.Range.Strong || m.Range.Columns && len(m.Output.Sampling.From) > 0,
	}
	r := &limits.Run{
		Method: method, Model: f.Model, Initial: f.Initial, Grid: f.Grid,
		Audited: f.Audit, Tolerance: f.Tolerance,
	}
	r.Measure(f.Spec.Drives)
	return r
}

// NewAudit returns an audit that has seen nothing yet, or nil if the job has none.
func (j *Job) NewAudit() *validation.Audit {
	if j.stepper == nil || !j.File.Audit {
		return nil
	}
	audit := validation.NewAudit(j.File.Model, j.stepper, j.File.Tolerance)
	audit.SetScale(j.limits().Scale)
	return audit
}
