// Package root finds the zero of a function that is costly and may fail.
package root

import (
	"errors"
	"math"
)

// ErrNone is a function that jumps past zero, or does not reach it.
var ErrNone = errors.New("no root was found")

// Find brackets the zero of a rising function and narrows it by the Illinois rule. The last
// call of f is at the root.
func Find(x, step, tolerance float64, f func(float64) (float64, error)) error {
	y, err := f(x)
	otherX, otherY, bracketed := 0.0, 0.0, false
	for tries := 0; err == nil && !(math.Abs(y) < tolerance); tries++ {
		if tries == 50 {
			return ErrNone
		}
		nextX, nextY := x-math.Copysign(step, y), 0.0
		if bracketed {
			nextX = x - y*(x-otherX)/(y-otherY)
		}
		nextY, err = f(nextX)
		if nextY*y < 0 {
			otherX, otherY, bracketed = x, y, true
		} else {
			otherY, step = otherY/2, 2*step
		}
		x, y = nextX, nextY
	}
	return err
}
