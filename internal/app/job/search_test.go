package job

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/propagate"
)

// impatient is a context that ends after it has been asked a number of times.
type impatient struct {
	context.Context
	left *atomic.Int64
}

func (c impatient) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestAnInterruptedSearchGoesOnToTheSameBits(t *testing.T) {
	variants := Variants()
	variants["attractive"] = []string{"method.name=kbe", "method.self_energy=second-born", "model.U=-2", "model.V=0", "initial.beta=5"}
	for _, name := range []string{"attractive", "kbe-hartree-fock", "kbe-gw", "kbe-leads", "dmft-nca-bethe", "gkba-second-born", "vxc-windows", "kohn-sham-oep"} {
		start := func(ctx context.Context) (propagate.Equilibrium, error) {
			j := newJob(t, Options{Threads: 1}, variants[name]...)
			run := propagate.Run{Model: j.File.Model, Grid: j.File.Grid, Stepper: j.stepper}
			return run.Start(ctx)
		}
		want, record, stops := Must(start(t.Context())), &journal.Journal{}, 0
		for ; ; stops++ {
			left := &atomic.Int64{}
			left.Store(int64(1 + stops*stops*stops))
			got, err := start(journal.With(impatient{t.Context(), left}, record))
			if errors.Is(err, context.Canceled) {
				record = Must(journal.Parse([]byte(name), record.Bytes([]byte(name))))
				continue
			}
			if err != nil || got.Energy != want.Energy || !slices.Equal(got.State.Density.Data, want.State.Density.Data) || stops == 0 {
				t.Errorf("%s, after %d stops: %v, %v; want %v", name, stops, err, got, want)
			}
			break
		}
	}
}
