package sweep

import (
	"maps"
	"math"
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/internal/app/followup"
	"github.com/keldysh-go/keldysh/internal/app/output"
)

// Pending is the status of a point that has not started, or whose results must be rebuilt.
const Pending output.Status = "pending"

// Row is what a point has come to.
type Row struct {
	Folder string            `json:"folder"`
	Values map[string]string `json:"values"`
	Status output.Status     `json:"status"`
	Steps  int               `json:"steps"`
	// Results are the last row of the observables, or the values of a [system], and those of its analyses, as far as they
	// are finite. A point has none until it has ended, lest they be taken for those at t_max.
	Results       map[string]float64 `json:"results"`
	WorstResidual *float64           `json:"worst_residual"` // nil without results or an audit
	WorstCheck    string             `json:"worst_check,omitempty"`
	Problems      []string           `json:"problems,omitempty"` // its error, or the laws that it broke
	Warnings      []string           `json:"warnings,omitempty"` // of a steady state, which has no folder to hold them

	Label  string `json:"-"` // of such a point, for messages
	Wanted bool   `json:"-"` // by this command
	Err    error  `json:"-"` // of this process's attempt

	columns     []string // the order of Results
	observables int      // the number of the first of those, which are of the run itself
	refusal     error    // why the folder cannot stand for the point
}

// finished reports whether another attempt would give the same.
func (r *Row) finished() bool {
	return r.Status == output.Done || r.Status == output.Violated || r.Status == output.Diverged
}

func (s *Sweep) newRow(p *point) *Row {
	r := &Row{Folder: p.name(), Values: map[string]string{}, Status: Pending, Results: map[string]float64{}, Wanted: p.wanted, Err: p.err}
	for i, key := range s.Keys {
		r.Values[key] = p.Values[i]
	}
	return r
}

// add appends the results of commands. One with the name of an observable is told from that by its ending.
func (r *Row) add(results *followup.Results) {
	for _, name := range results.Names {
		column := name
		if at := slices.Index(r.columns, name); at >= 0 && at < r.observables {
			column += "_result"
		}
		if !slices.Contains(r.columns, column) {
			r.columns = append(r.columns, column)
		}
		r.Results[column] = results.Values[name]
	}
}

// rowOf reads a point's folder, once.
func (s *Sweep) rowOf(p *point) *Row {
	if p.row != nil {
		return p.row
	}
	r := s.newRow(p)
	dir, err := s.folderOf(p)
	r.refusal = err
	if err == nil && exists(dir) {
		r.refusal = s.mismatch(p, dir)
		r.read(dir)
	}
	if p.err != nil {
		r.Problems = []string{p.err.Error()}
		if r.Status != output.Diverged {
			r.Status = output.Failed
		}
	}
	p.row = r
	return r
}

// read leaves the row pending if a file is missing, damaged or changed: resuming writes it anew.
func (r *Row) read(dir string) {
	if note := output.Altered(dir, output.SummaryFile); note != nil {
		r.Problems = []string{note.Error()}
		return
	}
	s, err := output.ReadSummary(output.Newest(dir))
	if err != nil {
		return
	}
	ended := s.Status == output.Done || s.Status == output.Violated
	if ended && (output.AwaitsReplacement(dir) || !r.readResults(dir, s)) {
		return
	}
	r.Status, r.Steps, r.Problems = s.Status, s.Steps, s.Violations()
	if s.Error != "" {
		r.Problems = []string{s.Error}
	}
	if !ended { // the audit of the steps before a divergence may look flawless
		return
	}
	r.observables = len(r.columns)
	r.add(followup.Read(dir))
	for _, name := range slices.Sorted(maps.Keys(s.Checks)) {
		if c := s.Checks[name]; r.WorstResidual == nil || c.Max > *r.WorstResidual {
			r.WorstResidual, r.WorstCheck = &c.Max, name
		}
	}
}

func (r *Row) readResults(dir string, s *output.Summary) (whole bool) {
	if slices.ContainsFunc(s.Files, func(name string) bool { return !exists(filepath.Join(dir, name)) }) {
		return false
	}
	if s.Equilibrium == nil { // a [system]
		maps.Copy(r.Results, s.Values)
		r.columns = slices.Sorted(maps.Keys(s.Values))
		return true
	}
	names, last := lastObservables(dir, s)
	if names == nil {
		r.Problems = []string{output.ObservablesFile + " is missing, or not as the run wrote it; running the point again rebuilds it"}
		return false
	}
	for i, v := range last {
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			r.Results[names[i]] = v
		}
	}
	r.columns = names
	return true
}
