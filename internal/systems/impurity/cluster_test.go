package impurity

import (
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/systems/level/leveltest"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

var clusterExample = leveltest.Example{Study: Cluster}

// The numbers come from an independent diagonalisation, for V = 0.5, with the field at t = 1.
func TestDimerMatchesTheReference(t *testing.T) {
	for _, c := range []struct {
		u, omega0, omega1, lambda float64
		field                     complex128
	}{
		{5, 0.254489857575, 2.94707226114, 0.25349371401, 3.96640631536 - 0.788283598453i},
		{10, 0.143072646771, 5.24209216036, 0.0811947015807, 5.04689788511 + 0.388419781595i},
	} {
		r := clusterExample.Passes(t, 1e-10, fmt.Sprint("system.U=", c.u), "system.bath_sites=1")
		omega, weight := leveltest.Column(t, r, "poles", "omega"), leveltest.Column(t, r, "poles", "weight")
		if !floats.EqualApprox(omega, []float64{c.omega0, c.omega1}, 1e-10) || !floats.EqualApprox(weight, []float64{c.lambda / 2, (1 - c.lambda) / 2}, 1e-10) {
			t.Errorf("U = %g has poles at %v with the weights %v", c.u, omega, weight)
		}
		for name, want := range map[string]float64{"omega_0": c.omega0, "omega_1": c.omega1, "lambda": c.lambda} {
			Near(t, name, r.Values[name], want, 1e-9)
		}
		leveltest.Close(t, "Vxc", leveltest.At(t, r, "green", "Vxc", 1), c.field, 1e-9)
	}
}

// ring is the impurity with all the sites of a ring, none of them folded away.
func ring(u, v, hopping float64, sites int) model.Spec {
	spec := model.Spec{H: make([][]complex128, sites+1), U: make([]float64, sites+1)}
	for i := range spec.H {
		spec.H[i] = make([]complex128, sites+1)
	}
	spec.U[0], spec.H[0][0], spec.H[0][1], spec.H[1][0] = u, complex(-u/2, 0), complex(v, 0), complex(v, 0)
	for i := 1; i <= sites; i++ {
		spec.H[i][i%sites+1], spec.H[i%sites+1][i] = complex(hopping, 0), complex(hopping, 0)
	}
	return spec
}

func TestFieldIsThatOfTheTwoParticleGreenFunctionOnEitherBranch(t *testing.T) {
	const u, v, time = 5, 0.5, 3
	for _, c := range []struct {
		m       *model.Model
		initial model.Initial
		keys    []string
	}{
		{Must(model.New(model.Spec{H: [][]complex128{{-u / 2.0, v}, {v, 0}}, U: []float64{u, 0}})), model.Initial{Beta: 4},
			[]string{"system.bath_sites=1", "system.temperature=0.25"}},
		{Must(model.New(ring(u, v, 0.8, 4))), model.Initial{Beta: 5},
			[]string{"system.bath=ring", "system.bath_sites=4", "system.bath_hopping=0.8", "system.temperature=0.2"}},
		{Must(model.New(ring(u, v, 1, 8))), model.Initial{Beta: math.Inf(1), Electrons: 9}, []string{"system.bath=ring", "system.bath_sites=8"}},
	} {
		r, pool := clusterExample.Passes(t, 1e-10, append(c.keys, "time.t_max=3")...), parallel.New(1)
		s, _, err := manybody.Prepare(t.Context(), c.m, c.initial, pool)
		if err != nil {
			t.Fatal(err)
		}
		for _, change := range []manybody.Change{manybody.Add, manybody.Remove} {
			x, exact, f := s.NewExcited(change, 1, pool), manybody.NewCorrelation(c.m.Sites(), 1), make([]complex128, c.m.Sites())
			x.Set(s, 0)
			if err := x.Evolve(0, time); err != nil {
				t.Fatal(err)
			}
			exact.Correlate(s, x, s.Densities())
			exact.Field(f, c.m.Hamiltonian().Interaction)
			g, field := exact.G[0], (f[0]+v*exact.G[1])/exact.G[0]
			if change == manybody.Remove { // G<(t) = -G<(-t)*, and G and Vxc are odd
				g, field = cmplx.Conj(g), -cmplx.Conj(field)
			}
			leveltest.Close(t, "G", leveltest.At(t, r, "green", "G", time), g, 1e-9)
			leveltest.Close(t, "Vxc", leveltest.At(t, r, "green", "Vxc", time), field, 1e-9)
		}
	}
}

func TestThermalPolesOfTheDimerAreDifferencesOfItsLevels(t *testing.T) {
	const u, v = 5.0, 0.5
	a, b := math.Hypot(u/4, 2*v), math.Hypot(u/4, v)
	even, odd := []float64{0, -u / 2, -u/4 - a, -u/4 + a}, []float64{-u/4 - b, -u/4 + b}
	r := clusterExample.Passes(t, 1e-10, "system.bath_sites=1", "system.temperature=0.5", "time.t_max=1")
	omega, weight := leveltest.Column(t, r, "poles", "omega"), leveltest.Column(t, r, "poles", "weight")
	for i, w := range omega {
		nearest := math.Inf(1)
		for _, e := range even {
			for _, o := range odd {
				nearest = min(nearest, math.Abs(math.Abs(w)-math.Abs(e-o)))
			}
		}
		Below(t, "the distance from a transition", nearest, 1e-9)
		Near(t, "detailed balance", weight[len(omega)-1-i]/weight[i]*math.Exp(w/0.5), 1, 1e-7)
	}
	Near(t, "the number of poles", float64(len(omega)), 8, 0)
}

func TestFreeImpurityOnARingHasTheOneElectronSpectrum(t *testing.T) {
	const n, sigma = 13, 0.3
	r := clusterExample.Passes(t, 1e-10, "system.U=0", "system.bath=ring", "system.bath_sites=12", "system.broadening=0.3")
	energies, vectors := linalg.NewEigen(n).Decompose(Must(model.New(ring(0, 0.5, 1, n-1))).Hamiltonian().OneBody.Data)
	a := leveltest.Column(t, r, "spectrum", "A")
	for i, omega := range leveltest.Column(t, r, "spectrum", "omega") {
		want := 0.0
		for k, energy := range energies {
			x := (omega - energy) / sigma
			want += linalg.Abs2(vectors[k*n]) * math.Exp(-x*x/2) / (sigma * math.Sqrt(2*math.Pi))
		}
		Near(t, "A", a[i], want, 1e-10)
	}
	Near(t, "Gamma, from an independent quadrature", r.Values["Gamma"], 0.125, 1e-9)
}

func TestChainHasTheHybridisationOfItsEndSite(t *testing.T) {
	c, end := cluster{v: 0.7, hopping: 1.5}, complex128(0)
	for range 1_000_000 {
		end = 1 / (1e-4i - complex(c.hopping*c.hopping, 0)*end)
	}
	Near(t, "Gamma", c.gamma(), -c.v*c.v*imag(end), 1e-4)
}

func TestChecksSeeACoarseStepAndAWrongPole(t *testing.T) {
	r := clusterExample.Run(t, "system.bath_sites=1", "time.dt=1")
	Below(t, "the default tolerance, against green_function", 1e-4, leveltest.Residual(t, r, "green_function"))
	Below(t, "the default tolerance, against closed_form", 1e-4, leveltest.Residual(t, r, "closed_form"))
	s := Must(cluster{u: 5, v: 0.5, hopping: 1, bathSites: 1}.solve(t.Context(), 1, 1, ""))
	s.poles[0].Energy += 0.01
	Below(t, "the default tolerance, against spectral_moments", 1e-4, s.moments().Residual)
}

func TestThreadsDoNotChangeTheBits(t *testing.T) {
	run := func(threads int) any {
		return Must(clusterExample.Compute(t.Context(), threads, "system.bath_sites=9", "time.t_max=1")).Tables
	}
	if !reflect.DeepEqual(run(1), run(2)) {
		t.Error("one and two threads differ")
	}
}

func TestBadClustersAndCancellation(t *testing.T) {
	clusterExample.Passes(t, 1e-10)
	clusterExample.Refuses(t, "odd number", "system.bath_sites=4")
	clusterExample.Refuses(t, "an even number", "system.bath=ring", "system.bath_sites=51")
	clusterExample.Refuses(t, "multiple of 4", "system.bath=ring", "system.bath_sites=6")
	clusterExample.Refuses(t, "system.temperature", "system.temperature=1e-9")
	clusterExample.Refuses(t, "system.V", "system.V=0")
	clusterExample.Refuses(t, "system.V: the lowest states", "system.V=0.001", "system.U=1000", "system.bath_sites=1")
	clusterExample.Refuses(t, "time.t_max: too long", "system.bath_sites=5", "time.t_max=5000")
	clusterExample.Stops(t)
}

func TestMatrixProductStateGivesTheFieldOfDiagonalisation(t *testing.T) {
	for _, temperature := range []string{"system.temperature=0", "system.temperature=2"} {
		keys := []string{"system.bath_sites=3", "system.U=2", "time.t_max=1", temperature}
		got, want := clusterExample.Run(t, append(keys, "system.bond_dimension=128")...), clusterExample.Run(t, keys...)
		for _, name := range []string{"G", "F"} {
			leveltest.Close(t, name, leveltest.At(t, got, "green", name, 1), leveltest.At(t, want, "green", name, 1), 1e-4)
		}
		Below(t, "the moments", leveltest.Residual(t, got, "spectral_moments"), 1e-4)
	}
}
