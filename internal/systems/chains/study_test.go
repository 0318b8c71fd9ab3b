package chains

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// variants has every field, at a small size.
var variants = []struct {
	study study.Study
	keys  string
}{
	{Hubbard, "field=twisted cluster=4 gap_U=4 momenta=6"},
	{Hubbard, "field=interpolated cluster=4 gap_U=4 momenta=6"},
	{Hubbard, "field=dimer gap_U=4 momenta=6"},
	{Hubbard, "field=hartree gap_U=4 momenta=6"},
	{Heisenberg, "field=cluster cluster=8 momenta=6"},
	{Heisenberg, "field=ansatz cluster=8 momenta=6"},
}

func TestExamplesRunWithoutWarningsAndCanBeDrawn(t *testing.T) {
	for _, s := range []study.Study{Hubbard, Heisenberg} {
		r := run(t, s)
		if len(r.Warnings) > 0 {
			t.Errorf("%s warns: %q", s.Name, r.Warnings)
		}
		for _, f := range r.Figures {
			if _, err := chart.Save(func(string, []byte) error { return nil }, f.Name, f.Panels...); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestThreadsDoNotChangeABit(t *testing.T) {
	for _, v := range variants {
		plan := Must(read(v.study, strings.Fields(v.keys)...))
		one, three := Must(plan.Compute(t.Context(), 1)), Must(plan.Compute(t.Context(), 3))
		if fmt.Sprint(one.Tables, one.Values, one.Checks) != fmt.Sprint(three.Tables, three.Values, three.Checks) {
			t.Errorf("%s differs", v.keys)
		}
	}
}

func TestCancelledRunStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, v := range variants {
		if _, err := Must(read(v.study, strings.Fields(v.keys)...)).Compute(ctx, 2); !errors.Is(err, context.Canceled) {
			t.Errorf("%s ends with %v", v.keys, err)
		}
	}
}

func TestPropagationCheckSeesASixthOrderError(t *testing.T) {
	for _, v := range variants {
		residual := func(dt string) float64 {
			r := Must(Must(read(v.study, strings.Fields(v.keys+" time.dt="+dt)...)).Compute(t.Context(), 2))
			return r.Checks[slices.IndexFunc(r.Checks, func(c study.Check) bool { return c.Name == "propagation" })].Residual
		}
		near(t, v.keys+": the order", math.Log2(residual("0.1")/residual("0.05")), 6, 0.3)
	}
}

// The larger of two nearly equal poles sets the winding, which no sampling of g on this grid shows.
func TestCumulantWindsCorrectlyPastNearZeros(t *testing.T) {
	grid := contour.Grid{Dt: 0.1, Steps: 100}
	for _, p := range []poles{{{-1, 0.5001}, {2, 0.4999}}, {{2, 0.5001}, {-1, 0.4999}}} {
		n := Must(newNode(t.Context(), p, 0.3, grid))
		ratio := cmplx.Rect(p[1].weight, (p[0].energy-p[1].energy)*10)
		nearComplex(t, "C(10)", n.cumulant[100], complex(0, (0.3-p[0].energy)*10)+cmplx.Log(complex(p[0].weight, 0)+ratio), 1e-6)
	}
}

func TestInterpolatedFieldIsTheLogarithmicDerivativeOfG(t *testing.T) {
	const k, dt = math.Pi / 5, 1e-3
	for i, level := range map[int]float64{1: band(k), 4: lowerEdge(k)} {
		r := run(t, variants[i].study, strings.Fields(variants[i].keys+" time.dt=0.001 time.t_max=0.6")...)
		slope := 1i * cmplx.Log(complexCell(r, "field", "g", k, 0.5+dt)/complexCell(r, "field", "g", k, 0.5-dt)) / (2 * dt)
		nearComplex(t, variants[i].keys, complexCell(r, "field", "xi", k, 0.5), slope-complex(level, 0), 1e-5)
	}
}

func TestBadInputNamesTheKeyAndTheCause(t *testing.T) {
	for _, c := range []struct {
		study      study.Study
		keys, want string
	}{
		{Hubbard, "U=0", "system.U: 0 is not between"},
		{Hubbard, "U=nan", "system.U: must be a finite number"},
		{Hubbard, "field=twist", `did you mean "twisted"`},
		{Hubbard, "cluster=7", "system.cluster: must be even"},
		{Hubbard, "cluster=14", "system.cluster: 14 is not between"},
		{Hubbard, "field=dimer cluster=8", `system.cluster: the field "dimer" has no cluster`},
		{Hubbard, "gap_U=[1,-1]", "system.gap_U: element 2"},
		{Hubbard, "broadening=0", "system.broadening"},
		{Hubbard, "broadening=wide", "system.broadening: must be a number"},
		{Hubbard, "momenta=1", "system.momenta"},
		{Hubbard, "momenta=1000 time.dt=0.001", "system.momenta: 1000 momenta at 10001 times"},
		{Hubbard, "momenta=1000 frequencies=3000", "system.frequencies"},
		{Hubbard, "omega_min=3 omega_max=3", "system.omega_max"},
		{Hubbard, "time.dt=0.5", "time.dt = 0.5 cannot resolve"},
		{Hubbard, "time.t_max=0", "time.t_max between"},
		{Heisenberg, "time.t_max=1000", "time.t_max between"},
		{Heisenberg, "cluster=many", "system.cluster: must be a whole number"},
		{Heisenberg, "sites=10", "system.sites: must be even and at least"},
		{Heisenberg, "sites=21", "system.sites: must be even and at least"},
		{Heisenberg, "sites=20 shift=0.1", "either shift or sites"},
		{Heisenberg, "amplitude=1", `system.amplitude: belongs to field = "ansatz"`},
		{Heisenberg, "weight=[]", "system.weight"},
		{Heisenberg, "shift=-1", "system.shift"},
	} {
		if _, err := read(c.study, strings.Fields(c.keys)...); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.keys, err, c.want)
		}
	}
}

func TestDoubtfulResultsWarn(t *testing.T) {
	for _, c := range []struct {
		study      study.Study
		keys, want string
	}{
		{Heisenberg, "time.t_max=5", "false ripples"},
		{Heisenberg, "time.t_max=1", "is negative"},
		{Heisenberg, "frequencies=10", "peaks can fall between"},
		{Heisenberg, "omega_max=1", "widen omega_min and omega_max"},
		{Heisenberg, "cluster=6", "single levels of the 6-site cluster"},
		{Hubbard, "field=dimer gap_U=4", "qualitative"},
		{Hubbard, "field=hartree gap_U=4 momenta=3", "too few for the local spectrum"},
		{Hubbard, "U=1 cluster=4 gap_U=1", "use gap_bethe"},
	} {
		if got := strings.Join(run(t, c.study, strings.Fields(c.keys)...).Warnings, "\n"); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.keys, got, c.want)
		}
	}
}
