package manybody

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Imaginary returns the Matsubara function G(τ) = -<c(τ) c†> and its hole, from the Lehmann sum
// of the undriven H, at each τ. density is n_k of both spins.
func Imaginary(ctx context.Context, m *model.Model, beta, mu float64, density, taus []float64) ([]*Correlation, error) {
	f, lowest, partition := newFock(m, unmixed), math.Inf(1), 0.0
	spectra := make([]spectrum, (f.sites+1)*(f.sites+1)) // at down + up (sites + 1)
	for i := range spectra {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		spectra[i] = f.diagonalise(sector{i / (f.sites + 1), i % (f.sites + 1)})
		lowest = min(lowest, spectra[i].energies[0]-mu*spectra[i].electrons())
	}
	for _, s := range spectra {
		for k := range s.energies {
			s.energies[k] -= mu*s.electrons() + lowest
			partition += math.Exp(-beta * s.energies[k])
		}
	}
	results := make([]*Correlation, len(taus))
	for i := range results {
		results[i] = NewCorrelation(f.sites, f.sites)
	}
	for i := range len(spectra) - f.sites - 1 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f.addLehmannTerms(results, &spectra[i], &spectra[i+f.sites+1], beta, -1/partition, taus)
	}
	for _, c := range results {
		for k, n := range density {
			c.Density[k] = n / 2
		}
		c.connect(c.Density)
	}
	return results, nil
}

// addLehmannTerms adds the terms between a sector and the one with an up electron more.
func (f *fock) addLehmannTerms(results []*Correlation, low, high *spectrum, beta, scale float64, taus []float64) {
	n, pairs := f.sites, len(low.energies)*len(high.energies)
	operators := n * (1 + 2*n)
	elements := f.matrixElements(low, high)
	weighted, sums := make([]complex128, n*pairs), make([]complex128, operators*n)
	for t, tau := range taus {
		for pair := range pairs {
			w := math.Exp(-(beta-tau)*low.energies[pair%len(low.energies)] - tau*high.energies[pair/len(low.energies)])
			for j := range n {
				weighted[j+pair*n] = linalg.Scaled(w, elements[j+pair*operators])
			}
		}
		clear(sums)
		kernel.MulAdjointAdd(sums, elements, weighted, operators, n, pairs, scale)
		c := results[t]
		for j := range n {
			column := sums[j*operators:]
			kernel.Axpy(c.G[j*n:][:n], 1, column)
			for k := range 2 * n {
				kernel.Axpy(c.Hole[k/n][(j+k%n*n)*n:][:n], 1, column[(1+k)*n:])
			}
		}
	}
}

// matrixElements returns, for each pair of eigenstates, <low|c_i|high> and then <low|n_k c_i|high>
// for n_k of each spin.
func (f *fock) matrixElements(low, high *spectrum) []complex128 {
	n, rows, columns := f.sites, len(low.energies), len(high.energies)
	operators, ups, downs := n*(1+2*n), f.space(low.up), f.space(low.down)
	elements, product := make([]complex128, operators*rows*columns), make([]complex128, rows*columns)
	var left, right []complex128 // low's and high's amplitudes on the configurations that count
	for operator := range operators {
		i, k := operator%n, operator/n-1
		left, right = left[:0], right[:0]
		for configuration := range rows {
			up, down := ups.masks[configuration/len(downs.masks)], downs.masks[configuration%len(downs.masks)]
			if up>>i&1 == 1 || k >= 0 && (up|down<<n)>>k&1 == 0 {
				continue
			}
			source, sign := f.space(high.up).index[up|1<<i]*len(downs.masks)+configuration%len(downs.masks), float64(1-2*parity(up, i))
			for a := range rows {
				left = append(left, cmplx.Conj(low.vectors[configuration+a*rows]))
			}
			for b := range columns {
				right = append(right, cmplx.Conj(high.vectors[source+b*columns]))
			}
			linalg.Scale(right[len(right)-columns:], sign)
		}
		clear(product)
		kernel.MulAdjointAdd(product, left, right, rows, columns, len(left)/rows, 1)
		for pair, v := range product {
			elements[operator+pair*operators] = v
		}
	}
	return elements
}
