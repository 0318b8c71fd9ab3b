package output

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/keldysh-go/keldysh/internal/machine"
	"github.com/keldysh-go/keldysh/internal/stencil"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// law is how a check is spoken of.
type law struct {
	name, title string
	cause       string // if a smaller dt does not help
}

var laws = []law{
	{"number", "the number of electrons", "the step conserves it to rounding, so a smaller dt is unlikely to help"},
	{"continuity", "continuity", ""},
	{"energy", "energy balance", ""},
	{"f_sum", "the f-sum rule", "it holds to rounding at any dt if the method is gauge covariant"},
	{"hermiticity", "hermiticity", "it holds to rounding at any dt that is stable"},
	{"occupations", "the range of the occupations", ""},
	{"hole_sum", "the sum rule of the hole", ""},
	{"hole_on_top", "the on-top value of the hole", ""},
	{"bound", "the bound on G", ""},
	{"memory_tail", "the memory integral, by what its window cuts off,", "the window is too short, so raise memory_time"},
}

func lawIndex(name string) int {
	return slices.IndexFunc(laws, func(l law) bool { return l.name == name })
}

func lawOf(name string) law {
	if i := lawIndex(name); i >= 0 {
		return laws[i]
	}
	return law{title: name}
}

// Departure says that a law which the method does not guarantee is off by too much to trust it.
func Departure(name string, t, limit float64) string {
	return fmt.Sprintf("%s is off by more than %g at t = %.10g; the method does not guarantee it, but has left the range in which it can be trusted", lawOf(name).title, limit, t)
}

// Violation says which law is off, when, by how much, and what to do.
func (s *Summary) Violation(name string, t, size, tolerance float64) string {
	l := lawOf(name)
	text := fmt.Sprintf("%s is off by %.2g at t = %.10g (tolerance %g)", l.title, size, t, tolerance)
	if s.Dt == 0 || lawIndex(name) < 0 { // the check of a [system] need not depend on dt
		return text
	}
	if l.cause != "" {
		return text + "; " + l.cause
	}
	// A step that is too long is not yet in the asymptotic regime, hence the cap and the margin.
	order := float64(min(max(1, s.Order), 6))
	if h := s.History; h != nil && h.MemoryTime > 0 && t > h.MemoryTime {
		text += "; the window may be too short, so raise memory_time, or else"
	} else {
		text += ";"
	}
	return fmt.Sprintf("%s try dt = %g", text, stencil.RoundStep(s.Dt*max(1e-4, math.Pow(tolerance/size/2, 1/order))))
}

// CheckNames lists the checks in the order in which they are shown.
func (s *Summary) CheckNames() []string {
	return slices.SortedFunc(maps.Keys(s.Checks), func(a, b string) int {
		return cmp.Or(cmp.Compare(uint(lawIndex(a)), uint(lawIndex(b))), cmp.Compare(a, b))
	})
}

// Violations describes the worst point of each guaranteed law that was broken.
func (s *Summary) Violations() (texts []string) {
	for _, name := range s.CheckNames() {
		if c := s.Checks[name]; c.Guaranteed && !c.Passed {
			texts = append(texts, s.Violation(name, c.At, c.Max, c.Tolerance))
		}
	}
	return texts
}

// Columns aligns rows of tab-separated text.
func Columns(rows ...string) string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	// Writing to a strings.Builder cannot fail.
	_, _ = w.Write([]byte(strings.Join(rows, "\n") + "\n"))
	_ = w.Flush()
	return b.String()
}

// Verdict is the word for the result of a check.
func Verdict(guaranteed, passed bool) string {
	switch {
	case !guaranteed:
		return "not guaranteed"
	case passed:
		return "ok"
	}
	return "VIOLATED"
}

func describeHistory(h *propagate.History) string {
	sizes := fmt.Sprintf("%s in place of %s", machine.Bytes(h.Bytes), machine.Bytes(h.DenseBytes))
	switch {
	case h.MemoryTime > 0:
		return fmt.Sprintf("a window of %.10g, %s", h.MemoryTime, sizes)
	case h.Tolerance > 0:
		return fmt.Sprintf("compressed to %g from step %d on, ranks up to %d, %s", h.Tolerance, h.From, h.Rank, sizes)
	}
	return "dense, " + machine.Bytes(h.Bytes)
}

