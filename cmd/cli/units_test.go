package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// inUnits writes one run in eV, ħ/eV, Å and V/Å, or in meV, fs, nm and kV/cm. The parameters are the former units in the chosen ones.
func inUnits(laboratory bool, keys string) string {
	if !laboratory {
		return "parameters.eV=1 parameters.tau=1 parameters.A=1 parameters.F=1 initial.beta=3 " + keys
	}
	return fmt.Sprint("units.energy=meV units.time=fs units.length=nm units.field=kV/cm parameters.eV=1000 parameters.tau=", hbar,
		" parameters.A=0.1 parameters.F=1e5 initial.temperature=11604.51812155008/3 ", keys)
}

const hbar = 0.6582119569509066 // eV fs

const scaledChain = "model.lattice=chain model.sites=3 model.spacing=1.3*A model.hopping=eV model.U=1.2*eV model.onsite=0.2*eV*x/A initial.mu=0.4*eV " +
	"drive.1.term=field drive.1.value=0.5*F*cos(2*t/tau) drive.2.term=U drive.2.value=0.3*eV time.dt=0.02*tau time.t_max=0.6*tau "

// compareScaled takes the factor of each column from the first units to the second.
func compareScaled(t *testing.T, plain, laboratory, file string, factors map[string]float64) {
	t.Helper()
	for name, factor := range factors {
		want := columns(plain, file, name)
		for i, row := range columns(laboratory, file, name) {
			Near(t, file+": "+name, row[0]/factor, want[i][0], 2e-8)
		}
	}
}

func TestARunIsTheSameInOtherUnits(t *testing.T) {
	for _, keys := range []string{
		"method.name=exact model.pairing=0.2*eV shell.1.sites=[1,2] shell.1.U=eV shell.1.J=0.2*eV drive.3.term=field drive.3.kick=0.1*F*tau",
		secondBorn + "model.V=0.4*eV*A/r model.V_range=3*A phonons.frequency=eV phonons.coupling=0.2*eV",
		secondBorn + "lead.1.site=1 lead.1.coupling=0.5*eV lead.1.hopping=eV drive.3.term=bias drive.3.lead=1 drive.3.value=0.3*eV",
		meanField + `model.k_points=3 model.zeeman=["0.1*eV",0,"0.2*eV"] drive.3.term=hopping drive.3.value=0.1*eV` + hops("[1,3] [1] 0.1i*eV y"),
		"method.name=gkba method.self_energy=gw method.switching_time=0",
		"method.name=vxc method.field=formula method.lesser=0.1*U*n_i",
		"method.name=kohn-sham method.potential=kli",
	} {
		a, b := newTrial(t), newTrial(t)
		a.run(0, inUnits(false, scaledChain+keys))
		b.run(0, inUnits(true, scaledChain+keys))
		compareScaled(t, a.path("out"), b.path("out"), output.ObservablesFile,
			map[string]float64{"t": hbar, "n_1": 1, "energy": 1e3, "work": 1e3, "energy_interaction": 1e3, "current_x": 0.1 / hbar, "drive_1": 1e5, "drive_2": 1e3})
		keldysh(t, 0, []string{"check", b.path("out")})
	}
}

func TestTheAnalysesAreTheSameInOtherUnits(t *testing.T) {
	Lengthy(t)
	var trials [2]trial
	var states [2]struct {
		Energy, Mu float64
		Levels     []float64
		Omega      struct{ Klein, Exact float64 } `json:"grand_potential"`
	}
	for i := range trials {
		r, energy, time := newTrial(t), math.Pow(1e3, float64(i)), math.Pow(hbar, float64(i))
		keys, axis := inUnits(i == 1, scaledChain+meanField+"time.t_max=6*tau"), fmt.Sprintf(" --omega-min=0 --omega-max=%v --omega-points=41 ", 4*energy)
		r.run(0, keys+" output.t_prime=0")
		keldysh(t, 0, words(fmt.Sprint("spectrum --probe-width=", 0.8*time, axis), r.path("out")))
		keldysh(t, 0, words("response -q "+keys+axis, r.path("a.toml"), "-o", r.path("open")))
		keldysh(t, 0, words("response -q model.k_points=4 "+keys+axis, r.path("a.toml"), "-o", r.path("periodic")))
		text, _ := keldysh(t, 0, words("equilibrium --json "+keys, r.path("a.toml")))
		r.check(json.Unmarshal([]byte(text), &states[i]))
		trials[i] = r
	}
	a, b := trials[0], trials[1]
	compareScaled(t, a.path("out"), b.path("out"), output.SpectrumFile, map[string]float64{"omega": 1e3, "A": 1e-3, "occupied_1": 1e-3})
	compareScaled(t, a.path("out"), b.path("out"), "field.csv", map[string]float64{"G_re": 1, "F_re": 1e3})
	for i, want := range columns(a.path("open"), output.ResponseFile, "absorption") { // the default kicks differ
		Near(t, "the absorption", columns(b.path("open"), output.ResponseFile, "absorption")[i][0]/0.01, want[0], 1e-4)
		Near(t, "the conductivity", columns(b.path("periodic"), output.ResponseFile, "re_sigma")[i][0]/0.01, columns(a.path("periodic"), output.ResponseFile, "re_sigma")[i][0], 1e-4)
	}
	for what, pair := range map[string][2]float64{
		"energy": {states[0].Energy, states[1].Energy}, "mu": {states[0].Mu, states[1].Mu}, "level": {states[0].Levels[0], states[1].Levels[0]},
		"Klein": {states[0].Omega.Klein, states[1].Omega.Klein}, "exact": {states[0].Omega.Exact, states[1].Omega.Exact},
	} {
		Near(t, what, pair[1]/1e3, pair[0], 1e-9)
	}
	keldysh(t, 0, []string{"report", b.path("out")})
	for _, label := range []string{"t (fs)", "energy (meV)", "current (nm/fs)", "ω (meV)"} {
		if !strings.Contains(read(b.path("out"), output.ReportFile), label) {
			t.Errorf("no axis is labelled %q", label)
		}
	}
}

