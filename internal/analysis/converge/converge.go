// Package converge finds the step that meets a tolerance, by halving and doubling that of a run file.
//
// The error bar of an observable holds at all times of a run. It is the sum of the largest difference from the finest
// run, of what further halvings would change in that, of what tighter settings change in it, and of rounding.
package converge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/propagate"
)

// Table is the observables of a run.
type Table struct {
	Names    []string
	Rows     [][]float64 // at every Stride-th step
	Blurred  []int       // the observables whose first steps are off, however short those are
	Order    int         // that the method has under these drives
	Power    float64     // the time grows as this power of the steps
	Tighter  []string    // assignments that tighten the other tolerances; nil if there are none, or no tighter ones
	Warnings []string

	Violation string  // of a law that the method guarantees; empty if the run passed its audit
	Excess    float64 // the factor by which that misses its tolerance
	Escapes   []Escape
}

// Escape is a feature of a drive that the grid does not resolve, so that several runs may miss it alike.
type Escape struct {
	Message string
	Phase   float64 // that it may cost
	Dt      float64 // that resolves it, or 0
}

// Subject is a run file.
type Subject struct {
	Method    string
	Grid      contour.Grid
	Landmark  int     // a step that is recommended divides this number of steps
	Settled   float64 // the time from which the errors of blurred observables count
	Mesh      []int   // the k points that are to be refined, or nil
	MeshPower float64 // the time grows as this power of their number
	// Run applies assignments on top of the file. A run that is refused gives a *textfile.Error.
	Run func(ctx context.Context, grid contour.Grid, assignments []string) (*Table, error)
}

// Options are a user's choices.
type Options struct {
	Tolerance float64
	// Budget is the time after which no run should end. 0 is the larger of defaultBudget and budgetInRuns times the first run.
	Budget    time.Duration
	FixedMesh bool
	Progress  func(Attempt) // after each run; may be nil
}

const (
	defaultBudget = 5 * time.Minute
	budgetInRuns  = 200

	maxDoublings   = 3
	minSteps       = 2 * propagate.LeadIn // of a run with a doubled step
	maxDivergences = 10
)

// search is the state of Find.
type search struct {
	Subject
	Options
	ladder
	settings []string
	attempts []Attempt
	spent    float64 // seconds
}

// limit is why the step cannot be halved again.
type limit struct{ error }

func limitf(format string, args ...any) error { return limit{fmt.Errorf(format, args...)} }

// Find returns an error only if it has no two runs to compare. Otherwise the report says how far it got.
func Find(ctx context.Context, subject Subject, o Options) (*Report, error) {
	s := &search{Subject: subject, Options: o, ladder: ladder{from: subject.Settled}}
	if err := s.begin(ctx); err != nil {
		return nil, err
	}
	reason := s.refine(ctx)
	if !errors.As(reason, &limit{}) && reason != nil {
		return nil, reason
	}
	if ctx.Err() != nil {
		reason = errors.New("the search was interrupted")
	}
	for len(s.rungs) > 1 && s.meets(0) && s.coarsen(ctx) {
	}
	if len(s.rungs) < 2 {
		return nil, fmt.Errorf("no error can be estimated from one run: %w", reason)
	}
	r := s.report(reason)
	if i, _ := s.choose(); slices.ContainsFunc(s.Mesh, func(length int) bool { return length > 1 }) && r.Objection == "" && ctx.Err() == nil {
		budget := max(meshBudget.Seconds(), meshInSteps*s.spent)
		if o.Budget > 0 {
			budget = o.Budget.Seconds() - s.spent
		}
		s.refineMesh(ctx, r, s.rungs[i], budget)
	}
	return r, nil
}

func (s *search) grid(level int) contour.Grid {
	return contour.Grid{Dt: math.Ldexp(s.Grid.Dt, -level), Steps: int(math.Ldexp(float64(s.Grid.Steps), level))}
}

// run is an attempt that counts among those of the step.
func (s *search) run(ctx context.Context, level int, settings []string) (*rung, error) {
	r, err := s.attempt(ctx, level, settings)
	s.attempts = append(s.attempts, r.describe(settings, err))
	return r, err
}

