package reservoir

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
)

// Pole is one term of a rule for sums over the positive Matsubara frequencies of fermions:
//
//	(1/β) Σ_n f(ν_n) = Σ Weight f(Rate)
//
// For f = exp(-νt) that sum is 1 / (2β sinh(πt/β)), the singular part of a wide band's Σ<.
type Pole struct{ Rate, Weight float64 }

// The first frequencies are kept as they are. The others are replaced by Gauss's rules, for panels that grow by a factor, to better than 1e-8.
const (
	keptPoles  = 6
	panelPoles = 10
	panelRatio = 4
	tailPoles  = 4
)

// Top returns the rate beyond which Poles may take the sum for an integral of powers of 1/ν, given the least that the caller needs.
func Top(beta, least float64) float64 { return max(least, 400*math.Pi/beta) }

// Poles returns the rule, in ascending order. Temperatures that have the same top cut off the logarithm of Σ 1/ν at the same place.
func Poles(beta, top float64) (poles []Pole) {
	spacing := 2 * math.Pi / beta
	last := math.Floor(top / spacing)
	for from, to := 0.0, float64(keptPoles); from < last; from, to = to, min(last, panelRatio*to) {
		for _, p := range discreteGauss(to - from) {
			poles = append(poles, Pole{spacing * (from + 0.5 + p.Rate), p.Weight / beta})
		}
	}
	if rest := top - last*spacing; rest > 0 {
		poles = append(poles, Pole{top - rest/2, rest / (2 * math.Pi)})
	}
	var x, w [tailPoles]float64
	quadrature.Legendre(x[:], w[:], 0, 1)
	for k := range x { // in the variable top / ν
		share := 1 - x[k]
		poles = append(poles, Pole{top / share, w[k] * top / (2 * math.Pi * share * share)})
	}
	return poles
}

// discreteGauss is the rule for a sum over 0, 1, ..., count - 1, from the recurrence of Chebyshev's discrete polynomials.
func discreteGauss(count float64) (nodes []Pole) {
	n := int(min(count, panelPoles))
	jacobi := mat.NewSymDense(n, nil)
	for k := 1.0; int(k) < n; k++ {
		jacobi.SetSym(int(k)-1, int(k), k/2*math.Sqrt((count*count-k*k)/(4*k*k-1)))
	}
	var solver mat.EigenSym
	var vectors mat.Dense
	solver.Factorize(jacobi, true) // cannot fail for finite numbers
	solver.VectorsTo(&vectors)
	for i, value := range solver.Values(nil) {
		nodes = append(nodes, Pole{(count-1)/2 + value, count * vectors.At(0, i) * vectors.At(0, i)})
	}
	return nodes
}