// 1e12 W/cm² is 2.745 V/nm. A pulse of one cycle has the most to lose by a careless envelope.
func TestAPulseHasItsIntensityAndLeavesNoVectorPotential(t *testing.T) {
	const keys = "units.energy=eV units.time=fs units.field=V/nm model.lattice=square model.k_points=[3,3] initial.temperature=3000 initial.mu=-0.5 " +
		"drive.1.photon_energy=1.5 drive.1.duration=2 drive.1.phase=0.7 time.dt=0.02 time.t_max=14" + meanField
	r := newTrial(t)
	Near(t, "the current that is left", r.sound(keys+"drive.1.intensity=1e12 drive.1.centre=4", "current_x"), 0, 1e-12)
	Near(t, "the field at the centre", columns(r.path("out"), output.ObservablesFile, "drive_1")[200][0], 2.74492*math.Cos(0.7), 1e-3)
	r.sound(keys+"drive.1.peak_field=3 drive.1.polarisation=left", "N")
	rows := columns(r.path("out"), output.ObservablesFile, "drive_1_x drive_1_y")
	Near(t, "x at the centre", rows[300][0], 3*math.Cos(0.7), 1e-6)
	Near(t, "y at the centre", rows[300][1], 3*math.Sin(0.7), 1e-6)
	r.sound(keys+"drive.1.peak_field=3 drive.1.polarisation=left drive.1.photon_energy=10 time.t_max=7.1 time.dt=0.01", "N")
	half := columns(r.path("out"), output.ObservablesFile, "drive_1_x drive_1_y")[700]
	Near(t, "the intensity half a duration later", (half[0]*half[0]+half[1]*half[1])/9, 0.5, 2e-3)
	r.warned(0, keys+"drive.1.peak_field=3 drive.1.centre=1", "distorts")
}

func TestParametersEnterKeysFormulasAndSweeps(t *testing.T) {
	const rest = " model.lattice=chain initial.beta=2 initial.mu=0.3 method.name=exact time.dt=0.05 drive.1.term=field "
	named := "parameters.T=0.5 parameters.E=2*w parameters.w=0.3 parameters.L=3 model.sites=L model.U=4*T time.t_max=2*T drive.1.value=E*sin(t/T)" + rest
	Below(t, "the difference", miss(t, named, "model.sites=3 model.U=2 time.t_max=1 drive.1.value=0.6*sin(2*t)"+rest, "energy n_1"), 1e-13)
	r := newTrial(t)
	r.sound(named, "N")
	keldysh(t, 0, []string{"resume", "-q", r.path("out"), "--t-max", "1.5"})
	keldysh(t, exitBadInput, words("resume parameters.w=1", r.path("out")), "parameters.w")
	r.warned(0, named+"parameters.spare=1", "parameters.spare: no key or formula uses it")
	keldysh(t, 0, words("sweep -q --vary=parameters.w=0,0.3 "+strings.Replace(named, "parameters.w=0.3", "", 1), r.path("a.toml"), "-o", r.path("sweep")))
	lines := strings.Split(read(r.path("sweep"), "sweep.csv"), "\n")
	_, first, _ := strings.Cut(lines[1], ",")
	_, second, _ := strings.Cut(lines[2], ",")
	if first == second {
		t.Error("the sweep does not vary the parameter")
	}
}
