package output

import (
	"errors"

	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// Tables is the observer that writes observables.csv and checks.csv.
type Tables struct {
	Ledger
	Densities []float64 // at t = 0
	// Watch, if not nil, sees the observables of every row, also of one from a checkpoint, once the audit has.
	Watch func(row []float64)

	columns []column
	stored  int               // the number of those that are not derived
	own     int               // the number of the last ones, which are the user's
	row     []float64         // all of them
	audit   *validation.Audit // nil if it is switched off
	values  []float64         // observables, then residuals, padded to an even length
	entry   []complex128      // the same in pairs
}

// NewTables starts the files under temporary names. The audit must observe before it does.
func NewTables(f *Folder, m *model.Model, d propagate.Description, own Own, audit *validation.Audit) (*Tables, error) {
	t := &Tables{columns: append(observables(m, d), own.columns()...), own: len(own.Names), audit: audit, Densities: make([]float64, m.Sites())}
	t.row = make([]float64, len(t.columns))
	for _, c := range t.columns {
		if c.derive == nil {
			t.stored++
		}
	}
	t.entry = make([]complex128, (t.stored+len(t.checks())+1)/2)
	t.values = make([]float64, 2*len(t.entry))
	t.Ledger = newLedger(len(t.entry), t.write, t.stored, len(t.checks()))
	_, err := t.create(f, ObservablesFile, t.names())
	if err == nil && audit != nil {
		names := []string{"t"}
		for _, c := range audit.Checks {
			names = append(names, c.Name)
		}
		_, err = t.create(f, ChecksFile, names)
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// Columns returns the names of the observables that Watch sees, which are all but the user's own.
func (t *Tables) Columns() []string { return t.names()[:len(t.columns)-t.own] }

func (t *Tables) names() (names []string) {
	for _, c := range t.columns {
		names = append(names, c.name)
	}
	return names
}

func (t *Tables) checks() []validation.Check {
	if t.audit == nil {
		return nil
	}
	return t.audit.Checks
}

// Observe implements propagate.Observer.
func (t *Tables) Observe(s *propagate.Slice) error {
	setRow(t.values, t.columns[:t.stored], s)
	for i, c := range t.checks() {
		t.values[t.stored+i] = c.Residual
	}
	for i := range t.entry {
		t.entry[i] = complex(t.values[2*i], t.values[2*i+1])
	}
	return t.add(t.entry)
}

// write also brings the audit up to date, which matters for an entry from a checkpoint.
func (t *Tables) write(entry []complex128) error {
	for k, v := range entry {
		t.values[2*k], t.values[2*k+1] = real(v), imag(v)
	}
	if t.Entries == 0 {
		copy(t.Densities, t.values[firstDensity:])
	}
	copy(t.row, t.values[:t.stored])
	setRow(t.row, t.columns, nil)
	now, residuals := t.values[0], t.values[t.stored:][:len(t.checks())]
	if t.audit != nil {
		t.audit.Enter(validation.Row{Time: now, Electrons: t.values[electronsColumn], OneBodyEnergy: t.values[oneBodyColumn], Residuals: residuals})
	}
	if t.Watch != nil {
		t.Watch(t.row[:len(t.row)-t.own])
	}
	err := t.files[0].add(now, t.row[1:])
	if err != nil || t.audit == nil {
		return err
	}
	return t.files[1].add(now, residuals)
}
