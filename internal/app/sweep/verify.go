package sweep

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// shortIdentity is how the index names the physics of a run.
func shortIdentity(identity []byte) string { return fmt.Sprintf("%.8x", sha256.Sum256(identity)) }

// notePhysics enters a job as the point's, and the run in its folder, which the job continues.
func (p *point) notePhysics(j *job.Job, dir string) {
	p.Identities = []string{shortIdentity(j.File.Identity())}
	if stored, err := output.StoredInput(dir); err == nil {
		p.Identities = slices.Compact(append(p.Identities, shortIdentity(stored.Identity)))
	}
}

// mismatch returns bad input if a point's folder holds a run with other values than the index lists.
func (s *Sweep) mismatch(p *point, dir string) error {
	const advice = "put the right folder back, or move this one away and give the run file and --vary again"
	dir = output.Newest(dir)
	lacking, err := job.Lacks(dir, s.assignments(p))
	if err != nil {
		return err
	}
	if lacking != "" {
		return textfile.Errorf(dir, "is listed under %s, but was not run with %s; %s", s.label(p), textfile.Clip(lacking), advice)
	}
	stored, err := output.StoredInput(dir)
	if err == nil && p.Identities != nil && !slices.Contains(p.Identities, shortIdentity(stored.Identity)) {
		return textfile.Errorf(dir, "holds another run than the sweep's at %s; %s", s.label(p), advice)
	}
	return nil
}

// lastObservables returns the names and the last row of a finished run's table, or nothing unless
// the table is as the run wrote it.
func lastObservables(dir string, s *output.Summary) (names []string, last []float64) {
	known, altered := output.Verify(dir, output.ObservablesFile)
	path := filepath.Join(dir, output.ObservablesFile)
	names, err := output.ReadHeader(path)
	if altered || err != nil || len(names) == 0 {
		return nil, nil
	}
	last, ordered := make([]float64, len(names)), true
	rows, err := output.ReadCSV(path, names, func(values []float64) {
		ordered = ordered && values[0] >= last[0]
		copy(last, values)
	})
	if err != nil || rows != s.Steps+1 || !ordered || !known && !agreesWithCheckpoint(dir, names, rows, last) {
		return nil, nil
	}
	return names, last
}

// agreesWithCheckpoint vouches for a table that its folder has no record of. If the checkpoints are
// gone too, the table must at least have the exact form that a run gives it.
func agreesWithCheckpoint(dir string, names []string, rows int, last []float64) bool {
	end, err := job.ReadEnd(dir)
	if err != nil || !slices.Equal(names, end.Names) {
		return false
	}
	if end.Rows != rows {
		return output.IsPristine(filepath.Join(dir, output.ObservablesFile))
	}
	return slices.EqualFunc(last[1:], end.Values[1:], func(a, b float64) bool { return formatNumber(a+0) == formatNumber(b+0) })
}
