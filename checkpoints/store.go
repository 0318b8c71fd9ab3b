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
	"slices"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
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

// Store is a checkpoint folder. One process at a time may use it; the caller sees to that. The
// store stays with its folder if that is moved.
type Store struct {
	dir    *durable.Dir
	head   header // Sequence is the newest sound checkpoint, and Link its rows' checksum
	damage []error
	saved  []int // records per part
	shards int   // of the next checkpoint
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
	shards   int
}

func fileName(sequence uint32, suffix string) string { return fmt.Sprintf("%08d%s", sequence, suffix) }

// sequenceOf returns the number of a checkpoint's file, or 0 for any other name.
func sequenceOf(name string) uint32 {
	if sequence, _ := shardOf(strings.TrimSuffix(name, durable.Suffix)); sequence > 0 {
		return sequence
	}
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
	folder, err := durable.OpenDir(dir)
	if err != nil {
		return nil, err
	}
	s := &Store{dir: folder, head: header{Identity: sha256.Sum256(o.Identity)}, pool: parallel.New(o.Threads)}
	s.encoders = make([]encoder, min(32, 4*s.pool.Threads()-3))
	if err := s.scan(); err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	return s, nil
}

// scan follows the chain of rows files as far as it is sound.
func (s *Store) scan() error {
	names, err := s.dir.Names(".")
	if err != nil {
		return err
	}
	var newest uint32
	shards := map[uint32]int{}
	for _, name := range names {
		if sequence, count := shardOf(name); count > 0 { // they are written before the files that make a checkpoint
			shards[sequence] = count
		} else if !strings.HasSuffix(name, durable.Suffix) {
			newest = max(newest, sequenceOf(name))
		}
	}
	want, rowBytes := s.head, int64(0)
	for want.Sequence < newest {
		want.Sequence++
		checksum, size, err := s.inspectWhole(want, rowsSuffix, shards[want.Sequence])
		if size == 0 {
			return err
		}
		want.Link, rowBytes = checksum, rowBytes+size
		if s.mayLackState(want.Sequence, newest) {
			continue
		}
		_, size, err = s.inspectWhole(want, stateSuffix, shards[want.Sequence])
		if err != nil {
			return err
		}
		if size > 0 {
			s.head, s.rowBytes, s.stateFiles = want, rowBytes, append(s.stateFiles, stateFile{want.Sequence, size, shards[want.Sequence]})
		}
	}
	return nil
}

// mayLackState reports whether a state is absent without damage: it was pruned, or its commit
// was cut off.
func (s *Store) mayLackState(sequence, newest uint32) bool {
	name := fileName(sequence, stateSuffix)
	if sequence < newest {
		return len(s.stateFiles) == 0 && s.dir.Kind(name) == durable.Absent
	}
	// The draft is looked for first, since a run that is under way may rename it meanwhile.
	return s.dir.Kind(name+durable.Suffix) != durable.Absent
}

// inspect verifies a file. If it is damaged, that is noted and the size is 0.
func (s *Store) inspect(want header, name string) (checksum uint32, size int64, err error) {
	path := s.dir.Join(name)
	h, checksum, err := readFile(s.dir, name, nil)
	damage := (*DamageError)(nil)
	switch {
	case errors.As(err, &damage):
		s.damage = append(s.damage, damage)
		return 0, 0, nil
	case err != nil:
		return 0, 0, err
	case h.Identity != want.Identity && name == fileName(1, rowsSuffix):
		return 0, 0, fmt.Errorf("%s: %w", path, ErrForeign)
	case h != want:
		s.damage = append(s.damage, &DamageError{path, "it does not continue the files before it"})
		return 0, 0, nil
	}
	file, err := s.dir.Open(name)
	if err != nil {
		return 0, 0, err
	}
	info, err := file.Stat()
	err = errors.Join(err, file.Close())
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
		return fmt.Errorf("%s holds no sound checkpoint", s.dir.Path)
	}
	s.saved = make([]int, len(parts))
	for sequence := range s.head.Sequence {
		err := s.readGroups(fileName(sequence+1, rowsSuffix), len(parts), true, func(part int, arrays [][]complex128) error {
			s.saved[part]++
			return parts[part].RestoreRecord(s.saved[part]-1, arrays)
		})
		if err != nil {
			return err
		}
	}
	name, restored := fileName(s.head.Sequence, stateSuffix), 0
	err := s.readGroups(name, len(parts), false, func(part int, arrays [][]complex128) error {
		restored++
		if part != restored-1 {
			return errPayload
		}
		return parts[part].RestoreState(arrays)
	})
	if err == nil && restored != len(parts) {
		return fmt.Errorf("%s has %d parts, not %d", s.dir.Join(name), restored, len(parts))
	}
	return err
}

// readGroups streams the records or states of a file.
func (s *Store) readGroups(name string, parts int, reuse bool, use func(part int, arrays [][]complex128) error) error {
	var arrays [][]complex128
	_, _, err := readFile(s.dir, name, func(f frame, payload []byte) (err error) {
		last := len(arrays)
		arrays = slices.Grow(arrays, 1)[:last+1]
		arrays[last], err = decodeArray(f, payload, arrays[last])
		if err != nil || f.Last == 0 {
			return err
		}
		if int(f.Part) >= parts {
			return errPayload
		}
		err = use(int(f.Part), arrays)
		arrays = arrays[:0]
		if !reuse {
			arrays = nil
		}
		return err
	})
	return err
}

// Clear removes the checkpoints and the input from a folder, and leaves all else.
func Clear(dir string) error {
	folder, err := durable.OpenDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	err = removeAfter(folder, 0)
	if err == nil {
		err = folder.Remove(inputName)
	}
	return errors.Join(err, folder.Close())
}

// removeAfter starts with the newest, so that a crash leaves a sound folder.
func removeAfter(dir *durable.Dir, sequence uint32) error {
	names, err := dir.Names(".")
	for _, name := range slices.Backward(names) {
		if err == nil && sequenceOf(name) > sequence {
			err = dir.Remove(name)
		}
	}
	return err
}
