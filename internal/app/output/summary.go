package output

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// Status is how far a run got.
type Status string

// The values of Status.
const (
	Running     Status = "running" // or killed
	Done        Status = "done"
	Violated    Status = "violated" // finished or stopped, with a guaranteed law broken
	Interrupted Status = "interrupted"
	Diverged    Status = "diverged"
	Failed      Status = "failed"
)

// Summary is summary.json.
type Summary struct {
	Status        Status             `json:"status"`
	Error         string             `json:"error,omitempty"`
	Method        string             `json:"method"`
	Order         int                `json:"order"` // of the residuals in dt
	Units         units.Names        `json:"units,omitzero"`
	Dt            float64            `json:"dt"`
	ResolvingDt   float64            `json:"resolving_dt,omitempty"` // if dt does not resolve the model's energies, one that does
	Steps         int                `json:"steps"`                  // taken
	PlannedSteps  int                `json:"planned_steps"`
	Checks        map[string]Check   `json:"checks"`
	EnergyScale   float64            `json:"energy_scale,omitempty"`   // that the tolerances of the checks are relative to
	NotApplicable []string           `json:"not_applicable,omitempty"` // checks that this kind of model does not have
	Leads         int                `json:"leads,omitempty"`
	Open          bool               `json:"open,omitempty"` // it has other reservoirs than leads
	Equilibrium   *Equilibrium       `json:"equilibrium"`
	History       *propagate.History `json:"history,omitempty"`
	Values        map[string]float64 `json:"values,omitempty"` // of a [system]
	Files         []string           `json:"files,omitempty"`  // beyond those that every run has
	Warnings      []string           `json:"warnings"`
	Version       string             `json:"version"`
	Kernel        string             `json:"kernel"`
	Threads       int                `json:"threads"`
	Ranks         int                `json:"ranks,omitempty"` // that shared the k points
	Timings       Timings            `json:"timings"`
}

// Check is the record of one law.
type Check struct {
	Max        float64  `json:"max"`
	At         float64  `json:"t"`
	Tolerance  float64  `json:"tolerance"`
	Guaranteed bool     `json:"guaranteed"`
	Passed     bool     `json:"passed"`
	Violated   *float64 `json:"first_violation,omitempty"`

	// Of a rate: its integral over time, and the tolerance of that if it is judged.
	Sum          float64 `json:"sum,omitempty"`
	SumTolerance float64 `json:"sum_tolerance,omitempty"`
}

// Equilibrium is the initial state.
type Equilibrium struct {
	Energy    float64   `json:"energy"`
	N         float64   `json:"N"`
	Mu        *float64  `json:"mu"` // nil for a ground state with a fixed number
	Densities []float64 `json:"densities"`

	// Of a state whose correlation was switched on before t = 0.
	SwitchingTime *float64 `json:"switching_time,omitempty"`
	Drift         *float64 `json:"drift,omitempty"`
}

// Timings are the seconds that the last process spent.
type Timings struct {
	Start       float64 `json:"start"` // on the initial state, or on loading a checkpoint
	Propagation float64 `json:"propagation"`
	Checkpoints float64 `json:"checkpoints"`
	Total       float64 `json:"total"`
}

// SetChecks copies the records of an audit.
func (s *Summary) SetChecks(checks []validation.Check) {
	s.Checks = map[string]Check{}
	for _, c := range checks {
		record := Check{
			Max: capped(c.Max), At: c.MaxTime, Tolerance: capped(c.Tolerance), Guaranteed: c.Guaranteed, Passed: c.Passed(),
			Sum: capped(c.Sum), SumTolerance: c.SumTolerance,
		}
		if !record.Passed {
			record.Violated = &c.Violated
		}
		s.Checks[c.Name] = record
	}
}

// SetAudit copies all that an audit has to say.
func (s *Summary) SetAudit(audit *validation.Audit) {
	s.SetChecks(audit.Checks)
	s.NotApplicable, s.EnergyScale = audit.NotApplicable, audit.Scale
}

// capped keeps a size within what JSON can hold.
func capped(size float64) float64 { return min(size, math.MaxFloat64) }

// dropNonFinite leaves out each result with a number that JSON cannot hold, so that the status and the error are still written.
func (s *Summary) dropNonFinite() {
	if !encodes(s.Equilibrium) {
		s.Equilibrium = nil
	}
	if !encodes(s.History) {
		s.History = nil
	}
	maps.DeleteFunc(s.Values, func(_ string, v float64) bool { return !encodes(v) })
	maps.DeleteFunc(s.Checks, func(_ string, c Check) bool { return !encodes(c) })
}

func encodes(v any) bool {
	_, err := json.Marshal(v)
	return err == nil
}

// Version is the version of the module, as the build recorded it.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// RequireRun returns bad input unless dir holds a run.
func RequireRun(dir string) error {
	if !HoldsRun(dir) {
		return textfile.Errorf(dir, "not a folder that holds a run: it has no %s", RunFile)
	}
	return nil
}

// ReadSummary reads summary.json.
func ReadSummary(dir string) (*Summary, error) {
	if err := RequireRun(dir); err != nil {
		return nil, err
	}
	path, s := filepath.Join(dir, SummaryFile), &Summary{}
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, s)
	}
	if err != nil {
		return nil, fmt.Errorf("%s cannot be read (%w); `keldysh resume` rebuilds it", path, err)
	}
	return s, nil
}
