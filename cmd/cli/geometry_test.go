package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

const (
	circular   = " drive.1.term=field drive.1.value=0.8*cos(3*t) drive.2.term=field drive.2.direction=y drive.2.value=0.8*sin(3*t) "
	warm       = " initial.beta=3 initial.mu=0.4 time.dt=0.02 time.t_max=0.6 "
	meanField  = " method.name=kbe method.self_energy=hartree-fock "
	secondBorn = " method.name=kbe method.self_energy=second-born method.corrector_tolerance=1e-10 "
)

// hops numbers tables [[hop]], each of which is given as sites, cell, value and perhaps spin.
func hops(list ...string) (keys string) {
	for i, hop := range list {
		for k, value := range strings.Fields(hop) {
			keys += fmt.Sprintf(" hop.%d.%s=%s ", i+1, []string{"sites", "cell", "value", "spin"}[k], value)
		}
	}
	return keys
}

const honeycombCell = "model.vectors=[[1.5,-0.8660254037844386],[1.5,0.8660254037844386]] model.k_points=[3,3] model.onsite=[0.3,-0.3] model.U=1 "

var honeycomb = honeycombCell + "model.positions=[[0,0],[1,0]]" + hops("[1,2] [0,0] -1", "[1,2] [-1,0] -1", "[1,2] [0,-1] -1")

func TestAnOrbitalMayBeCountedToAnotherCell(t *testing.T) {
	moved := honeycombCell + "model.positions=[[0,0],[-0.5,0.8660254037844386]]" + hops("[1,2] [1,0] -1", "[1,2] [0,0] -1", "[1,2] [1,-1] -1")
	for _, keys := range []string{meanField + "model.V=0.4/r model.V_range=2", secondBorn + "model.V=0.3 time.t_max=0.3"} {
		Below(t, keys, miss(t, honeycomb+circular+warm+keys, moved+circular+warm+keys, "energy n_1 current_x current_y"), 1e-10)
	}
}

func TestTheBuiltInHoneycombIsThatOfItsHops(t *testing.T) {
	const rest = circular + warm + meanField + "model.V=0.2 "
	Below(t, "the difference", miss(t, honeycomb+rest, "model.lattice=honeycomb model.k_points=[3,3] model.onsite=[0.3,-0.3] model.U=1"+rest, "energy n_1 current_x current_y"), 1e-12)
}

func TestEachMeshEqualsItsTorus(t *testing.T) {
	const rest = circular + warm + meanField + "model.U=1 model.V=0.3/r model.V_range=1.2 model.spacing=1.1 "
	r := newTrial(t)
	for _, lattice := range []string{"honeycomb", "triangular", "kagome", "square"} {
		r.sound("model.k_points=[3,3] model.lattice="+lattice+rest, "N")
		cell := []float64{r.last("N"), r.last("energy"), r.last("current_x"), r.last("current_y")}
		r.sound("model.sites=[3,3] model.periodic=true model.lattice="+lattice+rest, "N")
		torus := []float64{r.last("N") / 9, r.last("energy") / 9, r.last("current_x") / 9, r.last("current_y") / 9}
		Below(t, lattice, floats.Distance(cell, torus, math.Inf(1)), 1e-10)
	}
}

// A ribbon is open across, and periodic along x. The ring of its cells is the same in one table of positions.
func TestARibbonTakesAFieldAcrossItAsAPotential(t *testing.T) {
	const rest = circular + warm + meanField + "model.lattice=square model.U=1 "
	r := newTrial(t)
	ribbon := r.sound("model.sites=[1,3] model.k_points=4"+rest, "energy")
	dipole := r.last("dipole_y")
	Near(t, "the energy", ribbon, r.sound("model.sites=[4,3] model.periodic=[true,false]"+rest, "energy")/4, 1e-10)
	Near(t, "the dipole", dipole, r.last("n_1")-r.last("n_9"), 1e-10)
}

