package impurity

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/model"
)

// fit is the least-squares problem of the ansatz's Im G(t) against a cluster's. That part alone
// makes the spectrum. The ansatz cannot follow Re G: it puts half of the electron's resonance below
// the Fermi level.
type fit struct {
	dt     float64
	target []float64 // Im G, from t = 0
	scale  float64   // an energy near |C|

	// The resonance decays too slowly for a cluster to show its width. So that is gammaK, or if
	// this is 0, what the Friedel sum rule makes of the hybridisation gamma.
	gammaK, gamma float64
	free          bool // the width is a fourth unknown
}

// ansatz maps three unbounded unknowns to 0 < λ < 1, Re C >= 0 and Im C < 0.
func (f fit) ansatz(x []float64) ansatz {
	a := ansatz{lambda: 1 / (1 + math.Exp(-x[0])), c: complex(f.scale*math.Abs(x[1]), -f.scale*math.Exp(x[2])), gammaK: f.gammaK}
	if f.free {
		a.gammaK = f.gamma * math.Exp(x[3])
	} else if f.gammaK == 0 {
		return a.pinned(f.gamma)
	}
	return a
}

// residuals are scaled so that their norm is the rms error over the rms of the target.
func (f fit) residuals(r, x []float64) {
	a, norm := f.ansatz(x), floats.Norm(f.target, 2)
	if !(a.gammaK > 0) {
		norm = math.NaN()
	}
	for step, g := range f.target {
		r[step] = (imag(a.green(float64(step)*f.dt)) - g) / norm
	}
}

// best descends from a grid of starting points, since the problem has local minima.
func (f fit) best(ctx context.Context) (a ansatz, misfit float64, err error) {
	misfit = math.Inf(1)
	for _, weight := range []float64{-2, 0, 2} {
		for _, position := range []float64{0.5, 1, 1.5} {
			for _, width := range []float64{-3, -1} {
				if err := ctx.Err(); err != nil {
					return a, 0, err
				}
				x := []float64{weight, position, width}
				if m := f.descend(x); m < misfit {
					a, misfit = f.ansatz(x), m
				}
			}
		}
	}
	if math.IsInf(misfit, 1) {
		return a, 0, &model.Error{Key: "system.V", Reason: "no ansatz obeys the Friedel sum rule at so strong a hybridisation; give Gamma_K"}
	}
	return a, misfit, nil
}

// descend improves x by the Levenberg-Marquardt method, and returns the norm of the residuals.
func (f fit) descend(x []float64) float64 {
	const iterations, bound = 300, 20 // the bound keeps the widths and weights from 0 and ∞
	n, r := len(x), make([]float64, len(f.target))
	misfit := func(x []float64) float64 {
		f.residuals(r, x)
		return floats.Norm(r, 2)
	}
	jacobian, damping := mat.NewDense(len(r), n, nil), 1e-2
	for range iterations {
		before := misfit(x)
		fd.Jacobian(jacobian, f.residuals, x, &fd.JacobianSettings{Formula: fd.Central})
		var gradient, step mat.VecDense
		var normal mat.Dense
		gradient.MulVec(jacobian.T(), mat.NewVecDense(len(r), r))
		normal.Mul(jacobian.T(), jacobian)
		for i := range n {
			normal.Set(i, i, normal.At(i, i)+damping)
		}
		if math.IsNaN(mat.Sum(&normal)) || damping > 1e6 || step.SolveVec(&normal, &gradient) != nil {
			break
		}
		trial := slices.Clone(x)
		for i := range trial {
			trial[i] = min(max(x[i]-step.AtVec(i), -bound), bound)
		}
		if !(misfit(trial) < before) {
			damping *= 10
			continue
		}
		copy(x, trial)
		damping = max(damping/5, 1e-12)
	}
	return misfit(x)
}

// friedel returns π Γ A(0), which the sum rule says is 1. It owes nothing to that rule: A(0) is the integral of the target, which goes on as an
// ansatz whose width is fitted too.
func (f fit) friedel(pinned ansatz) float64 {
	f.free = true
	x := []float64{math.Log(pinned.lambda / (1 - pinned.lambda)), real(pinned.c) / f.scale, math.Log(-imag(pinned.c) / f.scale), math.Log(pinned.gammaK / f.gamma)}
	f.descend(x)
	a, last := f.ansatz(x), len(f.target)-1
	band, resonance := a.terms(float64(last) * f.dt)
	tail := band/(1i*a.c) + resonance/complex(a.gammaK, 0)
	return -2 * f.gamma * (f.dt*(floats.Sum(f.target)-(f.target[0]+f.target[last])/2) + imag(tail))
}
