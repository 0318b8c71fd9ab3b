package vxc_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/vxc"
)

// A field of your own on one level. That of a coupling g to a mode of frequency ω is
// Vxc> = g²/ω (exp(-iω(t-t')) - 1), and |G>| then falls to exp(-2 g²/ω²) after half a period.
func ExampleCustom() {
	const g, omega = 0.5, math.Pi
	m, err := model.New(model.Spec{H: [][]complex128{{1}}})
	if err != nil {
		log.Fatal(err)
	}
	field := vxc.Custom{Potential: func(v contour.Matrix, p *vxc.Point) {
		if p.Branch == contour.Greater {
			v.Set(0, 0, g*g/omega*(cmplx.Rect(1, -omega*(p.Time-p.Prime))-1))
		}
	}}
	grid := contour.Grid{Dt: 0.02, Steps: 50}
	stepper, err := vxc.New(m, model.Initial{Beta: 50}, grid, field, vxc.Options{Sampling: propagate.Sampling{From: []int{0}}})
	if err != nil {
		log.Fatal(err)
	}
	show := propagate.ObserverFunc(func(s *propagate.Slice) error {
		for _, sample := range s.Samples {
			if s.Step == grid.Steps && sample.Branch == contour.Greater {
				fmt.Printf("|G>(1, 0)| = %.8f, expected %.8f\n", cmplx.Abs(sample.G.At(0, 0)), math.Exp(-2*g*g/omega/omega))
			}
		}
		return nil
	})
	run := propagate.Run{Model: m, Grid: grid, Stepper: stepper, Observers: []propagate.Observer{show}}
	if err := run.Execute(context.Background()); err != nil {
		log.Fatal(err)
	}
	// Output: |G>(1, 0)| = 0.95060126, expected 0.95060126
}
