package cli

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/analysis/converge"
	"github.com/keldysh-go/keldysh/internal/analysis/response"
	"github.com/keldysh-go/keldysh/internal/analysis/spectrum"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

const atRest = "testdata/triangle.toml"

// words is a command line: the words of a text, in which KEY=VALUE stands for --set, and then more arguments.
func words(text string, more ...string) (args []string) {
	for word := range strings.FieldsSeq(text) {
		if strings.Contains(word, "=") && !strings.HasPrefix(word, "-") {
			args = append(args, "--set")
		}
		args = append(args, word)
	}
	return append(args, more...)
}

func analyse[Report any](t *testing.T, status int, text string, more ...string) (r Report) {
	t.Helper()
	stdout, _ := keldysh(t, status, words(text+" --json --threads 1", more...))
	if err := json.Unmarshal([]byte(stdout), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

func eachRow(t *testing.T, dir, file, columns string, visit func(v []float64)) {
	t.Helper()
	if rows := Must(output.ReadCSV(filepath.Join(dir, file), strings.Fields(columns), visit)); rows < 100 {
		t.Fatalf("%s has %d rows", file, rows)
	}
}

func TestExactSpectrumAndPhotoemissionAreTheLehmannSum(t *testing.T) {
	dir, f := t.TempDir(), newFock(Must(runfile.Load(atRest, nil)).Model, 2, 0.2)
	keldysh(t, 0, words("run -q time.dt=1 "+atRest, "-o", dir)) // a step that is far too long for the spectrum
	r := analyse[spectrum.Report](t, 0, "spectrum --broadening 0.3 --probe-width 1.5 --probe-time 10", dir)
	all := f.poles(func(b, a int) float64 { return linalg.Abs2(f.element(b, a, 1, -1)) * (f.weights[a] + f.weights[b]) })
	occupied := f.poles(func(b, a int) (sum float64) {
		for site := range 3 {
			sum += linalg.Abs2(f.element(b, a, site, -1)) * f.weights[b] / 3
		}
		return sum
	})
	eachRow(t, dir, output.SpectrumFile, "omega A_2 occupied", func(v []float64) {
		Near(t, "A of site 2", v[1], broadened(all, v[0], 0.3), 1e-8)
		Near(t, "the occupied part", v[2], broadened(occupied, v[0], 0.3), 1e-8)
	})
	eachRow(t, dir, output.TimeSpectrumFile, "omega photoemission", func(v []float64) {
		Near(t, "the signal", v[1], broadened(occupied, v[0], 1/(1.5*math.Sqrt2)), 1e-6)
	})
	if !r.Checks["norm"].Passed || !r.Checks["first_moment"].Passed || len(r.Warnings) > 0 {
		t.Error(r)
	}
}

func TestSpectrumOfEachMomentumAndSpinFollowsTheBand(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, words("run -q "+atRest+" model.lattice=chain model.k_points=5 model.U=0 model.onsite_up=0.6 drive.term=peierls drive.value=0.4"+
		" method.name=kbe method.self_energy=hartree-fock time.dt=0.05", "-o", dir))
	analyse[spectrum.Report](t, 0, "spectrum --broadening 0.3", dir)
	band := func(k, shift float64) []pole { return []pole{{shift - 2*math.Cos(k-0.4), 1}} }
	eachRow(t, dir, output.MomentumSpectrumFile, "omega k_x A", func(v []float64) {
		Near(t, "A(k)", v[2], (broadened(band(v[1], 0.6), v[0], 0.3)+broadened(band(v[1], 0), v[0], 0.3))/2, 1e-7)
	})
	eachRow(t, dir, output.SpectrumFile, "omega A_up", func(v []float64) {
		want := 0.0
		for m := range 5 {
			want += broadened(band(2*math.Pi*float64(m)/5, 0.6), v[0], 0.3) / 5
		}
		Near(t, "A of the spin up", v[1], want, 1e-7)
	})
}

func TestFreeBetheLatticeWritesItsSemicircle(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, words("run -q "+atRest+" model.lattice=bethe model.U=0 model.onsite=0.5 method.name=dmft method.self_energy=hartree-fock time.t_max=12", "-o", dir))
	var semicircle []pole
	for m := range 60 {
		angle := math.Pi * float64(m) / 60
		semicircle = append(semicircle, pole{0.5 + 2*math.Cos(angle), math.Pow(math.Sin(angle), 2) / 30})
	}
	eachRow(t, dir, output.SpectrumFile, "omega A", func(v []float64) { Near(t, "A", v[1], broadened(semicircle, v[0], 4.0/12), 1e-5) })
}

