package checkpoints

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"strconv"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
	"github.com/keldysh-go/keldysh/propagate"
)

// Shard is what one of several processes adds to a checkpoint, in files of its own. The process that has the Store
// counts as shard 0, and has no such files. A checkpoint is sound only with all its shards. A Shard can be sent as JSON.
type Shard struct {
	Dir          string
	Identity     [32]byte
	Sequence     uint32 // the number of the checkpoint
	Index, Count int
}

var shardName = regexp.MustCompile(`^(\d{8,9})\.\d{1,6}of(\d{1,6})\.(rows|state)$`)

// shardOf returns the number of a shard's checkpoint and the Count, or zeros for any other name.
func shardOf(name string) (sequence uint32, count int) {
	parts := shardName.FindStringSubmatch(name)
	if parts == nil {
		return 0, 0
	}
	number, _ := strconv.Atoi(parts[1])
	count, _ = strconv.Atoi(parts[2])
	return uint32(number), count
}

func (s Shard) name(suffix string) string {
	return fileName(s.Sequence, fmt.Sprintf(".%dof%d%s", s.Index, s.Count, suffix))
}

func (s Shard) header() header {
	return header{Identity: s.Identity, Sequence: s.Sequence, Link: uint32(s.Index)}
}

// Shard returns shard 0 of the newest checkpoint, without a Count.
func (s *Store) Shard() (Shard, error) {
	dir, err := s.dir.Locate()
	return Shard{Dir: dir, Identity: s.head.Identity, Sequence: s.head.Sequence}, err
}

// Share prepares the next checkpoint for so many shards, and returns shard 0. The others must have been saved by the time that
// the parts of the next Save have given their states.
func (s *Store) Share(count int) (Shard, error) {
	if err := errors.Join(s.Wait(), s.tidyUp()); err != nil {
		return Shard{}, err
	}
	next, err := s.Shard()
	next.Sequence, next.Count, s.shards = next.Sequence+1, count, count
	return next, err
}

// Save writes the records of a part from one on, and its state. It returns once they are durable.
func (s Shard) Save(first int, part propagate.Storable) (err error) {
	dir, err := durable.OpenDir(s.Dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, dir.Close()) }()
	own := &Store{dir: dir, saved: []int{first}, pool: parallel.New(1), encoders: make([]encoder, 1)}
	rows, err := own.writeFile(s.header(), s.name(rowsSuffix), func(w *fileWriter) { own.writeRecords(w, 0, part) })
	if err != nil {
		return err
	}
	state, err := own.writeFile(s.header(), s.name(stateSuffix), func(w *fileWriter) { own.encoders[0].stream(w, 0, part.State()) })
	if err != nil {
		rows.file.Discard()
		return err
	}
	return durable.Commit(rows.file, state.file)
}

// Records yields the arrays of each record that Save has written. They hold until the next.
func (s Shard) Records() iter.Seq2[[][]complex128, error] { return s.groups(rowsSuffix) }

// State returns the arrays of the state.
func (s Shard) State() ([][]complex128, error) {
	for arrays, err := range s.groups(stateSuffix) {
		return arrays, err
	}
	return nil, errPayload
}

func (s Shard) groups(suffix string) iter.Seq2[[][]complex128, error] {
	return func(yield func([][]complex128, error) bool) {
		dir, err := durable.OpenDir(s.Dir)
		if err != nil {
			yield(nil, err)
			return
		}
		defer func() { _ = dir.Close() }() // it was only read
		stopped := false
		err = (&Store{dir: dir}).readGroups(s.name(suffix), 1, suffix == rowsSuffix, func(_ int, arrays [][]complex128) error {
			stopped = !yield(arrays, nil)
			if stopped {
				return errPayload // any error ends the reading
			}
			return nil
		})
		if err != nil && !stopped {
			yield(nil, err)
		}
	}
}

// inspectWhole is inspect for a file and those of its shards. The size is that of all.
func (s *Store) inspectWhole(want header, suffix string, shards int) (checksum uint32, size int64, err error) {
	checksum, size, err = s.inspect(want, fileName(want.Sequence, suffix))
	for index := 1; index < shards && size > 0; index++ {
		shard := Shard{Identity: want.Identity, Sequence: want.Sequence, Index: index, Count: shards}
		_, own, err := s.inspect(shard.header(), shard.name(suffix))
		if own == 0 {
			return 0, 0, err
		}
		size += own
	}
	return checksum, size, err
}
