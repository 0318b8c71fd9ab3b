// Package leveltest runs the small model systems in tests.
package leveltest

import (
	"context"
	"errors"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Example is a study with its file in examples/, for a test in internal/systems/study/<package>.
type Example struct {
	study.Study
	Suffix string // of the file's name, after that of the study
}

// Compute runs the example, changed by assignments like those of --set.
func (e Example) Compute(ctx context.Context, threads int, assignments ...string) (*study.Result, error) {
	f, err := runfile.Load("../../../examples/"+e.Name+e.Suffix+".toml", assignments)
	if err != nil {
		return nil, err
	}
	f.System().Choice("name", nil, e.Name)
	plan := e.Read(f.System(), f.Grid)
	if err := f.FinishSystem(e.Propagates); err != nil {
		return nil, err
	}
	return plan.Compute(ctx, threads)
}

// Run is Compute for a run that must succeed.
func (e Example) Run(t *testing.T, assignments ...string) *study.Result {
	t.Helper()
	r, err := e.Compute(t.Context(), 1, assignments...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// Passes is Run without a warning, and with every guaranteed check within the tolerance.
func (e Example) Passes(t *testing.T, tolerance float64, assignments ...string) *study.Result {
	t.Helper()
	r := e.Run(t, assignments...)
	for _, c := range r.Checks {
		if c.Guaranteed && !(c.Residual <= tolerance) {
			t.Errorf("%v: %s is off by %.3g, above %.3g", assignments, c.Name, c.Residual, tolerance)
		}
	}
	if len(r.Warnings) > 0 {
		t.Errorf("%v: warnings %q", assignments, r.Warnings)
	}
	return r
}

// Refuses wants an error that contains the text.
func (e Example) Refuses(t *testing.T, text string, assignments ...string) {
	t.Helper()
	if _, err := e.Compute(t.Context(), 1, assignments...); err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%v: the error is %v, want one with %q", assignments, err, text)
	}
}

// Warns wants a warning that contains the text.
func (e Example) Warns(t *testing.T, text string, assignments ...string) {
	t.Helper()
	if r := e.Run(t, assignments...); !strings.Contains(strings.Join(r.Warnings, "\n"), text) {
		t.Errorf("%v: the warnings are %q, want one with %q", assignments, r.Warnings, text)
	}
}

// Stops wants a cancelled run to return the context's error.
func (e Example) Stops(t *testing.T, assignments ...string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := e.Compute(ctx, 1, assignments...); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run returned %v", err)
	}
}

// Residual is the largest residual of the named check.
func Residual(t *testing.T, r *study.Result, name string) float64 {
	t.Helper()
	i := slices.IndexFunc(r.Checks, func(c study.Check) bool { return c.Name == name })
	if i < 0 {
		t.Fatalf("there is no check %s", name)
	}
	return r.Checks[i].Residual
}

// Column returns a column of the named table.
func Column(t *testing.T, r *study.Result, table, column string) []float64 {
	t.Helper()
	for _, candidate := range r.Tables {
		if values := candidate.Column(column); candidate.Name == table && values != nil {
			return values
		}
	}
	t.Fatalf("there is no column %s in %s", column, table)
	return nil
}

// At returns the columns re_<name> and im_<name> of a table, in the row of a time.
func At(t *testing.T, r *study.Result, table, name string, time float64) complex128 {
	t.Helper()
	i := slices.IndexFunc(Column(t, r, table, "t"), func(v float64) bool { return time-1e-12 < v && v < time+1e-12 })
	if i < 0 {
		t.Fatalf("%s has no row at t = %g", table, time)
	}
	return complex(Column(t, r, table, "re_"+name)[i], Column(t, r, table, "im_"+name)[i])
}

// Close fails the test unless got is within the tolerance of want.
func Close(t *testing.T, what string, got, want complex128, tolerance float64) {
	t.Helper()
	if !(cmplx.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.12g, want %.12g ± %.2g", what, got, want, tolerance)
	}
}
