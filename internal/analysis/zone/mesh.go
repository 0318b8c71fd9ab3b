package zone

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/model"
)

// Mesh is the number of k points along each lattice vector, and 1 along those that a crystal lacks.
type Mesh [3]int

// MeshOf returns that of a model.
func MeshOf(m *model.Model) Mesh {
	mesh := Mesh{1, 1, 1}
	copy(mesh[:], m.KPoints())
	return mesh
}

// Point is the number of the k point at some steps from 0 along each axis.
func (m Mesh) Point(steps [3]int) int {
	return Wrap(steps[0], m[0]) + m[0]*(Wrap(steps[1], m[1])+m[1]*Wrap(steps[2], m[2]))
}

// Steps is the inverse of Point.
func (m Mesh) Steps(point int) [3]int {
	return [3]int{point % m[0], point / m[0] % m[1], point / (m[0] * m[1])}
}

// Phases returns k of a point.
func (m Mesh) Phases(point int) (k Phases) {
	for axis, steps := range m.Steps(point) {
		k[axis] = 2 * math.Pi * float64(steps) / float64(m[axis])
	}
	return k
}

// Interpolate is linear between the values at the points, and so never overshoots them.
func (m Mesh) Interpolate(values []float64, k Phases) (sum float64) {
	for corner := range 8 {
		steps, weight := [3]int{}, 1.0
		for axis, phase := range k {
			x, far := phase*float64(m[axis])/(2*math.Pi), corner>>axis&1
			steps[axis], weight = int(math.Floor(x))+far, weight*math.Abs(x-math.Floor(x)-float64(1-far))
		}
		sum += weight * values[m.Point(steps)]
	}
	return sum
}

// Line is a pole of a spectrum.
type Line struct{ Energy, Weight float64 }

// visibleGrain is the share of a spectrum's height from which the levels of the mesh count as resolved.
const visibleGrain = 0.03

// Grain returns a warning, or "", for a spectrum that resolves the levels of the mesh. It compares the lines that the bands give on the
// mesh with those half way between its points. damping says, for the sum over the lines, how much more the true signal has decayed at each step.
func (f *Field) Grain(plan *spectral.Plan, steps int, lines func(bands []float64) []Line, damping func(free []complex128) []float64) string {
	const effort = 1e9
	mesh := MeshOf(f.Model)
	var sums [2][]complex128
	for half := range sums {
		sums[half] = make([]complex128, steps)
		for point := range f.Momenta {
			k := mesh.Phases(point)
			for axis, length := range mesh {
				k[axis] += math.Pi * float64(half*min(1, length-1)) / float64(length)
			}
			own := lines(f.Bands(k))
			for _, line := range own {
				term, turn := complex(line.Weight, 0), cmplx.Rect(1, -line.Energy*plan.Interval())
				for n := range min(steps, int(effort/float64(f.Momenta*len(own)))) {
					sums[half][n], term = sums[half][n]+term, term*turn
				}
			}
		}
	}
	for n, factor := range damping(sums[0]) {
		sums[0][n], sums[1][n] = complex(factor, 0)*sums[0][n], complex(factor, 0)*sums[1][n]
	}
	transform := spectral.NewTransform(steps, plan.Interval(), plan.Sigma, plan.Whole)
	on, between := transform.Density(sums[0]), transform.Density(sums[1])
	share := floats.Distance(on, between, math.Inf(1)) / (2 * max(slices.Max(on), slices.Max(between)))
	if !(share > visibleGrain) {
		return ""
	}
	return fmt.Sprintf("the spectrum resolves the levels of the mesh of %d k points, which make ripples or peaks of about %.0f%% of its height "+
		"that the crystal does not have; take more k points, or a --broadening above %.3g", f.Momenta, 100*share, 1.5*plan.Sigma)
}