// Headline is the summary for people, without the audit.
func (s *Summary) Headline() string {
	text := fmt.Sprintf("%s: %s, ", s.Status, s.Method)
	if s.Dt > 0 {
		text += fmt.Sprintf("%d of %d steps, t = %.10g, ", s.Steps, s.PlannedSteps, float64(s.Steps)*s.Dt)
	}
	text += fmt.Sprintf("%.3g s\n", s.Timings.Total)
	if e := s.Equilibrium; e != nil {
		text += fmt.Sprintf("initial state: energy = %.9g, N = %.9g", e.Energy, e.N)
		if e.Mu != nil {
			text += fmt.Sprintf(", mu = %.9g", *e.Mu)
		}
		if e.SwitchingTime != nil && e.Drift != nil {
			text += fmt.Sprintf(", switching time = %.4g, drift = %.1e", *e.SwitchingTime, *e.Drift)
		}
		text += "\n"
	}
	if h := s.History; h != nil {
		text += "history: " + describeHistory(h) + "\n"
	}
	for _, name := range slices.Sorted(maps.Keys(s.Values)) {
		text += fmt.Sprintf("%s = %.10g\n", name, s.Values[name])
	}
	return text
}

// String is the summary for people.
func (s *Summary) String() string {
	text := s.Headline()
	if len(s.Checks) == 0 {
		return text + "the audit is switched off\n"
	}
	rows := []string{"", "audit\tlargest residual\tat t\ttolerance\tresult"}
	for _, name := range s.CheckNames() {
		c := s.Checks[name]
		rows = append(rows, fmt.Sprintf("%s\t%.1e\t%.10g\t%g\t%s", name, c.Max, c.At, c.Tolerance, Verdict(c.Guaranteed, c.Passed)))
	}
	for _, name := range s.NotApplicable {
		rows = append(rows, name+"\t\t\t\tnot applicable")
	}
	return text + Columns(rows...)
}

// Reaudit returns the summary of a folder, with the audit taken from its tables, so that it is
// current for a run that is under way or was killed. Number and energy are also worked out
// again from observables.csv.
func Reaudit(dir string) (*Summary, error) {
	s, err := ReadSummary(dir)
	if err != nil || len(s.Checks) == 0 || s.Equilibrium == nil {
		return s, err
	}
	names := s.CheckNames()
	checks := make([]validation.Check, len(names))
	for i, name := range names {
		checks[i] = validation.Check{Name: name, Guaranteed: s.Checks[name].Guaranteed, Tolerance: s.Checks[name].Tolerance}
	}
	record := func(name string, t, residual float64) {
		if math.IsNaN(residual) {
			residual = math.Inf(1)
		}
		if i := slices.Index(names, name); i >= 0 {
			checks[i].Record(t, math.Abs(residual))
		}
	}
	checked, err := ReadCSV(filepath.Join(dir, ChecksFile), append([]string{"t"}, names...), func(v []float64) {
		for i, name := range names {
			record(name, v[0], v[i+1])
		}
	})
	if err != nil {
		return nil, err
	}
	balance := []string{"t", "N", "energy", "work"}
	if s.Leads > 0 {
		balance = append(balance, electronsIn, energyIn)
	}
	observed, err := ReadCSV(filepath.Join(dir, ObservablesFile), balance, func(row []float64) {
		var v [6]float64
		copy(v[:], row)
		record("number", v[0], v[1]-s.Equilibrium.N-v[4])
		record("energy", v[0], v[2]-s.Equilibrium.Energy-v[3]-v[5])
	})
	if err != nil {
		return nil, err
	}
	if complete := s.Status == Done || s.Status == Violated; complete && (checked != s.Steps+1 || observed != s.Steps+1) {
		return nil, fmt.Errorf("%s has %d rows and %s has %d, but the run made %d; `keldysh resume` rebuilds them",
			filepath.Join(dir, ObservablesFile), observed, ChecksFile, checked, s.Steps+1)
	}
	s.Steps = max(0, checked-1)
	if s.SetChecks(checks); s.Status == Done && s.Violations() != nil {
		s.Status = Violated
	}
	return s, nil
}
