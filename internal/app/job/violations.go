package job

import (
	"github.com/keldysh-go/keldysh/internal/physics/limits"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// watch is the audit of an execution, and what has been said about it.
type watch struct {
	audit *validation.Audit // nil if it is switched off
	rows  *limits.Watch     // nil until there are tables
	cure  float64           // a dt that resolves the model, if the run's does not
	said  int               // of its warnings, those that were kept
}

// startWatch makes the audit the first observer of the run.
func (x *execution) startWatch() {
	x.audit, x.run.SkipKick = x.NewAudit(), true
	if x.audit != nil {
		x.run.SkipKick = validation.Applicable(x.File.Model, x.stepper)&propagate.FSum == 0
		x.run.Observers = append(x.run.Observers, x.audit)
	}
}

// watchRows must be called before the tables have their first row, whether from a step or from a checkpoint.
func (x *execution) watchRows() {
	run := x.limits()
	_, x.cure = run.Unresolved()
	x.rows = run.NewWatch(x.stepper, x.tables.Columns(), x.audit)
	x.tables.Watch = x.rows.Row
}

// keepRowWarnings gives the warnings that are new.
func (x *execution) keepRowWarnings() {
	for ; x.rows != nil && x.said < len(x.rows.Warnings); x.said++ {
		x.keep(x.rows.Warnings[x.said])
	}
}

// summariseAudit copies the audit's records, and the warnings about the rows, into the summary.
func (x *execution) summariseAudit() {
	x.keepRowWarnings()
	x.summary.Warnings, x.summary.ResolvingDt = x.warnings, x.cure
	x.summary.SetChecks(nil)
	if x.audit != nil {
		x.summary.SetAudit(x.audit)
	}
}

// reportViolations warns of each law as it first breaks, and reports whether any is broken now.
func (x *execution) reportViolations(t float64) (violated bool) {
	x.keepRowWarnings()
	if x.audit == nil {
		return false
	}
	for _, c := range x.audit.Checks {
		sudden := c.Residual > c.Tolerance
		if !c.Guaranteed || !sudden && !c.Drifted() {
			continue
		}
		violated = true
		switch {
		case c.Violated != t || x.File.StopOnViolation:
		case sudden:
			x.warn(x.summary.Violation(c.Name, t, c.Residual, c.Tolerance))
		default:
			x.warn(x.summary.Drift(c.Name, t, c.Sum, c.SumTolerance))
		}
	}
	return violated
}
