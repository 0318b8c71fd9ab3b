package validation

import "github.com/keldysh-go/keldysh/propagate"

// Check is the record of one law.
type Check struct {
	Law        propagate.Laws
	Name       string // as in checks.csv
	Guaranteed bool
	Tolerance  float64 // in the unit of the residual

	Residual float64 // at the newest step; NaN if the law was not tested
	Max      float64
	MaxTime  float64 // where Max was reached
	Violated float64 // the first time that either tolerance was exceeded, if one was

	// The residuals of continuity and of the memory tail are rates. Sum is what they have added up to, in electrons.
	Sum          float64
	SumTolerance float64 // 0 if the sum is not judged
}

// Passed reports whether the residual and its sum have stayed within their tolerances.
func (c *Check) Passed() bool { return c.Max <= c.Tolerance && !c.Drifted() }

// Drifted reports whether the sum has exceeded its tolerance.
func (c *Check) Drifted() bool { return c.SumTolerance > 0 && c.Sum > c.SumTolerance }

// Record enters the residual at a time. NaN leaves the record as it is.
func (c *Check) Record(t, residual float64) {
	c.Residual = residual
	if residual > c.Tolerance && c.Passed() {
		c.Violated = t
	}
	if residual > c.Max {
		c.Max, c.MaxTime = residual, t
	}
}

// add enters what a step has added to the sum.
func (c *Check) add(t, amount float64) {
	if !(amount > 0) {
		return
	}
	passed := c.Passed()
	c.Sum += amount
	if passed && c.Drifted() {
		c.Violated = t
	}
}
