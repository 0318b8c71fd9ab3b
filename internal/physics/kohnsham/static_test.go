package kohnsham

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

// softCoulomb is a chain with w_ij = strength / sqrt(1 + (i-j)²).
func softCoulomb(strength float64, onSite ...float64) *model.Model {
	n := len(onSite)
	v := make([][]float64, n)
	for i := range v {
		v[i] = make([]float64, n)
		for j := range n {
			if i != j {
				v[i][j] = strength / math.Hypot(1, float64(i-j))
			}
		}
	}
	return Must(model.New(model.Spec{Shape: []int{n}, Hopping: 1, OnSite: onSite, U: []float64{strength}, V: v}))
}

func TestStaticOEPMatchesTheReference(t *testing.T) {
	m := softCoulomb(1, 0.5, 0, -0.3, 0.1)
	s := Must(OEP(t.Context(), m, model.Initial{Beta: 5, Mu: 2}))[0]
	u := s.Remainder()
	for i, rho := range Diagonal(4, s.Density) {
		Near(t, "n", 2*rho, []float64{0.8632635242, 1.0206957126, 0.9941131113, 1.0314379026}[i], 1e-9)
		Near(t, "v_x with its constant", u[i]-rho, []float64{-0.6027840582, -0.6589346445, -0.5482337031, -0.5770479569}[i], 1e-9)
	}
}

// The exchange that the potential leaves out is switched on by a little, and the state found anew.
func TestWhatOEPLeavesOutChangesNoDensity(t *testing.T) {
	m := Must(model.New(Triangle(2)))
	for _, initial := range []model.Initial{Warm, {Beta: 30, Electrons: 3.1}, {Beta: 0.3, Electrons: 4}} {
		s, h := Must(OEP(t.Context(), m, initial))[0], m.Hamiltonian()
		d := Excess(h.Interaction, s.Density, s.Remainder())
		var sides [2]*State
		for k, size := range []float64{1e-4, -1e-4} {
			field := m.Hamiltonian().OneBody.Data
			for at := range field {
				field[at] += linalg.Scaled(size, d[at])
			}
			sides[k] = occupy(field, s.Potential, s.Beta, model.Initial{Mu: s.Mu})[0]
		}
		Below(t, "the change of the densities", floats.Distance(Diagonal(3, sides[0].Density), Diagonal(3, sides[1].Density), 2), 1e-11)
		Below(t, "minus the change of the bonds", -linalg.Distance(sides[0].Density, sides[1].Density), -1e-7)
	}
}

func TestExchangeOnlyStatesConvergeAtAnyTemperature(t *testing.T) {
	m := softCoulomb(2, 0.5, 0, -0.3, 0.1, 0.2, -0.6, 0, 0.3)
	for _, beta := range []float64{1e-3, 1, 40, 1e4, math.Inf(1)} {
		for _, initial := range []model.Initial{{Beta: beta, Electrons: 6}, {Beta: beta, Mu: 4}, {Beta: min(beta, 1e4), Mu: 5.2}, {Beta: beta, Mu: -20}, {Beta: beta, Mu: 50}} {
			for name, find := range map[string]func() (States, error){
				"OEP": func() (States, error) { return OEP(t.Context(), m, initial) },
				"KLI": func() (States, error) { return KLI(t.Context(), m, initial) },
			} {
				if _, err := find(); err != nil {
					t.Errorf("%s %+v: %v", name, initial, err)
				}
			}
		}
	}
}

func TestGroundStateWithoutAGapIsRefused(t *testing.T) {
	m := Must(model.New(model.Spec{Shape: []int{4}, Periodic: []bool{true}, Hopping: 1, U: []float64{1}}))
	for _, electrons := range []float64{3, 4} {
		_, err := OEP(t.Context(), m, model.Initial{Beta: math.Inf(1), Electrons: electrons})
		if bad := (*model.Error)(nil); !errors.As(err, &bad) || bad.Key != "initial.beta" {
			t.Errorf("%g electrons: got %v", electrons, err)
		}
	}
}

func TestInversionFindsAKnownPotential(t *testing.T) {
	m, known := Must(model.New(Triangle(1))), []float64{3, -1.5, 0.4}
	for _, initial := range []model.Initial{Warm, {Beta: 1e3, Electrons: 2}, {Beta: math.Inf(1), Electrons: 4}, {Beta: math.Inf(1), Electrons: 3}} {
		rho := occupy(m.Hamiltonian().OneBody.Data, known, min(initial.Beta, 1e3), initial).Density()
		s := Must(Invert(t.Context(), meanfield.SystemOf(m, initial), initial.Beta, rho))[0]
		for i, v := range s.Potential {
			Near(t, fmt.Sprint(initial, " v"), v-s.Potential[0], known[i]-known[0], 1e-9)
		}
	}
}
