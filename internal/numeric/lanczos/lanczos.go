// Package lanczos makes a Hermitian operator tridiagonal, and reads its lowest state and its poles from that.
package lanczos

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Space is an operator H with the algebra of its vectors.
type Space interface {
	// Apply sets y = keep y + H x.
	Apply(y []complex128, keep float64, x []complex128)
	// Combine sets y = keep y + factor x, where x may be nil.
	Combine(y []complex128, keep float64, factor complex128, x []complex128)
	// Dot is <x|y>.
	Dot(x, y []complex128) complex128
}

// Tridiagonal is H in a Krylov basis. Its last off-diagonal element leads out of that basis.
type Tridiagonal struct{ Diagonal, Off []float64 }

// Extend does one step of the recursion. next holds the vector before v, and becomes the one after it.
// If exclude is not nil, the basis stays orthogonal to it.
func (t *Tridiagonal) Extend(s Space, next, v, exclude []complex128) {
	keep := 0.0
	if len(t.Off) > 0 {
		keep = -t.Off[len(t.Off)-1]
	}
	s.Apply(next, keep, v)
	a := real(s.Dot(v, next))
	s.Combine(next, 1, complex(-a, 0), v)
	if exclude != nil {
		s.Combine(next, 1, -s.Dot(exclude, next), exclude)
	}
	b := math.Sqrt(real(s.Dot(next, next)))
	s.Combine(next, 1/max(b, 1e-150), 0, nil)
	t.Diagonal, t.Off = append(t.Diagonal, a), append(t.Off, b)
	linalg.Flush(t.Diagonal)
	linalg.Flush(t.Off)
}

// Extent returns the lowest and the highest eigenvalue.
func (t *Tridiagonal) Extent() (lowest, highest float64) {
	values := slices.Clone(t.Diagonal)
	gonum.Implementation{}.Dsterf(len(values), values, slices.Clone(t.Off))
	return values[0], values[len(values)-1]
}

// Lowest returns the lowest eigenvalue, its vector by inverse iteration, and the residual |Hψ - Eψ| of that state.
func (t *Tridiagonal) Lowest() (value float64, vector []float64, residual float64) {
	value, highest := t.Extent()
	n := len(t.Diagonal)
	for k := range n {
		vector = append(vector, float64(1-2*(k%2))) // the signs of the lowest state
	}
	for range 3 {
		shifted := slices.Clone(t.Diagonal)
		floats.AddConst(1e-13*(1e-3+math.Abs(value)+math.Abs(highest))-value, shifted)
		gonum.Implementation{}.Dptsv(n, 1, shifted, slices.Clone(t.Off), vector, 1)
		floats.Scale(1/floats.Norm(vector, 2), vector)
	}
	return value, vector, math.Abs(vector[n-1]) * t.Off[n-1]
}

// Poles returns the eigenvalues, descending, with their overlaps with the first vector. The singular value
// decomposition of the Cholesky factor gives those in O(n²), where the tridiagonal solver takes O(n³).
// For that, the matrix is shifted until its lowest eigenvalue is the given scale of its energies.
func (t *Tridiagonal) Poles(scale float64) (energies, overlaps []float64, converged bool) {
	lowest, _ := t.Extent()
	n, floor, d, e := len(t.Diagonal), lowest-scale, slices.Clone(t.Diagonal), slices.Clone(t.Off)
	for i, carry := 0, 0.0; i < n; i++ {
		d[i] = math.Sqrt(d[i] - floor - carry)
		e[i] /= d[i]
		carry = e[i] * e[i]
	}
	overlaps = make([]float64, n)
	overlaps[0] = 1
	converged = gonum.Implementation{}.Dbdsqr(blas.Upper, n, 1, 0, 0, d, e, overlaps, 1, nil, 1, nil, 1, make([]float64, 4*n))
	for i, root := range d {
		d[i] = root*root + floor
	}
	return d, overlaps, converged
}
