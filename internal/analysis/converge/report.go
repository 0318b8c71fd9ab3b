package converge

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// Attempt is one run.
type Attempt struct {
	Dt       float64  `json:"dt"`
	Steps    int      `json:"steps"`
	Settings []string `json:"settings,omitempty"`
	Seconds  float64  `json:"seconds"`
	Error    *float64 `json:"error,omitempty"` // the largest bar, if the run is one of those that count
	Failure  string   `json:"failure,omitempty"`
}

func (a Attempt) String() string {
	text := fmt.Sprintf("dt = %g, %d steps", a.Dt, a.Steps)
	if last := len(a.Settings) - 1; last >= 0 && strings.HasPrefix(a.Settings[last], "model.") {
		text += ", " + a.Settings[last]
	} else if a.Settings != nil {
		text += ", tighter tolerances"
	}
	if a.Failure != "" {
		return text + ": " + a.Failure
	}
	return fmt.Sprintf("%s: %.1f s", text, a.Seconds)
}

// Observable is a column of observables.csv.
type Observable struct {
	Value float64  `json:"value"` // at the report's time
	Error float64  `json:"error"` // at any time
	Order *float64 `json:"order"` // nil if the step error is lost in rounding or in the other tolerances

	// EarlyError is the error of a current from a wide band before it has settled. Its Error holds from then on.
	EarlyError float64 `json:"early_error,omitempty"`
	// MeshError is the largest difference from the finest k mesh that was tried. It comes on top of Error.
	MeshError *float64 `json:"mesh_error,omitempty"`
}

// Report is about the longest step that meets the tolerance, or else about the best one.
type Report struct {
	Method    string   `json:"method"`
	Tolerance float64  `json:"tolerance"`
	Converged bool     `json:"converged"`
	Reason    string   `json:"reason,omitempty"`    // why not
	Objection string   `json:"objection,omitempty"` // why not even the error bars can be trusted
	Dt        float64  `json:"dt"`
	Settings  []string `json:"settings"` // for --set, with that step

	Error       float64               `json:"error"` // the largest
	Order       *float64              `json:"order"`
	NeededDt    float64               `json:"needed_dt,omitempty"` // by extrapolation, if the search stopped short
	Settled     float64               `json:"settled_t,omitempty"` // see EarlyError
	Time        float64               `json:"t"`
	Observables map[string]Observable `json:"observables"`

	Mesh *Mesh `json:"mesh,omitempty"`

	Runs     []Attempt `json:"runs"`
	Warnings []string  `json:"warnings"`

	names []string
}

// choose returns the coarsest rung that meets the tolerance, or else the finest.
func (s *search) choose() (i int, converged bool) {
	for i := range s.rungs {
		if s.meets(i) {
			return i, true
		}
	}
	return len(s.rungs) - 1, false
}

