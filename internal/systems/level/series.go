// Package level has what the systems of one or two levels share: the propagation of G(t) away from
// t = 0, its comparison with an exact form, and its spectrum.
package level

import (
	"context"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/rungekutta"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	"github.com/keldysh-go/keldysh/model"
)

// Branch is the sign of t in the time-ordered G(t) = -i <T c(t) c†>.
type Branch float64

// The branches.
const (
	Hole     Branch = -1
	Electron Branch = +1
)

// Series is one element of G on one branch, at equal steps from t = 0.
type Series struct {
	Dt float64 // negative for a hole
	G  []complex128
}

// Time is the time of a step.
func (s Series) Time(step int) float64 {
	if step == 0 {
		return 0 // and not -0
	}
	return float64(step) * s.Dt
}

// Equation is i dG/dt = Right(G, t), for some elements of G.
type Equation struct {
	Start []complex128 // the limit t → 0 on the branch
	Right func(right, g []complex128, t float64)

	// Product, if not nil, replaces Right in the steps that start near a pole of the field.
	Product  func(right, g []complex128, t float64)
	NearPole func(t float64) bool

	// Bound, if not 0, is the size up to which an approximate G may grow.
	Bound float64
}

// Propagate returns each element on a branch.
func (e Equation) Propagate(ctx context.Context, grid contour.Grid, branch Branch) ([]Series, error) {
	series := make([]Series, len(e.Start))
	for i := range series {
		series[i] = Series{Dt: float64(branch) * grid.Dt, G: make([]complex128, grid.Steps+1)}
	}
	return series, e.Follow(ctx, grid, branch, func(step int, g []complex128) {
		for i, v := range g {
			series[i].G[step] = v
		}
	})
}

// Follow visits the elements at each step of a branch.
func (e Equation) Follow(ctx context.Context, grid contour.Grid, branch Branch, visit func(step int, g []complex128)) error {
	var integrator rungekutta.Integrator
	g, dt, bound := slices.Clone(e.Start), float64(branch)*grid.Dt, max(2, 2*linalg.MaxAbs(e.Start), e.Bound) // the exact |G| does not grow
	visit(0, g)
	for step := range grid.Steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		e.advance(&integrator, g, Series{Dt: dt}.Time(step), dt)
		if !(linalg.MaxAbs(g) < bound) {
			return &model.Error{Key: "time.dt", Reason: fmt.Sprintf(
				"G diverged at t = %.6g; dt must be well below the shortest period of the system", float64(step+1)*dt)}
		}
		visit(step+1, g)
	}
	return nil
}

func (e Equation) advance(integrator *rungekutta.Integrator, g []complex128, t, dt float64) {
	right := e.Right
	if e.Product != nil && e.NearPole(t) {
		right = e.Product
	}
	integrator.Step(g, t, dt, func(slope, g []complex128, t float64) {
		right(slope, g, t)
		for i := range slope {
			slope[i] *= -1i
		}
	})
}

// Compare raises a check's residual to the largest distance of the series from an exact form.
func (s Series) Compare(check *study.Check, exact func(t float64) complex128) {
	for step, g := range s.G {
		Raise(check, s.Time(step), cmplx.Abs(g-exact(s.Time(step))))
	}
}

// Raise keeps the largest residual of a check, or NaN if there was one.
func Raise(check *study.Check, t, residual float64) {
	if residual > check.Residual {
		check.Time = t
	}
	check.Residual = max(check.Residual, residual)
}

// smallest is the |G| below which a field F / G is not reported.
const smallest = 1e-6

// Ratio is the field of a product F = field × G, or NaN where G is too small to divide by.
func Ratio(product, g complex128) complex128 {
	if cmplx.Abs(g) < smallest {
		return cmplx.NaN()
	}
	return product / g
}
