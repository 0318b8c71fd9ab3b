// Package cluster runs one stepper on several ranks. Rank 0 does all that a single process does: it reads
// the input, audits, and writes the folder. Before each call of its stepper it has the other ranks make the
// same call of theirs. So a checkpoint is that of a single process, and resumes on any number of ranks.
package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"path/filepath"
	"slices"
	"sync"
	"unsafe"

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

// leader is the stepper of rank 0.
type leader struct {
	*kadanoffbaym.Stepper
	world mpi.World
	input input
	mutex sync.Mutex // of Record
}

// Lead takes the stepper of a run file whose method shares its k points with the world.
func Lead(s method.Stepper, w mpi.World, f *runfile.File, threads int) method.Stepper {
	l := &leader{Stepper: s.(*kadanoffbaym.Stepper), world: w, input: input{Files: map[string][]byte{runFile: f.Resolved()}, Threads: threads}}
	for name, data := range f.Attachments {
		l.input.Files[name] = data
	}
	return l
}

// begin gives the others the input and the initial state.
func (l *leader) begin() error {
	text, err := json.Marshal(l.input)
	if err != nil {
		return err
	}
	packed := make([]complex128, len(text)/16+1)
	copy(bytesOf(packed), text)
	call(l.world, begin, len(text), 0, append([][]complex128{packed}, twotime.Unwrap(l.Stepper.Record(0, nil))...)...)
	return agree(l.world, nil)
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

func (l *leader) Record(i int, room func(int) []complex128) []propagate.Array {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	call(l.world, record, i, 0)
	return l.Stepper.Record(i, room)
}

func (l *leader) State() []propagate.Array {
	call(l.world, state, 0, 0)
	return l.Stepper.State()
}

func (l *leader) RestoreRecord(i int, arrays [][]complex128) error {
	if i > 0 {
		call(l.world, restoreRecord, i, 0)
	}
	if err := l.Stepper.RestoreRecord(i, arrays); err != nil || i > 0 {
		return err
	}
	return l.begin()
}

func (l *leader) RestoreState(arrays [][]complex128) error {
	call(l.world, restoreState, 0, 0)
	return l.Stepper.RestoreState(arrays)
}

func (l *leader) Row(line, step int, taus []float64) (propagate.Row, error) {
	call(l.world, row, line, step)
	return l.Stepper.Row(line, step, taus)
}

// follower is one of the other ranks.
type follower struct {
	stepper *kadanoffbaym.Stepper
	slice   *propagate.Slice
	room    []complex128
}

// Follow does what rank 0 calls for, until it is dismissed. Rank 0 has the errors of those calls too, and
// reports them; the result is one that only this rank knows of.
func Follow(w mpi.World) (err error) {
	var f follower
	for {
		message, _ := twotime.CutArrays(w.Broadcast(nil))
		header, arrays := packing.Reals(message[0].Data), twotime.Unwrap(message[1:])
		a, b := int(header[1]), int(header[2])
		switch {
		case header[0] == dismiss:
			return err
		case header[0] == begin:
			err = f.begin(w, bytesOf(arrays[0])[:a], arrays[1:])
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
			_ = f.stepper.RestoreRecord(a, nil)
		case header[0] == restoreState:
			_ = f.stepper.RestoreState(nil)
		case header[0] == row:
			_, _ = f.stepper.Row(a, b, nil)
		}
	}
}

func (f *follower) begin(w mpi.World, text []byte, origin [][]complex128) error {
	var in input
	if err := json.Unmarshal(text, &in); err != nil {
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
	s, err := m.New(file.Model, file.Initial, file.Grid, method.Settings{Threads: in.Threads, Ranks: w})
	if err != nil {
		return err
	}
	f.stepper = s.(*kadanoffbaym.Stepper)
	f.slice = &propagate.Slice{State: file.Model.NewStateWith(file.Initial.Freedom(file.Model)), KickResponse: make([]float64, file.Model.Sites())}
	return f.stepper.RestoreRecord(0, origin)
}
