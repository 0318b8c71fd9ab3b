package vxc

import (
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation/deep"
)

func TestExchangeIsHartreeFock(t *testing.T) {
	m, grid := Must(model.New(Triangle(2))), upTo(2, 0.01)
	got, want := run(t, m, Warm, grid, Exchange{}, none), Record(t, m, grid, Must(kadanoffbaym.NewHartreeFock(m, Warm, grid, kadanoffbaym.Options{})))
	Below(t, "density", Distance(got.Density, want.Density, 1), 1e-9)
	Below(t, "energy", Distance(got.Energy, want.Energy, 1), 1e-9)
}

func TestErrorIsSixthOrderInDt(t *testing.T) {
	m := Must(model.New(Triangle(2)))
	last := func(dt float64) []complex128 {
		samples := run(t, m, Warm, upTo(2, dt), Exact{}, propagate.Sampling{From: []int{int(math.Round(0.4 / dt))}}).Samples
		return samples[len(samples)-1].G.Data
	}
	coarse, middle, fine := last(0.1), last(0.05), last(0.025)
	Near(t, "order", math.Log2(linalg.Distance(coarse, middle)/linalg.Distance(middle, fine)), 6, 0.4)
}

func TestResultsDoNotDependOnThreads(t *testing.T) {
	m, grid := uneven(6, 2), upTo(0.6, 0.05)
	for _, field := range []Field{Exact{}, Windows{Width: 4}, Tiles{Width: 4}} {
		var traces []*Trace
		for _, threads := range []int{1, 3} {
			traces = append(traces, Record(t, m, grid, Must(New(m, halfFilled(m), grid, field, Options{Threads: threads, Sampling: propagate.Sampling{From: []int{0, 3}}}))))
		}
		if !reflect.DeepEqual(traces[0].Samples, traces[1].Samples) || Distance(traces[0].Density, traces[1].Density, 1) != 0 {
			t.Errorf("%T depends on the threads", field)
		}
	}
}

func TestFieldsPassTheDeepChecksThatTheyGuarantee(t *testing.T) {
	for _, field := range []Field{Exchange{}, Exact{}, SecondOrder{}, Windows{Width: 2}, Tiles{Width: 2}, Dimer{}} {
		report := Must(deep.Check(t.Context(), deep.Subject{Spec: Quench(4, 2, 1), Grid: upTo(0.5, 0.025), Tolerance: 1e-6, New: func(spec model.Spec, grid contour.Grid) (deep.Stepper, error) {
			m := Must(model.New(spec))
			return New(m, halfFilled(m), grid, field, Options{Threads: 1})
		}}))
		if !report.Passed() {
			t.Errorf("%T:\n%v", field, report)
		}
	}
}

// A potential that is the same along each row acts as one on the sites.
func TestCustomPotentialActsOnAllBranches(t *testing.T) {
	shifts, spec, grid := []float64{0.7, -0.4, 0.2}, Triangle(1), upTo(1, 0.01)
	spec.V = nil
	s, initial := propagate.Sampling{From: []int{10}, TauPoints: 5}, model.Initial{Beta: 3, Electrons: 2.6}
	got := run(t, Must(model.New(spec)), initial, grid, Custom{Start: SelfConsistentStart, Potential: func(v contour.Matrix, _ *Point) {
		for at := range v.Data {
			v.Data[at] = complex(shifts[at%3], 0)
		}
	}}, s)
	spec.OnSite = shifts
	want := run(t, Must(model.New(spec)), initial, grid, Exchange{}, s)
	Near(t, "mu", got.Equilibrium.Mu, want.Equilibrium.Mu, 1e-8)
	for k := range want.Samples {
		Below(t, fmt.Sprint("G on the branch ", want.Samples[k].Branch), linalg.Distance(got.Samples[k].G.Data, want.Samples[k].G.Data), 1e-8)
	}
}

// faulty is the exact field with a wrong F along the columns.
type faulty struct{ exactField }

type faultyColumn struct{ *clusterSum }

func (f faulty) column(b contour.Branch, sector int) column {
	return faultyColumn{f.exactField.column(b, sector).(*clusterSum)}
}

func (c faultyColumn) product(st *stage, f, g, aux, slope []complex128) {
	c.clusterSum.product(st, f, g, aux, slope)
	for k := range f {
		f[k] += 0.5i * g[k]
	}
}

func TestAuditCatchesAFieldThatIsNotThatOfItsHole(t *testing.T) {
	m, grid := chain(2, 4, "quench"), upTo(2, 0.05)
	s := Must(New(m, halfFilled(m), grid, Exact{}, Options{Sampling: propagate.Sampling{From: []int{0}}}))
	s.source = faulty{s.source.(exactField)}
	checks := Record(t, m, grid, s).Audit.Checks
	for _, c := range checks {
		if c.Passed() == (c.Law&(propagate.HoleSum|propagate.HoleOnTop|propagate.Bound) != 0) || len(checks) != 9 {
			t.Errorf("%s: the residual is %g", c.Name, c.Max)
		}
	}
}
