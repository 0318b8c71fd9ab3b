package output

import (
	"errors"
	"slices"
	"time"

	"github.com/keldysh-go/keldysh/internal/packing"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// Tables is the observer that writes observables.csv and checks.csv. It is also a part of the
// checkpoint, which holds the rows as numbers: a resumed run writes both files anew from there,
// so no row can be lost or doubled, whatever happened to them.
type Tables struct {
	Rows      int
	Densities []float64 // at t = 0

	columns   []column
	audit     *validation.Audit // nil if it is switched off
	files     []*csvFile
	published bool
	flushed   time.Time

	row     []float64    // observables, then residuals, padded to an even length
	pending []complex128 // the rows since the last checkpoint, in pairs
	records int          // before those
}

// NewTables starts the files under temporary names. The audit must observe before it does.
func NewTables(f *Folder, m *model.Model, audit *validation.Audit) (*Tables, error) {
	t := &Tables{columns: observables(m), audit: audit, Densities: make([]float64, m.Sites())}
	headers := [][]string{nil}
	for _, c := range t.columns {
		headers[0] = append(headers[0], c.name)
	}
	if audit != nil {
		headers = append(headers, []string{"t"})
		for _, c := range audit.Checks {
			headers[1] = append(headers[1], c.Name)
		}
	}
	t.row = make([]float64, (len(t.columns)+len(t.checks())+1)&^1)
	t.pending = make([]complex128, 0, recordElements)
	for i, header := range headers {
		file, err := createCSV(f.Path([]string{ObservablesFile, ChecksFile}[i]), header)
		if err != nil {
			return nil, errors.Join(err, t.Close())
		}
		t.files = append(t.files, file)
	}
	return t, nil
}

func (t *Tables) checks() []validation.Check {
	if t.audit == nil {
		return nil
	}
	return t.audit.Checks
}

// Publish puts the files in the place of any earlier ones.
func (t *Tables) Publish() error {
	if err := t.Flush(); err != nil {
		return err
	}
	for _, f := range t.files {
		if err := f.file.Publish(); err != nil {
			return err
		}
	}
	t.published = true
	return nil
}

// Observe implements propagate.Observer.
func (t *Tables) Observe(s *propagate.Slice) error {
	for i, c := range t.columns {
		t.row[i] = c.value(s)
	}
	for i, c := range t.checks() {
		t.row[len(t.columns)+i] = c.Residual
	}
	for i := 0; i < len(t.row); i += 2 {
		t.pending = append(t.pending, complex(t.row[i], t.row[i+1]))
	}
	if err := t.write(); err != nil || time.Since(t.flushed) < time.Second/4 {
		return err
	}
	return t.Flush()
}

func (t *Tables) write() error {
	if t.Rows++; t.Rows == 1 {
		copy(t.Densities, t.row[firstDensity:])
	}
	err := t.files[0].add(t.row[0], t.row[1:len(t.columns)])
	if err == nil && t.audit != nil {
		err = t.files[1].add(t.row[0], t.row[len(t.columns):][:len(t.audit.Checks)])
	}
	return err
}

// Flush hands the rows so far to the system.
func (t *Tables) Flush() error {
	t.flushed = time.Now()
	for _, f := range t.files {
		if err := f.flush(); err != nil {
			return err
		}
	}
	return nil
}

// Close finishes the files, or drops them if they were never published.
func (t *Tables) Close() (err error) {
	if t.published {
		err = t.Flush()
	}
	for _, f := range t.files {
		if t.published {
			err = errors.Join(err, f.file.Close())
		} else {
			f.file.Discard()
		}
	}
	return err
}

// recordElements is about the size of a record, which a reader holds at once.
const recordElements = 1 << 16

func (t *Tables) recordLength() int {
	width := len(t.row) / 2
	return max(64, recordElements/width) * width
}

// PendingBytes is the memory that the next checkpoint will free.
func (t *Tables) PendingBytes() int { return 16 * len(t.pending) }

// Saved must be called after each checkpoint.
func (t *Tables) Saved() { t.records, t.pending = t.Records(), t.pending[:0] }

// Records implements propagate.Storable.
func (t *Tables) Records() int {
	return t.records + (len(t.pending)+t.recordLength()-1)/t.recordLength()
}

// Record implements propagate.Storable, for the records since Saved.
func (t *Tables) Record(i int, _ func(int) []complex128) []propagate.Array {
	rows := t.pending[(i-t.records)*t.recordLength():]
	return []propagate.Array{t.shape(), {Data: rows[:min(len(rows), t.recordLength())], Stride: len(t.row) / 2}}
}

func (t *Tables) shape() propagate.Array {
	return propagate.Array{Data: packing.Append(nil, float64(len(t.columns)), float64(len(t.checks())))}
}

// State implements propagate.Storable.
func (t *Tables) State() []propagate.Array {
	return []propagate.Array{{Data: packing.Append(nil, float64(t.Rows))}}
}

// RestoreRecord implements propagate.Storable. It also brings the audit up to date.
func (t *Tables) RestoreRecord(i int, arrays [][]complex128) error {
	width := len(t.row) / 2
	if len(arrays) != 2 || !slices.Equal(arrays[0], t.shape().Data) || len(arrays[1])%width != 0 {
		return packing.ErrMismatch
	}
	t.records = i + 1
	for pairs := range slices.Chunk(arrays[1], width) {
		for k, v := range pairs {
			t.row[2*k], t.row[2*k+1] = real(v), imag(v)
		}
		for k := range t.checks() {
			t.audit.Checks[k].Record(t.row[0], t.row[len(t.columns)+k])
		}
		if err := t.write(); err != nil {
			return err
		}
	}
	return nil
}

// RestoreState implements propagate.Storable.
func (t *Tables) RestoreState(arrays [][]complex128) error {
	if len(arrays) != 1 || !slices.Equal(arrays[0], t.State()[0].Data) {
		return packing.ErrMismatch
	}
	return nil
}
