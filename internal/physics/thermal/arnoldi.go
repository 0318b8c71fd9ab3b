package thermal

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// The bounds on the size of a Krylov space.
const fewestVectors, mostVectors = 10, 48

// lowestMode returns the eigenvalue with the least real part, and its vector, of an operator that is linear over the
// real numbers. It is Arnoldi's method, carried on until the sign of the value is clear. A remainder
// below the noise of the operator ends it.
func lowestMode(ctx context.Context, start []complex128, noise float64, apply func(x []complex128) []complex128) (value float64, vector []complex128, err error) {
	norm := cmplxs.Norm(start, 2)
	if !(norm > 1e-100) { // nothing responds
		return 1, start, nil
	}
	basis, hessenberg := [][]complex128{slices.Clone(start)}, make([]float64, mostVectors*mostVectors)
	linalg.Scale(basis[0], 1/norm)
	err = journal.Loop{Name: "stability", Results: []any{&value, &vector}, Work: []any{&basis, &hessenberg}}.Run(ctx, func() (bool, error) {
		size := len(basis)
		next := apply(basis[size-1])
		length := cmplxs.Norm(next, 2)
		for range 2 { // twice is enough for orthogonality
			for i, b := range basis {
				overlap := real(cmplxs.Dot(b, next))
				hessenberg[i*mostVectors+size-1] += overlap
				kernel.Axpy(next, complex(-overlap, 0), b)
			}
		}
		remainder := cmplxs.Norm(next, 2)
		exhausted := size == mostVectors || !(remainder > noise*max(1, length))
		if exhausted || size >= fewestVectors && size%2 == 0 {
			var weights []float64
			value, weights = lowestOf(mat.NewDense(mostVectors, mostVectors, hessenberg).Slice(0, size, 0, size))
			if exhausted || remainder*math.Abs(weights[size-1]) < 0.03*math.Abs(value) {
				vector = make([]complex128, len(start))
				for i, b := range basis {
					kernel.Axpy(vector, complex(weights[i], 0), b)
				}
				return true, nil
			}
		}
		hessenberg[size*mostVectors+size-1] = remainder
		linalg.Scale(next, 1/remainder)
		basis = append(basis, next)
		return false, nil
	})
	return value, vector, err
}

// lowestOf returns the least real part among the eigenvalues of a small matrix, and the real part of that eigenvector.
// A matrix that is not finite has NaN.
func lowestOf(a mat.Matrix) (value float64, vector []float64) {
	size, _ := a.Dims()
	vector = make([]float64, size)
	var eigen mat.Eigen
	if !(mat.Norm(a, 1) < 1e150) || !eigen.Factorize(a, mat.EigenRight) {
		return math.NaN(), vector
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	values, lowest := eigen.Values(nil), 0
	for k, v := range values {
		if real(v) < real(values[lowest]) {
			lowest = k
		}
	}
	for i := range vector {
		vector[i] = real(vectors.At(i, lowest))
	}
	return real(values[lowest]), vector
}
