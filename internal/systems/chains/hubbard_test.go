package chains

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

// Numbers of 12 digits in this package's tests come from independent diagonalisation and
// quadrature, and hold to 1e-9.

func TestGapsMatchTheReference(t *testing.T) {
	r := run(t, Hubbard, "field=hartree", "gap_U=[8, 2]")
	for _, c := range []struct{ u, bethe, dimer, extrapolated, periodic6, anti6, periodic8, anti8 float64 }{
		{2, 0.172778190225, 0.472135955, 0.280, 2.08868611588, 0.955046573568, 0.799849166504, 1.61101402594},
		{4, 1.28672702201, 1.65685424949, 1.228, 2.62751260526, 2.25244473622, 2.01215440267, 2.20495862243},
		{8, 4.67951710746, 4.94427191, 4.540, 5.35812678708, 5.43661052142, 5.18584218667, 5.13820980671},
	} {
		near(t, "the Bethe gap", cell(r, "gap", "bethe", c.u), c.bethe, 1e-9)
		near(t, "αU", cell(r, "gap", "dimer", c.u), c.dimer, 1e-9)
		near(t, "the periodic 8-ring's gap", cell(r, "gap", "ring", c.u), c.periodic8, 1e-9)
		near(t, "the extrapolated gap", cell(r, "gap", "extrapolated", c.u), c.extrapolated, 5e-4)
		for ring, want := range map[hubbardRing]float64{{6, c.u, 0}: c.periodic6, {6, c.u, math.Pi}: c.anti6, {8, c.u, math.Pi}: c.anti8} {
			near(t, fmt.Sprint("the gap of ", ring), Must(ring.gap(t.Context())), want, 1e-9)
		}
	}
	near(t, "the summary's gap", r.Values["gap_bethe"], 1.28672702201, 1e-9)
}

func TestBetheGapHasItsLimits(t *testing.T) {
	near(t, "the gap at a large U", betheGap(maxU), maxU-4+8*math.Ln2/maxU, 1e-3)
	// The integral is K₁(2π/U) times U/π, up to terms that are exponentially smaller.
	z := 2 * math.Pi / minU
	near(t, "the gap at a small U, over its asymptote", betheGap(minU)/(8/math.Pi*math.Sqrt(minU)*math.Exp(-z)), 1+3/(8*z), 1e-4)
}

func TestSixRingFieldMatchesTheReference(t *testing.T) {
	for _, field := range []string{fieldTwisted, fieldInterpolated} {
		r := run(t, Hubbard, "field="+field, "cluster=6", "momenta=4", "gap_U=4", "time.dt=0.01", "time.t_max=1")
		near(t, field+": n_k", cell(r, "momenta", "n", math.Pi/3), 0.868922887896, 1e-9)
		nearComplex(t, field+": Ξ(-1)", cmplx.Conj(complexCell(r, "field", "xi", math.Pi/3, 1)), 0.0334369164297+0.0743143524639i, 1e-9)
		near(t, field+": the cluster's gap", r.Values["gap_cluster"], 2.25244473622, 1e-9)
	}
}

// Package manybody evolves the ring in time, with the twist spread over all bonds.
func TestTwistedRingMatchesTheEvolvedState(t *testing.T) {
	const u, k, end = 3.0, math.Pi / 7, 4.0
	for _, sites := range []int{4, 6} {
		h := make([][]complex128, sites)
		for j := range h {
			h[j] = make([]complex128, sites)
		}
		for j := range h {
			h[j][(j+1)%sites], h[(j+1)%sites][j] = -cmplx.Rect(1, k), -cmplx.Rect(1, -k)
		}
		m, pool := Must(model.New(model.Spec{H: h, U: []float64{u}})), parallel.New(1)
		state, _, err := manybody.Prepare(t.Context(), m, model.Initial{Beta: math.Inf(1), Electrons: float64(sites)}, pool)
		if err != nil {
			t.Fatal(err)
		}
		hole, electron := state.NewExcited(manybody.Remove, 1, pool), state.NewExcited(manybody.Add, 1, pool)
		hole.Set(state, 0)
		electron.Set(state, 0)
		for _, s := range []*manybody.State{state, &hole.State, &electron.State} {
			if err := s.Evolve(0, end); err != nil {
				t.Fatal(err)
			}
		}
		uniform := func(x *manybody.Excited) (sum complex128) {
			c := manybody.NewCorrelation(sites, 1)
			c.Correlate(state, x, nil)
			for _, g := range c.G {
				sum += g
			}
			return sum * cmplx.Rect(1, u/2*end)
		}
		r := run(t, Hubbard, "U=3", fmt.Sprint("cluster=", sites), "momenta=8", "gap_U=3", "time.dt=0.02", "time.t_max=4")
		nearComplex(t, "g<", complexCell(r, "field", "g", k, end), -1i*uniform(hole), 1e-8)
		nearComplex(t, "g>", cmplx.Conj(complexCell(r, "field", "g", math.Pi-k, end)), 1i*uniform(electron), 1e-8)
	}
}

