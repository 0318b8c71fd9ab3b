package linalg

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// Eigen diagonalises Hermitian matrices of one size. Its results are overwritten by the
// next call. A matrix that is not finite has NaN for eigenvalues.
type Eigen struct {
	n                    int
	a, phases, work      []complex128
	values, offDiagonals []float64
	vectors              []complex128
}

// NewEigen allocates the work space for n x n matrices.
func NewEigen(n int) *Eigen {
	return &Eigen{
		n: n, a: make([]complex128, n*n), phases: make([]complex128, n), work: make([]complex128, n),
		values: make([]float64, n), offDiagonals: make([]float64, n),
	}
}

// Values returns the eigenvalues of the Hermitian part of a, ascending. It does not allocate.
func (e *Eigen) Values(a []complex128) []float64 {
	if !e.reduce(a) || !(gonum.Implementation{}).Dsterf(e.n, e.values, e.offDiagonals) {
		e.fail()
	}
	return e.values
}

// Decompose returns the ascending eigenvalues and, as columns, the eigenvectors.
func (e *Eigen) Decompose(a []complex128) (values []float64, vectors []complex128) {
	n := e.n
	if e.vectors == nil {
		e.vectors = make([]complex128, n*n)
	}
	z := make([]float64, n*n)
	if !e.reduce(a) || !(gonum.Implementation{}).Dsteqr(lapack.EVTridiag, n, e.values, e.offDiagonals, z, n, make([]float64, 2*n)) {
		e.fail()
		return e.values, e.vectors
	}
	for j := range n {
		column := e.vectors[j*n:][:n]
		for i := range column {
			column[i] = Scaled(z[i*n+j], e.phases[i])
		}
		for k := n - 2; k >= 0; k-- {
			v := e.a[k*n:][k+1 : n]
			kernel.Axpy(column[k+1:], -2*cmplxs.Dot(v, column[k+1:]), v)
		}
	}
	return e.values, e.vectors
}

// Function sets dst = f(a) from the last decomposition.
func (e *Eigen) Function(dst []complex128, f func(value float64) float64) {
	n := e.n
	clear(dst[:n*n])
	for k, value := range e.values {
		v := e.vectors[k*n:]
		kernel.MulAdjointAdd(dst, v, v, n, n, 1, f(value))
	}
}

func (e *Eigen) fail() {
	for i := range e.values {
		e.values[i] = math.NaN()
	}
}

// reduce brings a to real tridiagonal form by Householder reflections 1 - 2vv†, kept below
// the diagonal of e.a, and a diagonal matrix of phases.
func (e *Eigen) reduce(a []complex128) (finite bool) {
	n := e.n
	copy(e.a, a)
	if !(MaxAbs(e.a) < 1e150) {
		return false
	}
	AddAdjoint(n, e.a, 1, 0.5)
	e.phases[0] = 1
	for k := range n - 1 {
		v, rest, m := e.a[k*n:][k+1:n], e.a[(k+1)*(n+1):], n-k-1
		e.values[k] = real(e.a[k*(n+1)])
		norm := math.Sqrt(real(cmplxs.Dot(v, v)))
		e.offDiagonals[k], e.phases[k+1] = norm, e.phases[k]
		if norm < 1e-150 {
			clear(v)
			continue
		}
		phase := cmplx.Rect(1, cmplx.Phase(v[0]))
		e.phases[k+1] *= -phase
		v[0] += Scaled(norm, phase)
		Scale(v, 1/math.Sqrt(real(cmplxs.Dot(v, v))))
		w := e.work[:m]
		clear(w)
		for j, x := range v {
			kernel.Axpy(w, x, rest[j*n:])
		}
		kernel.Axpy(w, -cmplxs.Dot(v, w), v)
		for j := range m {
			kernel.Axpy(rest[j*n:][:m], -2*cmplx.Conj(w[j]), v)
			kernel.Axpy(rest[j*n:][:m], -2*cmplx.Conj(v[j]), w)
		}
	}
	e.values[n-1] = real(e.a[n*n-1])
	Flush(e.values)
	Flush(e.offDiagonals)
	return true
}

// Flush zeroes the negligible elements of a tridiagonal matrix. gonum's solvers rescale a
// block whose norm is below 1e-122, and panic in doing so.
func Flush(elements []float64) {
	for i, v := range elements {
		if math.Abs(v) < 1e-100 {
			elements[i] = 0
		}
	}
}
