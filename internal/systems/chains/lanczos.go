package chains

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// hamiltonian is a Hermitian operator on one sector.
type hamiltonian interface {
	dimension() int
	addProduct(y, x []complex128) // y += H x
}

// basis is the ways to occupy some of the sites, as bit masks.
type basis struct {
	masks []uint32
	index []int32 // by mask
}

func newBasis(sites, occupied int) basis {
	b := basis{index: make([]int32, 1<<sites)}
	for mask := range uint32(1) << sites {
		if bits.OnesCount32(mask) == occupied {
			b.index[mask], b.masks = int32(len(b.masks)), append(b.masks, mask)
		}
	}
	return b
}

// overlap is Re <a|b>.
func overlap(a, b []complex128) (sum float64) {
	for i, v := range a {
		sum += real(v)*real(b[i]) + imag(v)*imag(b[i])
	}
	return sum
}

// krylov is the Lanczos recursion, which makes H tridiagonal and keeps only two vectors.
type krylov struct {
	h                 hamiltonian
	current, previous []complex128
	diagonal, off     []float64 // the last of off leads out of the basis
	exhausted         bool      // the basis spans an invariant subspace
}

func newKrylov(h hamiltonian, start []complex128) *krylov {
	k := &krylov{h: h, current: slices.Clone(start), previous: make([]complex128, len(start))}
	linalg.Scale(k.current, 1/math.Sqrt(overlap(start, start)))
	return k
}

func (k *krylov) step() {
	next := k.previous
	if n := len(k.off); n > 0 {
		linalg.Scale(next, -k.off[n-1])
	}
	k.h.addProduct(next, k.current)
	a := overlap(k.current, next)
	kernel.Axpy(next, complex(-a, 0), k.current)
	b := math.Sqrt(overlap(next, next))
	k.exhausted = b < 1e-11
	if !k.exhausted {
		linalg.Scale(next, 1/b)
	}
	k.diagonal, k.off = append(k.diagonal, a), append(k.off, b)
	k.current, k.previous = next, k.current
}

// extent is the lowest and the highest Ritz value.
func (k *krylov) extent() (lowest, highest float64) {
	values := slices.Clone(k.diagonal)
	linalg.Flush(values)
	gonum.Implementation{}.Dsterf(len(values), values, slices.Clone(k.off))
	return values[0], values[len(values)-1]
}

// lowest is the lowest Ritz value, with its vector from inverse iteration.
func (k *krylov) lowest() (float64, []float64) {
	energy, top := k.extent()
	vector := make([]float64, len(k.diagonal))
	vector[0] = 1
	for range 3 {
		shifted := slices.Clone(k.diagonal)
		floats.AddConst(1e-13*(1+top-energy)-energy, shifted)
		gonum.Implementation{}.Dptsv(len(vector), 1, shifted, slices.Clone(k.off), vector, 1)
		floats.Scale(1/floats.Norm(vector, 2), vector)
	}
	return energy, vector
}

// ground is the lowest state of a sector, as coefficients in the Krylov basis of start.
type ground struct {
	h            hamiltonian
	energy       float64
	start        []complex128
	coefficients []float64
}

// findGround iterates until |Hψ - Eψ| < 1e-11. The start is random, since the momentum of a
// ring's ground state depends on its length and twist.
func findGround(ctx context.Context, h hamiltonian) (ground, error) {
	g, random := ground{h: h, start: make([]complex128, h.dimension())}, rand.New(rand.NewPCG(1, 2))
	for i := range g.start {
		g.start[i] = complex(random.NormFloat64(), 0)
	}
	k := newKrylov(h, g.start)
	for n := 1; n <= 3000; n++ {
		if err := ctx.Err(); err != nil {
			return g, err
		}
		k.step()
		if k.exhausted || n < 40 || n%4 == 0 {
			g.energy, g.coefficients = k.lowest()
			if math.Abs(g.coefficients[n-1])*k.off[n-1] < 1e-11 {
				return g, nil
			}
		}
	}
	return g, errors.New("the Lanczos iteration for the cluster's ground state does not converge; try another cluster")
}

// vector builds the Krylov basis a second time, to sum the state.
func (g ground) vector(ctx context.Context) ([]complex128, error) {
	psi, k := make([]complex128, len(g.start)), newKrylov(g.h, g.start)
	for _, c := range g.coefficients {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		kernel.Axpy(psi, complex(c, 0), k.current)
		k.step()
	}
	linalg.Scale(psi, 1/math.Sqrt(overlap(psi, psi)))
	return psi, nil
}

// lanczosSteps is how many steps make <exp(-iHt)> exact to rounding up to the time end, if the
// spectrum has the given width. n steps integrate polynomials of degree 2n-1, and the Chebyshev
// series of the exponential dies soon after the degree width end / 2. The lower bound converges
// the lowest pole.
func lanczosSteps(width, end float64) int {
	degree := width * end / 2
	return max(80, int(degree/2+5*math.Cbrt(degree)))
}

// decompose returns the poles of <v| exp(-iHt) |v> after at most the given Lanczos steps.
func decompose(ctx context.Context, h hamiltonian, v []complex128, steps int) (poles, error) {
	weight := overlap(v, v)
	if weight < 1e-20 {
		return nil, nil
	}
	k := newKrylov(h, v)
	for len(k.diagonal) < steps && !k.exhausted {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		k.step()
	}
	// Only the first component of each eigenvector is needed. The singular value decomposition
	// of the Cholesky factor gives those in O(n²), where the tridiagonal solver takes O(n³).
	floor, _ := k.extent()
	floor--
	n, d, e := len(k.diagonal), k.diagonal, k.off
	for i, carry := 0, 0.0; i < n; i++ {
		d[i] = math.Sqrt(d[i] - floor - carry)
		e[i] /= d[i]
		carry = e[i] * e[i]
	}
	first := make([]float64, n)
	first[0] = 1
	if !(gonum.Implementation{}).Dbdsqr(blas.Upper, n, 1, 0, 0, d, e, first, 1, nil, 1, nil, 1, make([]float64, 4*n)) {
		return nil, errors.New("the poles of the cluster do not converge; try another cluster")
	}
	var p poles
	for i, c := range slices.Backward(first) {
		if c*c > 1e-18 {
			p = append(p, pole{energy: d[i]*d[i] + floor, weight: weight * c * c})
		}
	}
	return p, nil
}

// decomposeSeconds is the time of decompose, given that of one step.
func decomposeSeconds(steps int, step float64) float64 {
	return float64(steps) * (step + 4e-8*float64(steps))
}
