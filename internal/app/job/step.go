package job

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// A step is chosen for a tolerance by pairs of short runs, of which one has two thirds of the step. They cover the start, and the time at
// which the drives change fastest. The error is taken to grow in proportion to the time.

const (
	trialSteps  = 64
	trialRounds = 7
	firstTurn   = 0.35 // the first step, times the spread of the energies
	longestTurn = 0.5
	margin      = 0.5 // the share of a tolerance that is aimed at
)

// Loader reads a run file, with further assignments.
type Loader func(assignments ...string) (*runfile.File, error)

// Open is New for a file that may have a tolerance in place of its step. Job.Chosen then says what it has got.
func Open(ctx context.Context, load Loader, o Options) (*Job, error) {
	f, err := load()
	if err != nil {
		return nil, err
	}
	if f.StepTolerance == 0 {
		return New(f, o)
	}
	if f.System() != nil {
		return nil, f.Locate(&model.Error{Key: "time.tolerance", Reason: "applies to a [model]; a [system] needs its dt"})
	}
	c := &chooser{load: load, file: f, end: f.Grid.Dt, threads: o.Threads}
	dt, expected, err := c.choose(ctx)
	if err != nil {
		return nil, err
	}
	f, err = load(c.assignments(dt)...)
	if err != nil {
		return nil, err
	}
	j, err := New(f, o)
	if err == nil {
		j.Choice = c.assignments(dt)
		j.Chosen = fmt.Sprintf("dt = %.6g for the tolerance %g: trials let one expect an error of %.1e at most", dt, c.file.StepTolerance, expected)
	}
	return j, err
}

// chooser is the state of such a search.
type chooser struct {
	load    Loader
	file    *runfile.File // as it was given
	end     float64
	threads int
	tighter []string
	start   journal.Journal // of an initial state that does not depend on the step
}

func (c *chooser) assignments(dt float64) []string {
	return append(slices.Clone(c.tighter), "time.tolerance=", fmt.Sprint("time.dt=", dt))
}

func (c *chooser) job(dt float64) (*Job, error) {
	f, err := c.load(c.assignments(dt)...)
	if err != nil {
		return nil, err
	}
	return New(f, Options{Threads: c.threads})
}

func (c *chooser) refuse(format string, args ...any) error {
	return c.file.Locate(&model.Error{Key: "time.tolerance", Reason: fmt.Sprintf(format, args...)})
}

func (c *chooser) choose(ctx context.Context) (dt, expected float64, err error) {
	fastest, spread := survey(c.file, c.end)
	longest := min(longestTurn/spread, c.end/(2*propagate.LeadIn))
	dt = min(firstTurn/spread, longest)
	best, before := 0.0, math.Inf(1)
	for range trialRounds {
		j, err := c.resolving(dt)
		if err != nil {
			return 0, 0, err
		}
		if j.File.Grid.Dt < 0.8*dt { // the drives allow no more
			longest = j.File.Grid.Dt
		}
		dt = j.File.Grid.Dt
		miss, excess, err := c.try(ctx, j, fastest)
		if divergence := (*propagate.DivergenceError)(nil); errors.As(err, &divergence) {
			dt, longest = dt/2, dt/1.5
			continue
		} else if err != nil {
			return 0, 0, err
		}
		excess = max(excess, miss/c.file.StepTolerance)
		factor := min(max(math.Pow(margin/excess, 1/float64(j.Method.Order)), 0.2), 1.5, longest/dt)
		switch {
		case excess <= 1.5*margin && (factor < 1.12 || dt <= best):
			return dt, miss, nil
		case excess <= 1.5*margin:
			best, expected = dt, miss
		case best > 0:
			return best, expected, nil
		case excess > 0.8*before:
			return 0, 0, c.refuse("cannot be met: at dt = %.3g the error would be %.1e, and a shorter step no longer lowers it; raise the tolerance, or tighten those of the method", dt, miss)
		default:
			before, longest = excess, 0.95*dt
		}
		dt *= factor
	}
	if best == 0 {
		return 0, 0, c.refuse("no step down to %.3g meets it; give a dt, and check it with `keldysh converge`", dt)
	}
	return best, expected, nil
}

// resolving returns the job with the longest step up to dt that fits the file's times, and that resolves its drives.
func (c *chooser) resolving(dt float64) (*Job, error) {
	const attempts = 6
	for attempt := 1; ; attempt++ {
		j, err := c.job(fitting(dt, append(method.SampledTimes(c.file), c.end)))
		if err == nil && c.tighten(j) {
			continue
		}
		if err != nil || j.integrates() {
			return j, err
		}
		flaws, err := j.Flaws()
		if err != nil {
			return nil, err
		}
		dt = j.File.Grid.Dt
		for _, flaw := range flaws {
			if flaw.Dt > 0 {
				dt = min(dt, flaw.Dt)
			}
		}
		if from, to, crowded := seams.Find(j.File.Model, j.File.Grid).Crowded(); crowded {
			dt = min(dt, (to-from)/stencil.MaxPoints)
		}
		if dt >= j.File.Grid.Dt || attempt >= attempts {
			return j, nil
		}
	}
}

// tighten lowers the automatic tolerances of a two-time method, where their floors would be in the way. It reports whether it has.
func (c *chooser) tighten(j *Job) bool {
	before, tolerance := len(c.tighter), c.file.StepTolerance
	for key, value := range map[string]float64{"corrector_tolerance": tolerance / 10, "basis_tolerance": min(1e-11, tolerance/100)} {
		if t := j.File.Method(); tolerance < 1e-6 && j.twoTime() && t.Has(key) {
			if _, automatic := t.NumberOr(key, "auto"); automatic {
				c.tighter = append(c.tighter, fmt.Sprintf("method.%s=%.3g", key, value))
			}
		}
	}
	return len(c.tighter) > before
}

