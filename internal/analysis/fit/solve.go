package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// shape is a curve over u, which runs from 0 to 1.
type shape func(p []float64, u float64) float64

// data are the points of a fit, scaled to about 1.
type data struct{ u, y []float64 }

// part returns the points between two shares of them.
func (d data) part(from, to float64) data {
	first, end := int(from*float64(len(d.u))), int(math.Ceil(to*float64(len(d.u))))
	return data{d.u[first:end], d.y[first:end]}
}

func (d data) residuals(f shape, p []float64) []float64 {
	r := make([]float64, len(d.u))
	for i, u := range d.u {
		r[i] = d.y[i] - f(p, u)
	}
	return r
}

// normal returns JᵀJ and Jᵀr, over the parameters from one on.
func (d data) normal(f shape, p []float64, first int) (*mat.Dense, *mat.VecDense) {
	var slopes [][]float64
	for k := first; k < len(p); k++ {
		step, up, down := 1e-5*max(1, math.Sqrt(math.Abs(p[k]))), slices.Clone(p), slices.Clone(p)
		up[k], down[k] = p[k]+step, p[k]-step
		slope := d.residuals(f, down)
		floats.Sub(slope, d.residuals(f, up))
		floats.Scale(1/(2*step), slope)
		slopes = append(slopes, slope)
	}
	n, r := len(slopes), d.residuals(f, p)
	matrix, right := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
	for a := range n {
		right.SetVec(a, floats.Dot(slopes[a], r))
		for b := range n {
			matrix.Set(a, b, floats.Dot(slopes[a], slopes[b]))
		}
	}
	return matrix, right
}

// improve takes up to so many steps of Levenberg and Marquardt, in the parameters from one on. It returns them with the norm of the residuals.
func (d data) improve(f shape, p []float64, first, steps int) ([]float64, float64) {
	miss, damping := floats.Norm(d.residuals(f, p), 2), 1e-9
	for range steps {
		matrix, right := d.normal(f, p, first)
		before := miss
		for ; damping < 1e8 && miss == before; damping *= 10 {
			damped, change := mat.DenseCopyOf(matrix), &mat.VecDense{}
			for a := range right.Len() {
				damped.Set(a, a, (1+damping)*matrix.At(a, a)+1e-14*damping)
			}
			if change.SolveVec(damped, right) != nil {
				continue
			}
			trial := slices.Clone(p)
			floats.Add(trial[first:], change.RawVector().Data)
			if now := floats.Norm(d.residuals(f, trial), 2); now < miss {
				p, miss, damping = trial, now, max(1e-13, damping/100)
			}
		}
		if miss > before*(1-1e-10) {
			break
		}
	}
	return p, miss
}

// scatter is the standard error of each parameter, were the residuals independent.
func (d data) scatter(f shape, p []float64) []float64 {
	matrix, _ := d.normal(f, p, 0)
	inverse, errors := &mat.Dense{}, make([]float64, len(p))
	if inverse.Inverse(matrix) != nil { // the other windows then disagree
		return errors
	}
	variance := math.Pow(floats.Norm(d.residuals(f, p), 2), 2) / float64(len(d.u)-len(p))
	for k := range errors {
		errors[k] = math.Sqrt(math.Abs(variance * inverse.At(k, k)))
	}
	return errors
}
