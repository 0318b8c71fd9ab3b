package output

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/validation"
)

// Reaudit returns the summary of a folder, with the audit taken from its tables, so that it is
// current for a run that is under way or was killed. Number and energy are also worked out
// again from observables.csv.
func Reaudit(dir string) (*Summary, error) { return ReauditWith(dir, nil) }

// ReauditWith is Reaudit under the tolerances of a new audit. If that is nil, they are the summary's.
func ReauditWith(dir string, audit *validation.Audit) (*Summary, error) {
	s, err := ReadSummary(dir)
	if err != nil || len(s.Checks) == 0 || s.Equilibrium == nil {
		return s, err
	}
	if audit == nil {
		audit = s.emptyAudit()
	}
	totals, err := s.readTotals(dir)
	if err != nil {
		return nil, err
	}
	checked, err := replay(dir, audit, totals)
	if err != nil {
		return nil, err
	}
	complete := s.Status == Done || s.Status == Violated
	if complete && (checked != s.Steps+1 || len(totals) != s.Steps+1) {
		return nil, fmt.Errorf("%s has %d rows and %s has %d, but the run made %d; `keldysh resume` rebuilds them",
			filepath.Join(dir, ObservablesFile), len(totals), ChecksFile, checked, s.Steps+1)
	}
	s.Steps = max(0, checked-1)
	s.SetAudit(audit)
	if s.Status == Done && s.Violations() != nil {
		s.Status = Violated
	}
	return s, nil
}

// emptyAudit has the summary's laws and tolerances.
func (s *Summary) emptyAudit() *validation.Audit {
	audit := &validation.Audit{Scale: cmp.Or(s.EnergyScale, 1), NotApplicable: s.NotApplicable}
	for _, name := range s.CheckNames() {
		c := s.Checks[name]
		audit.Checks = append(audit.Checks, validation.Check{Law: lawOf(name).law, Name: name, Guaranteed: c.Guaranteed, Tolerance: c.Tolerance, SumTolerance: c.SumTolerance})
	}
	return audit
}

// total is what an audit takes from a row of observables.csv.
type total struct {
	t, electrons, oneBodyEnergy float64
	number, energy              float64 // the balances
}

func (s *Summary) readTotals(dir string) (totals []total, err error) {
	names := []string{"t", "N", "energy_one_body", "energy", "work"}
	if s.Leads > 0 || s.Open {
		names = append(names, electronsIn, energyIn)
	}
	_, err = ReadCSV(filepath.Join(dir, ObservablesFile), names, func(row []float64) {
		var v [7]float64
		copy(v[:], row)
		totals = append(totals, total{t: v[0], electrons: v[1], oneBodyEnergy: v[2], number: v[1] - s.Equilibrium.N - v[5], energy: v[3] - s.Equilibrium.Energy - v[4] - v[6]})
	})
	return totals, err
}

// size takes a residual that is not a number to be infinite.
func size(residual float64) float64 {
	if math.IsNaN(residual) {
		return math.Inf(1)
	}
	return math.Abs(residual)
}

// replay enters checks.csv and the balances into an audit, and returns the rows of that file.
// In a run that is under way, either table may be ahead of the other.
func replay(dir string, audit *validation.Audit, totals []total) (int, error) {
	names, step := []string{"t"}, 0
	for _, c := range audit.Checks {
		names = append(names, c.Name)
	}
	checked, err := ReadCSV(filepath.Join(dir, ChecksFile), names, func(v []float64) {
		row := validation.Row{Time: v[0], Residuals: v[1:]}
		for i, residual := range row.Residuals {
			row.Residuals[i] = size(residual)
		}
		if len(totals) > 0 {
			now := totals[min(step, len(totals)-1)]
			row.Electrons, row.OneBodyEnergy = now.electrons, now.oneBodyEnergy
		}
		audit.Enter(row)
		step++
	})
	number, energy := slices.Index(names[1:], "number"), slices.Index(names[1:], "energy")
	for _, now := range totals {
		if number >= 0 {
			audit.Checks[number].Record(now.t, size(now.number))
		}
		if energy >= 0 {
			audit.Checks[energy].Record(now.t, size(now.energy))
		}
	}
	return checked, err
}
