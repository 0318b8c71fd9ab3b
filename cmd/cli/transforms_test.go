package cli

import (
	"math"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/analysis/response"
	"github.com/keldysh-go/keldysh/internal/analysis/spectrum"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// A free dimer has χ(t) = -sin 2t for the potential of a site, and so χ(ω = 0) is Dawson's integral.
func TestRealPartOfAResponseIsOfHighOrder(t *testing.T) {
	const sigma = 0.5
	want := 0.0
	for k := range 10_000 { // Dawson's F(x) = ∫ exp(y² - x²) dy from 0 to x, by the midpoint rule
		x := 2 / (math.Sqrt2 * sigma)
		y := x * (float64(k) + 0.5) / 10_000
		want -= math.Sqrt2 / sigma * math.Exp(y*y-x*x) * x / 10_000
	}
	for _, method := range []string{"time.dt=1", "time.dt=0.1 method.name=kbe method.self_energy=hartree-fock"} {
		dir, got := t.TempDir(), math.NaN()
		keldysh(t, 0, words("response -q --sites 1 --broadening 0.5 --omega-max 1 --kick 1e-4 model.U=0 time.t_max=14 "+method, pulsedDimer(t, `term = "U", value = 0`), "-o", dir))
		eachRow(t, dir, response.File, "omega re_chi", func(v []float64) {
			if v[0] == 0 {
				got = v[1]
			}
		})
		Near(t, method+": the static response", got, want, 1e-6)
	}
}

func TestZoomIsNoFailedSumRule(t *testing.T) {
	const zoom = " --omega-min 1 --omega-max 2 "
	dir := t.TempDir()
	keldysh(t, 0, words("run -q method.name=kbe method.self_energy=hartree-fock time.dt=0.05 time.t_max=6 "+atRest, "-o", dir))
	whole, part := analyse[spectrum.Report](t, 0, "spectrum "+dir), analyse[spectrum.Report](t, 0, "spectrum"+zoom+dir)
	Near(t, "the occupation", part.Occupation, whole.Occupation, 0)
	r := analyse[response.Report](t, 0, "response -q time.t_max=6"+zoom+atRest, "-o", t.TempDir())
	if !part.Checks["norm"].Passed || !part.Checks["first_moment"].Passed || !r.Checks["f_sum"].Passed || len(part.Warnings)+len(r.Warnings) > 0 {
		t.Error(part, r)
	}
}

// The staggered ring has one line, at the gap of 4.
func TestNoLineIsFoldedInSilence(t *testing.T) {
	dir := t.TempDir()
	overwrite(t, dir, "a.toml", `model = {lattice = "ring", sites = 4, onsite = [2, -2, 2, -2]}
initial = {beta = inf, electrons = 4}
method = {name = "exact"}
time = {dt = 1, t_max = 20}`)
	line := "response -q --threads 1 --direction x " + filepath.Join(dir, "a.toml")
	hasTheLine := func(r response.Report) {
		if len(r.Poles) != 1 || len(r.Warnings) > 0 {
			t.Fatal(r.Poles, r.Warnings)
		}
		Near(t, "the line", r.Poles[0].Omega, 4, 1e-3)
	}
	hasTheLine(analyse[response.Report](t, 0, line, "-o", t.TempDir()))

	line += " method.name=kohn-sham method.potential=alda model.U=0"
	warnings := strings.Join(analyse[response.Report](t, 0, line, "-o", t.TempDir()).Warnings, "\n")
	advice := regexp.MustCompile(`folded back.*run with dt = (\S+)`).FindStringSubmatch(warnings)
	if advice == nil {
		t.Fatal(warnings)
	}
	Near(t, "the line at the advised step", analyse[response.Report](t, 0, line+" time.dt="+advice[1], "-o", t.TempDir()).Poles[0].Omega, 4, 1e-3)
}
