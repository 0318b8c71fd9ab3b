package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var coherentMethods = []string{
	"method.name=exact", meanField, secondBorn, secondBorn + "method.self_energy=gw", secondBorn + "method.self_energy=t-matrix",
	secondBorn + "method.name=dmft", "method.name=gkba method.self_energy=second-born method.switching_time=0 initial.beta=40 checks.tolerance=0.1",
}

// Along z the spins are stored apart, and along x or y together.
func TestTheSpinAxisMayBeTurned(t *testing.T) {
	Lengthy(t)
	along := func(axis int) string {
		field, name := []string{"[0.3,0,0]", "[0,0.3,0]", "[0,0,0.3]"}[axis], "xyz"[axis:axis+1]
		return "model.lattice=ring model.sites=3 model.V=0.2 model.onsite=[0.3,0,-0.2] shell.1.sites=[1,2] shell.1.U=0.8 shell.1.J=0.1 model.zeeman=" + field + warm +
			"time.t_max=0.3 drive.1.term=field drive.1.value=cos(t) drive.2.term=zeeman drive.2.sites=1 drive.2.value=0.5 drive.2.direction=" + name + hops("[1,2] [0] 0.2+0.3i "+name)
	}
	for i, method := range coherentMethods {
		a, b, axis := newTrial(t), newTrial(t), i%2
		a.run(0, along(2)+method)
		b.run(0, along(axis)+method)
		for _, name := range []string{"energy", "n_1", "current_1_2"} {
			Near(t, method+name, b.last(name), a.last(name), 2e-9)
		}
		Near(t, method, b.last([]string{"Sx_1", "Sy_1"}[axis]), a.last("Sz_1"), 2e-9)
		Near(t, method, b.last("Sz_1")+a.last("Sx_1"), 0, 2e-9)
		for _, r := range []trial{a, b} {
			keldysh(t, 0, words("spectrum --from=0 --probe-width=0.03 --probe-time=0.1 --omega-min=-3 --omega-max=3 --omega-points=7", r.path("out")))
		}
		nearColumns(t, b.path("out"), a.path("out"), output.SpectrumFile, "A occupied_1", 1e-8)
	}
}

func TestASpinPrecessesAboutItsField(t *testing.T) {
	for _, method := range coherentMethods[:3] {
		r := newTrial(t)
		r.run(0, "model.h=[[0]] model.U=2 initial.density=[[0.5,0.5],[0.5,0.5]] model.zeeman=[0,0,0.7] time.dt=0.02 time.t_max=1 "+method)
		Near(t, method, r.last("Sx_1"), math.Cos(1.4)/2, 1e-9)
		Near(t, method, r.last("Sy_1"), math.Sin(1.4)/2, 1e-9)
	}
}

// Without an interaction, the exact state of a given density matrix is that of the mean field.
func TestAGivenDensityMatrixIsAGaussianState(t *testing.T) {
	for _, density := range []string{`[[1.2,"0.3+0.2i"],["0.3-0.2i",0.5]]`, `[[0.6,0.1,"0.2i",0],[0.1,0.3,0.1,0.2],["-0.2i",0.1,0.5,0],[0,0.2,0,0.4]]`} {
		keys := "model.lattice=chain model.sites=2 time.dt=0.02 time.t_max=0.5 initial.density=" + density + " "
		Below(t, "the free motion", miss(t, keys+"method.name=exact", keys+meanField, "energy n_1 current_1_2 double_occupancy_1"), 1e-9)
		keys += "model.U=0.05 "
		Below(t, "the second order", miss(t, keys+"method.name=exact", keys+secondBorn, "energy n_1 current_1_2"), 2e-6)
	}
}

func TestSpinorsOfAMatrixAreItsPauliTerms(t *testing.T) {
	const rest = " model.U=1 method.name=exact drive.1.term=field drive.1.value=cos(t)" + warm
	matrix := `model.spinors=true model.h=[[0.5,"0.2-0.1i",-1,0.3],["0.2+0.1i",0.1,-0.3,-1],[-1,-0.3,0,0],[0.3,-1,0,0]]`
	terms := "model.lattice=chain model.sites=2 model.onsite=[0.3,0] model.zeeman=[[0.2,0.1,0.2],[0,0,0]]" + hops("[1,2] [0] 0.3i y")
	Below(t, "the difference", miss(t, matrix+rest, terms+rest, "energy n_1 Sx_1 Sy_2 Sz_2"), 1e-12)
}

func TestATriangleOrdersAt120Degrees(t *testing.T) {
	for _, seed := range []string{"noncollinear", "[[1,0,0],[0,1,0],[-0.6,-0.6,0]]"} {
		r := newTrial(t)
		r.sound("model.lattice=ring model.sites=3 model.U=8 initial.beta=inf initial.electrons=3 initial.seed="+seed+briefMeanField, "N")
		product := func(i, j int) (sum float64) {
			for _, name := range []string{"Sx_", "Sy_", "Sz_"} {
				sum += r.last(fmt.Sprint(name, i)) * r.last(fmt.Sprint(name, j))
			}
			return sum
		}
		Near(t, seed, product(1, 2)/product(1, 1), -0.5, 1e-8)
		Near(t, seed, product(2, 3)/product(1, 1), -0.5, 1e-8)
	}
}

