package checkpoints

import (
	"errors"
	"math"

	"github.com/keldysh-go/keldysh/internal/platform/durable"
	"github.com/keldysh-go/keldysh/propagate"
)

// Save writes a checkpoint of the parts, which must be the same, and in the same order, every
// time; if the store was not empty they must come from Restore. The parts may change once it
// returns, but the checkpoint is durable only after Wait. A failure leaves the checkpoints
// before it usable, and fails every later call.
func (s *Store) Save(parts ...propagate.Storable) error {
	if err := s.Wait(); err != nil {
		return err
	}
	if s.saved == nil && s.Empty() {
		s.saved = make([]int, len(parts))
	}
	if len(s.saved) != len(parts) || len(parts) > math.MaxUint8 {
		return errors.New("checkpoints: Save must get the parts that were restored or saved before")
	}
	s.failure = s.save(parts)
	return s.failure
}

// tidyUp removes what lies beyond the newest sound checkpoint.
func (s *Store) tidyUp() (err error) {
	if !s.tidy {
		err = removeAfter(s.dir, s.head.Sequence)
		s.tidy = err == nil
	}
	return err
}

func (s *Store) save(parts []propagate.Storable) error {
	if err := s.tidyUp(); err != nil {
		return err
	}
	head := s.head
	head.Sequence++
	rows, err := s.writeFile(head, fileName(head.Sequence, rowsSuffix), func(w *fileWriter) {
		for i, part := range parts {
			s.writeRecords(w, i, part)
		}
	})
	if err != nil {
		return err
	}
	head.Link = rows.checksum
	state, err := s.writeFile(head, fileName(head.Sequence, stateSuffix), func(w *fileWriter) {
		for i, part := range parts {
			s.encoders[0].stream(w, i, part.State())
		}
	})
	if err != nil {
		rows.file.Discard()
		return err
	}
	copies := int64(max(1, s.shards)) // the shards are about alike
	s.head, s.rowBytes = head, s.rowBytes+copies*rows.size
	s.stateFiles, s.shards = append(s.stateFiles, stateFile{head.Sequence, copies * state.size, s.shards}), 0

	// Waiting for the disk needs no core, so the run goes on meanwhile.
	s.committing = make(chan error, 1)
	go func() {
		err := durable.Commit(rows.file, state.file)
		if err == nil {
			err = s.prune()
		} else if s.dir.Kind(state.file.Name) == durable.Absent { // rows alone would pass for damage
			_ = s.dir.Remove(rows.file.Name)
		}
		s.committing <- err
	}()
	return nil
}

func (s *Store) writeFile(h header, name string, fill func(*fileWriter)) (*fileWriter, error) {
	w, err := createFile(s.dir, name, h)
	if err != nil {
		return nil, err
	}
	fill(w)
	return w, w.finish()
}

// writeRecords compresses a few records at a time, in parallel, and writes them in order.
func (s *Store) writeRecords(w *fileWriter, index int, part propagate.Storable) {
	for total := part.Records(); s.saved[index] < total; {
		first := s.saved[index]
		batch := s.encoders[:min(len(s.encoders), total-first)]
		s.pool.For(len(batch), func(i, _ int) {
			if arrays := part.Record(first+i, batch[i].provide); len(batch) == 1 {
				batch[i].stream(w, index, arrays)
			} else {
				batch[i].stream(nil, index, arrays)
			}
		})
		for i := range batch {
			batch[i].writeTo(w)
		}
		s.saved[index] += len(batch)
	}
}

func (s *Store) prune() error {
	var total int64
	for _, f := range s.stateFiles {
		total += f.size
	}
	for len(s.stateFiles) > 2 && total > max(stateBudget, s.rowBytes) {
		if err := s.dir.Remove(fileName(s.stateFiles[0].sequence, stateSuffix)); err != nil {
			return err
		}
		for oldest, index := s.stateFiles[0], 1; index < oldest.shards; index++ {
			if err := s.dir.Remove(Shard{Sequence: oldest.sequence, Index: index, Count: oldest.shards}.name(stateSuffix)); err != nil {
				return err
			}
		}
		total, s.stateFiles = total-s.stateFiles[0].size, s.stateFiles[1:]
	}
	return nil
}

// Wait returns when the last checkpoint is durable. Call it before the program ends.
func (s *Store) Wait() error {
	if s.committing != nil {
		s.failure, s.committing = <-s.committing, nil
	}
	return s.failure
}

// Close is like Wait, and then releases the folder, which otherwise stays open until the store
// is garbage.
func (s *Store) Close() error { return errors.Join(s.Wait(), s.dir.Close()) }
