package cli

import (
	"fmt"
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestTheGapSolvesItsEquation(t *testing.T) {
	const u, beta, points = 2.5, 8, 12
	s := equilibriumOf(newTrial(t), "model.lattice=chain model.k_points=12 model.U=-2.5 initial.beta=8 initial.electrons=0.7 initial.seed=pairing")
	gap, sum, number := u*s.Pairs[0], 0.0, 0.0
	for k := range points {
		level := -2*math.Cos(2*math.Pi*float64(k)/points) - u*0.35 - s.Mu
		energy := math.Hypot(level, gap)
		sum, number = sum+u*math.Tanh(beta*energy/2)/(2*energy)/points, number+(1-level/energy*math.Tanh(beta*energy/2))/points
	}
	Near(t, "the gap equation", sum, 1, 1e-9)
	Near(t, "the number", number, 0.7, 1e-9)
	Near(t, "the quasiparticle at k = 0", s.Levels[1]-s.Mu, math.Hypot(-2-u*0.35-s.Mu, gap), 1e-9)
}

func TestWithoutAnInteractionEveryMethodHasTheExactPairs(t *testing.T) {
	Lengthy(t)
	const keys = `model.lattice=chain model.sites=3 model.onsite=[0.7,0.3,0.2] model.pairing=[0.3,"0.2i",0] model.zeeman=[0,0,0.1] time.dt=0.02 time.t_max=0.6 ` +
		"drive.1.term=field drive.1.value=cos(t) drive.2.term=pairing drive.2.value=0.3*sin(t) drive.3.term=onsite drive.3.sites=1 drive.3.kick=0.3 "
	for _, state := range []string{"initial.beta=3 initial.electrons=2.2 ", "initial.beta=inf initial.mu=0.5 ", "initial.occupations=[2,0,1] initial.mu=0.5 "} {
		exact := newTrial(t)
		exact.run(0, keys+state+"method.name=exact")
		spectrum := words("spectrum --from=0 --probe-width=0.03 --probe-time=0.1 --omega-min=-3 --omega-max=3 --omega-points=7")
		keldysh(t, 0, append(spectrum, exact.path("out")))
		for _, method := range []string{meanField, secondBorn, "method.name=gkba method.self_energy=second-born"} {
			r := newTrial(t)
			r.run(0, keys+state+method)
			nearColumns(t, r.path("out"), exact.path("out"), output.ObservablesFile, "energy work N_in energy_in pair_1 pair_3 Sz_2 double_occupancy_1", 1e-8)
			keldysh(t, 0, append(spectrum, r.path("out")))
			nearColumns(t, r.path("out"), exact.path("out"), output.SpectrumFile, "A_up_1 occupied_down_2", 1e-7)
		}
	}
}

func TestExactCountsWhatAPairingFieldBringsAtAnyStep(t *testing.T) {
	const keys = "model.lattice=chain model.sites=2 model.U=-1 model.pairing=0.4 initial.occupations=[0,0] initial.mu=0.3 method.name=exact checks.tolerance=1e-7 time.t_max=12 time.dt="
	r := newTrial(t)
	Near(t, "N_in", r.sound(keys+"1.2", "N_in"), r.sound(keys+"0.05", "N"), 1e-8)
	keldysh(t, 0, []string{"check", r.path("out")})
}

// The error of second Born is of third order in U, in the grand potential too.
func TestAnomalousDiagramsCompleteTheSecondOrder(t *testing.T) {
	for _, keys := range []string{"model.pairing=0.4", "model.zeeman=[[0.3,0,0],[0,0.2,0.1]]"} {
		var misses []float64
		for _, u := range []float64{0.008, 0.004} {
			s := equilibriumOf(newTrial(t), fmt.Sprint(keys, " model.lattice=chain model.sites=2 initial.beta=3 initial.mu=0.5 model.U=", u, " model.V=", u/2, secondBorn))
			misses = append(misses, s.Omega.Klein-s.Omega.Exact)
		}
		Near(t, keys, math.Log2(misses[0]/misses[1]), 3, 0.25)
	}
}

func TestAFieldOfZeroChangesNothing(t *testing.T) {
	const rest = warm + secondBorn + "time.t_max=0.3 model.U=1 drive.1.term=field drive.1.value=cos(t) "
	for _, keys := range []string{
		"model.lattice=chain model.sites=2 lead.1.site=1 lead.1.coupling=0.5 lead.1.onsite=0.3 drive.2.term=bias drive.2.lead=1 drive.2.value=0.5",
		"model.lattice=chain model.k_points=3 model.V=0.3 phonons.frequency=1 phonons.coupling=0.3 method.self_energy=gw",
		"model.lattice=bethe method.name=dmft",
	} {
		Below(t, keys, miss(t, rest+keys, rest+keys+" model.pairing=0", "N energy work double_occupancy_1"), 1e-8)
	}
}

func TestPairsOnAMeshEqualTheirRing(t *testing.T) {
	const rest = " model.U=-1 model.pairing=0.2 drive.1.term=field drive.1.value=cos(t) time.t_max=0.3 phonons.frequency=1 phonons.coupling=0.2"
	mesh := "model.lattice=chain model.k_points=3" + hops("[1,1] [1] 0.2i z") + warm + secondBorn + rest
	ring := "model.lattice=ring model.sites=3" + hops("[1,2] [0] 0.2i z", "[2,3] [0] 0.2i z", "[3,1] [0] 0.2i z") + warm + secondBorn + rest
	Below(t, "the difference", miss(t, mesh, ring, "n_1 pair_1 double_occupancy_1"), 1e-9)
}

// Opposite momenta pair, so a hole of the spin down at k must be counted at -k.
func TestMomentaOfPairedElectronsAreTheirOwn(t *testing.T) {
	keys := "model.lattice=chain model.k_points=5" + hops("[1,1] [1] 0.4i") + warm + meanField
	a, b := newTrial(t), newTrial(t)
	a.run(0, keys+"model.onsite_up=0")
	b.run(0, keys+"model.pairing=0")
	nearColumns(t, b.path("out"), a.path("out"), output.MomentumFile, "k_x n_up n_down", 1e-10)
	for _, r := range []trial{a, b} {
		keldysh(t, 0, []string{"spectrum", r.path("out")})
	}
	nearColumns(t, b.path("out"), a.path("out"), output.MomentumSpectrumFile, "k_x A occupied", 1e-7)
}

func TestSpontaneousOrderIsStationary(t *testing.T) {
	for _, keys := range []string{
		"model.lattice=bethe model.U=-2 initial.mu=-1.3 method.name=dmft",
		"model.lattice=bethe model.U=-2 initial.mu=-1.3 method.self_energy=hartree-fock",
		"model.lattice=bethe phonons.frequency=1.5 phonons.coupling=0.95 initial.electrons=0.8 initial.beta=60 method.name=dmft method.self_energy=hartree-fock",
		"model.lattice=chain model.k_points=6 model.U=-2.5 initial.electrons=0.8",
	} {
		r := newTrial(t)
		last := r.sound(secondBorn+"initial.beta=15 initial.seed=pairing time.dt=0.02 time.t_max=0.4 "+keys, "pair_1")
		Near(t, keys, columns(r.path("out"), output.ObservablesFile, "pair_1")[0][0], last, 1e-8)
		if last < 0.02 {
			t.Errorf("%s: no order, %g", keys, last)
		}
	}
	newTrial(t).warned(0, "model.lattice=chain model.k_points=6 model.U=-1 initial.beta=1 initial.mu=0 initial.seed=pairing"+briefMeanField, "decayed")
}
