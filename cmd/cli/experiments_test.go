package cli

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/converge"
	"github.com/keldysh-go/keldysh/internal/analysis/fourier"
	"github.com/keldysh-go/keldysh/internal/analysis/response"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func formatted(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatal(err)
	}
	return value
}

// quickFile returns a run file with a method, a step and more lines, and a folder for its results.
func quickFile(t *testing.T, lines ...string) (file, dir string) {
	dir = t.TempDir()
	text := "method = {name = 'kbe', self_energy = 'hartree-fock'}\ntime = {dt = 0.05, t_max = 4}\n" + strings.Join(lines, "\n") + "\n"
	if err := os.WriteFile(filepath.Join(dir, "a.toml"), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, "a.toml"), filepath.Join(dir, "a")
}

// silent runs a command line that must not warn.
func silent(t *testing.T, args []string) {
	t.Helper()
	if _, stderr := keldysh(t, 0, args); strings.Contains(stderr, "warning") {
		t.Errorf("%q: %s", args, stderr)
	}
}

const warmChain = "model = {lattice = 'chain', k_points = 16}\ninitial = {beta = 2, mu = 0}"

func TestAProbeOfAnUndrivenStateIsTheSameAtAnyDelay(t *testing.T) {
	t.Parallel()
	for _, keys := range []string{
		"method.self_energy=second-born time.dt=0.02", "", "method.name=exact method.self_energy= time.dt=0.4", "model.k_points=8 time.dt=0.02 --broadening 2",
	} {
		file, dir := quickFile(t, "model = {lattice = 'chain', sites = 2, U = 1.5, onsite = [0.3, -0.2]}", "initial = {beta = 3, mu = 0.4}")
		silent(t, words("response time.t_max=4.8 --probe-time 0,0.1 --probe-time 1:1.6:0.6 "+keys, file, "-o", dir))
		first := column(dir+"/response.csv", "absorption")
		for _, delay := range []string{"0.1", "1", "1.6"} {
			later := column(dir+"/response_delays.csv", "absorption", "probe_time="+delay)
			Below(t, keys+": the difference at "+delay, floats.Distance(first, later, math.Inf(1)), 1e-6)
		}
		if header, _, _ := strings.Cut(read(dir, "response.csv"), "\n"); !strings.HasPrefix(header, "omega,absorption,re_") || !strings.HasSuffix(header, ",re_chi_2,im_chi_2") {
			t.Error(header)
		}
	}
}

func TestAProbeIsTheRunWithAKickLessThatWithout(t *testing.T) {
	Lengthy(t)
	t.Parallel()
	file, dir := quickFile(t, "model = {lattice = 'chain', sites = 3, U = 1}", "initial = {beta = 3, mu = 0.2}", "drive = [{term = 'field', value = 'sin(2*t)^2'}]")
	const born = " method.self_energy=second-born time.dt=0.025 "
	r := analyse[response.Report](t, 0, "response --probe-time 2"+born, file, "-o", dir)
	keldysh(t, 0, words("run"+born, file, "-o", dir+"0"))
	keldysh(t, 0, words("run drive.2.term=field drive.2.kick=1e-5 drive.2.at=2"+born, file, "-o", dir+"1"))
	want := floats.SubTo(make([]float64, 81), column(dir+"1", "1e5*sum(x*n)")[80:], column(dir+"0", "1e5*sum(x*n)")[80:])
	Below(t, "the difference", floats.Distance(column(dir+"/response_time.csv", "chi"), want, math.Inf(1)), 1e-3)
	if !r.Checks["f_sum"].Passed || len(r.Warnings) > 0 || slices.Max(column(dir+"/response_delays.csv", "abs(change)")) < 0.05 {
		t.Error(r.Checks["f_sum"], r.Warnings)
	}
	keldysh(t, 0, words("response --keep-drives", file, "-o", dir), "before the drives")
	keldysh(t, 0, words("response --probe-time 1.01", file, "-o", dir), "moved to the nearest step")
	keldysh(t, 2, words("response --probe-time 3.9", file, "-o", dir), "--probe-time: 3.9 is not between 0 and 3.6")
	keldysh(t, 2, words("response --probe-time soon", file, "-o", dir), "not a list of numbers")
}