func (s *search) report(reason error) *Report {
	i, converged := s.choose()
	chosen, bars := s.rungs[i], s.bars(i)
	last := len(chosen.Rows) - 1
	r := &Report{
		Method: s.Method, Tolerance: s.Tolerance, Converged: converged, Dt: chosen.grid.Dt, Settings: append([]string{fmt.Sprint("time.dt=", chosen.grid.Dt)}, s.settings...),
		Error: floats.Max(bars), Order: s.order(i, floats.Max), Settled: s.Settled, Time: chosen.grid.Time(last * Stride(chosen.grid)),
		Observables: map[string]Observable{}, Runs: s.attempts, Warnings: append([]string{}, chosen.Warnings...),
	}
	for c, name := range chosen.Names {
		if value := chosen.Rows[last][c]; !math.IsNaN(value) {
			r.names, r.Observables[name] = append(r.names, name), Observable{Value: value, Error: bars[c], Order: s.order(i, func(v []float64) float64 { return v[c] })}
		}
	}
	whole := (&ladder{rungs: s.rungs, floor: s.floor}).bars(i)
	for _, c := range chosen.Blurred {
		if name := chosen.Names[c]; whole[c] > max(bars[c], s.Tolerance) {
			o := r.Observables[name]
			o.EarlyError = whole[c]
			r.Observables[name] = o
			r.Warnings = append(r.Warnings, fmt.Sprintf(
				"the error bar of %s holds from t = %.10g on; before, the wide band blurs it by up to %.1e, and a shorter step does little but end that sooner", name, s.Settled, whole[c]))
		}
	}
	for k, rung := range s.rungs {
		if at := slices.IndexFunc(r.Runs, func(a Attempt) bool { return a.Dt == rung.grid.Dt && slices.Equal(a.Settings, s.settings) }); at >= 0 {
			r.Runs[at].Error = new(floats.Max(s.bars(k)))
		}
	}
	if s.floor == nil && s.finest().Tighter != nil {
		r.Warnings = append(r.Warnings, "the error bars leave out the method's other tolerances, which could not be varied")
	}
	r.Objection, _ = s.objection(chosen)
	switch {
	case r.Objection != "":
		r.Reason = fmt.Sprintf("%s; %v", r.Objection, reason)
	case converged && chosen == s.finest():
		r.Warnings = append(r.Warnings, fmt.Sprintf("the error bars are extrapolated from longer steps: %v", reason))
	case !converged:
		r.Reason = fmt.Sprint(reason)
		if r.Order != nil && *r.Order > 0.5 && s.Tolerance > above*floats.Max(chosen.rounding()) {
			r.NeededDt = stencil.RoundStep(r.Dt * math.Pow(s.Tolerance/r.Error, 1 / *r.Order))
		}
	}
	return r
}

func describe(order *float64) string {
	if order == nil {
		return "-"
	}
	return fmt.Sprintf("%.1f", *order)
}

func (r *Report) String() string {
	if r.Mesh == nil {
		return r.describeStep()
	}
	return r.describeStep() + r.Mesh.String()
}

func (r *Report) describeStep() string {
	runs := []string{"dt\tsteps\tlargest error"}
	for _, a := range slices.SortedStableFunc(slices.Values(r.Runs), func(a, b Attempt) int { return a.Steps - b.Steps }) {
		if a.Error != nil {
			runs = append(runs, fmt.Sprintf("%g\t%d\t%.1e", a.Dt, a.Steps, *a.Error))
		} else if a.Failure != "" {
			runs = append(runs, fmt.Sprintf("%g\t%d\tfailed", a.Dt, a.Steps))
		}
	}
	rows := []string{"", fmt.Sprintf("observable\tat t = %.10g\terror bar\torder", r.Time)}
	for _, name := range r.names {
		o := r.Observables[name]
		rows = append(rows, fmt.Sprintf("%s\t%.12g\t%.1e\t%s", name, o.Value, o.Error, describe(o.Order)))
		if r.Mesh != nil {
			rows[len(rows)-1] += "\t" + describeError(o.MeshError)
		}
	}
	if r.Mesh != nil {
		rows[1] += "\terror of the mesh"
	}
	text := r.Method + "\n" + output.Columns(runs...) + output.Columns(rows...)
	if r.Objection != "" {
		return text + fmt.Sprintf("\nneither these values nor their error bars can be trusted: %s\n", r.Objection)
	}
	text += fmt.Sprintf("\nthe error bars are those of dt = %g, and hold at all its times\n", r.Dt)
	if r.Order == nil {
		text += "no order observed: the step error is at the level of rounding, or of the other tolerances\n"
	} else {
		text += fmt.Sprintf("observed order in dt: %s\n", describe(r.Order))
	}
	if r.Converged {
		return text + fmt.Sprintf("dt = %g meets the tolerance %g; run with\n  --set %s\n", r.Dt, r.Tolerance, strings.Join(r.Settings, " --set "))
	}
	text += fmt.Sprintf("dt = %g leaves an error of %.1e, above the tolerance %g", r.Dt, r.Error, r.Tolerance)
	if r.NeededDt > 0 {
		text += fmt.Sprintf("; at this order it takes dt = %g", r.NeededDt)
	}
	return text + "\n"
}
