package dlr

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
)

// Dyson solves G = (iν - h - Σ)⁻¹ for Hermitian n x n functions. It samples positive
// Matsubara frequencies on a logarithmic grid and returns to the time nodes by least
// squares, which amplifies errors less than interpolation on Rank frequencies does.
type Dyson struct {
	basis            *Basis
	n                int
	frequencies      []float64
	toFrequency      []complex128 // Rank x frequencies
	toTime           []complex128 // frequencies x Rank; the result lacks its adjoint
	eigen            *linalg.Eigen
	sigma, free, sum []complex128
	pivots           []int
}

// NewDyson prepares the transforms.
func NewDyson(b *Basis, n int) *Dyson {
	var nu, spacing []float64
	for m := 0.0; m < -b.Frequencies[0] || len(nu) < 2*b.Rank; m += spacing[len(spacing)-1] {
		step := max(1, math.Floor(m/6))
		nu, spacing = append(nu, (2*m+1)*math.Pi), append(spacing, step)
	}
	r, count := b.Rank, len(nu)
	transform := func(k, f int) complex128 { return 1 / complex(b.frequency(k), -nu[f]) }
	d := &Dyson{
		basis: b, n: n, eigen: linalg.NewEigen(n), pivots: make([]int, n),
		sigma: make([]complex128, count*n*n), free: make([]complex128, n*n), sum: make([]complex128, n*n),
		toFrequency: b.functionals(count, func(k, f int) float64 { return b.Beta * real(transform(k, f)) }),
		toTime:      make([]complex128, count*r),
	}
	kernel.Axpy(d.toFrequency, 1i, b.functionals(count, func(k, f int) float64 { return b.Beta * imag(transform(k, f)) }))

	// The coefficients are Hermitian, so the Hermitian and anti-Hermitian parts of a sample
	// are two real equations.
	system, x := general(2*count, r), general(2*count, r)
	for k := range r {
		for f := range count {
			v := linalg.Scaled(spacing[f], transform(k, f))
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

// Solve sets g to the solution for the static part h, which includes -μ, and for the
// dynamic part sigma, which may be nil. The function of h alone is taken in closed form.
func (d *Dyson) Solve(g, h, sigma []complex128) {
	n, size, r, count := d.n, d.n*d.n, d.basis.Rank, len(d.frequencies)
	clear(g)
	if sigma != nil {
		clear(d.sigma)
		kernel.MulAdd(d.sigma, sigma, d.toFrequency, size, count, r, 1)
		for f, nu := range d.frequencies {
			s := d.sigma[f*size:][:size]
			for i := range s {
				d.free[i], d.sum[i] = -h[i], -h[i]-s[i]
			}
			for _, m := range [][]complex128{d.free, d.sum} {
				linalg.AddDiagonal(n, m, complex(0, nu))
				linalg.Invert(n, m, d.pivots)
			}
			for i := range s {
				s[i] = d.sum[i] - d.free[i]
			}
		}
		kernel.MulAdd(g, d.sigma, d.toTime, size, r, count, 1)
	}
	d.eigen.Decompose(h)
	for a := range r {
		block := g[a*size:][:size]
		d.eigen.Function(d.free, func(e float64) float64 { return d.basis.Kernel(a, e) })
		kernel.Axpy(block, -1, d.free)
		linalg.AddAdjoint(n, block, 1, 0.5)
	}
}
