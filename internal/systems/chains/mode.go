package chains

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// faint is the share of its first value below which g is too small to divide by.
const faint = 1e-4

// motion is the equation of one momentum,
//
//	i dg/dt = level g + F(t, g),    g(0) = solution(0)
//
// with the closed form that the propagation is checked against.
type motion struct {
	level    float64
	field    func(t float64, g complex128) complex128
	solution func(t float64) complex128
}

// motion has the product field of a cluster as its source.
func (p poles) motion(level float64) motion {
	return motion{level, func(t float64, _ complex128) complex128 { return p.product(level, t) }, p.at}
}

// mode is one momentum on the time grid.
type mode struct {
	g, xi     []complex128 // Ξ = F/g is NaN where g is faint
	deviation worst        // of the propagation from the closed form
}

func (m mode) weight() float64 { return real(m.g[0]) }

func (m motion) propagate(ctx context.Context, grid contour.Grid) (mode, error) {
	out := mode{g: make([]complex128, grid.Steps+1), xi: make([]complex128, grid.Steps+1)}
	equation := level.Equation{Start: []complex128{m.solution(0)}, Bound: math.Inf(1), Right: func(right, g []complex128, t float64) {
		right[0] = complex(m.level, 0)*g[0] + m.field(t, g[0])
	}}
	err := equation.Follow(ctx, grid, level.Electron, func(n int, g []complex128) {
		t := grid.Time(n)
		out.g[n], out.xi[n] = g[0], cmplx.NaN()
		if cmplx.Abs(g[0]) > faint*out.weight() {
			out.xi[n] = m.field(t, g[0]) / g[0]
		}
		out.deviation.note(cmplx.Abs(g[0]-m.solution(t)), t)
	})
	return out, err
}

// worst is the largest residual so far, with its time. A NaN stays.
type worst struct{ residual, time float64 }

func (w *worst) note(residual, time float64) {
	residual = math.Abs(residual)
	if residual > w.residual || math.IsNaN(residual) {
		*w = worst{residual, time}
	}
}

func (w worst) check(name string) study.Check {
	return study.Check{Name: name, Residual: w.residual, Time: w.time, Guaranteed: true}
}

// propagationCheck compares every propagated g with its closed form.
func propagationCheck(modes []mode) study.Check {
	var w worst
	for _, m := range modes {
		w.note(m.deviation.residual, m.deviation.time)
	}
	return w.check("propagation")
}

// collect computes n independent results in parallel, and returns the first error.
func collect[T any](threads, n int, compute func(i int) (T, error)) ([]T, error) {
	results, errs := make([]T, n), make([]error, n)
	parallel.New(min(threads, n)).For(n, func(i, _ int) { results[i], errs[i] = compute(i) })
	for _, err := range errs {
		if err != nil {
			return nil, err
		}
	}
	return results, nil
}
