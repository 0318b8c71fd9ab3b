package kohnsham

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

var (
	ground   = model.Initial{Beta: math.Inf(1), Electrons: 4}
	untilTwo = contour.Grid{Dt: 0.02, Steps: 100}
)

// chain has amplitude sin²(πt/2) on its first site.
func chain(u, amplitude float64) model.Spec {
	return model.Spec{Shape: []int{4}, Hopping: 1, OnSite: []float64{0.5, 0, -0.3, 0.1}, U: []float64{u}, Drives: []model.Drive{
		{Term: model.OnSite, Sites: []int{0}, Value: func(t float64) float64 { return amplitude * math.Pow(math.Sin(math.Pi*t/2), 2) }},
	}}
}

// longRange is chain with w_ij = strength / sqrt(1 + (i-j)²).
func longRange(strength, amplitude float64) model.Spec {
	spec := chain(strength, amplitude)
	for i := range 4 {
		spec.V = append(spec.V, make([]float64, 4))
		for j := range 4 {
			spec.V[i][j] = strength / math.Hypot(1, float64(i-j))
		}
		spec.V[i][i] = 0
	}
	return spec
}

// outcome is a run with its densities and potentials.
type outcome struct {
	*Trace
	n, xc, total [][]float64
}

func densities(t *Trace) (n [][]float64) {
	for _, rho := range t.Density {
		n = append(n, static.Diagonal(len(t.Double[0]), rho))
	}
	return n
}

func run(t *testing.T, spec model.Spec, initial model.Initial, grid contour.Grid, p Potential) (o outcome) {
	t.Helper()
	m := Must(model.New(spec))
	o.Trace = Record(t, m, grid, Must(New(m, initial, grid, p, Options{})), propagate.ObserverFunc(func(s *propagate.Slice) error {
		n := m.Sites()
		o.xc, o.total = append(o.xc, slices.Clone(s.Extra[:n])), append(o.total, slices.Clone(s.Extra[n:2*n]))
		return nil
	}))
	o.n = densities(o.Trace)
	return o
}

func exactRun(t *testing.T, spec model.Spec, initial model.Initial, grid contour.Grid) *Trace {
	m := Must(model.New(spec))
	return Record(t, m, grid, Must(exact.New(m, initial, grid, exact.Options{})))
}

func hartreeFockRun(t *testing.T, spec model.Spec, initial model.Initial, grid contour.Grid) *Trace {
	m := Must(model.New(spec))
	return Record(t, m, grid, Must(kadanoffbaym.NewHartreeFock(m, initial, grid, kadanoffbaym.Options{})))
}

func apart(a, b [][]float64) (worst float64) {
	for k := range a {
		for i := range a[k] {
			worst = max(worst, math.Abs(a[k][i]-b[k][i]))
		}
	}
	return worst
}

func centred(v []float64) []float64 {
	v = slices.Clone(v)
	floats.AddConst(-floats.Sum(v)/float64(len(v)), v)
	return v
}

func match(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	for i := range want {
		Near(t, fmt.Sprint(what, " at site ", i+1), got[i], want[i], 1e-9)
	}
}

// breakdown checks that a run stops at a time, names a bond, and has reported every step before.
func breakdown(t *testing.T, spec model.Spec, initial model.Initial, dt float64, p Potential, want, tolerance float64, cause string) {
	t.Helper()
	m, grid := Must(model.New(spec)), contour.Grid{Dt: dt, Steps: int(want/dt) + 20}
	r := propagate.Run{Model: m, Grid: grid, Stepper: Must(New(m, initial, grid, p, Options{}))}
	var stop *propagate.DivergenceError
	if err := r.Execute(t.Context()); !errors.As(err, &stop) || !strings.Contains(stop.Cause, cause) {
		t.Fatalf("got %v, want %s", err, cause)
	}
	Near(t, "the time of the breakdown", stop.Time, want, tolerance)
	Near(t, "the number of rows", float64(r.Reported()), math.Ceil(stop.Time/dt), 0)
}

