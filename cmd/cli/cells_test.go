package cli

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// miss is the largest difference of some columns between two runs.
func miss(t *testing.T, first, second, names string) (worst float64) {
	a, b := newTrial(t), newTrial(t)
	a.run(0, first)
	b.run(0, second)
	want := columns(b.path("out"), output.ObservablesFile, names)
	for step, row := range columns(a.path("out"), output.ObservablesFile, names) {
		worst = max(worst, floats.Distance(row, want[step], math.Inf(1)))
	}
	return worst
}

const mixedChain = "model.lattice=chain model.sites=3 initial.occupations_up=[1,0.3,0] initial.occupations_down=[0.2,1,0.6] " +
	"drive.1.term=peierls drive.1.value=0.5*sin(3*t) time.dt=0.025 time.t_max=1 "

func TestLaddersWithVAreRightToSecondOrder(t *testing.T) {
	for _, method := range []string{"kbe", "gkba"} {
		for _, ladder := range []string{"t-matrix", "t-matrix-ph"} {
			at := func(coupling float64) float64 {
				keys := mixedChain + fmt.Sprintf("model.U=%g model.V=%g ", coupling, 0.7*coupling)
				return miss(t, keys+"method.name=exact", keys+"method.name="+method+" method.self_energy="+ladder, "n_up_1 n_up_2 n_down_1 current_1_2")
			}
			Near(t, method+", "+ladder+": the order in the coupling", math.Log2(at(0.1)/at(0.05)), 3, 0.25)
		}
	}
}

func TestAMoleculeWithTheIntegralsOfALatticeIsThatLattice(t *testing.T) {
	r := newTrial(t)
	r.write("m", "&FCI NORB=3, NELEC=3 &END\n1 1 1 1 1\n1 2 2 2 2\n1 3 3 3 3\n0.4 2 2 1 1\n0.4 3 3 2 2\n-1 2 1 0 0\n-1 3 2 0 0\n0 0 0 0 0\n")
	const rest = " initial.occupations=[1.8,0.3,1] time.dt=0.02 time.t_max=0.4 method.name="
	for _, method := range []string{"kbe", "gkba"} {
		for _, sigma := range []string{"gw", "t-matrix", "t-matrix-ph"} {
			keys := rest + method + " method.self_energy=" + sigma
			Below(t, keys, miss(t, "model.file="+r.path("m")+keys, "model.lattice=chain model.sites=3 model.U=1 model.V=0.4"+keys, "n_1 n_2 energy_interaction"), 1e-9)
		}
	}
}

func TestVxcWithSpinIsTheMethodThatItsFieldComesFrom(t *testing.T) {
	const names = "n_up_1 n_up_2 n_down_1 current_1_2 double_occupancy_2 energy"
	thermal := "model.lattice=chain model.sites=3 model.onsite_up=[0.4,0,-0.1] drive.1.term=onsite drive.1.spin=down drive.1.sites=[1] drive.1.value=sin(2*t) time.dt=0.025 time.t_max=1 "
	for _, keys := range []string{mixedChain, thermal + "initial.beta=2 initial.mu=1 ", thermal + "initial.beta=inf initial.electrons=3 "} {
		keys += "model.U=2 model.V=0.5 "
		Below(t, keys, miss(t, keys+"method.name=vxc method.field=exact output.t_prime=0.1 output.hole=true", keys+"method.name=exact", names), 1e-7)
		Below(t, keys, miss(t, keys+"method.name=vxc method.field=exchange", keys+"method.name=kbe method.self_energy=hartree-fock", names), 1e-7)
	}
	r := newTrial(t)
	r.run(0, mixedChain+"model.U=2 method.name=vxc method.field=exact output.t_prime=0")
	if field := read(r.path("out"), "field.csv"); !strings.Contains(field, "\n0,0,lesser,down,2,2,0,1,") {
		t.Errorf("G< of the spin down does not start from its occupation: %.300s", field)
	}
	for _, command := range []string{"spectrum", "report", "check --deep"} {
		keldysh(t, 0, words(command, r.path("out")))
	}
}

// With the density of states √(4 - ε²) / 2π, the gap Δ = U Sz solves U ∫ tanh(βE/2) / 2E = 1, for E² = ε² + Δ².
func TestTheBetheLatticeHasANeelState(t *testing.T) {
	const neel = "model.lattice=bethe model.U=3 initial.beta=5 initial.mu=1.5 initial.seed=neel method.name=dmft time.dt=0.02 time.t_max=0.3 method.self_energy="
	r := newTrial(t)
	gap := 3 * (r.sound(neel+"hartree-fock", "n_up_1") - 0.5)
	Near(t, "the gap equation", quadrature.Integral(func(angle float64) float64 {
		sin, energy := math.Sin(angle), math.Hypot(2*math.Cos(angle), gap)
		return 3 * 2 / math.Pi * sin * sin * math.Tanh(5*energy/2) / (2 * energy)
	}, 0, math.Pi, 200), 1, 1e-8)
	moment := r.sound(neel+"second-born initial.beta=15 drive.1.term=U drive.1.value=-t", "n_up_1") - 0.5
	Below(t, "the least moment", 0.05, moment)
	Near(t, "the other sublattice", r.last("n_up_2"), 0.5-moment, 1e-8)

	for _, solver := range []string{"second-born", "ipt", "nca"} {
		keys := "model.lattice=bethe model.U=3 initial.beta=2 initial.mu=1.5 drive.1.term=field drive.1.value=cos(t) method.name=dmft time.dt=0.02 time.t_max=0.4 method.self_energy=" + solver
		Below(t, solver+" on two equal sublattices", miss(t, keys, keys+" model.sites=2", "n_1 double_occupancy_1"), 1e-8)
	}
}
