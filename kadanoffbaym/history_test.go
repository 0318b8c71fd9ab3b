package kadanoffbaym_test

import (
	"fmt"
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

var (
	betheQuench = model.Spec{Bethe: true, Hopping: 1, U: []float64{1}, Drives: []model.Drive{{Term: model.HubbardU, Value: constant(1)}}}
	betheStart  = model.Initial{Beta: 5, Mu: 0.5}
)

func stored(t *testing.T, spec model.Spec, grid contour.Grid, sigma selfenergy.SelfEnergy, o kadanoffbaym.Options) (*Trace, *kadanoffbaym.Stepper) {
	m := Must(model.New(spec))
	s := Must(kadanoffbaym.New(m, betheStart, grid, sigma, o))
	return Record(t, m, grid, s), s
}

func TestCompressedRunIsWithinAHundredTolerancesOfTheDenseOne(t *testing.T) {
	for name, c := range map[string]struct {
		spec  model.Spec
		grid  contour.Grid
		sigma selfenergy.SelfEnergy
	}{
		"Bethe":    {betheQuench, contour.Grid{Dt: 0.04, Steps: 600}, selfenergy.SecondBorn{}},
		"triangle": {Triangle(1), contour.Grid{Dt: 0.03, Steps: 180}, selfenergy.GW{}},
	} {
		want, dense := stored(t, c.spec, c.grid, c.sigma, kadanoffbaym.Options{})
		wantRow, size := Must(dense.Row(0, c.grid.Steps*3/4, []float64{1})), dense.History().Bytes
		for _, tolerance := range []float64{1e-10, 1e-8, 1e-6} {
			what := fmt.Sprint(name, " at ", tolerance)
			got, s := stored(t, c.spec, c.grid, c.sigma, kadanoffbaym.Options{Compression: tolerance})
			row := Must(s.Row(0, c.grid.Steps*3/4, []float64{1}))
			Below(t, what+": the error of the observables", max(Distance(got.Energy, want.Energy, 1), Distance(got.Density, want.Density, 1), Distance(got.Double, want.Double, 1)), 100*tolerance)
			Below(t, what+": the error of G", linalg.Distance(slices.Concat(row.Lesser, row.Greater, row.Mixed), slices.Concat(wantRow.Lesser, wantRow.Greater, wantRow.Mixed)), 100*tolerance)
			if h := s.History(); h.Storage != "compressed" || h.Rank == 0 || h.Bytes >= size {
				t.Errorf("%s: %+v is no smaller than %g bytes", what, h, size)
			} else {
				size = h.Bytes
			}
		}
	}
}

// copyOf restores a run from what a checkpoint would hold.
func copyOf(t *testing.T, from, to *propagate.Run) {
	source, target := Must(from.Storable()), Must(to.Storable())
	data := func(arrays []propagate.Array) (lists [][]complex128) {
		for _, a := range arrays {
			lists = append(lists, slices.Clone(a.Data))
		}
		return lists
	}
	for i := range source.Records() {
		if err := target.RestoreRecord(i, data(source.Record(i, func(n int) []complex128 { return make([]complex128, n) }))); err != nil {
			t.Fatal("record ", i, ": ", err)
		}
	}
	if err := target.RestoreState(data(source.State())); err != nil {
		t.Fatal(err)
	}
}

// The stops lie around the sealing of a panel, the closing of a block, a slide, and the end of the dense part.
func TestLongRunsExtendToTheSameBits(t *testing.T) {
	for name, c := range map[string]struct {
		spec    model.Spec
		options kadanoffbaym.Options
		stops   []int
	}{
		"compressed": {Quench(3, 1, 2), kadanoffbaym.Options{Compression: 1e-8}, []int{15, 16, 49, 50, 92, 93, 101, 130}},
		"automatic":  {betheQuench, kadanoffbaym.Options{Compression: kadanoffbaym.Automatic}, []int{511, 512, 515, 560}},
		"window":     {betheQuench, kadanoffbaym.Options{MemoryTime: 2}, []int{40, 98, 99, 103, 131, 170}},
	} {
		m := Must(model.New(c.spec))
		var energies []float64
		start := func(steps, threads int) *propagate.Run {
			grid := contour.Grid{Dt: 0.04, Steps: steps}
			c.options.Threads = threads
			return &propagate.Run{Model: m, Grid: grid, Stepper: Must(kadanoffbaym.New(m, betheStart, grid, selfenergy.TMatrix{}, c.options)), Observers: []propagate.Observer{
				propagate.ObserverFunc(func(s *propagate.Slice) error { energies = append(energies, s.Energy(), s.MemoryTail); return nil }),
			}}
		}
		var before *propagate.Run
		for i, stop := range c.stops {
			run := start(stop, 1+i%2)
			if before != nil {
				copyOf(t, before, run)
			}
			if err := run.Execute(t.Context()); err != nil {
				t.Fatal(err)
			}
			before = run
		}
		got := energies
		energies = nil
		if err := start(slices.Max(c.stops), 2).Execute(t.Context()); err != nil || !reflect.DeepEqual(got, energies) {
			t.Errorf("%s: other bits than the unbroken run's, or %v", name, err)
		}
	}
}

func TestWindowIsRightUnlessTheAuditObjects(t *testing.T) {
	grid := contour.Grid{Dt: 0.05, Steps: 500}
	want, _ := stored(t, betheQuench, grid, selfenergy.SecondBorn{}, kadanoffbaym.Options{})
	for memory, sound := range map[float64]bool{12: true, 2: false} {
		got, s := stored(t, betheQuench, grid, selfenergy.SecondBorn{}, kadanoffbaym.Options{MemoryTime: memory})
		tail := got.Audit.Checks[len(got.Audit.Checks)-1]
		if miss := Distance(got.Double, want.Double, 1); miss < 1e-4 != sound || tail.Law != propagate.MemoryTail || tail.Passed() != sound || got.Audit.Failed() == sound {
			t.Errorf("a window of %g is off by %g, with %+v", memory, miss, got.Audit.Checks)
		}
		if first, _ := s.Kept(); float64(first) < 500-1.2*memory/grid.Dt-50 {
			t.Errorf("a window of %g keeps all from step %d on", memory, first)
		}
	}
}

// A self-energy of its own makes a level decay exponentially.
type damping struct{}

func (damping) Guarantees() propagate.Laws { return 0 }

func (damping) Evaluate(sigma contour.Matrix, p *selfenergy.Pair) {
	distance := p.Left.Point.Time - p.Right.Point.Time
	sigma.Data[0] = complex(0, 2*math.Exp(-2*distance*distance))
	if p.Later {
		sigma.Data[0] = -sigma.Data[0]
	}
}

func TestDecayNeverReachesSubnormalNumbers(t *testing.T) {
	m, grid := Must(model.New(model.Spec{Shape: []int{1}})), contour.Grid{Dt: 0.1, Steps: 1500}
	s := Must(kadanoffbaym.New(m, model.Initial{Up: []float64{0.5}, Down: []float64{0.5}}, grid, damping{}, kadanoffbaym.Options{Compression: 1e-10, Order: 4}))
	Record(t, m, grid, s)
	row := Must(s.Row(0, grid.Steps, nil))
	for _, v := range row.Greater {
		if size := math.Abs(imag(v)); size > 0 && size < 1e-75 {
			t.Fatalf("G has reached %g, whose fourth power is nearly subnormal", size)
		}
	}
	if row.Greater[0] != 0 {
		t.Errorf("G has decayed only to %g, so this run shows nothing", row.Greater[0])
	}
}
