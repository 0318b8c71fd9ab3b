package cli

import (
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/keldysh-go/keldysh/internal/analysis/series"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// column reads a formula off a table, in the rows that meet some conditions.
func column(table, formula string, where ...string) []float64 {
	return Must(Must(series.Open(table, "")).Read(where, formula))[0]
}

func last(values []float64) float64 { return values[len(values)-1] }

// peakOf is the place of the highest value in a range, from the parabola through the logarithms there.
func peakOf(x, y []float64, from, to float64) float64 {
	first, _ := slices.BinarySearch(x, from)
	end, _ := slices.BinarySearch(x, to)
	i := first + floats.MaxIdx(y[first:end])
	left, middle, right := math.Log(y[i-1]), math.Log(y[i]), math.Log(y[i+1])
	return x[i] + (x[i+1]-x[i])*(right-left)/(2*(2*middle-left-right))
}

// entry is a figure of the gallery. Without Thorough, its run is shortened by some assignments, and has only the commands that its check needs.
type entry struct {
	shortened, commands string
	check               func(t *testing.T, dir string)
}

// Each check is one of docs/gallery.md.
var gallery = map[string]*entry{
	"floquet-sidebands": {"", "arpes --probe-time 30 --probe-width 4 --canonical --points 16", func(t *testing.T, dir string) {
		table, sum := dir+"/arpes.csv", 0.0
		k, omega, a := column(table, "k_x"), column(table, "omega"), column(table, "A")
		for i := range k {
			if math.Abs(math.Abs(omega[i])-5) < 2.5 && k[i] > k[0] {
				sum += a[i] * (omega[1] - omega[0]) / 2
			}
		}
		want := quad.Fixed(func(k float64) float64 { return math.Pow(math.J1(4*math.J1(1.2)*math.Sin(k)/5), 2) }, 0, math.Pi, 20, nil, 0) / math.Pi
		Near(t, "the weight of a first sideband", sum/float64(len(slices.Compact(k))-1), want, 0.02*want)
	}},
	"floquet-graphene": {"", `arpes --path "K M" --points 1 --probe-time 100 --probe-width 20 --canonical`, func(t *testing.T, dir string) {
		distance := column(dir+"/arpes_bands.csv", "distance")[floats.MinIdx(column(dir+"/arpes_bands.csv", "band_2"))]
		atK := "distance=" + formatted(distance)
		omega, a, want := column(dir+"/arpes.csv", "omega", atK), column(dir+"/arpes.csv", "A", atK), math.Sqrt(9+9*0.09)-3
		Near(t, "the gap", peakOf(omega, a, 0.01, 0.3)-peakOf(omega, a, -0.3, -0.01), want, 0.05*want)
	}},
	"high-harmonics": {"time.dt=0.06 checks.tolerance=1e-3", "harmonics --orders 13", func(t *testing.T, dir string) {
		intensity := column(dir+"/harmonics_orders.csv", "intensity")
		for even := 2; even <= 12; even += 2 {
			Below(t, "an even harmonic against its neighbours", intensity[even-1]/min(intensity[even-2], intensity[even]), 0.01)
		}
	}},
	"transient-conductivity": {"time.dt=0.04 time.t_max=11", "response --probe-time 9", func(t *testing.T, dir string) {
		// The sum rule needs all frequencies, and the example draws only some.
		keldysh(t, 0, words("response -q --probe-time 9 "+dir+"/run.toml", "-o", dir+"/whole"))
		omega, absorption := column(dir+"/whole/response.csv", "omega"), column(dir+"/whole/response.csv", "absorption")
		kinetic := column(dir+"/observables.csv", "energy_one_body + 4*N", "t=9")[0]
		Near(t, "the integral", omega[1]*(floats.Sum(absorption)-absorption[0]/2), -math.Pi/2*kinetic, -0.01*math.Pi/2*kinetic)
		Near(t, "the kinetic energy", kinetic, -0.07628, 1e-4)
	}},
	"transient-absorption": {"", "response --probe-time 30 --omega-max 6", func(t *testing.T, dir string) {
		table := dir + "/response_delays.csv"
		omega, pumped, plain := column(table, "omega", "probe_time=30"), column(table, "absorption", "probe_time=30"), column(table, "absorption - change", "probe_time=30")
		Near(t, "the new line", peakOf(omega, pumped, 0.3, 3), math.Sqrt(8)-2, 0.01)
		end, _ := slices.BinarySearch(omega, 3)
		Below(t, "the line without the pump", floats.Max(plain[:end])/floats.Max(pumped[:end]), 1e-3)
	}},
	"higgs-mode": {"", "fit mean twice_gap --from 15|fit frequency twice_gap --from 15", func(t *testing.T, dir string) {
		results := decode[struct{ Results map[string]float64 }](t, read(dir, "analysis.json")).Results
		Near(t, "the frequency", results["twice_gap_frequency"], results["twice_gap_mean"], 0.01*results["twice_gap_mean"])
		Near(t, "twice the gap", results["twice_gap_mean"], 1.4789, 2e-4)
	}},
	"fermi-jump": {"sweep.vary=parameters.U=0.5", "occupations", func(t *testing.T, dir string) {
		// With the chain's ρ, F(s) is the mean of exp(2i s cos k) over half of the zone, times ½.
		f := func(s float64) complex128 {
			return complex(math.J0(2*s)/2, quad.Fixed(func(k float64) float64 { return math.Sin(2 * s * math.Cos(k)) }, 0, math.Pi/2, 40, nil, 0)/math.Pi)
		}
		want := 4 * 0.25 * quad.Fixed(func(s float64) float64 { return (5 - s) * real(f(s)*f(s)*f(s)) }, 0, 5, 80, nil, 0)
		Near(t, "the fall of the jump", 1-column(dir+"/sweep.csv", "jump", "parameters.U=0.5")[0], want, 0.15*want)
	}},
	"damped-bloch": {"sweep.vary=parameters.E=0.1,0.2,0.4", "fit mean abs(current_x) --from 30 --name dc_current", func(t *testing.T, dir string) {
		for field, exact := range map[float64]float64{0.1: 0.5065, 0.2: 0.6324, 0.4: 0.5121} {
			got, want := column(dir+"/sweep.csv", "dc_current", "parameters.E="+formatted(field))[0], 4/math.Pi*0.2*field/(0.04+field*field)
			Near(t, "the dc current", got, want, 0.02*want)
			Near(t, "the dc current against the exact sum", got, exact, 1e-3)
		}
	}},
	"photodoping": {"sweep.vary=parameters.W=7,9 time.dt=0.04 time.t_max=16", "", func(t *testing.T, dir string) {
		for _, photons := range column(dir+"/sweep.csv", "work/doublons/W") {
			Near(t, "the photons per doublon", photons, 1, 0.06)
		}
	}},
	"neel-chain": {"sweep.vary=parameters.U=0", "", func(t *testing.T, dir string) {
		Below(t, "the error of the moment", slices.Max(column(dir+"/point-0001", "abs(staggered_moment - j0(4*t))")), 1e-4)
	}},
	"dot-current": {"sweep.vary=parameters.V=1,3", "fit mean lead_current_1 --from 12 --name late_current", func(t *testing.T, dir string) {
		for _, v := range []float64{1, 3} {
			want := quad.Fixed(func(w float64) float64 {
				return (1/(1+math.Exp(10*(w-v/2))) - 1/(1+math.Exp(10*(w+v/2)))) * 0.25 / (w*w + 0.25) / math.Pi
			}, -5, 5, 400, nil, 0)
			Near(t, "the current", column(dir+"/sweep.csv", "late_current", "parameters.V="+formatted(v))[0], want, 1e-3*want)
		}
	}},
	"exciton": {"sweep.vary=parameters.V=0.5", "response --omega-min 1 --omega-max 5", func(t *testing.T, dir string) {
		Near(t, "the line", column(dir+"/sweep.csv", "response_peak", "parameters.V=0.5")[0], 3.5, 0.01)
	}},
	"phonon-relaxation": {"time.dt=0.1", "spectrum --probe-width 4|fit rate photoemission --table spectrum_time --where omega=1.54 --from 20 --to 38 --limit 0",
		func(t *testing.T, dir string) {
			want := 2 * math.Pi * 0.04 * math.Sqrt(4-1.2*1.2) / (2 * math.Pi)
			Near(t, "the rate", decode[struct{ Results map[string]float64 }](t, read(dir, "analysis.json")).Results["photoemission_rate"], want, 0.1*want)
			Near(t, "the energy above mu", 1.54-decode[struct{ Equilibrium struct{ Mu float64 } }](t, read(dir, "summary.json")).Equilibrium.Mu, 1.7, 1e-3)
		}},
	"cloud-expansion": {"sweep.vary=parameters.U=0", "", func(t *testing.T, dir string) {
		Below(t, "the error of the radius", slices.Max(column(dir+"/point-0001", "abs(squared_radius - 1.25 - 2*t^2)")), 1e-4)
	}},
	"hubbard-dimer": {"", "", func(t *testing.T, dir string) {
		table, alpha := dir+"/sites.csv", complex(math.Sqrt2-1, 0)
		re, im := column(table, "re_Vxc11"), column(table, "im_Vxc11")
		for i, time := range column(table, "t") {
			if z := cmplx.Rect(1, -2*time); time > 0 {
				Below(t, "the error of Vxc", cmplx.Abs(complex(re[i], im[i])-2*alpha*(1+z)/(1+alpha*alpha*z)), 1e-6)
			}
		}
	}},
}

func TestEveryFigureOfTheGalleryPassesItsCheck(t *testing.T) {
	page := read("../../docs", "gallery.md")
	for name, e := range gallery {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if slices.Contains([]string{"dot-current", "floquet-graphene", "high-harmonics", "transient-conductivity"}, name) {
				Lengthy(t)
			}
			file, dir, command := filepath.Join(filepath.Dir(example), name+".toml"), filepath.Join(t.TempDir(), name), "run"
			if strings.Contains(read("", file), "\n[sweep]\n") {
				command, dir = "sweep", dir+"-sweep"
			}
			args := []string{command, file, "-o", dir, "--threads", "1"}
			if !Thorough {
				list := strings.ReplaceAll("['"+e.commands+"']", "|", "','")
				args = append(args, words(e.shortened+" sweep.commands=", "--set", "analysis.commands="+strings.TrimPrefix(list, "['']"))...)
			}
			if _, stderr := keldysh(t, 0, args); strings.Contains(stderr, "warning") {
				t.Error(stderr)
			}
			e.check(t, dir)
			_, section, _ := strings.Cut(page, "keldysh init "+name+" && keldysh "+command+" "+name+".toml")
			section, _, _ = strings.Cut(section, "\n## ")
			pictures := regexp.MustCompile("`("+name+`[\w/-]+\.svg)`+"`").FindAllStringSubmatch(section, -1)
			for i := 0; i < len(pictures) && Thorough; i++ {
				Must(os.Stat(filepath.Join(filepath.Dir(dir), pictures[i][1])))
			}
			if pictures == nil {
				t.Error("docs/gallery.md lacks its commands or its figures")
			}
		})
	}
}
