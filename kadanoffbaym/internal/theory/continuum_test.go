package theory_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
	"github.com/keldysh-go/keldysh/model"
)

// The Bethe lattice and the end of a chain both have a semicircular band. Sommerfeld's expansion
// gives its filling to order 1/β⁴.
func TestColdContinuumIsAsAccurateAsAWarmOne(t *testing.T) {
	betas := []float64{1e5}
	if Thorough {
		betas = []float64{1e3, 1e4, 1e5, 1e6}
	}
	specs := map[string]model.Spec{
		"Bethe": {Bethe: true, Hopping: 1},
		"lead":  {H: [][]complex128{{0}}, Leads: []model.Lead{{Coupling: 1, Hopping: 1}}},
	}
	const mu = 0.4
	root := math.Sqrt(4 - mu*mu)
	for name, spec := range specs {
		for _, beta := range betas {
			p, pool := Must(theory.NewProblem(Must(model.New(spec)), model.Initial{Beta: beta, Mu: mu}, 0, nil)), parallel.New(1)
			state := twotime.Equilibrium(p.Build, Must(p.Thermal(1e-11, pool).Solve(t.Context())), pool)
			want := 1 + (mu*root/2+2*math.Asin(mu/2))/math.Pi - math.Pi/6*mu/root/(beta*beta)
			Near(t, fmt.Sprint("N of the ", name, " at beta ", beta), state.Electrons, want, 2e-11)
		}
	}
}
