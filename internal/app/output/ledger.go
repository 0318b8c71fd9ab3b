package output

import (
	"errors"
	"slices"
	"time"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
	"github.com/keldysh-go/keldysh/propagate"
)

// Ledger is some CSV files that grow by entries of one size. It is also a part of the checkpoint,
// which holds the entries as numbers: a resumed run writes the files anew from there, so no row
// can be lost or doubled, whatever happened to them.
type Ledger struct {
	Entries int
	Names   []string // of the files

	width, stride int // of an entry, and between two that continue each other
	shape         []complex128
	write         func(entry []complex128) error

	folder    *Folder
	files     []*csvFile
	published bool
	flushed   time.Time

	pending []complex128 // the entries since the last checkpoint
	records int          // before those
}

// newLedger takes some numbers that tell one kind of entry from another.
func newLedger(width int, write func([]complex128) error, shape ...int) Ledger {
	l := Ledger{width: width, stride: width, write: write, pending: make([]complex128, 0, recordElements/8)}
	for _, v := range shape {
		l.shape = packing.Append(l.shape, float64(v))
	}
	return l
}

// create starts a file under a temporary name.
func (l *Ledger) create(f *Folder, name string, columns []string) (*csvFile, error) {
	draft, err := f.draft(name)
	if err != nil {
		return nil, err
	}
	file := newCSV(draft, columns)
	l.folder, l.files, l.Names = f, append(l.files, file), append(l.Names, name)
	return file, nil
}

func (l *Ledger) add(entry []complex128) error {
	l.pending = append(l.pending, entry...)
	err := l.write(entry)
	l.Entries++
	if err != nil || time.Since(l.flushed) < time.Second/4 {
		return err
	}
	return l.flush()
}

// Publish puts the files in the place of any earlier ones.
func (l *Ledger) Publish() error {
	if err := l.flush(); err != nil {
		return err
	}
	var drafts []*durable.File
	var versions []version
	for _, f := range l.files {
		drafts, versions = append(drafts, f.file), append(versions, version{Digest: f.header, Growing: true})
	}
	if err := l.folder.publish(drafts, versions); err != nil {
		return err
	}
	l.published = true
	return nil
}

func (l *Ledger) flush() error {
	l.flushed = time.Now()
	for _, f := range l.files {
		if err := f.flush(); err != nil {
			return err
		}
	}
	return nil
}

// Close finishes the files, or drops them if they were never published. The record has their
// whole content from the next Commit on.
func (l *Ledger) Close() (err error) {
	if l.published {
		err = l.flush()
	}
	for _, f := range l.files {
		if l.published {
			digest, digestErr := f.file.Digest()
			l.folder.record.set(l.folder.owner, f.file.Name, version{Digest: digest})
			err = errors.Join(err, digestErr, f.file.Close())
		} else {
			f.file.Discard()
		}
	}
	return err
}

// recordElements is about the size of a record, which a reader holds at once. Wide entries make
// it larger, since it takes some dozens of them to compress.
const recordElements = 1 << 16

func (l *Ledger) recordLength() int {
	return max(1, recordElements/l.width, min(64, 32*recordElements/l.width)) * l.width
}

// PendingBytes is the memory that the next checkpoint will free.
func (l *Ledger) PendingBytes() int { return 16 * len(l.pending) }

// Saved must be called after each checkpoint.
func (l *Ledger) Saved() { l.records, l.pending = l.Records(), l.pending[:0] }

// Records implements propagate.Storable.
func (l *Ledger) Records() int {
	return l.records + (len(l.pending)+l.recordLength()-1)/l.recordLength()
}

// Record implements propagate.Storable, for the records since Saved.
func (l *Ledger) Record(i int, _ func(int) []complex128) []propagate.Array {
	entries := l.pending[(i-l.records)*l.recordLength():]
	return []propagate.Array{{Data: l.shape}, {Data: entries[:min(len(entries), l.recordLength())], Stride: l.stride}}
}

// State implements propagate.Storable.
func (l *Ledger) State() []propagate.Array {
	return []propagate.Array{{Data: packing.Append(nil, float64(l.Entries))}}
}

// RestoreRecord implements propagate.Storable.
func (l *Ledger) RestoreRecord(i int, arrays [][]complex128) error {
	if len(arrays) != 2 || !slices.Equal(arrays[0], l.shape) || len(arrays[1])%l.width != 0 {
		return packing.ErrMismatch
	}
	l.records = i + 1
	for entry := range slices.Chunk(arrays[1], l.width) {
		if err := l.write(entry); err != nil {
			return err
		}
		l.Entries++
	}
	return nil
}

// RestoreState implements propagate.Storable.
func (l *Ledger) RestoreState(arrays [][]complex128) error {
	if len(arrays) != 1 || !slices.Equal(arrays[0], l.State()[0].Data) {
		return packing.ErrMismatch
	}
	return nil
}
