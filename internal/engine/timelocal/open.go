package timelocal

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// open is what Adams needs under wide bands. After a jump their inflow goes as t ln t, so it has a rule of its own there.
type open struct {
	contact  *Contact       // nil without wide bands
	inflows  [][]complex128 // their part of each slope, in a ring
	inflow   []complex128   // at the step that is being solved
	newest   float64        // its weight, relative to that of the rest of the slope
	advanced int            // the step that has been solved and not yet accepted
}

// Open adds wide bands, whose blocks must all have been entered. It excludes Turn.
func (a *Adams) Open(c *Contact) {
	length := c.Blocks[len(c.Blocks)-1].At + c.n*c.n
	a.open = open{contact: c, inflows: lists(len(a.slopes), length), inflow: make([]complex128, length), advanced: -1}
	c.sources = lists(c.points, length)
}

func (a *Adams) setStep(step int) {
	a.dynamics.SetStep(step)
	if a.contact != nil {
		a.contact.SetStep(step)
	}
}

// followInflow sets the inflow for the present iterate. The amplitudes depend so little on the newest field that the first will do.
func (a *Adams) followInflow(first bool) {
	c, points := a.contact, len(a.Weights)
	if first {
		c.Enter(a.step, a.Field)
		c.advance(a.step, false)
		weights := slices.Clone(a.Weights)
		slices.Reverse(weights)
		a.advanced, a.newest = a.step, 1
		for k, change := range a.cusp(a.step+1-points, weights, float64(points-2), float64(points-1)) {
			if k == points-1 {
				a.newest += change / a.Weights[0]
			} else {
				kernel.Axpy(a.known[:len(a.inflow)], complex(change, 0), a.inflows[(a.step+1+k)%points])
			}
		}
	}
	c.setInflow(a.inflow, a.y, a.step)
}

// acceptInflow follows the rest of the slope. The amplitudes of a step that Advance has not solved are taken as they are.
func (a *Adams) acceptInflow(step int, y []complex128) {
	if step == a.advanced {
		a.contact.Enter(step, a.Field)
		a.contact.advance(step, true)
		a.advanced = -1
	}
	inflow := a.inflows[step%len(a.inflows)]
	a.contact.setInflow(inflow, y, step)
	kernel.Axpy(a.slopes[step%len(a.slopes)][:len(inflow)], 1, inflow)
}

// cusp returns what must be added to the weights of an integral, on a stencil that begins at a step, or nil if that is far from the seam.
func (a *Adams) cusp(first int, weights []float64, from, to float64) []float64 {
	lead := float64(first) - a.contact.Seam
	if lead > stencil.CuspReach {
		return nil
	}
	changes := stencil.Cusped(len(weights), max(0, lead), from, to)
	for k, w := range weights {
		changes[k] = a.rule.Dt*changes[k] - w
	}
	return changes
}

// addCusp follows addSlopes.
func (a *Adams) addCusp(y []complex128, first int, weights []float64, from, to float64) {
	if a.contact == nil {
		return
	}
	for k, change := range a.cusp(first, weights, from, to) {
		kernel.Axpy(y[:len(a.inflow)], complex(change, 0), a.inflows[(first+k)%len(a.inflows)])
	}
}