func TestAProbeCloseToAJumpWarns(t *testing.T) {
	t.Parallel()
	file, dir := quickFile(t, "model = {lattice = 'chain', sites = 2, U = 1}", "initial = {beta = 3, mu = 0.5}", "drive = [{term = 'onsite', sites = [1], value = '0.5*step(t-1)'}]")
	for _, time := range []string{"0.9", "1.1"} {
		keldysh(t, 0, words("response --probe-time "+time, file, "-o", dir), "the probe at t = "+time+" lies only 0.1 from")
	}
	silent(t, words("response --probe-time 1,1.5", file, "-o", dir))
}

// Haldane's model, whose two spins each carry one quantum.
func TestTheHallConductanceOfAChernInsulatorIsQuantised(t *testing.T) {
	t.Parallel()
	var hops []string
	for _, cell := range []string{"[1, 0]", "[-1, 1]", "[0, -1]"} {
		hops = append(hops, "{sites = [1, 1], cell = "+cell+", value = 'h*i'}", "{sites = [2, 2], cell = "+cell+", value = '-h*i'}")
	}
	file, dir := quickFile(t, "parameters = {h = 0.2}", "model = {lattice = 'honeycomb', k_points = [12, 12]}", "initial = {beta = inf, mu = 0}", "hop = ["+strings.Join(hops, ", ")+"]")
	r := analyse[response.Report](t, 0, "response --direction all time.t_max=40 time.dt=0.1", file, "-o", dir)
	Near(t, "the Hall conductance", math.Abs(*r.Hall), 2, 0.02)
	Below(t, "the anisotropy", slices.Max(column(dir+"/response_tensor.csv", "abs(re_sigma_xx - re_sigma_yy) + abs(re_sigma_xy + re_sigma_yx)")), 1e-5)
	mirrored := analyse[response.Report](t, 0, "response --direction all time.t_max=40 time.dt=0.1 parameters.h=-0.2 --broadening 0.1", file, "-o", dir)
	Near(t, "that of the mirror image", *mirrored.Hall, -*r.Hall, 1e-6)
	if !slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "resolves the levels of the mesh") }) {
		t.Error(r.Warnings)
	}
}

func TestASpectrumWarnsOnlyIfItResolvesTheMesh(t *testing.T) {
	Lengthy(t)
	t.Parallel()
	file, dir := quickFile(t, warmChain)
	keldysh(t, 0, words("run time.t_max=30 time.dt=0.1", file, "-o", dir))
	keldysh(t, 0, words("spectrum --probe-time 15", dir), "resolves the levels of the mesh of 16 k points")
	silent(t, words("spectrum --probe-time 15 --broadening 0.5", dir))
	keldysh(t, 0, words("run time.t_max=30 time.dt=0.1 bath.gamma=1 --force", file, "-o", dir))
	silent(t, words("spectrum --probe-time 15", dir))
}

func TestConvergeFindsTheMesh(t *testing.T) {
	t.Parallel()
	file, _ := quickFile(t, warmChain, "drive = [{term = 'peierls', value = 0.3}]")
	r := analyse[converge.Report](t, 0, "converge model.k_points=4 time.t_max=1", file)
	if !r.Mesh.Converged || !slices.Equal(r.Mesh.KPoints, []int{32}) || len(r.Warnings) > 0 {
		t.Fatal(r.Mesh, r.Warnings)
	}
	current := func(points int) (sum float64) {
		for k := range points {
			level := -2 * math.Cos(2*math.Pi*float64(k)/float64(points))
			sum += 2 * level * math.Sin(0.3) / (1 + math.Exp(2*level)) / float64(points)
		}
		return sum
	}
	Near(t, "the error of the mesh", *r.Observables["current_x"].MeshError, math.Abs(current(4)-current(1000)), 1e-9)
	if r := analyse[converge.Report](t, 0, "converge --fixed-mesh", file); r.Mesh != nil {
		t.Error(r.Mesh)
	}
}

