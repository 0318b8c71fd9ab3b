// Package checkpoints keeps the state of a run in a folder, compressed and safe against
// crashes, and restores it to the bit.
//
// Each checkpoint adds two files: the records that are new since the last one, and the state.
// Nothing is ever rewritten, so damage costs only the checkpoints from there on.
package checkpoints

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/durable"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/propagate"
)

// The two files of a checkpoint.
const (
	rowsSuffix  = ".rows"
	stateSuffix = ".state"
)

// stateBudget is how many bytes of old states are kept to fall back on, unless the records
// are larger still. The newest two states are kept in any case.
var stateBudget int64 = 256 << 20

// ErrForeign says that a folder holds the checkpoints of another computation.
var ErrForeign = errors.New("the checkpoints belong to another input")

// Options are the settings of a Store.
type Options struct {
	// Identity names the computation, for example by its input. Files with another are refused.
	Identity []byte
	// Threads is the number of cores that compress. Default: all.
	Threads int
}

// Store is a checkpoint folder. One process at a time may use it; the caller sees to that.
type Store struct {
	dir    string
	head   header // Sequence is the newest sound checkpoint, and Link its rows' checksum
	damage []error
	saved  []int // records per part
	tidy   bool  // nothing newer than head is left in the folder

	rowBytes   int64
	stateFiles []stateFile // oldest first

	pool       *parallel.Pool
	encoders   []encoder
	committing chan error
	failure    error
}

type stateFile struct {
	sequence uint32
	size     int64
}

func (s *Store) path(sequence uint32, suffix string) string {
	return filepath.Join(s.dir, fmt.Sprintf("%08d%s", sequence, suffix))
}

// sequenceOf returns the number of a checkpoint's file, or 0 for any other name.
func sequenceOf(name string) uint32 {
	stem, suffix, _ := strings.Cut(strings.TrimSuffix(name, durable.Suffix), ".")
	number, err := strconv.ParseUint(stem, 10, 31)
	if err != nil || len(stem) < 8 || "."+suffix != rowsSuffix && "."+suffix != stateSuffix {
		return 0
	}
	return uint32(number)
}

// Open creates the folder if need be, reads all of it, and finds the newest checkpoint that
// is sound. It changes no file. Its error may be a *VersionError or ErrForeign.
func Open(dir string, o Options) (*Store, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	s := &Store{dir: dir, head: header{Identity: sha256.Sum256(o.Identity)}, pool: parallel.New(o.Threads)}
	s.encoders = make([]encoder, min(32, 4*s.pool.Threads()-3))
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var newest uint32
	for _, e := range entries {
		if !strings.HasSuffix(e.Name(), durable.Suffix) {
			newest = max(newest, sequenceOf(e.Name()))
		}
	}
	if err := s.scan(newest); err != nil {
		return nil, err
	}
	return s, nil
}

// scan follows the chain of rows files as far as it is sound.
func (s *Store) scan(newest uint32) error {
	want, rowBytes := s.head, int64(0)
	for want.Sequence < newest {
		want.Sequence++
		checksum, size, err := s.inspect(want, rowsSuffix)
		if size == 0 {
			return err
		}
		want.Link, rowBytes = checksum, rowBytes+size
		// A state is absent if it was pruned, or if its commit was cut off.
		if _, err := os.Stat(s.path(want.Sequence, stateSuffix)); errors.Is(err, os.ErrNotExist) && (len(s.stateFiles) == 0 || want.Sequence == newest) {
			continue
		}
		if _, size, err = s.inspect(want, stateSuffix); err != nil {
			return err
		}
		if size > 0 {
			s.head, s.rowBytes, s.stateFiles = want, rowBytes, append(s.stateFiles, stateFile{want.Sequence, size})
		}
	}
	return nil
}

// inspect verifies a file. If it is damaged, that is noted and the size is 0.
func (s *Store) inspect(want header, suffix string) (checksum uint32, size int64, err error) {
	path := s.path(want.Sequence, suffix)
	h, checksum, err := readFile(path, nil)
	switch damage := (*DamageError)(nil); {
	case errors.As(err, &damage):
		s.damage = append(s.damage, damage)
		return 0, 0, nil
	case err != nil:
		return 0, 0, err
	case h.Identity != want.Identity && want.Sequence == 1 && suffix == rowsSuffix:
		return 0, 0, fmt.Errorf("%s: %w", path, ErrForeign)
	case h != want:
		s.damage = append(s.damage, &DamageError{path, "it does not continue the files before it"})
		return 0, 0, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return 0, 0, err
	}
	return checksum, info.Size(), nil
}

// Damage lists, as *DamageError, the files that Open had to pass over.
func (s *Store) Damage() []error { return s.damage }

// Empty reports whether there is no sound checkpoint.
func (s *Store) Empty() bool { return s.head.Sequence == 0 }

// Restore loads the newest sound checkpoint into new objects, given in the order of Save.
func (s *Store) Restore(parts ...propagate.Storable) error {
	if s.Empty() {
		return fmt.Errorf("%s holds no sound checkpoint", s.dir)
	}
	s.saved = make([]int, len(parts))
	for sequence := range s.head.Sequence {
		err := readGroups(s.path(sequence+1, rowsSuffix), len(parts), true, func(part int, arrays [][]complex128) error {
			s.saved[part]++
			return parts[part].RestoreRecord(s.saved[part]-1, arrays)
		})
		if err != nil {
			return err
		}
	}
	path, restored := s.path(s.head.Sequence, stateSuffix), 0
	err := readGroups(path, len(parts), false, func(part int, arrays [][]complex128) error {
		if restored++; part != restored-1 {
			return errPayload
		}
		return parts[part].RestoreState(arrays)
	})
	if err == nil && restored != len(parts) {
		return fmt.Errorf("%s has %d parts, not %d", path, restored, len(parts))
	}
	return err
}

// readGroups streams the records or states of a file.
func readGroups(path string, parts int, reuse bool, use func(part int, arrays [][]complex128) error) error {
	var arrays [][]complex128
	_, _, err := readFile(path, func(f frame, payload []byte) (err error) {
		last := len(arrays)
		arrays = slices.Grow(arrays, 1)[:last+1]
		if arrays[last], err = decodeArray(f, payload, arrays[last]); err != nil || f.Last == 0 {
			return err
		}
		if int(f.Part) >= parts {
			return errPayload
		}
		err = use(int(f.Part), arrays)
		if arrays = arrays[:0]; !reuse {
			arrays = nil
		}
		return err
	})
	return err
}

// Clear removes the checkpoints and the input from a folder, and leaves all else.
func Clear(dir string) error {
	if err := removeAfter(dir, 0); err != nil {
		return err
	}
	if err := os.Remove(filepath.Join(dir, inputName)); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

// removeAfter starts with the newest, so that a crash leaves a sound folder.
func removeAfter(dir string, sequence uint32) error {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	for _, e := range slices.Backward(entries) {
		if err == nil && sequenceOf(e.Name()) > sequence {
			err = os.Remove(filepath.Join(dir, e.Name()))
		}
	}
	return err
}
