package kadanoffbaym_test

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

// A Hubbard dimer whose first site is raised at t = 0, in second Born and under the audit.
func Example() {
	m, err := model.New(model.Spec{
		Shape: []int{2}, Hopping: 1, U: []float64{1},
		Drives: []model.Drive{{Term: model.OnSite, Sites: []int{0}, Value: func(float64) float64 { return 5 }}},
	})
	if err != nil {
		log.Fatal(err)
	}
	grid := contour.Grid{Dt: 0.025, Steps: 60}
	stepper, err := kadanoffbaym.New(m, model.Initial{Beta: 20, Mu: 0.5}, grid, selfenergy.SecondBorn{}, kadanoffbaym.Options{})
	if err != nil {
		log.Fatal(err)
	}
	audit := validation.NewAudit(m, stepper, 1e-6)
	show := propagate.ObserverFunc(func(s *propagate.Slice) error {
		if s.Step%20 == 0 {
			fmt.Printf("t = %.1f  n_1 = %.6f\n", s.Time, real(s.Density.At(0, 0)))
		}
		return nil
	})
	run := propagate.Run{Model: m, Grid: grid, Stepper: stepper, Observers: []propagate.Observer{audit, show}}
	if err := run.Execute(context.Background()); err != nil {
		log.Fatal(err)
	}
	fmt.Println("a law was violated:", audit.Failed())
	// Output:
	// t = 0.0  n_1 = 1.000000
	// t = 0.5  n_1 = 0.355376
	// t = 1.0  n_1 = 0.702774
	// t = 1.5  n_1 = 0.721227
	// a law was violated: false
}
