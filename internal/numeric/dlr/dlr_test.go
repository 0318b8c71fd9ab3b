package dlr

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/testkit"
)

func eachBasis(t *testing.T, test func(t *testing.T, b *Basis, tolerance float64)) {
	for _, beta := range []float64{0.01, 1, 20, 1e4} {
		for _, tolerance := range []float64{1e-6, 1e-10, 1e-12} {
			t.Run(fmt.Sprint(beta, "/", tolerance), func(t *testing.T) {
				b, err := New(beta, Choose(10*beta, tolerance))
				if err != nil {
					t.Fatal(err)
				}
				test(t, b, tolerance)
			})
		}
	}
}

func level(b *Basis, energy float64) []complex128 {
	v := make([]complex128, b.Rank)
	for a := range v {
		v[a] = complex(b.Kernel(a, energy), 0)
	}
	return v
}

func TestLevelsAreInterpolatedToTheTolerance(t *testing.T) {
	eachBasis(t, func(t *testing.T, b *Basis, tolerance float64) {
		for _, energy := range []float64{-9.7, -1.3, 0, 1e-4, 0.21, 10} {
			for _, x := range []float64{0, 1e-5, 0.01, 0.3, 0.5} {
				got := real(b.At(level(b, energy), b.Beta*x)[0])
				if e := math.Abs(got - lehmann(x, b.Beta*energy)); !(e < 10*tolerance) {
					t.Errorf("energy %g at x = %g: error %g with %d nodes", energy, x, e, b.Rank)
				}
			}
			if e := math.Abs(real(b.At(level(b, energy), b.Beta)[0]) - 1/(1+math.Exp(b.Beta*energy))); !(e < 10*tolerance) {
				t.Errorf("occupation of %g: error %g", energy, e)
			}
		}
	})
}

func TestIntegralsOfTwoLevelsMatchTheirClosedForms(t *testing.T) {
	eachBasis(t, func(t *testing.T, b *Basis, tolerance float64) {
		const e1, e2 = 0.7, -1.9
		r, f, g := b.Rank, level(b, e1), level(b, e2)
		got, want := make([]complex128, r), level(b, -e2)
		kernel.MulAdd(got, f, b.Correlation(1, g, Fermions), 1, r, r, 1)
		kernel.Axpy(want, -1, f)
		linalg.Scale(want, -1/(e1+e2))
		if e := linalg.Distance(got, want); !(e < 10*tolerance) {
			t.Errorf("correlation: error %g", e)
		}
		clear(got)
		kernel.MulAdd(got, f, b.Overlap(), 1, r, r, 1)
		product := make([]complex128, 1)
		kernel.MulAdd(product, got, g, 1, 1, r, 1)
		exact := (1 - Fermi(b.Beta*e1) - Fermi(b.Beta*e2)) / (e1 + e2)
		if e := math.Abs(real(product[0]) - exact); !(e < 10*tolerance) {
			t.Errorf("overlap: error %g", e)
		}
	})
}

func TestDysonEmbeddingMatchesTheFullSystem(t *testing.T) {
	eachBasis(t, func(t *testing.T, b *Basis, tolerance float64) {
		h := testkit.Random(testkit.Seeded(1), 9)
		linalg.AddAdjoint(3, h, 1, 0.5)
		full := make([]complex128, 9*b.Rank)
		NewDyson(b, Fermions).Solve(3, full, h, nil, nil)
		var sigma, want []complex128
		for a := range b.Rank {
			bath := complex(-b.Kernel(a, real(h[8])), 0)
			sigma = append(sigma, h[6]*bath*h[2], h[7]*bath*h[2], h[6]*bath*h[5], h[7]*bath*h[5])
			want = append(want, full[9*a], full[9*a+1], full[9*a+3], full[9*a+4])
		}
		got := make([]complex128, len(want))
		NewDyson(b, Fermions).Solve(2, got, []complex128{h[0], h[1], h[3], h[4]}, sigma, nil)
		if e := linalg.Distance(got, want); !(e < 100*tolerance) {
			t.Errorf("error %g with %d nodes", e, b.Rank)
		}
	})
}

// Self-consistent iterations apply these operators to rounding noise again and again.
func TestOperatorsDoNotAmplifyNoise(t *testing.T) {
	eachBasis(t, func(t *testing.T, b *Basis, _ float64) {
		correlation := b.Correlation(1, level(b, 0.7), Fermions) // of a function with ∫|g| < 1.5
		for a := range b.Rank {
			if norm := cmplxs.Norm(correlation[a*b.Rank:][:b.Rank], 1); !(norm < 10) {
				t.Errorf("the correlation amplifies by %g", norm)
			}
			if norm := cmplxs.Norm(b.Weights(0.9*b.Tau(a)), 1); !(norm < 10) {
				t.Errorf("interpolation amplifies by %g", norm)
			}
		}
	})
}
