package electrongas

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// The weights are those of Hedin, Phys. Rev. 139, A796, and the masses those of Simion and Giuliani, Phys. Rev. B 77, 035131.
func TestOneShotGWHasThePublishedWeightsAndMasses(t *testing.T) {
	for rs, want := range map[float64][2]float64{1: {0.859, 0.970}, 2: {0.768, 0.992}, 4: {0.646, 1.039}} {
		g := newGas(rs)
		z, h := g.weightAtFermiSurface(), 0.01*g.kF
		Near(t, fmt.Sprint("Z at rs = ", rs), z, want[0], 0.01)
		slope := (g.sigmaAtFermiEnergy(g.kF+h) - g.sigmaAtFermiEnergy(g.kF-h)) / (2 * h)
		Near(t, fmt.Sprint("the mass at rs = ", rs), 1/(z*(1+slope/g.kF)), want[1], 0.003)
	}
}

func TestTheTwoFormsOfSigmaMeetAtTheBottomOfTheBand(t *testing.T) {
	g := newGas(4)
	Near(t, "Σ(0, E_F)", real(g.sigmaAtBottom(g.eF*(1-1e-9))), g.sigmaAtFermiEnergy(1e-3*g.kF), 1e-5)
}

func TestParametersComeFromGWUnlessTheyAreGiven(t *testing.T) {
	const unset = "system.gamma= system.eta_0= system.eta_1= system.q_points=2 system.rs=4 "
	own := run(t, Satellites, strings.Fields(unset+"system.Z=")...).Values
	Near(t, "Z at the Fermi surface", own["Z_fermi"], 0.64, 0.005)
	Near(t, "Z", own["Z"], (own["Z_fermi"]+own["Z_bottom"])/2, 1e-12)
	// One-shot GW narrows the band of sodium by some 0.2 to 0.3 eV of 3.1.
	Near(t, "the narrowing", own["band_width"]/own["fermi_energy"], 0.92, 0.02)
	given := run(t, Satellites, strings.Fields(unset+"system.Z=0.7")...).Values
	Near(t, "the given Z", given["Z"], 0.7, 0)
	Near(t, "gamma beside it", given["gamma"], own["gamma"], 0)
}