// The current of a band under A sin ωt is J₀ sin(A sin ωt), whose harmonics are Bessel's functions.
func TestHarmonicsOfABandAreBesselFunctions(t *testing.T) {
	t.Parallel()
	file, dir := quickFile(t, warmChain, "drive = [{term = 'peierls', value = '2*sin(1.3*t)'}]")
	keldysh(t, 0, words("run time.t_max=60", file, "-o", dir))
	h := decode[fourier.Harmonics](t, must(keldysh(t, 0, words("harmonics --json", dir))))
	Near(t, "the fundamental", h.Fundamental, 1.3, 1e-4)
	for _, n := range []int{3, 5, 7} {
		want := math.Pow(float64(n)*math.Jn(n, 2)/math.J1(2), 2)
		Near(t, "the yield", h.Orders[n-1].Yield/h.Orders[0].Yield, want, 0.01*want)
	}
	Below(t, "the second harmonic", h.Orders[1].Intensity/h.Orders[0].Intensity, 1e-6)
	keldysh(t, 2, words("harmonics --source dipole", dir), "a periodic axis has only a current")
}

func must(stdout, _ string) string { return stdout }

// A lattice with a threefold axis emits the orders 3m + 1 as the pump turns, and 3m - 1 against it.
func TestCircularLightKeepsTheSelectionRules(t *testing.T) {
	t.Parallel()
	file, dir := quickFile(t, "model = {lattice = 'honeycomb', k_points = [6, 6], onsite = [2, -2]}", "initial = {beta = inf, mu = 0}",
		"drive = [{photon_energy = 0.6, duration = 40, centre = 100, peak_field = 0.2, polarisation = 'left'}]")
	keldysh(t, 0, words("run time.t_max=200 output.momentum=false", file, "-o", dir))
	h := decode[fourier.Harmonics](t, must(keldysh(t, 0, words("harmonics --json --orders 5", dir))))
	for order, want := range map[int]float64{1: 1, 2: -1, 4: 1, 5: -1} {
		Near(t, "the helicity", *h.Orders[order-1].Helicity, want, 1e-3)
	}
	Below(t, "the third harmonic", h.Orders[2].Intensity/h.Orders[3].Intensity, 1e-3)
}

func TestTheCurrentAndTheDipoleOfAClusterEmitTheSame(t *testing.T) {
	t.Parallel()
	file, dir := quickFile(t, "model = {lattice = 'chain', sites = 4, U = 1}", "initial = {beta = 5, mu = 0.5}", "drive = [{term = 'field', value = '0.1*exp(-((t-60)/15)^2)*sin(0.4*t)'}]")
	keldysh(t, 0, words("run time.t_max=120 time.dt=0.1", file, "-o", dir))
	var yields [2]float64
	for i, source := range []string{"current", "dipole"} {
		yields[i] = decode[fourier.Harmonics](t, must(keldysh(t, 0, words("harmonics --json --window none --source "+source, dir)))).Orders[0].Yield
	}
	Near(t, "the ratio", yields[0]/yields[1], 1, 1e-3)
}

