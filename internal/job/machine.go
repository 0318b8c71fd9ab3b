package job

// vetMachine refuses a run that does not fit, and warns of resources that it leaves unused.
func (j *Job) vetMachine() error {
	if err := j.fits(); err != nil {
		return err
	}
	if j.options.World != nil && j.ranks == 0 {
		j.warn("only the two-time functions of k points are shared among ranks, so this run uses the first rank alone")
	}
	return nil
}
