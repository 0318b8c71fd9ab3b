//go:build integration

package chains

import (
	"fmt"
	"math"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// The tests log the errors of docs/systems-chains.md.

// broadened are the keys for a broadening, with a time that is long enough for it.
func broadened(sigma float64, keys string) []string {
	return strings.Fields(fmt.Sprintf("broadening=%g time.t_max=%g time.dt=0.025 %s", sigma, 5/sigma, keys))
}

func TestIntegrationHubbardSpectraAtU2(t *testing.T) { hubbardAgainstTwelveRing(t, 2) }
func TestIntegrationHubbardSpectraAtU4(t *testing.T) { hubbardAgainstTwelveRing(t, 4) }
func TestIntegrationHubbardSpectraAtU8(t *testing.T) { hubbardAgainstTwelveRing(t, 8) }

func hubbardAgainstTwelveRing(t *testing.T, u float64) {
	var momenta []float64
	for i := 1; i < 12; i += 2 {
		momenta = append(momenta, momentum(i, 13))
	}
	exact := Must(hubbardRing{12, u, math.Pi}.holes(t.Context(), momenta, 100))
	errorOf := func(sigma float64, keys string) float64 {
		r := run(t, Hubbard, broadened(sigma, fmt.Sprintf("U=%g gap_U=%[1]g momenta=13 omega_min=-20 omega_max=5 %s", u, keys))...)
		e := spectralError(r, "A_hole", momenta, exact, sigma)
		t.Logf("broadening %g, %s: %.3f", sigma, keys, e)
		return e
	}
	for _, sigma := range []float64{0.5, 0.25} {
		twisted := errorOf(sigma, "field=twisted")
		if sigma == 0.5 && !(twisted < 0.15) {
			t.Errorf("the twisted 8-ring is off by %g", twisted)
		}
		for _, keys := range []string{"field=interpolated", "field=dimer", "field=hartree cluster="} {
			if !(errorOf(sigma, keys) > twisted) {
				t.Errorf("%s is no worse than the default field", keys)
			}
		}
	}
}

func TestIntegrationHeisenbergSpectrum(t *testing.T) {
	exact, energy := ringPoles(t, 20, 100)
	near(t, "the 20-ring's sum rules", spinSumRules(exact, energy).Residual, 0, 1e-9)
	near(t, "its gap", exact[10].lowest().energy, 0.218, 5e-4)
	near(t, "its S(π)", exact[10].moment(0), 2.29, 5e-3)
	errorOf := func(sigma float64, keys string) float64 {
		e := spectralError(run(t, Heisenberg, broadened(sigma, "momenta=11 sites=20 "+keys)...), "S", evenMomenta(11), exact, sigma)
		t.Logf("broadening %g, %s: %.3f", sigma, keys, e)
		return e
	}
	for _, sigma := range []float64{0.5, 0.25} {
		twelve := errorOf(sigma, "cluster=12")
		if sigma == 0.5 && !(twelve < 0.18) {
			t.Errorf("the 12-site cluster is off by %g", twelve)
		}
		if !(errorOf(sigma, "cluster=16") < twelve && twelve < errorOf(sigma, "cluster=8") && twelve < errorOf(sigma, "field=ansatz")) {
			t.Error("the error must fall with the cluster's size, and be below that of the ansatz")
		}
	}
}

// The long chains share nothing with the rings but the transform.
func TestIntegrationLongChains(t *testing.T) {
	r := run(t, Hubbard, broadened(0.5, "field=matrix-product cluster= U=4 gap_U=4 momenta=13 omega_min=-12 omega_max=12")...)
	var momenta []float64
	for i := 1; i < 12; i += 2 {
		momenta = append(momenta, momentum(i, 13))
	}
	miss := spectralError(r, "A_hole", momenta, Must(hubbardRing{12, 4, math.Pi}.holes(t.Context(), momenta, 100)), 0.5)
	t.Logf("Hubbard: %.3f from the 12-ring; %v %v %v", miss, r.Checks, r.Values, r.Warnings)
	Below(t, "the Hubbard chain against its ring", miss, 0.1)
	Below(t, "its moments", r.Checks[0].Residual, 0.01)

	exact, _ := ringPoles(t, 20, 100)
	r = run(t, Heisenberg, broadened(0.5, "field=matrix-product cluster= momenta=11")...)
	miss = spectralError(r, "S", evenMomenta(11), exact, 0.5)
	t.Logf("Heisenberg: %.3f from the 20-ring; %v %v %v", miss, r.Checks, r.Values, r.Warnings)
	Below(t, "the Heisenberg chain against its ring", miss, 0.1)
	Below(t, "its first moment against the Bethe ansatz", r.Checks[0].Residual, 0.01)
}
