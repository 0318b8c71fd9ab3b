package cli

import (
	"fmt"
	"math"
	"math/cmplx"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/analysis/converge"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// pulsedDimer writes a run file for the ground state of a Hubbard dimer with U = 1, to t = 3 in steps of 1.
func pulsedDimer(t *testing.T, drive string) string {
	dir := t.TempDir()
	overwrite(t, dir, "a.toml", `model = {lattice = "chain", sites = 2, U = 1}
initial = {beta = inf, electrons = 2}
drive = [{`+drive+`}]
method = {name = "exact"}
time = {dt = 1, t_max = 3}`)
	return filepath.Join(dir, "a.toml")
}

// finalRow runs a file, which must give no warning, and returns some columns of the last row.
func finalRow(t *testing.T, file, columns string) (row []float64) {
	t.Helper()
	dir := t.TempDir()
	if _, stderr := keldysh(t, 0, words("run -q --threads 1", file, "-o", dir)); stderr != "" {
		t.Errorf("%s warns: %s", read("", file), stderr)
	}
	Must(output.ReadCSV(filepath.Join(dir, output.ObservablesFile), strings.Fields(columns), func(v []float64) { row = append(row[:0], v...) }))
	return row
}

// steppedDimer returns n_1 and the gain in energy of pulsedDimer, by the classical Runge-Kutta method on its three singlets.
// Each span between two of the times has the same number of steps.
func steppedDimer(term string, f func(float64) float64, times ...float64) (density, gain float64) {
	const steps = 4000
	type singlets = [3]complex128 // both on site 1, one on each, both on site 2
	apply := func(value float64, x singlets) singlets {
		v := map[string]complex128{term: complex(value, 0)}
		u, hop := 1+v["U"], -math.Sqrt2*(1+v["hopping"])
		return singlets{(u+2*v["onsite"])*x[0] + hop*x[1], v["onsite"]*x[1] + hop*(x[0]+x[2]), u*x[2] + hop*x[1]}
	}
	plus := func(x singlets, c complex128, y singlets) singlets {
		return singlets{x[0] + c*y[0], x[1] + c*y[1], x[2] + c*y[2]}
	}
	ground := (1 - math.Sqrt(17)) / 2
	side := -ground / (2 * math.Sqrt2)
	psi := plus(singlets{}, complex(1/math.Sqrt(1+2*side*side), 0), singlets{complex(side, 0), 1, complex(side, 0)})
	for k, to := range times[1:] {
		h := (to - times[k]) / steps
		at := func(n float64) float64 { return f(min(max(times[k]+n*h, times[k]+1e-13), to-1e-13)) }
		for n, c := 0.0, complex(0, -h); n < steps; n++ {
			k1 := apply(at(n), psi)
			k2 := apply(at(n+0.5), plus(psi, c/2, k1))
			k3 := apply(at(n+0.5), plus(psi, c/2, k2))
			k4 := apply(at(n+1), plus(psi, c, k3))
			psi = plus(psi, c/6, plus(plus(k1, 1, k4), 2, plus(k2, 1, k3)))
		}
	}
	for i, v := range apply(f(3), psi) {
		gain += real(cmplx.Conj(psi[i]) * v)
	}
	return 2*linalg.Abs2(psi[0]) + linalg.Abs2(psi[1]), gain - ground
}

func box(from, to, height float64) func(float64) float64 {
	return func(t float64) float64 {
		if t > from && t < to {
			return height
		}
		return 0
	}
}

func gaussian(x float64) float64 { return math.Exp(-x * x) }

func bell(t float64) float64 { return 300 * gaussian((t-1.37)/1e-3) }

func TestExactIntegratesThroughWhatLiesBetweenItsSteps(t *testing.T) {
	table := filepath.Join(t.TempDir(), "pulse.csv")
	var rows strings.Builder
	for time := 0.0; time < 3.2; time += min(0.1, 2e-5+math.Abs(time-1.37)/200) {
		fmt.Fprintf(&rows, "%v,%v\n", time, bell(time))
	}
	overwrite(t, filepath.Dir(table), "pulse.csv", rows.String())
	const narrow, square = `value = "300*exp(-((t-1.37)/1e-3)^2)"`, `value = "t > 1.02 and t < 1.1 ? 5 : 0"`
	for _, c := range []struct {
		term, value string
		f           func(float64) float64
		times       []float64
	}{
		{"onsite", square, box(1.02, 1.1, 5), []float64{0, 1.02, 1.1, 3}},
		{"U", square, box(1.02, 1.1, 5), []float64{0, 1.02, 1.1, 3}},
		{"onsite", `value = "2*(t > 1)*(t < 2)"`, box(1, 2, 2), []float64{0, 1, 2, 3}},
		{"onsite", narrow, bell, []float64{0, 1.36, 1.38, 3}},
		{"hopping", narrow, bell, []float64{0, 1.36, 1.38, 3}},
		{"onsite", fmt.Sprintf("table = %q", table), bell, []float64{0, 1.36, 1.38, 3}},
		{"onsite", `value = "3*sin(4*pi*t)"`, func(t float64) float64 { return 3 * math.Sin(4*math.Pi*t) }, []float64{0, 3}},
		{
			"onsite", `value = "40*(mod(t, 1.1) > 1.09)"`, func(t float64) float64 { return box(1.09, 1.1, 40)(t) + box(2.19, 2.2, 40)(t) },
			[]float64{0, 1.09, 1.1, 2.19, 2.2, 3},
		},
	} {
		drive := fmt.Sprintf("term = %q, %s", c.term, c.value)
		if c.term == "onsite" {
			drive += ", sites = [1]"
		}
		got := finalRow(t, pulsedDimer(t, drive), "n_1 work")
		density, gain := steppedDimer(c.term, c.f, c.times...)
		Near(t, drive+": n_1", got[0], density, 1e-8)
		Near(t, drive+": the work", got[1], gain, 1e-8)
	}
}

func TestFieldOnARingIsThePhaseOfItsIntegral(t *testing.T) {
	row := func(term, value string) []float64 {
		dir := t.TempDir()
		overwrite(t, dir, "a.toml", fmt.Sprintf(`model = {lattice = "ring", sites = 3, U = 2, onsite = [0.5, 0, 0]}
initial = {beta = inf, electrons = 2}
drive = [{term = %q, value = %q}]
method = {name = "exact"}
time = {dt = 1, t_max = 3}`, term, value))
		return finalRow(t, filepath.Join(dir, "a.toml"), "n_1 work current_1_2")
	}
	for field, phase := range map[string]string{
		"1e4*exp(-((t-1.37)/3e-5)^2)": "0.15*sqrt(pi)*(1+erf((t-1.37)/3e-5))", "1.2 < t < 1.2001 ? 5000 : 0": "5000*(min(max(t, 1.2), 1.2001) - 1.2)",
	} {
		got, want := row("field", field), row("peierls", phase)
		Below(t, field+": the least work", 0.1, got[1])
		for c := range want {
			Near(t, field, got[c], want[c], 1e-8)
		}
	}
}

func TestOtherMethodsNameTheStepThatResolvesAPulse(t *testing.T) {
	file := pulsedDimer(t, `term = "onsite", sites = [1], value = "8*exp(-((t-1.37)/0.03)^2)"`)
	const run = "run -q --threads 1 method.name=vxc method.field=exact "
	_, stderr := keldysh(t, 0, words(run+"--dry-run time.dt=0.25", file), "too fast for dt")
	dt, dir := regexp.MustCompile(`dt = (\S+) resolves it`).FindStringSubmatch(stderr)[1], t.TempDir()
	if _, stderr := keldysh(t, 0, words(run+"time.dt="+dt, file, "-o", dir)); stderr != "" {
		t.Error(stderr)
	}
	var got float64
	eachRow(t, dir, output.ObservablesFile, "n_1", func(v []float64) { got = v[0] })
	want, _ := steppedDimer("onsite", func(t float64) float64 { return 8 * gaussian((t-1.37)/0.03) }, 0, 1.1, 1.7, 3)
	Near(t, "n_1", got, want, 1e-6)
}

func TestConvergeCertifiesOnlySoundRuns(t *testing.T) {
	file := pulsedDimer(t, `term = "onsite", sites = [1], value = "8*exp(-((t-1.37)/0.03)^2)"`)
	_, want := steppedDimer("onsite", func(t float64) float64 { return 8 * gaussian((t-1.37)/0.03) }, 0, 1.1, 1.7, 3)
	Near(t, "the work", analyse[converge.Report](t, 0, "converge -q", file).Observables["work"].Value, want, 1e-6)

	const meanField = "converge -q --max-wall 1ns method.name=kbe method.self_energy=hartree-fock time.dt=0.125 "
	hidden := pulsedDimer(t, `term = "onsite", sites = [1], value = "t > 1.01 and t < 1.0101 ? 1000 : 0"`)
	keldysh(t, 1, words(meanField+"checks.enabled=false", hidden), "does not resolve a drive", "can be trusted")
	quench := pulsedDimer(t, `term = "onsite", sites = [1], value = 1`)
	keldysh(t, 1, words(meanField+"--tolerance 0.1 checks.tolerance=1e-12", quench), "fails its audit")
}

func TestFormulasWarnAndFailWhereverTheyStand(t *testing.T) {
	dir, field := t.TempDir(), "run -q --threads 1 time.t_max=1 ../../examples/vxc-formula.toml "
	keldysh(t, 0, words("run -q drive.value=E*sin(t)", pulsedDimer(t, `term = "U", value = 0`), "-o", dir), "drive.1.value: E is read as")
	if summary := read(dir, output.SummaryFile); !strings.Contains(summary, "Euler") {
		t.Error(summary)
	}
	keldysh(t, 0, words(field+"--dry-run method.lesser=cos(t/T) method.greater=mod(site_i-site_j,2)"), "method.lesser: T is read as", "method.greater: mod")
	keldysh(t, exitBadInput, words(field+"method.lesser=sin(t)/t", "-o", t.TempDir()), "method.lesser: the formula is not finite at t = 0")
	keldysh(t, 1, words(field+"method.lesser=sqrt(0.7-t)", "-o", t.TempDir()), "method.lesser: the formula is not finite at t = 0.7")
}
