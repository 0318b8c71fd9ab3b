package job

import (
	"fmt"

	"github.com/keldysh-go/keldysh/internal/output"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// watch is the audit of an execution, and what has been said about it.
type watch struct {
	audit    *validation.Audit // nil if it is switched off
	departed propagate.Laws    // of mustHoldRoughly, those that were warned of
	unstable bool              // the method is, and its onset is yet to be warned of
}

// startWatch makes the audit the first observer of the run.
func (x *execution) startWatch() {
	f := x.File
	x.run.SkipKick = !f.Audit
	x.unstable = x.stepper != nil && propagate.Describe(x.stepper).Unstable
	if f.Audit {
		x.run.SkipKick = validation.Applicable(f.Model, x.stepper)&propagate.FSum == 0
		x.audit = validation.NewAudit(f.Model, x.stepper, f.Tolerance)
		x.run.Observers = append(x.run.Observers, x.audit)
	}
}

// summariseAudit copies the audit's records into the summary.
func (x *execution) summariseAudit() {
	x.summary.SetChecks(nil)
	if x.audit != nil {
		x.summary.SetChecks(x.audit.Checks)
		x.summary.NotApplicable = x.audit.NotApplicable
	}
}

// A method that does not guarantee these laws is still out of its range once it misses one by so much.
const (
	mustHoldRoughly = propagate.Number | propagate.Occupations | propagate.Bound
	roughly         = 0.05
)

// reportViolations warns of each law as it first breaks, and reports whether any is broken now.
func (x *execution) reportViolations(t float64) (violated bool) {
	if x.audit == nil {
		return false
	}
	for _, c := range x.audit.Checks {
		if x.unstable && c.Law == propagate.Occupations && !c.Passed() {
			x.unstable = false
			x.keep(fmt.Sprintf("the occupations leave [0, 1] at t = %.10g (tolerance %g); this is a known instability of the method, and checks.csv shows whether it grows",
				c.Violated, c.Tolerance))
		}
		if !c.Guaranteed && c.Law&mustHoldRoughly&^x.departed != 0 && c.Max > roughly {
			x.departed |= c.Law
			x.keep(output.Departure(c.Name, c.MaxTime, roughly))
		}
		if !c.Guaranteed || !(c.Residual > c.Tolerance) {
			continue
		}
		if violated = true; c.Violated == t && !x.File.StopOnViolation {
			x.warn(x.summary.Violation(c.Name, t, c.Residual, c.Tolerance))
		}
	}
	return violated
}
