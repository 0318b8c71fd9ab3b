package job

import "github.com/keldysh-go/keldysh/propagate"

// vetDrives refuses a drive that is not finite, and warns of one that the step does not resolve.
func (j *Job) vetDrives() error {
	if j.integrates() {
		return j.File.FiniteDrives()
	}
	flaws, err := j.File.InspectDrives()
	if err != nil {
		return err
	}
	for _, flaw := range flaws {
		// A kink costs such a stepper nothing, and only an audit that can fail needs the grid to resolve it.
		if j.Method.Range.Piecewise && !flaw.Jump && flaw.Carrier() == 0 && j.stepper.Guarantees()&propagate.Energy == 0 {
			continue
		}
		j.keep(flaw.Message)
		j.Method.Order = min(j.Method.Order, 3)
		if flaw.Jump {
			j.Method.Order = 1
		}
	}
	return nil
}

// integrates reports whether the method follows the drives between its steps.
func (j *Job) integrates() bool {
	_, ok := j.stepper.(propagate.Integrator)
	return ok
}