func TestExactResponseIsTheLehmannSum(t *testing.T) {
	dir, m := t.TempDir(), Must(runfile.Load(atRest, nil)).Model
	f := newFock(m, 2, 0.2)
	r := analyse[response.Report](t, 0, "response "+atRest+" --sites 2 --broadening 0.3", "-o", dir)
	own := f.poles(func(b, a int) float64 { return linalg.Abs2(f.density(b, a, 1)) * (f.weights[a] - f.weights[b]) })
	eachRow(t, dir, response.File, "omega absorption im_chi_2", func(v []float64) {
		Near(t, "the absorption", v[1], math.Pi*v[0]*broadened(own, v[0], 0.3), 1e-5)
		Near(t, "Im χ", v[2], -math.Pi*broadened(own, v[0], 0.3), 1e-6)
	})
	// χ_3(t) = -i <[n_3(t), n_2]>. Without time reversal, the two sites cannot be swapped.
	cross := func(part func(complex128) float64) []pole {
		return f.poles(func(b, a int) float64 {
			return part(f.density(a, b, 2)*f.density(b, a, 1)) * (f.weights[a] - f.weights[b])
		})
	}
	re, im := cross(func(v complex128) float64 { return real(v) }), cross(func(v complex128) float64 { return imag(v) })
	eachRow(t, dir, response.TimeFile, "t chi_3", func(v []float64) {
		want := 0i
		for factor, poles := range map[complex128][]pole{-1i: re, 1: im} {
			for _, p := range poles {
				want += factor * cmplx.Rect(p.weight, -p.omega*v[0])
			}
		}
		Near(t, "χ(t) of site 3", v[1], real(want), 1e-6)
	})
	sum := 0.0
	for _, p := range own {
		sum += math.Pi / 2 * p.omega * p.weight
	}
	Near(t, "the value of the f-sum rule", r.Checks["f_sum"].Expected, sum, 1e-5)
	Near(t, "the integral", r.Checks["f_sum"].Value, sum, 1e-4)

	ground := newFock(m, 1e4, 0.2)
	want := ground.poles(func(b, a int) float64 {
		return linalg.Abs2(ground.density(b, a, 1)) * ground.weights[a] * (1 - ground.weights[b])
	})
	want = slices.DeleteFunc(want, func(p pole) bool { return p.weight < 3e-4 })
	got := analyse[response.Report](t, 0, "response "+atRest+" --sites 2 initial.beta=inf time.t_max=200", "-o", dir).Poles
	if len(got) != len(want) || len(want) < 3 {
		t.Fatalf("the poles are %v, want %v", got, want)
	}
	for i, p := range want {
		Near(t, "a pole", got[i].Omega, p.omega, 2e-4)
		Near(t, "its weight", got[i].Weight, p.weight, 5e-5)
	}
}

func TestResponseChecksCatchAStrongKickAndALongStep(t *testing.T) {
	keldysh(t, 0, words("response "+atRest+" time.t_max=4 --kick 0.2", "-o", t.TempDir()), "the response is not linear")
	keldysh(t, 0, words("response "+atRest+" method.name=vxc method.field=exchange time.dt=0.625", "-o", t.TempDir()), "fails its audit", "folded back")
}

