package theory

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/twotime"
)

// factors are the integrals of a molecule as (pq|rs) = Σ_a sign_a L^a_pq L^a_rs.
type factors struct {
	n        int
	signs    []float64
	matrices []complex128 // the symmetric L^a, one after another
	rows     []complex128 // the same with a as the fastest index
}

// factorise diagonalises the integrals as a matrix over the pairs p <= q.
func factorise(n int, integrals []float64) *factors {
	var pairs [][2]int
	for q := range n {
		for p := range q + 1 {
			pairs = append(pairs, [2]int{p, q})
		}
	}
	v := mat.NewSymDense(len(pairs), nil)
	for a, left := range pairs {
		for b, right := range pairs[:a+1] {
			v.SetSym(a, b, integrals[left[0]+n*(left[1]+n*(right[0]+n*right[1]))])
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(v, true) // cannot fail for the finite numbers of a model
	eigen.VectorsTo(&vectors)
	f, values := &factors{n: n}, eigen.Values(nil)
	largest := max(-values[0], slices.Max(values))
	for a, value := range values {
		if math.Abs(value) <= 1e-13*largest && (f.signs != nil || a < len(values)-1) {
			continue
		}
		matrix := make([]complex128, n*n)
		for b, pair := range pairs {
			element := complex(math.Sqrt(math.Abs(value))*vectors.At(b, a), 0)
			matrix[pair[0]+n*pair[1]], matrix[pair[1]+n*pair[0]] = element, element
		}
		f.signs, f.matrices = append(f.signs, math.Copysign(1, value)), append(f.matrices, matrix...)
	}
	f.rows = make([]complex128, len(f.matrices))
	for at, element := range f.matrices {
		f.rows[at/(n*n)+at%(n*n)*len(f.signs)] = element
	}
	return f
}

// channel is that of selfenergy.GW for a molecule:
//
//	P_ab = -i Σ_s tr(L^a G L^b Ḡ),     Σ = i Σ_ab W_ab L^a G L^b
func (f *factors) channel(s setting) channel {
	n, m, spins := f.n, len(f.signs), s.system.Spins
	work := make([][3][]complex128, s.space.Pool.Threads())
	for i := range work {
		work[i] = [3][]complex128{make([]complex128, n*n*m), make([]complex128, n*n*m), make([]complex128, m*m)}
	}
	bubble := func(r *twotime.Run) {
		half, whole := work[r.Worker][0], work[r.Worker][1]
		for j := range r.To - r.From {
			clear(whole)
			for spin := range spins {
				clear(half)
				kernel.MulAdd(half, r.Forward[spin][j*n*n:], f.matrices, n, n*m, n, 1)
				for at := 0; at < len(half); at += n * n {
					kernel.MulAdjointAdd(whole[at:], half[at:], r.Reverse[spin][j*n*n:], n, n, n, r.Sign[spin])
				}
			}
			out := r.Out[0][j*m*m:][:m*m]
			clear(out)
			kernel.MulAdd(out, f.rows, whole, m, m, n*n, 2/float64(spins))
			for k, v := range out {
				out[k] = complex(imag(v), -real(v))
			}
		}
	}
	closing := func(r *twotime.Run) {
		mixed, half, w := work[r.Worker][0], work[r.Worker][1], work[r.Worker][2]
		for j := range r.To - r.From {
			linalg.Adjoint(m, w, r.Forward[spins][j*m*m:], 1)
			for k, v := range w {
				w[k] = complex(imag(v), real(v)) // i times the transpose of W
			}
			clear(mixed)
			kernel.MulAdd(mixed, f.matrices, w, n*n, m, m, 1)
			for spin, out := range r.Out {
				clear(half)
				kernel.MulAdd(half, r.Forward[spin][j*n*n:], mixed, n, n*m, n, 1)
				clear(out[j*n*n:][:n*n])
				for at := 0; at < len(half); at += n * n {
					kernel.MulAdd(out[j*n*n:], f.matrices[at:], half[at:], n, n, n, 1)
				}
			}
		}
	}
	return channel{n: m, sign: 1, fixed: f.signs, bubble: bubble, close: closing}
}