func (s *search) attempt(ctx context.Context, level int, settings []string) (*rung, error) {
	begun, r := time.Now(), &rung{level: level, grid: s.grid(level)}
	var err error
	r.Table, err = s.Run(ctx, r.grid, settings)
	r.seconds = time.Since(begun).Seconds()
	s.spent += r.seconds
	if s.Progress != nil {
		s.Progress(r.describe(settings, err))
	}
	return r, err
}

func (r *rung) describe(settings []string, err error) Attempt {
	a := Attempt{Dt: r.grid.Dt, Steps: r.grid.Steps, Settings: settings, Seconds: r.seconds}
	if err != nil {
		a.Failure = err.Error()
	}
	return a
}

// begin halves the step until a run gets to its end.
func (s *search) begin(ctx context.Context) error {
	var ends []float64
	for level := 0; ; level++ {
		r, err := s.run(ctx, level, nil)
		if err == nil {
			s.rungs = []*rung{r}
			if s.Budget == 0 {
				s.Budget = max(defaultBudget, time.Duration(budgetInRuns*r.seconds*float64(time.Second)))
			}
			return nil
		}
		divergence := (*propagate.DivergenceError)(nil)
		if !errors.As(err, &divergence) {
			return err
		}
		ends = append(ends, divergence.Time)
		if divergence.Dt > 0 && divergence.Dt < r.grid.Dt/5 { // the step is known to be far too long
			ends = nil
		}
		if last := ends[max(0, len(ends)-3):]; len(last) == 3 && slices.Min(last) > 0.9*slices.Max(last) || level == maxDivergences {
			return fmt.Errorf("the run diverges at t = %.4g even with dt = %g, so the step is not the cause: %s", divergence.Time, r.grid.Dt, divergence.Cause)
		}
	}
}

// coarsen adds a run with twice the longest step, if that works.
func (s *search) coarsen(ctx context.Context) bool {
	level := s.rungs[0].level - 1
	failed := slices.ContainsFunc(s.attempts, func(a Attempt) bool { return a.Failure != "" && a.Dt == s.grid(level).Dt })
	if failed || level < -maxDoublings || s.grid(level).Steps < minSteps || ctx.Err() != nil {
		return false
	}
	r, err := s.run(ctx, level, s.settings)
	if err == nil {
		s.rungs = slices.Insert(s.rungs, 0, r)
	}
	return err == nil
}

// usable reports whether a rung's grid has the end of the run, and all other times that the file names.
func (s *search) usable(i int) bool {
	level := s.rungs[i].level
	return level >= 0 || s.Landmark%(1<<-level) == 0
}

// objection says why the agreement of a rung with others proves nothing, and about how many halvings
// would mend that. It is empty for a sound run.
func (s *search) objection(r *rung) (text string, halvings float64) {
	for _, e := range r.Escapes {
		if e.Phase > s.Tolerance/10 {
			text = fmt.Sprintf("the run with dt = %g does not resolve a drive: %s", r.grid.Dt, e.Message)
			if e.Dt > 0 {
				halvings = max(halvings, min(math.Log2(r.grid.Dt/e.Dt), math.Log2(e.Phase/s.Tolerance)))
			}
		}
	}
	if r.Violation != "" {
		text = cmp.Or(text, fmt.Sprintf("the run with dt = %g fails its audit: %s", r.grid.Dt, r.Violation))
		halvings = max(halvings, math.Log2(min(r.Excess, 1e9))/float64(max(1, r.Order)))
	}
	return text, halvings
}

// meets reports whether a rung, and every finer one, is sound and within the tolerance.
func (s *search) meets(i int) bool {
	for k := i; k < len(s.rungs); k++ {
		objection, _ := s.objection(s.rungs[k])
		if objection != "" || !(floats.Max(s.bars(k)) <= s.Tolerance) {
			return false
		}
	}
	return s.usable(i)
}

// refine goes on until the run before the finest meets the tolerance, so that its error is measured.
func (s *search) refine(ctx context.Context) error {
	s.coarsen(ctx)
	for {
		var reason error
		for reason == nil && (len(s.rungs) < 3 || s.finest().level < 1 || !s.meets(len(s.rungs)-2)) {
			reason = s.halve(ctx)
		}
		for reason != nil && len(s.rungs) < 3 && s.coarsen(ctx) {
		}
		if s.floor != nil || s.finest().Tighter == nil || len(s.rungs) < 2 || reason != nil && !errors.As(reason, &limit{}) {
			return reason
		}
		if again, err := s.tighten(ctx); err != nil || reason != nil && !again {
			return errors.Join(reason, err)
		}
	}
}

