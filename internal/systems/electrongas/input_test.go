package electrongas

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var studies = []study.Study{Fields, Satellites, LocalDensity}

func TestExamplesPassTheirChecksOnAnyNumberOfThreads(t *testing.T) {
	for _, s := range studies {
		f, p, err := read(s)
		if err != nil {
			t.Fatal(err)
		}
		r, serial := Must(p.Compute(t.Context(), 3)), Must(p.Compute(t.Context(), 1))
		for i, table := range r.Tables {
			for j, row := range table.Rows {
				for k, v := range row {
					if v != serial.Tables[i].Rows[j][k] || len(row) != len(table.Columns) { // also NaN
						t.Fatalf("%s: row %d of %s is %v, and %v on one thread", s.Name, j+1, table.Name, row, serial.Tables[i].Rows[j])
					}
				}
			}
		}
		if len(r.Warnings) > 0 || len(r.Checks) == 0 || len(r.Figures) == 0 {
			t.Errorf("%s has %d checks, %d figures and the warnings %q", s.Name, len(r.Checks), len(r.Figures), r.Warnings)
		}
		for _, c := range r.Checks {
			Below(t, s.Name+": "+c.Name, c.Residual, f.Tolerance)
		}
		for _, figure := range r.Figures {
			Must(chart.Save(func(string, []byte) error { return nil }, figure.Name, figure.Panels...))
		}
	}
}

func TestCancelledRunStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, s := range studies {
		_, p, _ := read(s)
		if _, err := p.Compute(ctx, 2); !errors.Is(err, context.Canceled) {
			t.Errorf("%s returns %v", s.Name, err)
		}
	}
}

func TestBadInputNamesItsKey(t *testing.T) {
	for _, c := range []struct {
		study             study.Study
		assignments, want string
	}{
		{Fields, "system.rs=0", "system.rs: 0 is not between"},
		{Fields, "system.cutoff=0.9", "system.cutoff"},
		{Fields, "system.times=[]", "system.times"},
		{Fields, "system.times=1e-300", "too close to 0+"},
		{Fields, "system.times=-1e6", "the limit is one"},
		{Fields, "system.times=[" + strings.Repeat("1,", maxListed) + "1]", "system.times: 1001 times"},
		{Fields, "system.hole_R=-1", "system.hole_R"},
		{Fields, "system.R_points=1", "system.R_points"},
		{Satellites, "system.Z=0", "system.Z"},
		{Satellites, "system.Z=0.4 system.coupling=printed", "needs Z >= 0.5"},
		{Satellites, "system.eta_0=0", "system.eta_0"},
		{Satellites, "system.eta_plasmon=-1", "system.eta_plasmon"},
		{Satellites, "system.omega_min=1", "must be above omega_min"},
		{Satellites, "time.dt=5", "time.dt: 5 does not resolve"},
		{Satellites, "system.omega_max=20", "time.dt: 0.5 does not resolve"},
		{Satellites, "system.eta_plasmon=10", "time.dt: 0.5 does not resolve"},
		{Satellites, "time.t_max=5e6 system.q_points=10000", "the limit is one"},
		{LocalDensity, "system.V=20", "times the Fermi energy"},
		{LocalDensity, "system.period=1000", "plane waves"},
		{LocalDensity, "system.x_points=2", "system.x_points"},
	} {
		f, p, err := read(c.study, strings.Fields(c.assignments)...)
		if err == nil {
			_, err = p.Compute(t.Context(), 1)
			err = f.Locate(err)
		}
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%.40s: %v; want %q", c.assignments, err, c.want)
		}
	}
}

func TestThePotentialHasNoDefault(t *testing.T) {
	if _, _, err := readText(LocalDensity, "[time]\ndt = 0.1\nt_max = 1\n"); !strings.Contains(fmt.Sprint(err), "V: this key is required") {
		t.Error(err)
	}
}

func TestUnconvergedRunsWarnAndFailACheck(t *testing.T) {
	for _, c := range []struct {
		study                      study.Study
		assignment, warning, check string
	}{
		{Satellites, "time.t_max=300", "try t_max = 1200", "spectrum"},
		{Satellites, "time.t_max=0", "try t_max = 1200", "spectrum"},
		{LocalDensity, "system.x_points=3", "raise x_points", "spectrum"},
		{LocalDensity, "system.x_points=3", "raise x_points", "mean_density"},
	} {
		r := run(t, c.study, c.assignment, "system.q_points=2")
		wantWarning(t, r, c.warning)
		if got := residual(t, r, c.check); !(got > 1e-4) {
			t.Errorf("%s: %s is only %g", c.assignment, c.check, got)
		}
	}
	wantWarning(t, run(t, Satellites, "system.omega_points=20", "system.q_points=2"), "raise omega_points")
}

func TestDefaultCutoffWarnsAwayFromSodium(t *testing.T) {
	_, p, err := readText(Fields, "rs = 2\nR_points = 2\n")
	if err != nil {
		t.Fatal(err)
	}
	wantWarning(t, Must(p.Compute(t.Context(), 1)), "set system.cutoff")
}

func TestCheckKeepsANaN(t *testing.T) {
	c := newCheck("any")
	for _, residual := range []float64{1, math.NaN(), 2} {
		raise(&c, 0, residual)
	}
	if !math.IsNaN(c.Residual) {
		t.Errorf("the residual is %g", c.Residual)
	}
}
