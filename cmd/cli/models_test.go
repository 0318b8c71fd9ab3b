package cli

import (
	"math"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var everyFiniteMethod = []string{
	"method.name=exact", "method.name=kbe method.self_energy=hartree-fock", "method.name=kbe method.self_energy=second-born",
	"method.name=gkba method.self_energy=second-born", "method.name=vxc method.field=exchange", "method.name=kohn-sham method.potential=kli",
}

func TestFullAndEmptyBands(t *testing.T) {
	r := newTrial(t)
	for _, method := range everyFiniteMethod {
		for _, beta := range []string{"inf", "5"} {
			keys := "model.lattice=chain model.sites=2 model.U=3 time.dt=0.02 time.t_max=0.2 initial.beta=" + beta + " " + method
			Near(t, keys+": the full band", r.sound(keys+" initial.electrons=4", "energy"), 2*3, 1e-9)
			Near(t, keys+": the empty band", r.sound(keys+" initial.electrons=0", "N"), 0, 1e-9)
		}
	}
}

func TestABondThatStartsAtZeroGivesRabiOscillations(t *testing.T) {
	fermi := func(level float64) float64 { return 2 / (1 + math.Exp(3*(level-0.2))) }
	frequency := math.Hypot(1, 0.25)
	moved := math.Pow(math.Sin(frequency)/frequency, 2)
	for _, method := range everyFiniteMethod[:5] {
		got := newTrial(t).sound("model.h=[[0.5,0],[0,0]] initial.beta=3 initial.mu=0.2 drive.1.term=hopping drive.1.bonds=[[1,2]] drive.1.value=1 "+
			"time.dt=0.025 time.t_max=1 "+method, "n_1")
		Near(t, method, got, (1-moved)*fermi(0.5)+moved*fermi(0), 1e-8)
	}
}

func TestTheSignOfALeadsHoppingIsAGauge(t *testing.T) {
	const level = "model.h=[[0.2]] lead.1.site=1 lead.1.coupling=0.5 initial.beta=10 initial.mu=0 drive.1.term=onsite drive.1.value=-0.5" + briefMeanField
	r := newTrial(t)
	Near(t, "N", r.sound(level+"lead.1.hopping=-1", "N"), r.sound(level+"lead.1.hopping=1", "N"), 1e-12)
}

func TestRoundingNoiseIsNoBond(t *testing.T) {
	const rest = " model.U=2 model.V=1 initial.beta=inf initial.electrons=2 method.name=exact time.dt=0.05 time.t_max=0.1"
	r := newTrial(t)
	Near(t, "the energy", r.sound("model.h=[[0,-1,1e-17],[-1,0,-1],[1e-17,-1,0]]"+rest, "energy"), r.sound("model.lattice=chain model.sites=3"+rest, "energy"), 1e-12)
	r.warned(0, "model.h=[[0,-1,1e-8],[-1,0,-1],[1e-8,-1,0]]"+rest, "noise")
}

func TestSpinorsAreNotCountedTwiceInSilence(t *testing.T) {
	const bands = "a chain\n2\n3\n1 1 1\n-1 0 0 1 1 -1 0\n-1 0 0 2 2 -1 0\n0 0 0 1 1 0.1 0\n0 0 0 2 2 LEVEL 0\n1 0 0 1 1 -1 0\n1 0 0 2 2 -1 0\n"
	r := newTrial(t)
	keys := "model.file=" + r.path("x_hr.dat") + " model.k_points=4 initial.beta=5 initial.mu=0" + briefMeanField
	r.write("x_hr.dat", strings.Replace(bands, "LEVEL", "0.1", 1))
	r.warned(0, keys, "pairs")
	r.sound(keys+"model.spinors=false", "N")
	r.write("x_hr.dat", strings.Replace(bands, "LEVEL", "0.7", 1))
	r.sound(keys, "N")
	r.write("x.win", "num_wann = 2\nSpinors : .true.\n")
	r.warned(0, keys, "each orbital holds one electron")
}