// Two electrons in a shell have the triplet at U - 3J, singlets at U - J and U + J.
func TestAShellHasKanamorisMultiplets(t *testing.T) {
	const u, j, beta, mu = 2, 0.3, 1.5, 1.1
	var sum, energy float64
	for _, level := range [][3]float64{{1, 0, 0}, {4, 1, 0}, {3, 2, u - 3*j}, {2, 2, u - j}, {1, 2, u + j}, {4, 3, 3*u - 5*j}, {1, 4, 6*u - 10*j}} {
		weight := level[0] * math.Exp(-beta*(level[2]-mu*level[1]))
		sum, energy = sum+weight, energy+weight*level[2]
	}
	keys := "model.h=[[0,0],[0,0]] shell.1.sites=[1,2] shell.1.U=2 shell.1.J=0.3 initial.beta=1.5 initial.mu=1.1 method.name=exact time.dt=0.1 time.t_max=0.2"
	Near(t, "the energy", newTrial(t).sound(keys, "energy"), energy/sum, 1e-12)
}

func TestAShellIsTheMoleculeOfItsIntegrals(t *testing.T) {
	r := newTrial(t)
	r.write("shell.fcidump", "&FCI NORB=3,NELEC=2 /\n1 1 1 1 1\n1 2 2 2 2\n0.6 1 1 2 2\n0.2 1 2 1 2\n0.3 1 1 0 0\n-1 1 3 0 0\n-0.7 2 3 0 0\n0 0 0 0 0\n")
	const rest = warm + "time.t_max=0.3 drive.1.term=onsite drive.1.sites=1 drive.1.kick=0.4 "
	shell := "model.h=[[0.3,0,-1],[0,0,-0.7],[-1,-0.7,0]] shell.1.sites=[1,2] shell.1.U=1 shell.1.J=0.2" + rest
	for _, method := range append([]string{secondBorn + "method.self_energy=t-matrix-ph"}, coherentMethods...) {
		if method != secondBorn+"method.name=dmft" && method != secondBorn+"method.self_energy=gw" { // which has a self-interaction with a molecule
			Below(t, method, miss(t, shell+method, "model.file="+r.path("shell.fcidump")+rest+method, "energy n_1 n_2"), 2e-9)
		}
	}
}

func TestShellsOnAMeshEqualTheirRing(t *testing.T) {
	const rest = secondBorn + warm + "time.t_max=0.3 drive.1.term=field drive.1.value=cos(t) shell.1.sites=[1,2] shell.1.U=1 shell.1.J=0.25 "
	const ring = "model.lattice=ring model.sites=4 model.onsite=[0.3,0,0.3,0] shell.2.sites=[3,4] shell.2.U=1 shell.2.J=0.25 "
	for _, name := range []string{"method.name=kbe", "method.name=dmft"} {
		Below(t, name, miss(t, "model.lattice=chain model.sites=2 model.k_points=2 model.onsite=[0.3,0]"+rest+name, rest+ring+name, "n_1 n_2 double_occupancy_1"), 1e-9)
	}
}

// Without any coupling between the orbitals, each is a Bethe lattice of its own.
func TestTwoOrbitalsOnTheBetheLattice(t *testing.T) {
	const rest = " model.lattice=bethe drive.1.term=field drive.1.value=0.5" + warm + secondBorn + "method.name=dmft "
	r := newTrial(t)
	apart := r.sound("model.U=1 model.onsite=0.2"+rest, "energy") + r.sound("model.U=2 model.hopping=0.5"+rest, "energy")
	Near(t, "the energy", r.sound("shell.1.sites=[1,2] shell.1.U=0 model.U=[1,2] model.onsite=[0.2,0]"+hops("[2,2] [1] 0.5")+rest, "energy"), apart, 1e-8)
	// Kanamori's interaction is the same in any real combination of the orbitals.
	split := r.sound("shell.1.sites=[1,2] shell.1.U=1 shell.1.J=0.2 model.onsite=[0.3,-0.3]"+rest, "energy")
	Near(t, "in turned orbitals", r.sound("shell.1.sites=[1,2] shell.1.U=1 shell.1.J=0.2"+hops("[1,2] [0] 0.3")+rest, "energy"), split, 1e-8)
}

func equilibriumOf(r trial, keys string) (state struct {
	Mu, N  float64
	Pairs  []float64
	Levels []float64
	Omega  struct{ Klein, Exact float64 } `json:"grand_potential"`
}) {
	text, _ := keldysh(r.T, 0, words("equilibrium --json "+keys, r.path("a.toml")))
	r.check(json.Unmarshal([]byte(text), &state))
	return state
}
