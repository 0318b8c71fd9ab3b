package cluster

import (
	"cmp"
	"errors"
	"iter"
	"os"
	"path/filepath"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/propagate"
)

// Each rank stores the functions of its own k points. The records and the state of rank 0 then begin with a mark that names the
// checkpoint and the number of its shards. On as many ranks, each reads its own shard again; otherwise rank 0 reads all. If
// a rank cannot see the folder, everything goes through rank 0.

// marked begins a mark. It is no number of arrays.
const marked = -2

func mark(s checkpoints.Shard, arrays []propagate.Array) []propagate.Array {
	return append([]propagate.Array{{Data: packing.Append(nil, marked, float64(s.Sequence), float64(s.Count))}}, arrays...)
}

// reader follows the shards of one checkpoint after another.
type reader struct {
	sequence uint32
	next     map[int]func() ([][]complex128, error, bool)
	stops    []func()
}

func (r *reader) close() {
	for _, stop := range r.stops {
		stop()
	}
	*r = reader{}
}

// record returns the next one of a shard.
func (r *reader) record(s checkpoints.Shard) ([][]complex128, error) {
	if s.Sequence != r.sequence || r.next == nil {
		r.close()
		r.sequence, r.next = s.Sequence, map[int]func() ([][]complex128, error, bool){}
	}
	if r.next[s.Index] == nil {
		next, stop := iter.Pull2(s.Records())
		r.next[s.Index], r.stops = next, append(r.stops, stop)
	}
	arrays, err, found := r.next[s.Index]()
	if !found {
		return nil, packing.ErrMismatch
	}
	return arrays, err
}

func (r *reader) state(s checkpoints.Shard) ([][]complex128, error) {
	r.close()
	return s.State()
}

type readShard func(checkpoints.Shard) ([][]complex128, error)

// alone is the stepper of a single process, which can resume what several have stored.
type alone struct {
	*kadanoffbaym.Stepper
	folder checkpoints.Shard
	shards reader
}

// Alone takes the stepper of a method that can share its k points.
func Alone(s method.Stepper) method.Stepper { return &alone{Stepper: s.(*kadanoffbaym.Stepper)} }

func (a *alone) attach(folder checkpoints.Shard) { a.folder = folder }

// Restore is that of a store, for parts of which one may have a stepper of this package.
func Restore(s method.Stepper, store *checkpoints.Store, parts ...propagate.Storable) error {
	if own, ok := s.(interface{ attach(checkpoints.Shard) }); ok {
		folder, err := store.Shard()
		if err != nil {
			return err
		}
		own.attach(folder)
	}
	return store.Restore(parts...)
}

// unmark returns shard 0 and its arrays. Its Count is 0 if the arrays have no mark.
func (a *alone) unmark(arrays [][]complex128) (checkpoints.Shard, [][]complex128) {
	s := a.folder
	if len(arrays) == 0 || len(arrays[0]) != 3 || arrays[0][0] != marked {
		return s, arrays
	}
	sequence, known := packing.Integer(arrays[0][1], 1, int(s.Sequence))
	count, counted := packing.Integer(arrays[0][2], 2, 999_999)
	if !known || !counted {
		return s, nil
	}
	s.Sequence, s.Count = uint32(sequence), count
	return s, arrays[1:]
}

// whole adds the other shards to the arrays of shard 0.
func whole(s checkpoints.Shard, arrays [][]complex128, read readShard) ([][]complex128, error) {
	if s.Count == 0 {
		return arrays, nil
	}
	shards := [][][]complex128{arrays}
	for s.Index = 1; s.Index < s.Count; s.Index++ {
		other, err := read(s)
		if err != nil {
			return nil, err
		}
		shards = append(shards, other)
	}
	return twotime.Merge(shards), nil
}

func (a *alone) RestoreRecord(i int, arrays [][]complex128) error {
	s, arrays := a.unmark(arrays)
	arrays, err := whole(s, arrays, a.shards.record)
	if err != nil {
		return err
	}
	return a.Stepper.RestoreRecord(i, arrays)
}

