package propagate_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// scripted is one site whose density is 1 + sin t.
type scripted struct{ during func(step int) error }

func (scripted) Guarantees() propagate.Laws { return 0 }
func (scripted) Start(context.Context) (propagate.Equilibrium, error) {
	return propagate.Equilibrium{}, nil
}

func (s scripted) Step(slice *propagate.Slice) error {
	slice.Density.Data[0] = complex(1+math.Sin(slice.Time), 0)
	return s.during(slice.Step)
}

func newRun(steps int, during func(step int) error) *propagate.Run {
	m := Must(model.New(model.Spec{Shape: []int{1}, Drives: []model.Drive{{Term: model.OnSite, Value: math.Cos}}}))
	return &propagate.Run{Model: m, Grid: contour.Grid{Dt: 0.05, Steps: steps}, Stepper: scripted{during}}
}

func TestWorkIsTheQuenchPlusTheIntegralOfThePower(t *testing.T) {
	for _, steps := range []int{0, 3, 40} {
		run := newRun(steps, func(int) error { return nil })
		run.Observers = append(run.Observers, propagate.ObserverFunc(func(s *propagate.Slice) error {
			Near(t, "the work", s.Work, math.Cos(s.Time)-s.Time/2+math.Sin(2*s.Time)/4, 1e-13)
			return nil
		}))
		if err := run.Execute(t.Context()); err != nil || run.Reported() != steps+1 {
			t.Errorf("%d slices of %d steps: %v", run.Reported(), steps, err)
		}
	}
}

func TestStepUnderWayIsFinishedAndReportedOnCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	run := newRun(40, func(step int) error {
		if step == 20 {
			cancel()
		}
		return nil
	})
	if err := run.Execute(ctx); !errors.Is(err, context.Canceled) || run.Reported() != 21 {
		t.Errorf("%d slices: %v", run.Reported(), err)
	}
}

func TestSlicesBeforeAFailureAreReported(t *testing.T) {
	failure := errors.New("failure")
	for _, at := range []int{0, 1, 5, 9, 20} {
		run := newRun(40, func(step int) error {
			if step == at {
				return failure
			}
			return nil
		})
		if err := run.Execute(t.Context()); !errors.Is(err, failure) || run.Reported() != at {
			t.Errorf("a failure at step %d leaves %d slices: %v", at, run.Reported(), err)
		}
	}
}
