package cli

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/fit"
	"github.com/keldysh-go/keldysh/internal/analysis/fourier"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// rabi is a dimer whose first site has 1 + cos(2ht) electrons.
const rabi = "parameters = {h = 1}\nmodel = {lattice = 'chain', sites = 2, hopping = 'h'}\ninitial = {occupations = [2, 0]}"

func records(dir, name string) [][]string {
	return Must(csv.NewReader(strings.NewReader(read(dir, name))).ReadAll())
}

func TestOwnColumnsFollowTheOthersAndMayChangeWithoutARun(t *testing.T) {
	t.Parallel()
	file, dir := quickFile(t, rabi, "[columns]", "imbalance = 'sum(stagger*n)/N'", "fall = 'start(imbalance) - imbalance'", "flow = 'current_x/h'")
	silent(t, words("run", file, "-o", dir))
	Below(t, "the error", slices.Max(column(dir, "abs(imbalance - cos(2*t)) + abs(fall - 2*sin(t)^2) + abs(flow - 2*sin(2*t))")), 1e-7)
	silent(t, words("resume --t-max 5 columns.flow= columns.N_squared=N^2", dir))
	if header := records(dir, "observables.csv")[0]; !slices.Equal(header[len(header)-3:], []string{"N_squared", "fall", "imbalance"}) {
		t.Error(header)
	}
	Below(t, "the error after a resume", slices.Max(column(dir, "abs(fall - 2*sin(t)^2) + abs(N_squared - 4)")), 1e-7)
	for formula, want := range map[string]string{
		"a=n_3": `there is no column "n_3"`, "a=2*n": "n has a value at each site", "a=a+1": "depends on itself", "a=sum(sum(n))": "cannot stand within another",
		"energy=N": "has a column of this name", "a=sum(n": "does not parse", "2a=N": "does not begin with a digit", "a=3": "a formula in quotes", "a=sum()": "columns.a",
	} {
		keldysh(t, 2, words("run --dry-run columns."+formula, file), want)
	}
}

func TestFitsAndTransformsHaveTheUnitsOfTheRun(t *testing.T) {
	t.Parallel()
	const hbar = 0.6582119569509066
	file, dir := quickFile(t, rabi, "units = {energy = 'eV', time = 'fs'}")
	keldysh(t, 0, words("run time.t_max=30 time.dt=0.025", file, "-o", dir))
	r := decode[fit.Report](t, must(keldysh(t, 0, words("fit --json", dir, "frequency", "3 + exp(-t/10)*(n_1 - 1)"))))
	for i, want := range []fit.Value{{Value: 2, Unit: "eV"}, {Value: 0.1, Unit: "1/fs"}, {Value: math.Exp(-1.5)}, {Value: 3}} {
		if got := r.Values[i]; math.Abs(got.Value-want.Value) > 1e-6 || got.Error > 1e-6 || got.Unit != want.Unit {
			t.Error(got)
		}
	}
	f := decode[fourier.Report](t, must(keldysh(t, 0, words("fourier --json", dir, "n_1"))))
	if len(f.Peaks) != 1 || math.Abs(f.Peaks[0].Omega-2) > 1e-3 || math.Abs(f.Peaks[0].Amplitude-1) > 1e-3 {
		t.Error(f.Peaks)
	}
	Near(t, "the transform at the peak", column(dir+"/figures/n_1-fourier.csv", "re", "omega=2")[0], 30.0/4, 0.01)
	keldysh(t, 0, words("plot --name energies", dir, "energy", "work"))
	if header := records(dir, "figures/energies.csv")[0]; header[0] != "t (fs)" || !strings.Contains(read(dir, "figures/energies.svg"), "(eV)") {
		t.Error(header)
	}
	Near(t, "ħ", column(dir, "acos(n_1 - 1)/(2*t)", "t=0.1")[0], 1/hbar, 1e-6)
	keldysh(t, 0, words("fit", dir, "rate", "n_1"), "warning: this form does not describe")
	keldysh(t, 0, words("fit", dir, "mean", "t"), "warning: the values still drift")
	keldysh(t, 2, words("fit", dir, "rate", "N"), "is constant within rounding")
	keldysh(t, 2, words("fit", dir, "meen", "N"), `did you mean "mean"`)
	keldysh(t, 2, words("fit --from 0", dir, "mean", "1/t"), "is not finite at t = 0")
	keldysh(t, 2, words("fourier --from 40", dir, "n_1"), "no row lies between them")
}

