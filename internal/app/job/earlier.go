package job

import (
	"cmp"
	"fmt"
	"path/filepath"

	"github.com/keldysh-go/keldysh/internal/app/output"
)

// earlier is the results that a resumed run finds in its folder. If checkpoints were lost, they reach
// further than the run, and stay in place until it has caught up with them.
type earlier struct {
	rows    int
	summary *output.Summary // nil if there is none that can be read
}

// readEarlier takes what it can: either file may be damaged or behind.
func readEarlier(dir string) (e earlier) {
	e.rows, _ = output.ReadCSV(filepath.Join(dir, output.ObservablesFile), nil, func([]float64) {})
	e.summary, _ = output.ReadSummary(dir)
	if hasStarted(e.summary) {
		e.rows = max(e.rows, e.summary.Steps+1)
	}
	return e
}

// savedRows is the number of rows that had a checkpoint for certain.
func (e earlier) savedRows() int {
	if !hasStarted(e.summary) {
		return 0
	}
	switch e.summary.Status {
	case output.Done, output.Violated, output.Interrupted:
		return e.summary.Steps + 1
	default:
		return 0
	}
}

// warnOfLoss says why the run goes back, if it does.
func (x *execution) warnOfLoss() {
	fallback := "starting over"
	if !x.store.Empty() {
		fallback = fmt.Sprintf("continuing from the last sound checkpoint, at t = %.10g", x.File.Grid.Time(x.tables.Entries-1))
	}
	for _, damage := range x.store.Damage() {
		x.warn(fmt.Sprintf("%v; %s", damage, fallback))
	}
	killed := x.earlier.summary == nil || x.earlier.summary.Status == output.Running
	lost := x.tables.Entries < x.earlier.savedRows() && x.earlier.rows > 1 || killed && x.store.Empty() && x.earlier.rows > 1
	if lost && x.store.Damage() == nil {
		x.warn(fmt.Sprintf("the run had reached t = %.10g, but %s has no checkpoint of that; %s",
			x.File.Grid.Time(x.earlier.rows-1), x.folder.Path(output.CheckpointDir), fallback))
	}
}

// publishTables gives the tables their names, once they have as many rows as the earlier ones.
func (x *execution) publishTables() (err error) {
	if x.published || x.tables.Entries < min(x.earlier.rows, x.File.Grid.Steps+1) {
		return nil
	}
	x.published = true
	for _, l := range x.ledgers {
		err = cmp.Or(err, l.Publish())
	}
	return err
}

// keepsSummary reports whether summary.json describes earlier tables that are still in place.
func (x *execution) keepsSummary() bool { return !x.published && x.earlier.savedRows() > 0 }
