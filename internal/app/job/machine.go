package job

import "fmt"

// vetMachine refuses a run that does not fit, and warns of resources that it leaves unused.
func (j *Job) vetMachine() error {
	if err := j.fits(); err != nil {
		return err
	}
	if j.options.Cut != "" {
		j.warnings = append(j.warnings, j.options.Cut)
	}
	if j.options.World != nil && j.ranks == 0 {
		j.keep("only the two-time functions of k points are shared among ranks, so this run uses the first rank alone; start it as one process")
	}
	if j.ranks > 0 {
		j.vetShares()
	}
	return nil
}

// vetShares warns if a quarter of the ranks could be left out, since all wait for the one with the most k points.
func (j *Job) vetShares() {
	points := j.File.Model.Momenta()
	most := (points + j.ranks - 1) / j.ranks
	enough := (points + most - 1) / most
	if 4*enough <= 3*j.ranks {
		j.keep(fmt.Sprintf("%d k points do not divide evenly among %d ranks, so some of those idle; %d ranks are as fast", points, j.ranks, enough))
	}
}
