package job

import (
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
)

const (
	// The most by which the largest energy of one electron turns between two samples. The real part of a
	// response rests on derivatives at t = 0, and so needs more of them than a spectral function.
	spectrumPhase, responsePhase = 1, 0.35

	maxSamples      = 1 << 24
	maxDriveSamples = 100 // in a step, for the sake of a drive
)

// sampling returns a grid for the many-body state, which takes any step, and how many steps of that make one of the
// given grid. It has at least rate samples in a unit of time, and resolves the carriers of the drives, or else the warning says so.
func sampling(f *runfile.File, grid contour.Grid, rate float64) (fine contour.Grid, parts int, warning string, err error) {
	flaws, err := f.InspectDrives(true)
	if err != nil {
		return grid, 0, "", err
	}
	needed := grid.Dt * rate
	for _, flaw := range flaws {
		dt := flaw.Carrier()
		if dt == 0 {
			continue
		}
		if grid.Dt/dt > maxDriveSamples {
			warning = "the spectrum may have sidebands folded back into it: " + flaw.Message
		}
		needed = max(needed, min(maxDriveSamples, grid.Dt/dt))
	}
	parts = max(1, int(min(math.Ceil(needed), maxSamples/float64(grid.Steps+1))))
	return contour.Grid{Dt: grid.Dt / float64(parts), Steps: grid.Steps * parts}, parts, warning, nil
}

// exactGreen is G of the many-body state, up to the end of a grid.
func (j *Job) exactGreen(grid contour.Grid) (*green.Function, error) {
	f := j.File
	fine, _, warning, err := sampling(f, grid, green.EnergyRange(f.Model, grid)/spectrumPhase)
	if err != nil {
		return nil, err
	}
	g := green.Exact(f.Model, f.Initial, fine, flops(j.cost)*float64(grid.Steps)/float64(max(1, f.Grid.Steps)), j.options.Threads)
	g.Caveat = warning
	return g, nil
}