// twoTime reports whether the method is a two-time one, or inverts one.
func (j *Job) twoTime() bool {
	_, stores := j.stepper.(propagate.Historian)
	return stores || j.Method.Range.Stepped && j.File.Method().Has("basis_tolerance")
}

// fitting returns the longest step up to about dt of which all the times are multiples. A short decimal is worth a tenth more steps.
func fitting(dt float64, times []float64) float64 {
	unit := slices.Max(times)
	for _, t := range times {
		for rest := t; rest > 1e-9*slices.Max(times); {
			unit, rest = rest, math.Abs(math.Remainder(unit, rest))
		}
	}
	fewest := math.Ceil(unit / dt * (1 - 1e-9))
	for steps := fewest; steps <= 1.1*fewest && steps < fewest+1e5; steps++ {
		power := math.Pow(10, 2-math.Floor(math.Log10(unit/steps)))
		if digits := unit / steps * power; math.Abs(digits-math.Round(digits)) < 1e-10 {
			return math.Round(digits) / power
		}
	}
	return unit / fewest
}

// survey returns the first time at which the drives change about as fast as they ever do, and the largest spread of the energies.
func survey(f *runfile.File, end float64) (fastest, spread float64) {
	const samples = 4000
	system := meanfield.SystemOf(f.Model, f.Initial)
	var last []float64
	most, strongest, peak := 0.0, 0.0, 0.0
	for k := range samples + 1 {
		t := end * float64(k) / samples
		system.H.SetTime(t)
		for i, v := range system.H.Drives {
			if k > 0 && math.Abs(v-last[i]) > 1.2*most {
				most, fastest = math.Abs(v-last[i]), t
			}
			if math.Abs(v) > strongest {
				strongest, peak = math.Abs(v), t
			}
		}
		last = append(last[:0], system.H.Drives...)
	}
	for _, d := range f.Spec.Drives {
		if d.At <= end && math.Abs(d.Kick) > most {
			most, fastest = math.Abs(d.Kick), d.At
		}
	}
	for _, t := range []float64{0, peak} {
		system.SetTime(t)
		oneBody, interaction := system.QuickScales()
		spread = max(spread, oneBody+interaction)
	}
	return fastest, spread
}

// try returns the error that the whole run is expected to have, and by which factor it would miss its audit.
func (c *chooser) try(ctx context.Context, whole *Job, fastest float64) (miss, excess float64, err error) {
	grid := whole.File.Grid
	steps := min(trialSteps, grid.Steps+grid.Steps%2)
	starts, growth := []float64{0}, max(1, float64(grid.Steps)/float64(steps))
	if first := min(int(fastest/grid.Dt)-steps/3, grid.Steps-steps); first > steps/3 {
		starts = append(starts, grid.Time(first))
	}
	for _, start := range starts {
		coarse, excessHere, err := c.trial(ctx, whole, contour.Grid{Dt: grid.Dt, Steps: steps}, start)
		if err != nil {
			return 0, 0, err
		}
		fine, _, err := c.trial(ctx, whole, contour.Grid{Dt: grid.Dt / 1.5, Steps: steps * 3 / 2}, start)
		if err != nil {
			return 0, 0, err
		}
		for step := 0; step <= steps; step += 2 {
			for i, v := range coarse[step] {
				if difference := math.Abs(v - fine[step*3/2][i]); difference > miss { // a column may be NaN
					miss = difference
				}
			}
		}
		excess = max(excess, excessHere)
	}
	// A part of the residuals belongs to single steps, and does not add up.
	return growth * miss / (1 - math.Pow(1.5, -float64(whole.Method.Order))), max(1, growth/4) * excess, nil
}

// trial returns the observables of a short run under the drives from a time on, and the largest share of its tolerance that a law takes.
func (c *chooser) trial(ctx context.Context, whole *Job, grid contour.Grid, start float64) (rows [][]float64, excess float64, err error) {
	j, err := whole.with(append(whole.unsampled(), fmt.Sprint("time.dt=", grid.Dt))...)
	if err != nil {
		return nil, 0, unplaced(err)
	}
	m, err := model.New(later(j.File.Spec, start))
	if err != nil {
		return nil, 0, err
	}
	if !j.twoTime() {
		ctx = journal.With(ctx, &c.start)
	}
	names, row := output.Observables(m, propagate.Describe(j.stepper))
	keep := func(i int) bool { return names[i] != "t" && !strings.HasPrefix(names[i], "drive_") }
	_, found, err := j.repeatAudited(ctx, m, grid, func(s *propagate.Slice) { rows = append(rows, filter(row(s), keep)) })
	return rows, found.excess, err
}

// later returns a model whose drives are those of another from a time on.
func later(spec model.Spec, start float64) model.Spec {
	spec.Drives = slices.Clone(spec.Drives)
	for i, d := range spec.Drives {
		own := &spec.Drives[i]
		own.At = max(0, d.At-start)
		if d.Value != nil {
			own.Value = func(t float64) float64 { return d.Value(t + start) }
		}
		if d.Breaks == nil || start == 0 {
			continue
		}
		own.Breaks = func(from, to float64) []model.Break {
			breaks := slices.Clone(d.Breaks(from+start, to+start))
			for k, b := range breaks { // the first time that rounds to the later side
				low, high := from, to
				for middle := (low + high) / 2; low < middle && middle < high; middle = (low + high) / 2 {
					if middle+start < b.Time {
						low = middle
					} else {
						high = middle
					}
				}
				breaks[k].Time = high
			}
			return breaks
		}
	}
	return spec
}