func TestOccupationsFollowTheFieldAndTheBands(t *testing.T) {
	t.Parallel()
	file, dir := quickFile(t, warmChain, "drive = [{term = 'field', value = 0.3}]")
	for _, method := range []string{"method.name=kbe", "method.self_energy=second-born", "method.name=gkba method.self_energy=second-born"} {
		keldysh(t, 0, words("run --force time.t_max=1 "+method, file, "-o", dir))
		silent(t, words("occupations", dir))
		Below(t, "the error of n(k)", slices.Max(column(dir+"/occupations_k.csv", "abs(n - 2/(1 + exp(-4*cos(k_x + 0.3*t))))")), 1e-7)
	}
	// After a quench of the gap, the upper band has the overlap of the two spinors.
	file, dir = quickFile(t, "model = {lattice = 'chain', sites = 2, k_points = 6, onsite = [1, -1]}", "initial = {beta = inf, mu = 0}", "drive = [{term = 'onsite', sites = [1], value = -1}]")
	keldysh(t, 0, words("run", file, "-o", dir))
	silent(t, words("occupations", dir))
	const hop = "(2*cos(k_x/2))^2"
	Below(t, "the error of the upper band", slices.Max(column(dir+"/occupations_k.csv", "abs(band_2 - 1 + (0.5 + "+hop+")/sqrt((1 + "+hop+")*(0.25 + "+hop+")))")), 1e-7)
}

func TestTheBandEnergiesOfTheBetheLatticeHaveItsElectronsAndItsKineticEnergy(t *testing.T) {
	Lengthy(t)
	t.Parallel()
	file, dir := quickFile(t, "model = {lattice = 'bethe', hopping = 0.8, onsite = 0.2}", "initial = {beta = 4, mu = 0.5}", "drive = [{term = 'U', value = '1.5*step(t-0.52)'}]")
	for _, keys := range []string{"method.self_energy=second-born", "method.self_energy=nca model.U=4", "method.self_energy=second-born model.onsite_up=0.3 bath.gamma=0.05"} {
		keldysh(t, 0, words("run --force method.name=dmft time.t_max=2 time.dt=0.025 "+keys, file, "-o", dir))
		silent(t, words("occupations", dir))
		table := dir + "/occupations_energy.csv"
		if keys == "method.self_energy=second-born" {
			Below(t, "the error of the Fermi function", slices.Max(column(table, "abs(n - 2/(1 + exp(4*(energy - 0.3))))", "t=0.5")), 1e-4)
		}
		for _, time := range []string{"t=0", "t=0.6", "t=2"} {
			const weight = "sqrt(2.56 - energy^2)/(1.28*pi)*0.016*n"
			kinetic := "energy_one_body - 0.2*N" + map[bool]string{true: " - 0.3*n_up_1"}[strings.Contains(keys, "bath")]
			Near(t, keys+": N", floats.Sum(column(table, weight, time)), column(dir, "N", time)[0], 3e-4)
			Near(t, keys+": the kinetic energy", floats.Sum(column(table, weight+"*energy", time)), column(dir, kinetic, time)[0], 3e-4)
		}
	}
	keldysh(t, 0, words("run --force method.name=dmft drive.1.term=peierls time.t_max=1", file, "-o", dir))
	keldysh(t, 2, words("occupations", dir), "mixes all band energies")
}

// On a uniform lattice the density stays 1, so the phonon is a plain oscillator, here with a force of 0.3 from t = 0.52 on.
func TestADrivenPhononIsAnOscillator(t *testing.T) {
	t.Parallel()
	file, dir := quickFile(t, "model = {lattice = 'chain', k_points = 3}", "initial = {beta = 2, electrons = 1}", "phonons = {frequency = 1.3, coupling = 0.2}",
		"drive = [{term = 'phonon', value = '0.3*step(t-0.52)'}]")
	for _, method := range []string{"kbe", "dmft", "gkba method.switching_time=100", "dmft method.self_energy=nca model.U=4"} {
		keldysh(t, 0, words("run --force time.t_max=2 time.dt=0.025 method.name="+method, file, "-o", dir))
		Below(t, method+": the error", slices.Max(column(dir, "abs(displacement_1 + 0.4/1.3 + step(t-0.52)*0.6/1.3*(1 - cos(1.3*(t-0.52))))")), 1e-6)
		Near(t, method+": the work", last(column(dir, "work")), -0.3*0.4/1.3, 1e-6)
	}
	file, dir = quickFile(t, warmChain, "drive = [{term = 'phonon', value = 1}]")
	keldysh(t, 2, words("run", file, "-o", dir), "needs the table [phonons]")
}