func TestTheCurrentOfAFlakeIsTheRateOfItsDipole(t *testing.T) {
	r := newTrial(t)
	r.sound("model.lattice=honeycomb model.sites=[4,4] model.region=x^2+y^2<1.1 model.U=1 model.onsite=0.2*x shell.1.sites=[1,2] shell.1.U=1 shell.1.J=0.2"+circular+warm+meanField, "n_6")
	for _, axis := range []string{"x", "y"} {
		rows := columns(r.path("out"), output.ObservablesFile, "dipole_"+axis+" current_"+axis)
		slope := (8*(rows[21][0]-rows[19][0]) - rows[22][0] + rows[18][0]) / (12 * 0.02)
		Near(t, axis, rows[20][1], -slope, 1e-5)
	}
	if slices.Contains(Must(output.ReadHeader(r.path("out", output.ObservablesFile))), "n_7") {
		t.Error("the region holds more than one hexagon")
	}
}

func TestFormulasOfPositionAreTheirLists(t *testing.T) {
	const rest = " model.lattice=chain model.sites=3 model.U=1 method.name=exact time.dt=0.05 time.t_max=0.5 "
	formulas := "model.onsite=0.3*x^2+0.1*x model.V=1/r^2 model.V_range=2 initial.occupations=x<0?2:0.5 drive.1.term=onsite drive.1.value=sin(x-2*t)"
	lists := "model.onsite=[0.2,0,0.4] model.V=[[0,1,0.25],[1,0,1],[0.25,1,0]] initial.occupations=[2,0.5,0.5]"
	for site := 1; site <= 3; site++ {
		lists += fmt.Sprintf(" drive.%d.term=onsite drive.%[1]d.sites=%[1]d drive.%[1]d.value=sin(%d-2*t)", site, site-2)
	}
	Below(t, "the difference", miss(t, formulas+rest, lists+rest, "energy work n_1 n_2"), 1e-12)
}

func TestDisorderIsUniformAndSeeded(t *testing.T) {
	levels := func(seed int) []float64 { // of sites without hops, at a temperature at which n is linear in them
		r := newTrial(t)
		r.sound(fmt.Sprint("model.lattice=chain model.sites=100 model.hopping=0 model.disorder=2 initial.beta=1e-4 initial.mu=0 model.disorder_seed=", seed, briefMeanField), "N")
		var values []float64
		for site := range 100 {
			values = append(values, 2e4*(1-r.last(fmt.Sprint("n_", site+1))))
		}
		return values
	}
	first := levels(1)
	Near(t, "the lowest", slices.Min(first), -0.95, 0.05)
	Near(t, "the highest", slices.Max(first), 0.95, 0.05)
	Near(t, "the variance", floats.Dot(first, first)/100, 1.0/3, 0.08)
	if !slices.Equal(first, levels(1)) || slices.Equal(first, levels(2)) {
		t.Error("the seed does not decide the levels")
	}
}

// A slow field E along x drives the current C E A / 2π of each spin along y, through a cell of the area A.
func TestTheHallResponseOfHaldanesModelIsItsChernNumber(t *testing.T) {
	const second = "t2*exp(i*phi)"
	keys := "model.lattice=honeycomb model.k_points=[12,12] parameters.t2=0.2 initial.beta=inf initial.mu=0 drive.1.term=field drive.1.value=1e-3*(1+tanh((t-25)/4))/2 " +
		"output.momentum=false time.dt=0.05 time.t_max=55" + meanField +
		hops("[1,1] [1,0] "+second, "[1,1] [-1,1] "+second, "[1,1] [0,-1] "+second, "[2,2] [-1,0] "+second, "[2,2] [1,-1] "+second, "[2,2] [0,1] "+second)
	for phase, want := range map[string]float64{"pi/2": 1, "-pi/2": -1, "pi/2 model.onsite=[2.5,-2.5]": 0} {
		current := newTrial(t).sound(keys+"parameters.phi="+phase, "current_y")
		Near(t, phase, current/1e-3/2*2*math.Pi/(1.5*math.Sqrt(3)), want, 2e-3)
	}
}