func (a *alone) RestoreState(arrays [][]complex128) error {
	s, arrays := a.unmark(arrays)
	arrays, err := whole(s, arrays, a.shards.state)
	if err != nil {
		return err
	}
	return a.Stepper.RestoreState(arrays)
}

// Save is that of a store, for parts of which one may have a leader.
func Save(s method.Stepper, store *checkpoints.Store, parts ...propagate.Storable) error {
	l, leads := s.(*leader)
	if !leads || l.world.Size() == 1 {
		return store.Save(parts...)
	}
	shard, err := store.Share(l.world.Size())
	if err != nil {
		return err
	}
	text, err := pack(shard)
	if err != nil {
		return err
	}
	call(l.world, save, l.saved, 0, text)
	l.shard, l.failure, l.world.apart = shard, nil, agree(l.world, nil) == nil
	if !l.world.apart {
		_, err = store.Share(0)
	}
	if err == nil {
		err = store.Save(parts...)
	}
	l.awaitShards()
	l.saved = l.Records()
	return cmp.Or(err, l.failure)
}

// awaitShards returns once the other ranks have saved theirs, if they are doing so.
func (l *leader) awaitShards() {
	if l.world.apart && agree(l.world, nil) != nil {
		l.failure = errors.New("another rank could not write its shard")
	}
	l.world.apart = false
}

func (l *leader) Record(i int, room func(int) []complex128) []propagate.Array {
	if i > 0 && l.world.apart {
		return mark(l.shard, l.Stepper.Record(i, room))
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if i > 0 {
		call(l.world, record, i, 0)
	}
	return l.Stepper.Record(i, room)
}

func (l *leader) State() []propagate.Array {
	if l.world.apart {
		defer l.awaitShards()
		return mark(l.shard, l.Stepper.State())
	}
	call(l.world, state, 0, 0)
	return l.Stepper.State()
}

// restore has the other ranks read their own shards if there are as many, and else reads them all.
func (l *leader) restore(what, i int, arrays [][]complex128, read readShard, take func([][]complex128) error) error {
	s, arrays := l.unmark(arrays)
	if s.Count != l.world.Size() {
		arrays, err := whole(s, arrays, read)
		if err != nil {
			return err
		}
		call(l.world, what, i, 0)
		return take(arrays)
	}
	text, err := pack(s)
	if err != nil {
		return err
	}
	call(l.world, what, i, 0, text)
	l.world.apart = agree(l.world, nil) == nil
	defer func() { l.world.apart = false }()
	if !l.world.apart {
		arrays, err = whole(s, arrays, read)
	}
	mismatch := take(arrays) // the others are waiting for it
	return cmp.Or(err, mismatch)
}

func (l *leader) RestoreRecord(i int, arrays [][]complex128) error {
	l.saved = i + 1
	if i > 0 {
		return l.restore(restoreRecord, i, arrays, l.shards.record, func(own [][]complex128) error { return l.Stepper.RestoreRecord(i, own) })
	}
	if err := l.Stepper.RestoreRecord(0, arrays); err != nil {
		return err
	}
	return l.begin()
}

func (l *leader) RestoreState(arrays [][]complex128) error {
	return l.restore(restoreState, 0, arrays, l.shards.state, l.Stepper.RestoreState)
}

// enter returns this rank's shard, and goes apart if all ranks can see the folder.
func (f *follower) enter(text []complex128) (s checkpoints.Shard) {
	err := unpack(text, &s)
	if err == nil {
		_, err = os.Stat(filepath.Join(s.Dir, "input"))
	}
	s.Index, f.link.apart = f.link.Rank(), agree(f.link, err) == nil
	return s
}

func (f *follower) save(text []complex128, first int) {
	s := f.enter(text)
	if f.link.apart {
		_ = agree(f.link, s.Save(first, f.stepper)) // rank 0 reports it
	}
	f.link.apart = false
}

// own returns this rank's arrays of a call that names a shard, and else nil. What cannot be read then fails to fit, on all ranks.
func (f *follower) own(message [][]complex128, read readShard) (arrays [][]complex128) {
	if len(message) == 0 {
		return nil
	}
	if s := f.enter(message[0]); f.link.apart {
		arrays, _ = read(s)
	}
	return arrays
}