func TestPlotsHaveTheirNumbers(t *testing.T) {
	t.Parallel()
	file, dir := quickFile(t, "model = {lattice = 'square', sites = [3, 2]}", "initial = {occupations = '2*(x < 0)*(y < 0)'}")
	keldysh(t, 0, words("run", file, "-o", dir))
	keldysh(t, 0, []string{"plot", dir, "n_1", "n_2", "--change", "--from", "1", "--to", "2", "--label", "=cmd()", "--name", "two"})
	if rows := records(dir, "figures/two.csv"); len(rows) != 22 || !slices.Equal(rows[0], []string{"t", "'=cmd()", "n_2"}) {
		t.Error(rows)
	}
	Near(t, "the change", column(dir+"/figures/two.csv", "n_2", "t=2")[0], column(dir, "n_2", "t=2")[0], 1e-13)
	keldysh(t, 0, words("plot --sites --at 1", dir, "n"))
	Near(t, "the site at (1, 0.5)", column(dir+"/figures/n.csv", "n", "x=1", "y=0.5")[0], column(dir, "n_6", "t=1")[0], 1e-13)
	keldysh(t, 0, words("plot --sites --log", dir, "n"))
	Near(t, "site 5", column(dir+"/figures/n.csv", "n", "t=3", "site=5")[0], column(dir, "n_5", "t=3")[0], 1e-13)
	keldysh(t, 0, words("spectrum", dir))
	keldysh(t, 0, words("plot --table spectrum_time --change --y-min 0", dir, "photoemission"))
	if rows := records(dir, "figures/photoemission.csv"); rows[1][1] != "0" || rows[1][2] != "0" || len(rows) < 1000 {
		t.Error(rows[:2])
	}
	for text, want := range map[string]string{
		"": "name the columns", "enrgy": `did you mean "energy"`, "N --table nothing": "--table chooses among", "N --name ../x": "not a short name",
		"N --where t=9": "go from 0 to 4", "n --sites --at 7": "go from 0 to 4", "N --log --min 0": "--min", "N --from 2 --to 1": "is not above",
	} {
		keldysh(t, 2, append([]string{"plot", dir}, strings.Fields(text)...), want)
	}
	mine := filepath.Join(dir, "figures", "N_in.svg")
	if err := os.WriteFile(mine, []byte("mine"), 0o666); err != nil {
		t.Fatal(err)
	}
	keldysh(t, 2, words("plot", dir, "N", "--name", "N_in"), "is in the way")
	keldysh(t, 0, words("run --force", file, "-o", dir))
	if left := Must(os.ReadDir(filepath.Dir(mine))); len(left) != 1 || read("", mine) != "mine" {
		t.Error("the figures of the replaced run are ", left)
	}
}

