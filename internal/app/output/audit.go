package output

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/propagate"
)

// law is how a check is spoken of.
type law struct {
	law         propagate.Laws
	name, title string
	cause       string // if a smaller dt does not help
}

var laws = []law{
	{propagate.Number, "number", "the number of electrons", "the step conserves it to rounding, so a smaller dt is unlikely to help"},
	{propagate.Continuity, "continuity", "continuity", ""},
	{propagate.Energy, "energy", "energy balance", ""},
	{propagate.FSum, "f_sum", "the f-sum rule", "it holds to rounding at any dt if the method is gauge covariant"},
	{propagate.Hermiticity, "hermiticity", "hermiticity", "it holds to rounding at any dt that is stable"},
	{propagate.Occupations, "occupations", "the range of the occupations", ""},
	{propagate.HoleSum, "hole_sum", "the sum rule of the hole", ""},
	{propagate.HoleOnTop, "hole_on_top", "the on-top value of the hole", ""},
	{propagate.Bound, "bound", "the bound on G", ""},
	{propagate.MemoryTail, "memory_tail", "the memory integral, by what its window cuts off,", "the window is too short, so raise memory_time"},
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
	return fmt.Sprintf("%s is off by more than %.3g at t = %.10g; the method does not guarantee it, but has left the range in which it can be trusted", lawOf(name).title, limit, t)
}

// Unaudited says that a guaranteed law is badly broken in a run without the audit.
func Unaudited(name string, t, limit float64) string {
	return fmt.Sprintf("%s is off by more than %.3g at t = %.10g; with checks.enabled = true, the audit names a dt that mends it", lawOf(name).title, limit, t)
}

// Violation says which law is off, when, by how much, and what to do.
func (s *Summary) Violation(name string, t, size, tolerance float64) string {
	text := fmt.Sprintf("%s is off by %.2g at t = %.10g (tolerance %.3g)", lawOf(name).title, size, t, tolerance)
	return s.withAdvice(text, name, t, size/tolerance)
}

// Drift says what a law's residuals have added up to by a time, and what to do. The advice expects the sum to keep growing to the run's end.
func (s *Summary) Drift(name string, t, sum, tolerance float64) string {
	text := fmt.Sprintf("%s is off by %.2g in its sum up to t = %.10g (tolerance %.3g)", lawOf(name).title, sum, t, tolerance)
	return s.withAdvice(text, name, t, sum/tolerance*max(1, float64(s.PlannedSteps)*s.Dt/t))
}

// withAdvice adds the cure for a residual that is excess times its tolerance.
func (s *Summary) withAdvice(text, name string, t, excess float64) string {
	l := lawOf(name)
	if s.Dt == 0 || lawIndex(name) < 0 { // the check of a [system] need not depend on dt
		return text
	}
	if l.cause != "" && (name != "number" || s.Leads == 0 && !s.Open) { // what leads bring is an integral over the steps
		return text + "; " + l.cause
	}
	// A step that is too long is not yet in the asymptotic regime, hence the cap and the margin.
	order := float64(min(max(1, s.Order), 6))
	if h := s.History; h != nil && h.MemoryTime > 0 && t > h.MemoryTime {
		text += "; the window may be too short, so raise memory_time, or else"
	} else {
		text += ";"
	}
	dt := stencil.RoundStep(s.Dt * max(1e-4, math.Pow(0.5/excess, 1/order)))
	return fmt.Sprintf("%s try dt = %g", text, min(dt, cmp.Or(s.ResolvingDt, dt)))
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
		c := s.Checks[name]
		switch {
		case !c.Guaranteed || c.Passed:
		case c.SumTolerance > 0 && c.Sum/c.SumTolerance > c.Max/c.Tolerance:
			texts = append(texts, s.Drift(name, float64(s.Steps)*s.Dt, c.Sum, c.SumTolerance))
		default:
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
	case h.DroppedBefore > 0:
		return fmt.Sprintf("compressed to %g, ranks up to %d, and dropped before t = %.10g, %s", h.Tolerance, h.Rank, h.DroppedBefore, sizes)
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
	for _, line := range s.AuditLines() {
		rows = append(rows, strings.Join([]string{line.Name, line.Max, line.At, line.Tolerance, line.Verdict}, "\t"))
	}
	return text + Columns(rows...)
}

// AuditLine is a row of the table of the audit.
type AuditLine struct {
	Name, Max, At, Tolerance, Verdict string
	Violated                          bool
}

// AuditLines has a line for each law, and another for its sum where that is judged.
func (s *Summary) AuditLines() (lines []AuditLine) {
	add := func(name string, size, t, tolerance float64, guaranteed bool) {
		passed := size <= tolerance
		lines = append(lines, AuditLine{
			name, fmt.Sprintf("%.1e", size), fmt.Sprintf("%.10g", t), fmt.Sprintf("%.3g", tolerance), Verdict(guaranteed, passed), guaranteed && !passed,
		})
	}
	for _, name := range s.CheckNames() {
		c := s.Checks[name]
		add(name, c.Max, c.At, c.Tolerance, c.Guaranteed)
		if c.SumTolerance > 0 {
			add(name+", summed", c.Sum, float64(s.Steps)*s.Dt, c.SumTolerance, c.Guaranteed)
		}
	}
	for _, name := range s.NotApplicable {
		lines = append(lines, AuditLine{Name: name, Verdict: "not applicable"})
	}
	return lines
}