// trueErrorIsWithinTheBars compares the run that converge recommends with one that is far better.
func trueErrorIsWithinTheBars(t *testing.T, line, flags, reference string) converge.Report {
	t.Helper()
	r := analyse[converge.Report](t, 0, "converge -q "+line+" "+flags)
	names, tables := []string{"t"}, [2]map[float64][]float64{{}, {}}
	for name := range r.Observables {
		names = append(names, name)
	}
	for i, settings := range []string{strings.Join(r.Settings, " "), reference} {
		dir := t.TempDir()
		keldysh(t, 0, words("run -q --threads 1 checks.enabled=false "+line+" "+settings, "-o", dir))
		Must(output.ReadCSV(filepath.Join(dir, output.ObservablesFile), names, func(v []float64) { tables[i][math.Round(v[0]*1e9)] = slices.Clone(v) }))
	}
	for c, name := range names[1:] {
		worst, o := 0.0, r.Observables[name]
		for key, row := range tables[0] {
			if row[0] >= r.Settled || o.EarlyError == 0 {
				worst = max(worst, math.Abs(row[1+c]-tables[1][key][1+c]))
			}
		}
		Below(t, "the true error of "+name, worst, 3*o.Error)
		Below(t, "the bar of "+name, o.Error, r.Tolerance)
	}
	return r
}

func TestConvergeRecoversFromAStepThatDiverges(t *testing.T) {
	r := trueErrorIsWithinTheBars(t, example+" method.self_energy=hartree-fock time.t_max=4 time.dt=0.5", "", "time.dt=0.001953125")
	if r.Runs[0].Failure == "" || r.Error < 1e-6/1000 {
		t.Error(&r)
	}
	Near(t, "the order", *r.Order, 8, 1)
	keldysh(t, 1, words("converge --tolerance 1e-15 method.self_energy=hartree-fock time.t_max=1", example), "level of rounding", "error bar")
}

func TestAnalysisRefusesBadInput(t *testing.T) {
	dir, brief, field, system := t.TempDir(), t.TempDir(), t.TempDir(), "../../examples/hydrogen.toml"
	keldysh(t, 0, words("run -q time.t_max=3 "+atRest, "-o", dir))
	keldysh(t, 0, words("run -q time.t_max=0.3 "+atRest, "-o", brief))
	keldysh(t, 0, words("run -q time.t_max=0.4 ../../examples/vxc-formula.toml", "-o", field))
	for line, want := range map[string]string{
		"spectrum testdata":                                  "not a folder that holds a run",
		"spectrum " + brief:                                  "has 3 steps, but a spectrum needs 8",
		"spectrum --at 0.4 " + field:                         "use --from",
		"spectrum --at 4 " + dir:                             "from t = 0 to 3",
		"spectrum --from 3 " + dir:                           "leaves 0 steps",
		"spectrum --at 2 --from 1 " + dir:                    "not both",
		"spectrum --broadening nan " + dir:                   "--broadening: NaN is not between",
		"spectrum --omega-points 1 " + dir:                   "--omega-points: 1 is not between",
		"spectrum --omega-min 2 --omega-max 1 " + dir:        "no frequencies",
		"spectrum --probe-width 1 " + dir:                    "a pulse lasts 6 times its width",
		"spectrum --probe-width 0.3 --probe-time 0.5 " + dir: "it fits from t = 0.9 to 2.1",
		"spectrum --probe-time nan " + dir:                   "--probe-time",
		"response --sites 4 " + atRest:                       "--sites: site 4 is out of range",
		"response --sites one " + atRest:                     "not a list of sites",
		"response --sites 1,2,3 " + atRest:                   "moves no electron",
		"response --direction y " + example:                  "--direction: there is no axis 2",
		"response --kick 0 " + atRest:                        "--kick: 0 is not between",
		"response time.t_max=0.3 " + atRest:                  "gives 3 steps",
		"response initial.beta=inf initial.mu=50 " + atRest:  "changes nothing",
		"response -o main.go " + atRest:                      "is a file",
		"response " + system:                                 "not to a [system]",
		"converge " + system:                                 "not to a [system]",
		"converge --tolerance 0 " + atRest:                   "--tolerance: 0 is not between",
		"converge time.t_max=0 " + atRest:                    "nothing depends on dt",
	} {
		keldysh(t, exitBadInput, words(line), want)
	}
	if _, err := os.Stat(filepath.Join(dir, output.SpectrumFile)); err == nil {
		t.Error("a refused command has written a spectrum")
	}
}