func TestBandsHaveTheirClosedForms(t *testing.T) {
	r := newTrial(t)
	bands := func(keys, names string) [][]float64 {
		keldysh(t, 0, words("bands "+keys, r.path("a.toml"), "-o", r.path("bands")))
		return columns(r.path("bands"), output.BandsFile, names)
	}
	for _, row := range bands("model.lattice=honeycomb model.k_points=[1,1] model.spacing=2", "k_x k_y band_2") {
		cos := math.Cos(math.Sqrt(3) * row[1])
		Near(t, "graphene", row[2]*row[2], 1+4*cos*cos+4*cos*math.Cos(3*row[0]), 1e-12)
	}
	for _, row := range bands("model.lattice=kagome model.k_points=[1,1]", "band_3") {
		Near(t, "the flat band", row[0], 2, 1e-12)
	}
	for _, row := range bands("model.lattice=chain model.k_points=1 --path=X=-1/2;X=1/2"+hops("[1,1] [1] 0.3i y"), "k_x band_1") {
		Near(t, "Rashba", row[1], -2*math.Cos(row[0])-0.6*math.Abs(math.Sin(row[0])), 1e-12)
	}
	zigzag, armchair := bands("model.lattice=honeycomb model.sites=[1,4] model.k_points=1", "band_4"), bands("model.lattice=honeycomb model.sites=[1,4] model.k_points=1 model.edge=armchair", "band_8")
	Near(t, "the edge state", zigzag[len(zigzag)-1][0], 0, 1e-12)
	Near(t, "the metallic ribbon of 8 lines", armchair[0][0], 0, 1e-12)
	keldysh(t, exitBadInput, words("bands model.lattice=chain model.sites=3", r.path("a.toml")), "k points")
	keldysh(t, exitBadInput, words("bands model.lattice=chain model.k_points=3 --path=G;Q", r.path("a.toml")), "--path")
}

func TestBadMaterialsAreRefusedAtTheirLine(t *testing.T) {
	const tail = "[initial]\nbeta = 1\nmu = 0\n[method]\nname = 'exact'\n[time]\ndt = 0.1\nt_max = 1\n"
	const chain, hop = "[model]\nlattice = 'chain'\nsites = 3\n", "[[hop]]\nvalue = 1\n"
	for text, want := range map[string]string{
		chain + hop + "sites = [1, 3]\n" + hop + "sites = [3, 1]\n":            ":9: hop.2.sites: this hop is given twice",
		chain + hop + "sites = [1, 3]\ncell = [1]\n":                           ":7: hop.1.cell: only an infinite lattice has other cells; give model.vectors",
		chain + hop + "sites = [1, 4]\n":                                       ":6: hop.1.sites: site 4 is out of range",
		chain + hop + "sites = [1, 1]\n":                                       ":6: hop.1.sites: a hop joins two",
		"[model]\nh = [[1]]\nspinors = true\n":                                 ":3: model.spinors: 1 is an odd number of spinors",
		"[units]\nenergy = 'MeV'\n" + chain:                                    `:2: units.energy: unknown unit "MeV"`,
		"[units]\ntime = 'fs'\n" + chain:                                       ":1: units.energy: this key is required",
		"[parameters]\na = '2*b'\nb = 'c'\nc = 'a'\n" + chain:                  ":2: parameters.a: the parameters depend on each other in a circle: a needs b needs c needs a",
		"[parameters]\nt = 1\n" + chain:                                        ":2: parameters.t: in a formula, t is the time",
		chain + "U = '2*V0'\n":                                                 `unknown name "v0"`,
		chain + "V = '1/r'\n":                                                  "model.V_range: this key is required",
		chain + "onsite = '1/x'\n":                                             ":4: model.onsite: at site 2",
		chain + "positions = [[0, 0], [1, 0]]\n":                               ":4: model.positions: 2 positions for 3 sites",
		chain + "zeeman = [0, 1]\n":                                            ":4: model.zeeman: must be three components",
		chain + "zeeman = [1, 0, 0]\npairing = 1\n":                            "pairing together with spins that mix",
		chain + "[[shell]]\nsites = [1, 1]\nU = 1\n":                           ":5: shell.1.sites: site 1 is in shell 1 already",
		chain + "[[drive]]\nphoton_energy = 1\nduration = 1\nintensity = 1\n":  ":7: drive.1.intensity: it is in W/cm²",
		"[model]\npositions = [[0, 0]]\nk_points = [4, 4]\n":                   ":3: model.k_points: has no meaning without vectors",
		"[model]\nvectors = [[1, 0], [2, 0]]\nk_points = [4, 4]\n":             ":2: model.vectors: they must be independent",
		"[model]\nlattice = 'triangular'\nsites = [2, 3]\nperiodic = true\n":   ":3: model.sites: a periodic axis needs more cells",
		"[model]\nlattice = 'honeycomb'\nsites = [2, 2]\nregion = 'x > 100'\n": ":4: model.region: it holds no site",
	} {
		r := newTrial(t)
		r.write("a.toml", text+tail)
		r.run(exitBadInput, "", want)
	}
}
