package thermal_test

import (
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

// dimer is two sites with a hopping, (11|11) = (22|22) = u and (11|22) = v, in orbitals that are
// turned by an angle.
func dimer(hopping, u, v, angle float64) *model.Model {
	sin, cos := math.Sincos(angle)
	c := [2][2]float64{{cos, -sin}, {sin, cos}}
	spec := model.Spec{H: [][]complex128{{0, 0}, {0, 0}}, Molecule: &model.Molecule{Integrals: make([]float64, 16)}}
	for sites := range 4 {
		i, j, w := sites%2, sites/2, u
		if i != j {
			w = v
		}
		spec.H[i][j] = complex(-hopping*(c[0][i]*c[1][j]+c[1][i]*c[0][j]), 0)
		for at := range 16 {
			spec.Molecule.Integrals[at] += w * c[i][at%2] * c[i][at/2%2] * c[j][at/4%2] * c[j][at/8]
		}
	}
	return Must(model.New(spec))
}

// The bonding orbital has the energy -2t + (u + v) / 2. When the bond is long, the antibonding one is
// self-consistent too, and so is a state that has both half filled.
func TestStretchedBondKeepsItsClosedShell(t *testing.T) {
	const u, v = 0.77, 0.1
	for _, hopping := range []float64{0.4, 1e-2, 1e-4, 1e-7} {
		for _, angle := range []float64{0, math.Pi / 4, -math.Pi / 4, 0.3} {
			for _, beta := range []float64{math.Inf(1), 2000} {
				system := meanfield.NewSystem(dimer(hopping, u, v, angle), basis.Restricted)
				state, slice := Must(thermal.HartreeFock(t.Context(), system, model.Initial{Beta: beta, Electrons: 2})), system.NewSlice()
				system.Measure(slice, state.Density)
				Near(t, "the energy", meanfield.Equilibrium(slice, state.Mu).Energy, -2*hopping+(u+v)/2, 1e-10)
			}
		}
	}
}

// Without exchange between the sites nothing opens a gap.
func TestDegenerateMoleculeIsRefused(t *testing.T) {
	if _, err := thermal.HartreeFock(t.Context(), meanfield.NewSystem(dimer(0, 1, 0, 0.3), basis.Restricted), model.Initial{Beta: math.Inf(1), Electrons: 2}); err == nil {
		t.Error("a ground state was found")
	}
}
