package dlr

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Dyson solves equations for Hermitian functions in frequency. It samples the Matsubara frequencies
// from 0 up on a logarithmic grid and returns to the time nodes by least squares, which amplifies
// errors less than interpolation on Rank frequencies does. It is safe for concurrent use.
type Dyson struct {
	basis       *Basis
	statistics  Statistics
	frequencies []float64
	toFrequency []complex128 // Rank x frequencies
	toTime      []complex128 // frequencies x Rank; the result lacks its adjoint
}

// NewDyson prepares the transforms, for fermions or bosons.
func NewDyson(b *Basis, statistics Statistics) *Dyson {
	nu, spacing := b.sample(statistics, 2*b.Rank)
	r, count := b.Rank, len(nu)
	d := &Dyson{basis: b, statistics: statistics, toTime: make([]complex128, count*r), toFrequency: b.toFrequency(statistics, nu)}

	// The coefficients are Hermitian, so the Hermitian and anti-Hermitian parts of a sample
	// are two real equations.
	system, x := general(2*count, r), general(2*count, r)
	for k := range r {
		for f := range count {
			v := linalg.Scaled(spacing[f], b.transform(statistics, k, nu[f]))
			system.Data[2*f*r+k], system.Data[(2*f+1)*r+k] = real(v), imag(v)
		}
		for a := range r {
			x.Data[k*r+a] = b.kernelAt(a, b.frequency(k))
		}
	}
	work := make([]float64, 128*(count+r))
	lapack64.Gels(blas.Trans, system, x, work, len(work))
	for f := range count {
		d.frequencies = append(d.frequencies, nu[f]/b.Beta)
		for a := range r {
			d.toTime[f+a*count] = linalg.Scaled(spacing[f]/b.Beta, complex(x.Data[2*f*r+a], -x.Data[(2*f+1)*r+a]))
		}
	}
	return d
}

// sample returns at least so many frequencies, in units of beta = 1, with the number that each stands for.
func (b *Basis) sample(statistics Statistics, least int) (nu, spacing []float64) {
	for m := 0.0; m < -b.Frequencies[0] || len(nu) < least; m += spacing[len(spacing)-1] {
		step := max(1, math.Floor(m/6))
		nu, spacing = append(nu, (2*m+(1-float64(statistics))/2)*math.Pi), append(spacing, step)
	}
	return nu, spacing
}

// transform is exponential k at a frequency, in those units.
func (b *Basis) transform(statistics Statistics, k int, nu float64) complex128 {
	return linalg.Scaled(statistics.norm(b.frequency(k)), 1/complex(b.frequency(k), -nu))
}

// toFrequency returns, for each frequency, the weights that give a function there from its node values.
func (b *Basis) toFrequency(statistics Statistics, nu []float64) []complex128 {
	weights := b.functionals(len(nu), func(k, f int) float64 { return b.Beta * real(b.transform(statistics, k, nu[f])) })
	kernel.Axpy(weights, 1i, b.functionals(len(nu), func(k, f int) float64 { return b.Beta * imag(b.transform(statistics, k, nu[f])) }))
	return weights
}

// norm is K(0, ω) - statistics K(β, ω), the weight of an exponential's pole.
func (s Statistics) norm(betaOmega float64) float64 {
	if s == Bosons {
		return math.Tanh(betaOmega / 2)
	}
	return 1
}

// forward returns a function with blocks of the given size at the frequencies.
func (d *Dyson) forward(values []complex128, size int) []complex128 {
	samples := make([]complex128, size*len(d.frequencies))
	kernel.MulAdd(samples, values, d.toFrequency, size, len(d.frequencies), d.basis.Rank, 1)
	return samples
}

// Solve sets the n x n function g = (iν - h - Σ)⁻¹ M, where h includes -μ, and sigma may be nil. The
// function of h alone is taken in closed form. M is a diagonal matrix of signs that commutes with h;
// nil stands for 1.
func (d *Dyson) Solve(n int, g, h, sigma []complex128, metric []float64) {
	size, r := n*n, d.basis.Rank
	free, sum, pivots := make([]complex128, size), make([]complex128, size), make([]int, n)
	clear(g)
	if sigma != nil {
		samples := d.forward(sigma, size)
		for f, nu := range d.frequencies {
			s := samples[f*size:][:size]
			for i := range s {
				free[i], sum[i] = -h[i], -h[i]-s[i]
			}
			for _, m := range [][]complex128{free, sum} {
				linalg.AddDiagonal(n, m, complex(0, nu))
				linalg.Invert(n, m, pivots)
			}
			for i := range s {
				s[i] = sum[i] - free[i]
			}
		}
		kernel.MulAdd(g, samples, d.toTime, size, r, len(d.frequencies), 1)
	}
	eigen := linalg.NewEigen(n)
	eigen.Decompose(h)
	for a := range r {
		block := g[a*size:][:size]
		eigen.Function(free, func(e float64) float64 { return d.basis.Kernel(a, e) / d.statistics.norm(d.basis.Beta*e) })
		kernel.Axpy(block, -1, free)
		linalg.ScaleColumns(n, block, metric)
		linalg.AddAdjoint(n, block, 1, 0.5)
	}
}

// Resum sets the n x n function x = (1 - k)⁻¹ q, which must be Hermitian; k need not be. It reports
// whether det(1 - k) has a positive real part at the lowest frequency. A bosonic series
// that has passed one pole has not.
func (d *Dyson) Resum(n int, x, k, q []complex128) (stable bool) {
	size, pivots := n*n, make([]int, n)
	kernels, sources := d.forward(k, size), d.forward(q, size)
	samples := make([]complex128, len(sources))
	for f := range d.frequencies {
		m, once := kernels[f*size:][:size], make([]complex128, size)
		linalg.Mul(n, once, m, sources[f*size:])
		linalg.Scale(m, -1)
		linalg.AddDiagonal(n, m, 1)
		if determinant := linalg.Invert(n, m, pivots); f == 0 {
			stable = real(determinant) > 0
		}
		linalg.Mul(n, samples[f*size:], m, once)
	}
	copy(x, q)
	kernel.MulAdd(x, samples, d.toTime, size, d.basis.Rank, len(d.frequencies), 1)
	for at := 0; at < len(x); at += size {
		linalg.AddAdjoint(n, x[at:], 1, 0.5)
	}
	return stable
}

// Laplace returns, for each of some positive rates λ, the weights that give a fermionic function at the frequency iλ from its node values.
func (b *Basis) Laplace(rates []float64) []complex128 {
	nu := make([]float64, len(rates))
	for i, rate := range rates {
		nu[i] = b.Beta * rate
	}
	return b.toFrequency(Fermions, nu)
}
