package job

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/propagate"
)

// OpenGreen returns G of the run in a folder, as far as that has got: from its checkpoint if the method
// stores G, and else from its input, once it is asked for. It writes nothing.
func OpenGreen(dir string, o Options) (*green.Function, error) { return open(dir, o, true) }

// OpenDensities is OpenGreen for a reader of the Densities alone, which every method has.
func OpenDensities(dir string, o Options) (*green.Function, error) { return open(dir, o, false) }

func open(dir string, o Options, needsG bool) (*green.Function, error) {
	if err := output.RequireRun(dir); err != nil {
		return nil, err
	}
	j, _, err := Reopen(dir, nil, o)
	if err != nil {
		return nil, err
	}
	if j.plan != nil {
		return nil, textfile.Errorf(dir, "holds a [system], which keeps no two-time functions; any spectrum that it has is among the files of its run")
	}
	g, err := j.openGreen(dir, needsG)
	if err != nil {
		return nil, err
	}
	g.Units = j.File.Units.Names()
	summary, err := output.ReadSummary(dir) // a run that is under way may have none
	if err == nil && len(summary.Violations()) > 0 {
		failure := "the run has failed its audit, so its spectrum cannot be trusted: " + summary.Violations()[0]
		g.Caveat = strings.TrimSuffix(failure+". "+g.Caveat, ". ")
	}
	return g, nil
}

func (j *Job) openGreen(dir string, needsG bool) (*green.Function, error) {
	if _, ok := j.stepper.(green.History); ok {
		s, err := Load(dir, j.options)
		if err != nil {
			return nil, err
		}
		g := s.storedGreen(s.Steps, s.Equilibrium.Mu)
		g.SetDensities(s.Equilibrium.Mu, j.newRerun(dir).repeatTo)
		return g, nil
	}
	rows, err := output.ReadCSV(filepath.Join(dir, output.ObservablesFile), nil, func([]float64) {})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if rows == 0 {
		return nil, textfile.Errorf(dir, "%s has no rows yet; `keldysh resume` writes them", output.ObservablesFile)
	}
	g := green.WithoutG(j.File.Model, j.File.Initial, contour.Grid{Dt: j.File.Grid.Dt, Steps: min(rows-1, j.File.Grid.Steps)})
	if needsG {
		g, err = j.computedGreen(dir, g.Grid)
		if err != nil {
			return nil, err
		}
	}
	g.SetDensities(0, j.newRerun(dir).repeatTo)
	return g, nil
}

// storedGreen is for a stepper that keeps its history.
func (j *Job) storedGreen(last int, mu float64) *green.Function {
	m, h, grid := j.File.Model, j.stepper.(green.History), contour.Grid{Dt: j.File.Grid.Dt, Steps: last}
	if h.History().DroppedBefore > 0 {
		return green.Dropped(m, j.File.Initial, grid, mu, h, j.again, flops(j.cost))
	}
	return green.Stored(m, j.File.Initial, grid, mu, h)
}

// again is the green.Again of a job.
func (j *Job) again(ctx context.Context, last int, at func(step int, h green.History) error) error {
	run, err := j.newRun(j.File.Model, contour.Grid{Dt: j.File.Grid.Dt, Steps: last}, nil)
	if err != nil {
		return err
	}
	run.Observers = append(run.Observers, propagate.ObserverFunc(func(s *propagate.Slice) error { return at(s.Step, run.Stepper.(green.History)) }))
	return j.File.Locate(run.Execute(ctx))
}

// OpenWholeGreen is OpenGreen for a reader of the whole History. A run that has dropped some of that is made again without doing so.
func OpenWholeGreen(ctx context.Context, dir string, o Options) (*green.Function, error) {
	g, err := OpenGreen(dir, o)
	if err != nil || !g.Decays {
		return g, err
	}
	j, _, err := Reopen(dir, nil, o)
	if err == nil {
		j, err = j.withHistory(g.Grid, "inf")
	}
	if err != nil {
		return nil, err
	}
	run := &propagate.Run{Model: j.File.Model, Grid: g.Grid, Stepper: j.stepper, SkipKick: true}
	if err := run.Execute(ctx); err != nil {
		return nil, err
	}
	whole := j.storedGreen(g.Grid.Steps, run.Equilibrium().Mu)
	whole.Units, whole.Caveat = g.Units, g.Caveat
	return whole, nil
}

