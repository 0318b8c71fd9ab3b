package job

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/propagate"
)

const (
	// worthKeeping is the time beyond which a search that has ended is stored, until the run has a checkpoint.
	worthKeeping = 2 * time.Second
	// shortestTurn is given to a search even after the deadline. Most end within it.
	shortestTurn = 200 * time.Millisecond
)

// findStart returns the initial state, and searches for it unless the run already has it. A search goes on where the
// last one in the folder stopped. Its error is context.Canceled if it was stopped again.
func (x *execution) findStart(ctx context.Context) (propagate.Equilibrium, error) {
	if x.run.Reported() > 0 {
		return x.run.Start(ctx)
	}
	record, err := x.readSearch()
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	ctx, cancel := x.untilDeadline(ctx)
	defer cancel()
	begun := time.Now()
	e, err := x.run.Start(journal.With(ctx, record))
	stopped := errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
	if stopped || err == nil && time.Since(begun) > worthKeeping {
		if err := x.folder.WriteNote(output.SearchNote, record.Bytes(x.searchIdentity())); err != nil {
			return e, fmt.Errorf("the search for the initial state could not be saved: %w", err)
		}
	}
	if stopped {
		return e, context.Canceled
	}
	return e, err
}

// untilDeadline returns a context that ends early enough to save the search by the deadline.
func (x *execution) untilDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	deadline := x.options.Deadline
	if deadline.IsZero() {
		return context.WithCancel(ctx)
	}
	margin := min(deadline.Sub(x.begun)/10, 2*time.Minute)
	return context.WithTimeout(ctx, max(shortestTurn, time.Until(deadline)-margin))
}

// searchIdentity names what a stored search depends on: the physics, and the program's own course.
func (x *execution) searchIdentity() []byte {
	return slices.Concat(x.File.Identity(), []byte(output.Version()))
}

func (x *execution) readSearch() (*journal.Journal, error) {
	data, err := x.folder.ReadNote(output.SearchNote)
	if data == nil {
		return &journal.Journal{}, err
	}
	record, err := journal.Parse(x.searchIdentity(), data)
	if err != nil {
		x.warn(fmt.Sprintf("the stored search for the initial state cannot be used, so it starts over: %v", err))
		return &journal.Journal{}, nil
	}
	return record, nil
}

// forgetSearch removes the stored search once a checkpoint has the initial state.
func (x *execution) forgetSearch() error {
	if x.clock.savedRows == 0 {
		return nil
	}
	return x.folder.RemoveNote(output.SearchNote)
}
