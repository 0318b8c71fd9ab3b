package compare

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// folder holds a run whose columns are known functions. Its last row is half written.
func folder(t *testing.T, dt, end float64, header string, columns ...func(float64) float64) string {
	t.Helper()
	dir, table := t.TempDir(), header
	for i := range int(math.Round(end/dt)) + 1 {
		table += fmt.Sprintf("\n%.15g", float64(i)*dt)
		for _, f := range columns {
			table += fmt.Sprint(",", f(float64(i)*dt))
		}
	}
	for name, text := range map[string]string{
		output.ObservablesFile: table + "\n99,1",
		output.SummaryFile:     `{"status": "done", "equilibrium": {}}`,
		output.RunFile:         fmt.Sprintf("[model]\nU = 1\n[[drive]]\nvalue = %g\n", dt),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func wave(t float64) float64 { return math.Sin(3*t + 0.4) }

func TestFindsASmallDifferenceAcrossGridsAndColumns(t *testing.T) {
	bump := func(t float64) float64 { return wave(t) + 1e-7*math.Exp(-4*(t-2.1)*(t-2.1)) }
	coarse, fine := folder(t, 0.07, 7, "t,n_1,a,N", wave, wave, wave), folder(t, 0.03, 4.5, "t,N,n_1,b", wave, bump, wave)
	for _, dirs := range [][]string{{coarse, fine}, {fine, coarse}} {
		c := Must(Runs(dirs, nil)).Comparisons[0]
		table := c.Tables[0]
		if table.Points != 65 || !table.Interpolated || len(table.Columns) != 2 || len(table.Unshared) != 2 || len(c.Input) != 1 || c.Input[0].Key != "drive.1.value" {
			t.Fatalf("%+v", c)
		}
		for _, column := range table.Columns {
			if column.Name == "N" { // all of it is the error of the interpolation
				Below(t, "the difference of equal functions", column.Max, min(1e-11, column.Interpolation))
				continue
			}
			Near(t, "the height of the bump", column.Max, 1e-7, 1e-12)
			Near(t, "its time", column.At, 2.1, 1e-12)
			Near(t, "its rms", column.RMS, 1e-7*math.Sqrt(math.Sqrt(math.Pi/8)/(65*0.07)), 1e-12)
		}
	}
}

func TestSharedTimesAreNotInterpolated(t *testing.T) {
	jump := func(t float64) float64 { return math.Floor(t + 0.001) }
	table := Must(Runs([]string{folder(t, 0.1, 30, "t,x", jump), folder(t, 0.1/3, 30, "t,x", jump)}, nil)).Comparisons[0].Tables[0]
	if table.Interpolated || table.Points != 301 || table.Columns[0].Max != 0 {
		t.Errorf("%+v", table)
	}
}

func TestValuesThatAreNotFiniteAreCounted(t *testing.T) {
	diverged := func(t float64) float64 { return []float64{0, 1e300, math.Inf(1), math.NaN()}[int(t)] }
	r := Must(Runs([]string{folder(t, 1, 3, "t,x", wave), folder(t, 1, 3, "t,x", diverged), folder(t, 0.3, 0, "t,x", wave)}, nil))
	if c := r.Comparisons[0].Tables[0].Columns[0]; c.Undefined != 2 || c.Max != 1e300 || !strings.Contains(r.String(), "only one run at 2 points") {
		t.Errorf("%+v\n%v", c, r)
	}
	Must(json.Marshal(r))
	Must(chart.SVG(r.Panels()...))
}

func TestChosenColumns(t *testing.T) {
	dirs := []string{folder(t, 0.1, 1, "t,energy,n_1,n_2,a", wave, wave, wave, wave), folder(t, 0.1, 1, "t,energy,n_1,n_2", wave, wave, math.Cos)}
	plotted := func(chosen ...string) (names []string) {
		for _, q := range Must(Runs(dirs, chosen)).plotted() {
			names = append(names, q.name)
		}
		return names
	}
	if all, one := plotted(), plotted("n_1"); !slices.Equal(all, []string{"energy", "n_2"}) || !slices.Equal(one, []string{"n_1"}) {
		t.Errorf("plots %q, and %q of n_1", all, one)
	}
	_, err := Runs(dirs, []string{"enrgy"})
	Refused(t, err, `did you mean "energy"`)
	_, err = Runs(dirs, []string{"a"})
	Refused(t, err, "no column in common")
	_, err = Runs([]string{dirs[0], t.TempDir()}, nil)
	Refused(t, err, "not a folder that holds a run")
}
