package job

import (
	"bytes"
	"errors"
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/propagate"
)

// Lacks returns the first of some assignments that the run in a folder was not given, or "". One
// that names a file is passed over, since the folder keeps the content alone.
func Lacks(dir string, assignments []string) (string, error) {
	read := runfile.Reader(textfile.Read)
	if stored, err := output.StoredInput(dir); err == nil {
		read = fromCopy(dir, stored)
	}
	var names []string
	var elsewhere bool
	resolve := func(assignments ...string) ([]byte, error) {
		f, err := runfile.LoadStored(func(name string, limit int) ([]byte, error) {
			if len(assignments) == 0 {
				names = append(names, name)
			} else if !slices.Contains(names, name) {
				elsewhere = true
				return nil, errors.ErrUnsupported
			}
			return read(name, limit)
		}, filepath.Join(dir, output.RunFile), assignments)
		if err != nil {
			return nil, err
		}
		if _, err := New(f, Options{Threads: 1}); err != nil {
			return nil, err
		}
		return f.Resolved(), nil
	}
	own, err := resolve()
	if err != nil {
		return "", err
	}
	if all, _ := resolve(assignments...); bytes.Equal(all, own) { // nil if they do not even fit the run
		return "", nil
	}
	for _, assignment := range assignments {
		elsewhere = false
		if with, _ := resolve(assignment); !elsewhere && !bytes.Equal(with, own) {
			return assignment, nil
		}
	}
	return "", nil
}

// End is the last row of observables that the checkpoints of a run have.
type End struct {
	Names  []string
	Rows   int // 0 if the checkpoints are lost
	Values []float64
}

// ReadEnd reads the checkpoints of a run that is no [system], without restoring its stepper.
func ReadEnd(dir string) (End, error) {
	j, identity, err := Reopen(dir, nil, Options{Threads: 1})
	if err != nil {
		return End{}, err
	}
	if j.plan != nil {
		return End{}, ErrNoCheckpoint
	}
	names, _ := output.Observables(j.File.Model, propagate.Describe(j.stepper))
	store, err := j.openStore(dir, identity)
	if errors.Is(err, ErrNoCheckpoint) {
		return End{Names: names}, nil
	} else if err != nil {
		return End{}, err
	}
	var last lastRow
	err = errors.Join(store.Restore(j.storedParts(&last, skipped{})...), store.Close())
	return End{Names: names, Rows: last.rows, Values: last.values[:min(len(names), len(last.values))]}, err
}

// lastRow stands for the tables as a part of the checkpoint.
type lastRow struct {
	skipped
	rows   int
	values []float64
}

func (l *lastRow) RestoreRecord(_ int, arrays [][]complex128) error {
	if len(arrays) != 2 || len(arrays[0]) != 2 {
		return packing.ErrMismatch
	}
	width := int(real(arrays[0][0])+real(arrays[0][1])+1) / 2
	if width < 1 || width > len(arrays[1]) {
		return packing.ErrMismatch
	}
	l.rows, l.values = l.rows+len(arrays[1])/width, l.values[:0]
	for _, pair := range arrays[1][len(arrays[1])-width:] {
		l.values = append(l.values, real(pair), imag(pair))
	}
	return nil
}
