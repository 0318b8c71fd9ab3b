package chains

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestFourSpinsMatchTheReference(t *testing.T) {
	c, r := newFourSites(), run(t, Heisenberg, "cluster=4", "momenta=3", "time.dt=0.01", "time.t_max=1")
	near(t, "the energy", r.Values["four_site_energy"], -1.61602540378, 1e-9)
	near(t, "α", r.Values["four_site_alpha"], 0.658918622598, 1e-9)
	near(t, "β", r.Values["four_site_beta"], 0.455095784784, 1e-9)
	want := poles{{0.658918622598, 0.327654304382}, {1.36602540378, 0.166666666667}, {2.07313218497, 0.00567902895182}}
	for n, p := range want {
		near(t, "a triplet's energy", c.g[0][0][n].energy, p.energy, 1e-9)
		near(t, "a triplet's weight", c.g[0][0][n].weight, p.weight, 1e-9)
	}
	nearComplex(t, "the propagated g_11", complexCell(r, "four_site", "g_1_1", 0.9), want.at(0.9), 1e-9)
	potentials := []complex128{0.894403914224 - 0.114625594016i, 0.971749281024 - 0.165688309344i, 0.28821623947 + 0.452932267316i, 0.398574869828 + 0.444156318903i}
	for j, v := range potentials {
		column := fmt.Sprint("vxc_1_", j+1)
		nearComplex(t, column, complexCell(r, "four_site", column, 0.9), v, 1e-9)
	}
	nearComplex(t, "the closed form", endPotential(0.9), potentials[0], 1e-9)
}

// Without the highest pole the field is a series in exp(-it/√2), which starts with α and β.
func TestAlphaAndBetaLeadTheOrbitalField(t *testing.T) {
	c := newFourSites()
	for i := range 4 {
		for j := range 4 {
			c.g[i][j], c.f[i][j] = c.g[i][j][:2], c.f[i][j][:2]
		}
	}
	harmonic := func(b [4]float64, order float64) (sum complex128) {
		const n = 1000
		for i := range n {
			angle := 2 * math.Pi * float64(i) / n
			sum += c.between(orbitalB, b, angle*math.Sqrt2) * cmplx.Rect(1.0/n, order*angle)
		}
		return sum
	}
	nearComplex(t, "the constant of BB", harmonic(orbitalB, 0), 0.658918622598, 1e-9)
	nearComplex(t, "the first harmonic of BC", harmonic(orbitalC, 1), 0.455095784784, 1e-9)
	nearComplex(t, "the second harmonic of BB", harmonic(orbitalB, 2), -0.300, 5e-4)
}

func TestEightRingMatchesTheReference(t *testing.T) {
	keys := []string{"cluster=8", "momenta=5", "time.dt=0.01", "time.t_max=1"}
	r := run(t, Heisenberg, append(keys, "sites=8")...)
	near(t, "S(π)", r.Values["S_pi"], 1.72090532629, 1e-9)
	near(t, "the gap", r.Values["gap"], 0.522674345093, 1e-9)
	nearComplex(t, "Ξ(π, 1)", complexCell(r, "field", "xi", math.Pi, 1), 0.469859699415-0.204052468477i, 1e-9)

	r = run(t, Heisenberg, append(keys, "sites=20")...)
	near(t, "the gap carried to 20 sites", r.Values["gap"], 0.522674345093*8/20, 1e-9)
	nearComplex(t, "its Ξ(π, 1)", complexCell(r, "field", "xi", math.Pi, 1), 0.469859699415-0.522674345093*12/20-0.204052468477i, 1e-9)
}

func ringPoles(t *testing.T, ring spinRing, steps int) ([]poles, float64) {
	t.Helper()
	all, energy, err := ring.excitations(t.Context(), 2, steps)
	if err != nil {
		t.Fatal(err)
	}
	return all, energy
}

func TestRingAimedAtItselfIsExact(t *testing.T) {
	exact, _ := ringPoles(t, 12, 300)
	r := run(t, Heisenberg, "sites=12", "broadening=0.5", "momenta=13")
	near(t, "the error", spectralError(r, "S", evenMomenta(7), exact, 0.5), 0, 1e-7)
}