// withHistory returns the job up to the end of a grid, with a history of the given memory_time. The GKBA must be that of Hartree-Fock.
func (j *Job) withHistory(grid contour.Grid, memory string) (*Job, error) {
	assignments := []string{"method.memory_time=" + memory, fmt.Sprint("time.t_max=", grid.Time(grid.Steps))}
	if j.Method.Green == descriptor.MeanField {
		assignments = append(assignments, "method.name=kbe")
	}
	j, err := j.with(assignments...)
	if err == nil {
		err = j.fits()
	}
	return j, unplaced(err)
}

// openMeanField is G of Hartree-Fock under wide bands, which is not that of a propagator alone.
func (r *rerun) openMeanField(grid contour.Grid) (*green.Function, error) {
	j, err := r.withHistory(grid, "auto")
	if err != nil {
		return nil, err
	}
	mu := j.File.Initial.Mu
	if r.start != nil && r.start.Mu != nil {
		mu = *r.start.Mu / j.File.Model.Hbar()
	}
	return green.Dropped(j.File.Model, j.File.Initial, grid, mu, nil, j.again, flops(j.cost)), nil
}

func (j *Job) computedGreen(dir string, grid contour.Grid) (*green.Function, error) {
	m, initial, repeatTo := j.File.Model, j.File.Initial, j.newRerun(dir).repeatTo
	features := descriptor.FeaturesOf(m, initial) & descriptor.Environment
	switch {
	case features == 0:
	case j.Method.Green != descriptor.Ansatz && features&descriptor.Phonons == 0:
		return j.newRerun(dir).openMeanField(grid)
	default:
		return nil, textfile.Errorf(dir, "%v, so the GKBA has no spectrum with them; kbe has one", method.ErrNoExpansion)
	}
	switch j.Method.Green {
	case descriptor.ManyBody:
		return j.exactGreen(grid)
	case descriptor.MeanField, descriptor.Stored:
		return green.Ansatz(m, initial, grid, repeatTo), nil
	case descriptor.Ansatz:
		return j.newRerun(dir).expandedGreen(grid)
	case descriptor.Orbitals:
		f := green.KohnSham(m, initial, grid, repeatTo)
		f.Caveat = "this is the spectrum of the Kohn-Sham orbitals, up to a constant: their levels are not the electrons' energies, and their gap is not the true one; kbe, vxc and exact have those"
		return f, nil
	}
	return green.Sampled(m, initial, grid, repeatTo, func(primes []int) float64 {
		stepper, err := j.Method.New(m, initial, grid, method.Settings{Threads: j.options.Threads, Sampling: propagate.Sampling{From: primes}})
		if err != nil { // the run itself says why
			return 0
		}
		return flops(stepper.Cost())
	}), nil
}

// kernelAdvantage is about how much faster an operation is in a large matrix product.
const kernelAdvantage = 4

func flops(c propagate.Cost) float64 { return c.PlainFlops + c.KernelFlops/kernelAdvantage }

// repeatTo is the green.Repeat of a stored run.
func (r *rerun) repeatTo(ctx context.Context, last int, primes []int, observe func(*propagate.Slice)) error {
	j := r.Job
	grid := contour.Grid{Dt: j.File.Grid.Dt, Steps: last}
	if primes != nil { // a field from a table must have these t', and all must fit in memory
		var times []string
		for _, step := range primes {
			times = append(times, fmt.Sprintf("%.15g", grid.Time(step)))
		}
		sampled, err := j.with(append(j.unsampled(), "output.t_prime=["+strings.Join(times, ",")+"]", fmt.Sprint("time.t_max=", grid.Time(last)))...)
		if err == nil {
			err = sampled.fits()
		}
		if err != nil {
			return unplaced(err)
		}
	}
	return r.fromStoredState(ctx, grid, primes, observe)
}
