package job

// vetDrives refuses a drive that is not finite, and warns of one that the step does not resolve.
func (j *Job) vetDrives() error {
	flaws, err := j.File.InspectDrives()
	if err != nil {
		return err
	}
	for _, flaw := range flaws {
		j.keep(flaw.Message)
		if j.Method.Order = min(j.Method.Order, 3); flaw.Jump {
			j.Method.Order = 1
		}
	}
	return nil
}
