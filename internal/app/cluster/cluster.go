// Package cluster runs one stepper on several ranks. Rank 0 does all that a single process does: it reads
// the input, audits, and writes the folder. Before each call of its stepper it has the other ranks make the
// same call of theirs. Each writes its own shard of a checkpoint, which resumes on any number of ranks.
package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"path/filepath"
	"slices"
	"sync"
	"unsafe"

	"github.com/keldysh-go/keldysh/checkpoints"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/app/mpi"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/propagate"
)

// The calls.
const (
	dismiss = iota
	begin
	step
	record
	state
	restoreRecord
	restoreState
	row
	save
)

// call is the first array of a message: what to do, and two numbers.
func call(w mpi.World, what, a, b int, arrays ...[]complex128) {
	header := packing.Append(nil, float64(what), float64(a), float64(b))
	w.Broadcast(twotime.AppendArrays(nil, twotime.Wrap(append([][]complex128{header}, arrays...))))
}

// Dismiss ends Follow on the other ranks.
func Dismiss(w mpi.World) { call(w, dismiss, 0, 0) }

// input is all that a rank needs to make the stepper.
type input struct {
	Files   map[string][]byte
	Threads int
}

const runFile = "run.toml"

// Link is a world as the Ranks of a stepper.
type Link struct {
	mpi.World
	apart bool
}

// Apart implements twotime.Apart.
func (l *Link) Apart() bool { return l.apart }

// leader is the stepper of rank 0.
type leader struct {
	*alone
	world *Link
	input input
	mutex sync.Mutex // of Record

	saved   int               // records
	shard   checkpoints.Shard // of the checkpoint that is being saved apart
	failure error             // of another rank in that
}

// Lead takes the stepper of a run file whose method shares its k points with the world.
func Lead(s method.Stepper, w *Link, f *runfile.File, threads int) method.Stepper {
	l := &leader{alone: Alone(s).(*alone), world: w, saved: 1, input: input{Files: map[string][]byte{runFile: f.Resolved()}, Threads: threads}}
	for name, data := range f.Attachments {
		l.input.Files[name] = data
	}
	return l
}

// begin gives the others the input and the initial state.
func (l *leader) begin() error {
	text, err := pack(l.input)
	if err != nil {
		return err
	}
	call(l.world, begin, 0, 0, append([][]complex128{text}, twotime.Unwrap(l.Stepper.Record(0, nil))...)...)
	return agree(l.world, nil)
}

// pack makes an array of the JSON of a value, and unpack undoes that.
func pack(value any) ([]complex128, error) {
	text, err := json.Marshal(value)
	packed := make([]complex128, len(text)/16+1)
	copy(bytesOf(packed), text)
	return packed, err
}

func unpack(packed []complex128, value any) error {
	return json.Unmarshal(bytes.TrimRight(bytesOf(packed), "\x00"), value)
}

func bytesOf(v []complex128) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(&v[0])), 16*len(v)) }

// agree returns an error on every rank if one has one.
func agree(w mpi.World, err error) error {
	failures := []complex128{0}
	if err != nil {
		failures[0] = 1
	}
	w.Sum(failures)
	if err == nil && failures[0] != 0 {
		return errors.New("another rank could not set up the run; all must have the same build of keldysh")
	}
	return err
}

func (l *leader) Start(ctx context.Context) (propagate.Equilibrium, error) {
	e, err := l.Stepper.Start(ctx)
	if err == nil {
		err = l.begin()
	}
	return e, err
}

func (l *leader) Step(s *propagate.Slice) error {
	call(l.world, step, s.Step, 0, packing.Append(nil, s.Kick...))
	return l.Stepper.Step(s)
}

func (l *leader) Row(line, step int, taus []float64) (propagate.Row, error) {
	call(l.world, row, line, step)
	return l.Stepper.Row(line, step, taus)
}

// follower is one of the other ranks.
type follower struct {
	link    *Link
	shards  reader
	stepper *kadanoffbaym.Stepper
	slice   *propagate.Slice
	room    []complex128
}

// Follow does what rank 0 calls for, until it is dismissed. Rank 0 has the errors of those calls too, and
// reports them; the result is one that only this rank knows of.
func Follow(w mpi.World) (err error) {
	f := follower{link: &Link{World: w}}
	defer f.shards.close()
	for {
		message, _ := twotime.CutArrays(w.Broadcast(nil))
		header, arrays := packing.Reals(message[0].Data), twotime.Unwrap(message[1:])
		a, b := int(header[1]), int(header[2])
		switch {
		case header[0] == dismiss:
			return err
		case header[0] == begin:
			err = f.begin(arrays[0], arrays[1:])
			_ = agree(w, err)
		case f.stepper == nil: // nor has rank 0 an engine, so the call needs no partner
		case header[0] == step:
			f.slice.Step, f.slice.Kick = a, nil
			if len(arrays[0]) > 0 {
				f.slice.Kick = packing.Reals(arrays[0])
			}
			_ = f.stepper.Step(f.slice)
		case header[0] == record:
			f.stepper.Record(a, func(n int) []complex128 {
				f.room = slices.Grow(f.room[:0], n)[:n]
				return f.room
			})
		case header[0] == state:
			f.stepper.State()
		case header[0] == restoreRecord:
			_ = f.stepper.RestoreRecord(a, f.own(arrays, f.shards.record))
			f.link.apart = false
		case header[0] == restoreState:
			_ = f.stepper.RestoreState(f.own(arrays, f.shards.state))
			f.link.apart = false
		case header[0] == save:
			f.save(arrays[0], a)
		case header[0] == row:
			_, _ = f.stepper.Row(a, b, nil)
		}
	}
}

func (f *follower) begin(text []complex128, origin [][]complex128) error {
	var in input
	if err := unpack(text, &in); err != nil {
		return err
	}
	file, err := runfile.LoadFrom(runfile.FromMemory(func(path string) []byte { return in.Files[filepath.ToSlash(path)] }), runFile, nil)
	if err != nil {
		return err
	}
	m, err := method.Read(file)
	if err != nil {
		return err
	}
	s, err := m.New(file.Model, file.Initial, file.Grid, method.Settings{Threads: in.Threads, Ranks: f.link})
	if err != nil {
		return err
	}
	f.stepper = s.(*kadanoffbaym.Stepper)
	f.slice = &propagate.Slice{State: file.Model.NewStateWith(file.Initial.Freedom(file.Model)), KickResponse: make([]float64, file.Model.Sites())}
	return f.stepper.RestoreRecord(0, origin)
}
