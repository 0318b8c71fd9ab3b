package kohnsham

import (
	"fmt"
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

func TestLocalDensityHasTheEnergyAndTheGapOfLiebAndWu(t *testing.T) {
	const hopping = 0.7
	l := NewLocalDensity(Must(model.New(model.Spec{Shape: []int{3}, Hopping: hopping})), 1e-9)
	for _, u := range []float64{2.7, 4, 11} {
		integral := func(bessel func(float64) float64) float64 {
			return quadrature.Integral(func(x float64) float64 { return bessel(x) * math.J1(x) / (x * (1 + math.Exp(u*x/2))) }, 0, 30, 300)
		}
		Near(t, fmt.Sprint("the energy at U = ", u), l.At(1, u*hopping, 1).Energy/hopping-4/math.Pi+u/4, -4*integral(math.J0), 1e-7)
		jump := l.At(0, u*hopping, 1+1e-7).Potential - l.At(0, u*hopping, 1-1e-7).Potential
		Near(t, fmt.Sprint("the gap at U = ", u), jump/hopping, u-4+8*integral(func(float64) float64 { return 1 }), 1e-4)
	}
}

// Away from half filling, a strong U leaves spinless fermions with a Heisenberg exchange.
func TestLocalDensityReachesTheStrongCouplingLimit(t *testing.T) {
	const u = 1000
	l := NewLocalDensity(Must(model.New(model.Spec{Shape: []int{2}, Hopping: 1})), 0.01)
	for _, n := range []float64{0.1, 0.5, 0.8} {
		want := -2/math.Pi*math.Sin(math.Pi*n) - 4*math.Ln2/u*n*n*(1-math.Sin(2*math.Pi*n)/(2*math.Pi*n))
		Near(t, "the energy", l.At(0, u, n).Energy-4/math.Pi*math.Sin(math.Pi*n/2)+u*n*n/4, want, 1e-5)
		Near(t, "that of as many holes", l.At(0, u, 2-n).Energy, l.At(0, u, n).Energy, 1e-10)
	}
}

func TestLocalDensityStateIsSelfConsistentOnAMottPlateau(t *testing.T) {
	trap := make([]float64, 16)
	for i := range trap {
		trap[i] = 0.09 * math.Pow(float64(i)-7.3, 2)
	}
	m := Must(model.New(model.Spec{Shape: []int{16}, Hopping: 1, OnSite: trap, U: []float64{8}}))
	for _, initial := range []model.Initial{{Beta: math.Inf(1), Electrons: 12}, {Beta: 20, Mu: 4}} {
		l := NewLocalDensity(m, 0.02)
		s := Must(l.Solve(t.Context(), m, initial))[0]
		rho, u := Diagonal(16, s.Density), s.Remainder()
		for i := range u {
			Near(t, "the potential", u[i], l.At(i, 8, 2*rho[i]).Potential, 1e-9)
		}
		for i := 5; i < 11; i++ {
			Near(t, "the density in the middle", 2*rho[i], 1, 0.03)
		}
	}
}