func TestGuaranteedLawsHoldAndTheOthersDoNot(t *testing.T) {
	local, bare := Triangle(1), Triangle(3)
	local.Drives, bare.V = []model.Drive{local.Drives[0], local.Drives[3]}, nil
	smooth := bare
	smooth.Drives = append(slices.Clone(bare.Drives[:3]), model.Drive{Term: model.HubbardU, Value: func(t float64) float64 { return 0.3 * math.Sin(t) }})
	for _, c := range []struct {
		spec   model.Spec
		p      Potential
		broken propagate.Laws
	}{
		{local, OEP{}, propagate.FSum}, {Triangle(1), OEP{}, propagate.FSum | propagate.Energy}, {bare, OEP{}, 0},
		{Triangle(1), KLI{}, propagate.Energy}, {local, Exact{}, 0}, {Triangle(1), Exact{}, propagate.Energy},
		{smooth, LocalDensity{Smoothing: 0.2}, 0}, {bare, LocalDensity{Smoothing: 0.2}, propagate.Energy},
	} {
		for _, check := range run(t, c.spec, Warm, contour.Grid{Dt: 0.01, Steps: 50}, c.p).Audit.Checks {
			broken := c.broken&check.Law != 0
			if check.Guaranteed == broken || broken && check.Max < 1e-5 || !broken && check.Max > 1e-7 {
				t.Errorf("%T, %d drives: %s is off by %.2g, and guaranteed is %v", c.p, len(c.spec.Drives), check.Name, check.Max, check.Guaranteed)
			}
		}
	}
}

func TestUndrivenStateIsAtRest(t *testing.T) {
	spec := Triangle(2)
	spec.Drives = nil
	bare := spec
	bare.V = nil
	for p, spec := range map[Potential]model.Spec{OEP{}: spec, KLI{}: spec, Exact{}: spec, LocalDensity{}: bare} {
		o := run(t, spec, Warm, contour.Grid{Dt: 0.1, Steps: 20}, p)
		Below(t, fmt.Sprintf("%T: the drift of the densities", p), apart(o.n[:1], o.n[20:]), 1e-10)
		Below(t, fmt.Sprintf("%T: the drift of the potential", p), apart(o.xc[:1], o.xc[20:]), 1e-9)
	}
}

func TestUnsuitableInputIsRefusedByKey(t *testing.T) {
	square, apart, attractive := chain(1, 1), chain(1, 1), chain(-1, 1)
	square.Shape, square.OnSite, apart.Hopping = []int{3, 2}, nil, 0
	for _, c := range []struct {
		spec model.Spec
		p    Potential
		key  string
	}{
		{square, LocalDensity{}, "method.potential"}, {attractive, LocalDensity{}, "model.U"}, {longRange(1, 1), LocalDensity{}, "model.V"},
		{chain(1, 1), LocalDensity{Smoothing: 1}, "method.smoothing"}, {apart, OEP{}, "method.name"}, {Quench(14, 1, 1), Exact{}, "model.sites"},
	} {
		_, err := New(Must(model.New(c.spec)), ground, untilTwo, c.p, Options{})
		if bad := (*model.Error)(nil); !errors.As(err, &bad) || bad.Key != c.key {
			t.Errorf("got %v, want an error at %s", err, c.key)
		}
	}
}

func BenchmarkStep(b *testing.B) {
	spec := Quench(32, 2, 0.1)
	bare := Must(model.New(spec))
	spec.NeighbourV = 0.5
	for p, m := range map[Potential]*model.Model{OEP{}: Must(model.New(spec)), KLI{}: Must(model.New(spec)), LocalDensity{}: bare} {
		b.Run(p.descriptor().Name, func(b *testing.B) {
			for b.Loop() {
				r := propagate.Run{Model: m, Grid: untilTwo, Stepper: Must(New(m, model.Initial{Beta: 10, Electrons: 20}, untilTwo, p, Options{}))}
				if err := r.Execute(b.Context()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
