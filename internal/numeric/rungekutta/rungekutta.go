// Package rungekutta is Butcher's explicit sixth-order method with seven stages. It needs no
// past, so a solution can start at any step.
package rungekutta

import "github.com/keldysh-go/keldysh/internal/numeric/kernel"

// Order and Stages describe the method.
const (
	Order  = 6
	Stages = 7
)

// Nodes are the different times of the stages, as shares of the step, and NodeOf gives each
// stage's. A source that is costly, and can only go forward, is evaluated at these in advance.
var (
	Nodes  = [...]float64{0, 1.0 / 3, 1.0 / 2, 2.0 / 3, 1}
	NodeOf = [Stages]int{0, 1, 3, 1, 2, 2, 4}
)

// tableau has a row for each stage after the first, and then the weights of the step.
var tableau = [Stages][]float64{
	{1.0 / 3},
	{0, 2.0 / 3},
	{1.0 / 12, 1.0 / 3, -1.0 / 12},
	{-1.0 / 16, 9.0 / 8, -3.0 / 16, -3.0 / 8},
	{0, 9.0 / 8, -3.0 / 8, -3.0 / 4, 1.0 / 2},
	{9.0 / 44, -9.0 / 11, 63.0 / 44, 18.0 / 11, 0, -16.0 / 11},
	{11.0 / 120, 0, 27.0 / 40, 27.0 / 40, -4.0 / 15, -4.0 / 15, 11.0 / 120},
}

// Integrator is the work space of one system. Its zero value is ready.
type Integrator struct {
	slopes [Stages][]complex128
	trial  []complex128
}

// Stages advances y by dt. slope must set dy to the derivative at the stage's time.
func (in *Integrator) Stages(y []complex128, dt float64, slope func(dy, y []complex128, stage int)) {
	if len(in.trial) != len(y) {
		in.trial = make([]complex128, len(y))
		for i := range in.slopes {
			in.slopes[i] = make([]complex128, len(y))
		}
	}
	at := y
	for stage, weights := range tableau {
		slope(in.slopes[stage], at, stage)
		at = in.trial
		if stage == Stages-1 {
			at = y
		}
		sum := kernel.Into(at)
		sum.Add(1, y)
		for k, w := range weights {
			if w != 0 {
				sum.Add(complex(w*dt, 0), in.slopes[k])
			}
		}
		sum.Done()
	}
}

// Step advances y from t to t+dt under dy/dt = slope(t, y). dt may be negative.
func (in *Integrator) Step(y []complex128, t, dt float64, slope func(dy, y []complex128, t float64)) {
	in.Stages(y, dt, func(dy, y []complex128, stage int) { slope(dy, y, t+Nodes[NodeOf[stage]]*dt) })
}
