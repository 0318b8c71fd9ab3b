package vertex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Eigen is the couplings of some Factors as L diag(Signs) Lᵀ. L has a row for each operator, and leaves out the
// eigenvectors that are zero to rounding.
type Eigen struct {
	Signs      []float64
	Vectors    []complex128 // L
	Transposed []complex128
}

// Diagonalise is for factors that lie within one cell, and have no U.
func (f *Factors) Diagonalise() *Eigen {
	count := len(f.Operators)
	d := mat.NewSymDense(count, nil)
	for a, couplings := range f.Couplings() {
		for _, c := range couplings {
			if c.Site <= a {
				d.SetSym(a, c.Site, c.Value)
			}
		}
	}
	var solver mat.EigenSym
	var vectors mat.Dense
	solver.Factorize(d, true) // cannot fail for the finite numbers of a model
	solver.VectorsTo(&vectors)
	e, values := &Eigen{}, solver.Values(nil)
	largest := max(-values[0], slices.Max(values))
	for a, value := range values {
		if math.Abs(value) <= 1e-13*largest && (e.Signs != nil || a < count-1) {
			continue
		}
		e.Signs = append(e.Signs, math.Copysign(1, value))
		for b := range count {
			e.Vectors = append(e.Vectors, complex(math.Sqrt(math.Abs(value))*vectors.At(b, a), 0))
		}
	}
	e.Transposed = make([]complex128, len(e.Vectors))
	for at, element := range e.Vectors {
		e.Transposed[at/count+at%count*len(e.Signs)] = element
	}
	return e
}