// The four-site ring has one pole at each momentum: weight 1/3 at 2, and 4/3 at 1.
func TestInfiniteChainMovesTheLowestPoleOntoTheLowerEdge(t *testing.T) {
	r := run(t, Heisenberg, "cluster=4", "momenta=5")
	for i, weight := range []float64{0, 1.0 / 6, 1.0 / 3, 5.0 / 6, 4.0 / 3} {
		k := momentum(i, 5)
		nearComplex(t, fmt.Sprint("g at k = ", k), complexCell(r, "field", "g", k, 7), cmplx.Rect(weight, -7*math.Pi/2*math.Sin(k)), 1e-7)
	}
}

func TestAnsatzHasPoissonSatellites(t *testing.T) {
	const k = 3 * math.Pi / 4
	r := run(t, Heisenberg, "field=ansatz", "cluster=4", "momenta=5", "weight=2", "shift=[0, 0.4]", "amplitude=[0, 0.4, 1]", "broadening=0.5", "time.dt=0.02")
	omega := math.Pi * (math.Sin(k/2) - math.Sin(k)/2)
	var want poles
	for n, weight := 0.0, 2*math.Exp(-0.7/omega); n < 20; n, weight = n+1, weight*0.7/omega/(n+1) {
		want = append(want, pole{math.Pi/2*math.Sin(k) + 0.3 + n*omega, weight})
	}
	near(t, "the error", spectralError(r, "S", []float64{k}, []poles{want}, 0.5), 0, 1e-7)
}

// The dense eigenstates give the weight of the lowest pole without Lanczos.
func TestFittedAnsatzKeepsTheWeightOfTheLowestPole(t *testing.T) {
	singlet, triplet := newSpinSector(8, 8, 0), newSpinSector(8, 8, 1)
	_, psi := eigenstates(singlet)
	_, states := eigenstates(triplet)
	v := make([]complex128, triplet.dimension())
	for j := range 8 {
		singlet.lower(triplet, v, cmplx.Rect(1/math.Sqrt(8), math.Pi*float64(j)), j, psi)
	}
	var amplitude complex128
	for i := range v {
		amplitude += cmplx.Conj(states[i]) * v[i]
	}
	r := run(t, Heisenberg, "field=ansatz", "cluster=8", "momenta=2")
	near(t, "the main peak's weight", r.Values["S_pi"]*math.Exp(-cell(r, "momenta", "amplitude", math.Pi)/math.Pi), math.Pow(cmplx.Abs(amplitude), 2), 1e-9)
}

func TestSumRulesCatchAWrongEnergyOrAMissingPole(t *testing.T) {
	all, energy := ringPoles(t, 8, 80)
	near(t, "the true residual", spinSumRules(all, energy).Residual, 0, 1e-9)
	if spinSumRules(all, energy*1.01).Residual < 1e-3 {
		t.Error("a wrong energy passes")
	}
	all[2] = nil
	if spinSumRules(all, energy).Residual < 1e-3 {
		t.Error("a missing momentum passes")
	}
}

func TestLanczosStepsSufficeForLongTimes(t *testing.T) {
	const end = 60
	ring := hubbardRing{6, 16, 1.2}
	got := Must(ring.holes(t.Context(), []float64{0.2}, ring.steps(end)))[0]
	want := Must(ring.holes(t.Context(), []float64{0.2}, 2*ring.steps(end)))[0]
	nearComplex(t, "the Hubbard ring's g", got.at(end), want.at(end), 1e-9)
	few, _ := ringPoles(t, 14, spinRing(14).steps(end))
	many, _ := ringPoles(t, 14, 2*spinRing(14).steps(end))
	for i := 1; i < len(few); i++ {
		nearComplex(t, "the spin ring's g", few[i].at(end), many[i].at(end), 1e-9)
		near(t, "its lowest pole", few[i].lowest().energy, many[i].lowest().energy, 1e-9)
		near(t, "that pole's weight", few[i].lowest().weight, many[i].lowest().weight, 1e-7)
	}
}

func TestLongChainHasTheFirstMomentOfTheBetheAnsatz(t *testing.T) {
	r := run(t, Heisenberg, "field=matrix-product", "cluster=", "sites=24", "bond_dimension=16", "broadening=2", "time.t_max=2.5", "time.dt=0.02", "momenta=3")
	near(t, "the sum rule", r.Checks[0].Residual, 0, 0.01)
	near(t, "S(π/2)", cell(r, "momenta", "S", math.Pi/2), 0.34, 0.01) // 0.3399 on the ring of 20 sites
}
