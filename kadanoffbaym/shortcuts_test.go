package kadanoffbaym_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// This file compares each way of saving time with a run that does without it.

var automatic = kadanoffbaym.Options{
	CorrectorTolerance: kadanoffbaym.Automatic, BasisTolerance: kadanoffbaym.Automatic, Compression: kadanoffbaym.Automatic, MemoryTime: kadanoffbaym.Automatic,
}

// A drive that is always 0 changes nothing, but no symmetry is left that it would have.
func TestSymmetryChangesNothingButTheMemory(t *testing.T) {
	pump := func(along model.Vector, value float64) model.Drive {
		return model.Drive{Term: model.Peierls, Along: along, Value: func(t float64) float64 { return value * math.Sin(3*t) }}
	}
	for name, c := range map[string]struct {
		along model.Vector
		v     float64
		sigma selfenergy.SelfEnergy
		share float64
	}{
		"along x": {model.Vector{1, 0}, 0, selfenergy.SecondBorn{}, 12.0 / 16}, "along the diagonal": {model.Vector{1, 1}, 0.2, selfenergy.GW{}, 10.0 / 16},
		"with pairs across cells": {model.Vector{0, 1}, 0.2, selfenergy.SecondBorn{}, 12.0 / 16},
	} {
		spec, grid := model.Spec{Shape: []int{1, 1}, KPoints: []int{4, 4}, Hopping: 1, U: []float64{1.5}, NeighbourV: c.v}, contour.Grid{Dt: 0.02, Steps: 12}
		spec.Drives = []model.Drive{pump(c.along, 0.7)}
		got, reduced := stored(t, spec, grid, c.sigma, kadanoffbaym.Options{})
		spec.Drives = append(spec.Drives, pump(model.Vector{1, 0.3}, 0))
		want, whole := stored(t, spec, grid, c.sigma, kadanoffbaym.Options{})
		Below(t, name+": the difference of the energies", Distance(got.Energy, want.Energy, 1), 1e-11)
		for k := range 16 {
			Below(t, name+": the difference of G", linalg.Distance(Must(reduced.Row(k, 12, nil)).Lesser, Must(whole.Row(k, 12, nil)).Lesser), 1e-11)
		}
		Near(t, name+": the share of the memory", reduced.History().Bytes/whole.History().Bytes, c.share, 1e-12)
	}
}

func TestSinglePrecisionAddsLittleToTheErrorOfItsStep(t *testing.T) {
	spec, grid := Quench(3, 1, 5), contour.Grid{Dt: 0.05, Steps: 60}
	got, single := stored(t, spec, grid, selfenergy.GW{}, automatic)
	dense := automatic
	dense.Compression = 0
	want, double := stored(t, spec, grid, selfenergy.GW{}, dense)
	fine, half := stored(t, spec, contour.Grid{Dt: 0.025, Steps: 120}, selfenergy.GW{}, automatic)
	// Rounding can change which steps take a second pass, so later the two runs differ as any two solutions within the corrector's tolerance.
	Below(t, "the difference at first", Distance(got.Density[:15], want.Density[:15], 1), 1e-7)
	Below(t, "the error, over that in double precision", Distance(got.Density, fine.Density, 2)/Distance(want.Density, fine.Density, 2), 1.3)
	if a, b := single.History(), double.History(); !a.Single || b.Single || a.Bytes > 0.75*b.Bytes {
		t.Errorf("the histories are %+v and %+v", a, b)
	}
	if half.History().Single {
		t.Error("a fine step has single precision")
	}
}

// weakened is the quench of the Bethe lattice, with U falling from 2 to 0.6 around t = 56. G then takes far longer to decay.
func weakened() model.Spec {
	spec := betheQuench
	spec.Drives = append(slices.Clone(spec.Drives), model.Drive{Term: model.HubbardU, Value: func(t float64) float64 { return -0.7 * (1 + math.Tanh(t-56)) }})
	return spec
}

func TestWhatHasDecayedIsDroppedUntilTheMemoryGrows(t *testing.T) {
	if !Thorough {
		t.Skip("needs the tag integration")
	}
	grid, whole := contour.Grid{Dt: 0.04, Steps: 2600}, automatic
	whole.MemoryTime = 0
	want, _ := stored(t, weakened(), grid, selfenergy.SecondBorn{}, whole)
	m := Must(model.New(weakened()))
	s, kept := Must(kadanoffbaym.New(m, betheStart, grid, selfenergy.SecondBorn{}, automatic)), map[int]int{}
	got := Record(t, m, grid, s, propagate.ObserverFunc(func(slice *propagate.Slice) error {
		first, last := s.Kept()
		kept[slice.Step] = last - first
		return nil
	}))
	Below(t, "the difference", max(Distance(got.Double, want.Double, 1), Distance(got.Energy, want.Energy, 1)), s.History().Tolerance)
	if kept[1300] > 700 || kept[2600] < 1100 || kept[2600] > 2000 {
		t.Errorf("%d steps are kept before U falls, and %d at the end", kept[1300], kept[2600])
	}
}

// The stops lie around the first drop, a jump, and the step at which the rows get more room.
func TestRunsThatDropExtendToTheSameBits(t *testing.T) {
	if !Thorough {
		t.Skip("needs the tag integration")
	}
	jumping, lasting := betheQuench, Quench(1, 0.5, 1)
	jumping.Drives = append(slices.Clone(jumping.Drives), model.Drive{
		Term: model.HubbardU, Value: func(t float64) float64 { return 0.3 * math.Floor(t/43.45) },
		Breaks: func(from, to float64) []model.Break {
			if from < 43.45 && to >= 43.45 {
				return []model.Break{{Time: 43.45, Sharp: true}}
			}
			return nil
		},
	})
	for name, c := range map[string]struct {
		spec  model.Spec
		stops []int
	}{"decaying": {jumping, []int{1000, 1024, 1027, 1088, 1100, 1400}}, "lasting": {lasting, []int{2100, 2172, 2200}}} {
		m, energies := Must(model.New(c.spec)), []float64(nil)
		start := func(steps int) *propagate.Run {
			grid := contour.Grid{Dt: 0.04, Steps: steps}
			return &propagate.Run{Model: m, Grid: grid, Stepper: Must(kadanoffbaym.New(m, betheStart, grid, selfenergy.TMatrix{}, automatic)), Observers: []propagate.Observer{
				propagate.ObserverFunc(func(s *propagate.Slice) error { energies = append(energies, s.Energy(), s.Work); return nil }),
			}}
		}
		var before *propagate.Run
		for _, stop := range c.stops {
			run := start(stop)
			if before != nil {
				copyOf(t, before, run)
			}
			if err := run.Execute(t.Context()); err != nil {
				t.Fatal(err)
			}
			before = run
		}
		if first, _ := before.Stepper.(propagate.Historian).Kept(); first > 0 != (name == "decaying") {
			t.Errorf("%s: the first step that is kept is %d", name, first)
		}
		got := energies
		energies = nil
		if err := start(slices.Max(c.stops)).Execute(t.Context()); err != nil || !reflect.DeepEqual(got, energies) {
			t.Errorf("%s: other bits than the unbroken run's, or %v", name, err)
		}
	}
}
