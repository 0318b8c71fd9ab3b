package sweep

import (
	"bufio"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/output"
)

// Pending is the status of a point that has not started, or whose results must be rebuilt.
const Pending output.Status = "pending"

// Row is what a point has come to.
type Row struct {
	Folder string            `json:"folder"`
	Values map[string]string `json:"values"`
	Status output.Status     `json:"status"`
	Steps  int               `json:"steps"`
	// Results are the last row of the observables, or the values of a [system], as far as they
	// are finite. A point has none until it has ended, lest they be taken for those at t_max.
	Results       map[string]float64 `json:"results"`
	WorstResidual *float64           `json:"worst_residual"` // nil without results or an audit
	WorstCheck    string             `json:"worst_check,omitempty"`
	Problems      []string           `json:"problems,omitempty"` // its error, or the laws that it broke

	Wanted bool  `json:"-"` // by this command
	Err    error `json:"-"` // of this process's attempt

	columns []string // the order of Results
}

// finished reports whether another attempt would give the same.
func (r *Row) finished() bool {
	return r.Status == output.Done || r.Status == output.Violated || r.Status == output.Diverged
}

// rowOf reads a point's folder, once.
func (s *Sweep) rowOf(p *point) *Row {
	if p.row != nil {
		return p.row
	}
	r := &Row{Folder: p.name(), Values: map[string]string{}, Status: Pending, Results: map[string]float64{}, Wanted: p.wanted, Err: p.err}
	for i, key := range s.Keys {
		r.Values[key] = p.Values[i]
	}
	r.read(s.path(p.name()))
	if p.err != nil {
		if r.Problems = []string{p.err.Error()}; r.Status != output.Diverged {
			r.Status = output.Failed
		}
	}
	p.row = r
	return r
}

// read leaves the row pending if a file is missing or damaged: resuming writes it anew.
func (r *Row) read(dir string) {
	s, err := output.ReadSummary(dir)
	if err != nil {
		return
	}
	ended := s.Status == output.Done || s.Status == output.Violated
	if ended && !r.readResults(dir, s) {
		return
	}
	r.Status, r.Steps, r.Problems = s.Status, s.Steps, s.Violations()
	if s.Error != "" {
		r.Problems = []string{s.Error}
	}
	if !ended { // the audit of the steps before a divergence may look flawless
		return
	}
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
	path := filepath.Join(dir, output.ObservablesFile)
	names, err := header(path)
	if err != nil {
		return false
	}
	last := make([]float64, len(names))
	if rows, err := output.ReadCSV(path, names, func(values []float64) { copy(last, values) }); err != nil || rows != s.Steps+1 {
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

func header(path string) ([]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	line, err := bufio.NewReader(file).ReadString('\n')
	return strings.Split(strings.TrimSpace(line), ","), errors.Join(err, file.Close())
}
