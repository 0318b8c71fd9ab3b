package dlr

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// Sum is a rule for sums over all Matsubara frequencies:
//
//	(1/β) Σ_ν Re f(iν) = Σ_i Weights[i] Re f(i Frequencies[i])
//
// It holds to the tolerance of the basis if f(-iν) is the conjugate of f(iν), and f has a spectrum
// within the cutoff. Traces of products and logarithms of Green functions are such functions. It is
// safe for concurrent use.
type Sum struct {
	Frequencies []float64 // ascending from the lowest that is not negative
	Weights     []float64

	rank        int
	toFrequency []complex128
}

// NewSum finds the smallest weights that sum the exponentials of the basis exactly.
func NewSum(b *Basis, statistics Statistics) *Sum {
	nu, spacing := b.sample(statistics, b.Rank/2+4)
	count, pairs := len(nu), b.Rank/2
	system, x := general(count, pairs), general(count, 1)
	for k := range pairs { // a partner gives the same equation
		for f := range count {
			system.Data[f*pairs+k] = spacing[f] * real(b.transform(statistics, k, nu[f]))
		}
		x.Data[k] = (Fermi(-b.frequency(k)) + float64(statistics)*Fermi(b.frequency(k))) / 2
	}
	work := make([]float64, 128*(count+pairs))
	lapack64.Gels(blas.Trans, system, x, work, len(work))
	s := &Sum{rank: b.Rank, toFrequency: b.toFrequency(statistics, nu)}
	for f := range count {
		s.Frequencies, s.Weights = append(s.Frequencies, nu[f]/b.Beta), append(s.Weights, spacing[f]*x.Data[f]/b.Beta)
	}
	return s
}

// At returns, at frequency f, the function with the given node values.
func (s *Sum) At(values []complex128, f int) []complex128 {
	sample := make([]complex128, len(values)/s.rank)
	kernel.MulAdd(sample, values, s.toFrequency[f*s.rank:], len(sample), 1, s.rank, 1)
	return sample
}