func TestARunFileNamesItsAnalyses(t *testing.T) {
	t.Parallel()
	file, dir := quickFile(t, rabi, `analysis = {commands = ["fit mean 'n_1 + h' --name level", "plot nothing"]}`)
	keldysh(t, 2, words("run", file, "-o", dir), "== fit mean", "mean = ", "the run itself is finished")
	for command, want := range map[string]string{
		"resume": "is no analysis", "plot N -o /": "takes neither -o", "plot N --lgo": `did you mean "log"`, "fit meen N": "unknown form", "plot 'N": "quotes do not pair up",
		"response --probe-time x": "not a list of numbers", "spectrum more": "got 2 arguments",
	} {
		keldysh(t, 2, []string{"run", file, "-o", dir + "-not", "--set", "analysis.commands=" + command}, "analysis.commands", want)
	}
	if _, err := os.Stat(dir + "-not"); err == nil {
		t.Error("a run with a bad command was started")
	}
	stdout, _ := keldysh(t, 0, []string{"resume", dir, "--json", "--t-max", "60", "--set", "analysis.commands=fit mean n_1+h --name level"})
	if decode[map[string]any](t, stdout)["status"] != "done" {
		t.Error(stdout)
	}
	results := decode[struct{ Results map[string]float64 }](t, must(keldysh(t, 0, []string{"analyse", dir, "--json", "--command", "fit frequency n_1"}))).Results
	Near(t, "the mean", results["level"], 2, 1e-3)
	Near(t, "the frequency", results["n_1_frequency"], 2, 1e-6)
}

func TestSweepsCollectAndDrawTheResultsOfAnyCommand(t *testing.T) {
	Lengthy(t)
	t.Parallel()
	file, dir := quickFile(t, rabi, "sweep = {vary = 'parameters.h=1,2,1.5'}")
	silent(t, []string{"sweep", file, "-o", dir, "--set", "time.t_max=12", "--command", "fit frequency n_1 --name rabi"})
	Below(t, "the error of the frequencies", slices.Max(column(dir+"/sweep.csv", "abs(rabi - 2*h) + rabi_error")), 1e-5)
	if got := column(dir+"/figures/sweep-rabi.csv", "h"); !slices.Equal(got, []float64{1, 1.5, 2}) {
		t.Error(got)
	}
	if got := records(dir, "figures/curves-n_1.csv")[0]; !slices.Equal(got, []string{"t", "h = 1", "h = 2", "h = 1.5"}) {
		t.Error(got)
	}
	keldysh(t, 0, words("plot --map", dir, "n_1"))
	Near(t, "the map", column(dir+"/figures/n_1.csv", "n_1", "t=1", "h=1.5")[0], 1+math.Cos(3), 1e-6)
	keldysh(t, 0, words("report", dir))
	if page := read(dir, "report.html"); !strings.Contains(page, "a sweep of 3 points") || !strings.Contains(page, "plot-sweep-rabi") {
		t.Error("the report lacks the sweep")
	}
	// Results of a shorter run do not stand for the longer one.
	keldysh(t, 0, words("sweep time.t_max=13", file, "-o", dir))
	if slices.Contains(records(dir, "sweep.csv")[0], "rabi") {
		t.Error("the table keeps an outdated result")
	}

	file, dir = quickFile(t, "model = {lattice = 'chain', sites = 2}", "initial = {beta = inf, electrons = 2}")
	silent(t, []string{"sweep", file, "-o", dir, "--set", "method.name=exact", "--set", "method.self_energy=", "--set", "time.t_max=100",
		"--vary", "model.U=0,2,4", "--vary", "model.hopping=1,0.5", "--command", "equilibrium", "--command", "response"})
	const ground = "(U - sqrt(U^2 + 16*hopping^2))/2"
	Below(t, "the error", floats.Max(column(dir+"/sweep.csv", "abs(equilibrium_energy - "+ground+") + abs(response_peak - U + "+ground+")")), 1e-3)
	if header := records(dir, "figures/sweep-response_peak.csv")[0]; !slices.Equal(header, []string{"U", "hopping", "response_peak"}) {
		t.Error(header)
	}
	if header := records(dir, "figures/curves-response.csv"); len(header) < 100 {
		t.Error(header)
	}
}

func TestARunFileMayComeThroughAPipe(t *testing.T) {
	file, dir := quickFile(t, rabi, "analysis = {commands = 'fit mean N'}")
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = reader.Close() })
	Must(writer.WriteString(read("", file)))
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	keldysh(t, 0, words("run", fmt.Sprint("/dev/fd/", reader.Fd()), "-o", dir), "mean = 2")
}
