package job

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// vetDrives refuses a drive that is not finite, and warns of one that the step does not resolve.
func (j *Job) vetDrives() error {
	if j.integrates() {
		return j.File.FiniteDrives()
	}
	flaws, err := j.Flaws()
	if err != nil {
		return err
	}
	for _, flaw := range flaws {
		if !slices.Contains(j.warnings, flaw.Message) {
			j.keep(flaw.Message)
		}
		j.Method.Order = min(j.Method.Order, 3)
		if flaw.Jump {
			j.Method.Order = 1
		}
	}
	if j.stepper == nil || flaws != nil {
		return nil
	}
	cuts := seams.Find(j.File.Model, j.File.Grid)
	if from, to, crowded := cuts.Crowded(); crowded && j.piecewise() {
		j.keep(fmt.Sprintf("the drives start, jump or kink at t = %.6g and again at %.6g, which leaves too few steps in between for the full order; dt = %g has enough",
			from, to, stencil.RoundStep((to-from)/stencil.MaxPoints)))
		j.Method.Order = min(j.Method.Order, 3)
	}
	return nil
}

// Flaws lists what the grid misses of the drives, under the job's method.
func (j *Job) Flaws() ([]runfile.Flaw, error) { return j.File.InspectDrives(j.piecewise()) }

// piecewise reports whether the method keeps its order across jumps and kinks.
func (j *Job) piecewise() bool {
	return j.stepper != nil && propagate.Describe(j.stepper).Piecewise && !j.Method.Range.Tabulated
}

// integrates reports whether the method follows the drives between its steps.
func (j *Job) integrates() bool {
	_, ok := j.stepper.(propagate.Integrator)
	return ok
}
