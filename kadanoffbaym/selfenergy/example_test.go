package selfenergy_test

import (
	"context"
	"fmt"
	"log"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// onSiteBorn keeps the on-site part of second Born: Σ_ii = U_i(z) U_i(z') G_ii(z,z')² G_ii(z',z).
type onSiteBorn struct{}

func (onSiteBorn) Guarantees() propagate.Laws { return propagate.Conserving }

func (onSiteBorn) Traits() selfenergy.Traits {
	return selfenergy.Traits{Kind: selfenergy.Interaction, Range: selfenergy.WithinCell}
}

func (onSiteBorn) Evaluate(sigma contour.Matrix, p *selfenergy.Pair) {
	for i := range sigma.N {
		u := complex(p.Left.Interaction.U[i]*p.Right.Interaction.U[i], 0)
		sigma.Set(i, i, u*p.Forward.At(i, i)*p.OppositeForward.At(i, i)*p.OppositeBackward.At(i, i))
	}
}

// A self-energy of your own, under the audit. It gives the same as dmft with cells of one site.
func ExampleLocal() {
	m, err := model.New(model.Spec{
		Shape: []int{2}, Hopping: 1, U: []float64{1},
		Drives: []model.Drive{{Term: model.OnSite, Sites: []int{0}, Value: func(float64) float64 { return 5 }}},
	})
	if err != nil {
		log.Fatal(err)
	}
	grid := contour.Grid{Dt: 0.025, Steps: 60}
	stepper, err := kadanoffbaym.New(m, model.Initial{Beta: 20, Mu: 0.5}, grid, onSiteBorn{}, kadanoffbaym.Options{})
	if err != nil {
		log.Fatal(err)
	}
	audit, density := validation.NewAudit(m, stepper, 1e-6), 0.0
	keep := propagate.ObserverFunc(func(s *propagate.Slice) error {
		density = real(s.Density.At(0, 0))
		return nil
	})
	run := propagate.Run{Model: m, Grid: grid, Stepper: stepper, Observers: []propagate.Observer{audit, keep}}
	if err := run.Execute(context.Background()); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("n_1 = %.6f, a law was violated: %v\n", density, audit.Failed())
	// Output: n_1 = 0.721233, a law was violated: false
}
