package linalg_test

import (
	"math"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/testkit"
)

func TestInverseTimesMatrixIsOne(t *testing.T) {
	for n := 1; n <= 20; n++ {
		a := testkit.Random(testkit.Seeded(uint64(n)), n*n)
		if n > 1 {
			a[0] = 0 // needs pivoting
		}
		inverse, product := slices.Clone(a), make([]complex128, n*n)
		linalg.Invert(n, inverse, make([]int, n))
		linalg.Mul(n, product, a, inverse)
		linalg.AddDiagonal(n, product, -1)
		if e := linalg.MaxAbs(product); !(e < 1e-12) {
			t.Errorf("n = %d: error %g", n, e)
		}
	}
}

func TestEigenvectorsRebuildTheMatrix(t *testing.T) {
	for n := 1; n <= 24; n++ {
		a := testkit.Random(testkit.Seeded(uint64(n)), n*n)
		for i := 1; i < n && n%3 == 0; i++ { // a level that is decoupled
			a[i], a[i*n] = 0, 0
		}
		linalg.AddAdjoint(n, a, 1, 1)
		e := linalg.NewEigen(n)
		alone := slices.Clone(e.Values(a))
		values, _ := e.Decompose(a)
		for i := range values {
			if !(math.Abs(values[i]-alone[i]) < 1e-12) || !slices.IsSorted(values) {
				t.Fatalf("n = %d: values %v and %v", n, values, alone)
			}
		}
		rebuilt, one := make([]complex128, n*n), make([]complex128, n*n)
		e.Function(rebuilt, func(x float64) float64 { return x })
		e.Function(one, func(float64) float64 { return 1 })
		linalg.AddDiagonal(n, one, -1)
		if d := max(linalg.Distance(a, rebuilt), linalg.MaxAbs(one)); !(d < 1e-12) {
			t.Errorf("n = %d: error %g", n, d)
		}
	}
}

func TestNaNIsNotHidden(t *testing.T) {
	a := []complex128{1, complex(0, math.NaN()), 0, 1e300}
	for _, v := range []float64{linalg.MaxAbs(a), linalg.Distance(a, make([]complex128, 4)), linalg.Asymmetry(2, a, 1), linalg.NewEigen(2).Values(a)[0]} {
		if !math.IsNaN(v) {
			t.Errorf("got %g, want NaN", v)
		}
	}
}

func TestTinyMatrixHasTinyEigenvalues(t *testing.T) {
	a := []complex128{1e-130, 1e-131, 0, 1e-131, 2e-130, 0, 0, 0, 1}
	values, _ := linalg.NewEigen(3).Decompose(a)
	for _, v := range [][]float64{values, linalg.NewEigen(3).Values(a)} {
		testkit.Below(t, "the error", math.Abs(v[0])+math.Abs(v[1])+math.Abs(v[2]-1), 1e-15)
	}
}