func TestSpectrumAtTheRingsMomentaIsItsBroadenedPoles(t *testing.T) {
	momenta := []float64{math.Pi / 6, math.Pi / 2, 5 * math.Pi / 6}
	holes := Must(hubbardRing{6, 4, math.Pi}.holes(t.Context(), momenta, 300))
	both := make([]poles, len(holes))
	for i := range holes {
		both[i] = append(both[i], holes[i]...)
		for _, p := range holes[len(holes)-1-i] {
			both[i] = append(both[i], pole{-p.energy, p.weight})
		}
	}
	for _, field := range []string{fieldTwisted, fieldInterpolated} {
		r := run(t, Hubbard, "field="+field, "cluster=6", "momenta=7", "gap_U=4", "time.t_max=14")
		near(t, field+": the holes' error", spectralError(r, "A_hole", momenta, holes, 0.5), 0, 1e-6)
		near(t, field+": the total's error", spectralError(r, "A", momenta, both, 0.5), 0, 1e-6)
	}
}

func TestHartreeLocalSpectrumIsTheFreeDensityOfStates(t *testing.T) {
	var free poles
	for i := range 1000 {
		free = append(free, pole{band(2 * math.Pi * float64(i) / 1000), 1e-3})
	}
	for _, row := range tableOf(run(t, Hubbard, "field=hartree", "gap_U=4", "time.t_max=14"), "local").Rows {
		near(t, fmt.Sprint("A at ", row[0]), row[1], gaussians(free, row[0], 0.5), 1e-8)
	}
}

func TestDimerMainWeightMatchesTheReference(t *testing.T) {
	d := newDimerField(7.74, 0)
	near(t, "A₀ low in the band", d.mainWeight(0.448798950513), 0.287808417463, 1e-9)
	near(t, "A₀ near the Fermi point", d.mainWeight(1.5535348287), 0.761257507481, 1e-9)
	near(t, "A₀ at the Fermi point", d.mainWeight(math.Pi/2), d.mainWeight(math.Pi/2-1e-7), 1e-7)
	if !(d.mainWeight(0.240) < 0 && d.mainWeight(0.242) > 0) || !math.IsNaN(d.mainWeight(0)) || !math.IsNaN(d.mainWeight(2)) {
		t.Error("A₀ must change its sign at q = 0.241, and be undefined at 0 and for empty states")
	}
}

// Eq. 375 is summed here by the midpoint rule, with the reference's A₀.
func TestPropagatedDimerSpectrumIsThePrintedFormula(t *testing.T) {
	const u, q, n = 7.74, math.Pi / 7, 2000
	alpha := (math.Hypot(u, 4) - 4) / u
	printed := poles{{band(q) - alpha*u/2, 0.287808417463}}
	for i := range n {
		k := math.Pi / 2 * (float64(i) + 0.5) / n
		printed = append(printed, pole{band(k) - alpha*u/2 - 2, -alpha * u / 2 * (1 - alpha*alpha) / (band(k) - band(q) - 2) / (2 * n)})
	}
	r := run(t, Hubbard, "U=7.74", "field=dimer", "momenta=8", "gap_U=7.74", "time.dt=0.02", "time.t_max=14")
	near(t, "the error", spectralError(r, "A_hole", []float64{q}, []poles{printed}, 0.5), 0, 1e-5)
	near(t, "the table's A₀", cell(r, "momenta", "A0", q), 0.287808417463, 1e-9)
}

func TestMomentCheckCatchesAWrongInteractionOrMomentum(t *testing.T) {
	holes := Must(hubbardRing{6, 4, 0}.holes(t.Context(), evenMomenta(4), 80))
	near(t, "the true residual", momentCheck(holes, 4).Residual, 0, 1e-9)
	twisted := Must(hubbardRing{6, 4, 0.3}.holes(t.Context(), evenMomenta(4), 80))
	if momentCheck(holes, 4.01).Residual < 1e-3 || momentCheck(twisted, 4).Residual < 1e-3 {
		t.Error("a fault passes")
	}
}