// halve adds a run with half the shortest step.
func (s *search) halve(ctx context.Context) error {
	if err := s.worthHalving(); err != nil {
		return err
	}
	r, err := s.run(ctx, s.finest().level+1, s.settings)
	if err != nil {
		return stop(err, "the run with dt = %g", r.grid.Dt)
	}
	if r.level > 1 && s.floor != nil && floats.Max(s.floor) > s.Tolerance/100 && r.Tighter != nil {
		s.floor = nil // it belongs to the finest run, and matters
	}
	s.rungs = append(s.rungs, r)
	return nil
}

// stop turns a failure that the earlier runs outlive into a limit.
func stop(err error, format string, args ...any) error {
	refusal, divergence := (*textfile.Error)(nil), (*propagate.DivergenceError)(nil)
	if errors.As(err, &refusal) || errors.As(err, &divergence) || errors.Is(err, context.Canceled) {
		return limitf("%s failed: %s", fmt.Sprintf(format, args...), err.Error())
	}
	return err
}

// worthHalving returns the limit that lies ahead, if any.
func (s *search) worthHalving() error {
	n, finest, halvings := len(s.rungs), s.finest(), 1.0
	objection, mending := s.objection(finest)
	if n >= 4 && finest.Violation != "" && finest.Excess > slowestFall*s.rungs[n-3].Excess && finest.Escapes == nil {
		return limitf("halving dt does not mend that")
	}
	if n >= 4 && objection == "" {
		last, before, earlier := floats.Max(s.change(n-2)), floats.Max(s.change(n-3)), floats.Max(s.change(n-4))
		fall := min(last/before, before/earlier)
		if noise := floats.Max(finest.rounding()); last < above*noise || fall > slowestFall && last < 1e-7 {
			return limitf("halving dt no longer helps at %.1e: that is the level of rounding, or of the method's own iterations", max(last, noise))
		}
		// At the better of the last two orders, and at least the first.
		halvings = max(1, math.Ceil(math.Log(s.Tolerance/last)/math.Log(min(fall, 0.5))))
		if !(last < 1e-2) { // the order may be yet to come
			halvings = 1
		}
	}
	if n >= 4 {
		halvings = max(halvings, math.Ceil(mending))
	}
	seconds := finest.seconds * math.Exp2(finest.Power*halvings)
	if finest.Tighter != nil {
		seconds *= 2
	}
	seconds += s.spent
	if seconds > s.Budget.Seconds() && (n >= 3 || s.rungs[0].level < 0) {
		return limitf("going on would take about %.2g s, and --max-wall allows %.0f s", seconds, s.Budget.Seconds())
	}
	return nil
}

// tighten measures the floor of the other tolerances. If that is in the way, it takes the tighter ones and begins again.
func (s *search) tighten(ctx context.Context) (again bool, err error) {
	finest := s.finest()
	settings := merge(s.settings, finest.Tighter)
	tight, err := s.run(ctx, finest.level, settings)
	if err != nil {
		return false, stop(err, "the run with tighter tolerances")
	}
	s.floor = distance(finest, tight, s.from)
	if floats.Max(s.floor) <= s.Tolerance/2 {
		return false, nil
	}
	before := s.ladder
	s.ladder, s.settings, settings = ladder{rungs: []*rung{tight}, from: s.from}, settings, s.settings
	if !s.coarsen(ctx) {
		s.ladder, s.settings = before, settings
		return false, limitf("the other tolerances leave an error of %.1e, and tighter ones fail", floats.Max(s.floor))
	}
	s.coarsen(ctx)
	return true, nil
}

// merge lets the newer of two assignments to a key hold.
func merge(old, newer []string) []string {
	key := func(assignment string) string { return strings.SplitN(assignment, "=", 2)[0] }
	kept := slices.DeleteFunc(slices.Clone(old), func(a string) bool {
		return slices.ContainsFunc(newer, func(b string) bool { return key(a) == key(b) })
	})
	return append(kept, newer...)
}
