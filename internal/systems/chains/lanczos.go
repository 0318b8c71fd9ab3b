package chains

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/lanczos"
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

// krylov is the Lanczos recursion of a hamiltonian, which keeps only two vectors.
type krylov struct {
	lanczos.Tridiagonal
	h                 hamiltonian
	current, previous []complex128
}

func newKrylov(h hamiltonian, start []complex128) *krylov {
	k := &krylov{h: h, current: slices.Clone(start), previous: make([]complex128, len(start))}
	linalg.Scale(k.current, 1/math.Sqrt(overlap(start, start)))
	return k
}

func (k *krylov) Apply(y []complex128, keep float64, x []complex128) {
	linalg.Scale(y, keep)
	k.h.addProduct(y, x)
}

func (*krylov) Combine(y []complex128, keep float64, factor complex128, x []complex128) {
	if keep != 1 {
		linalg.Scale(y, keep)
	}
	kernel.Axpy(y[:len(x)], factor, x)
}

func (*krylov) Dot(x, y []complex128) complex128 { return cmplxs.Dot(x, y) }

func (k *krylov) step() {
	k.Extend(k, k.previous, k.current, nil)
	k.current, k.previous = k.previous, k.current
}

// exhausted reports whether the basis spans an invariant subspace.
func (k *krylov) exhausted() bool { return len(k.Off) > 0 && k.Off[len(k.Off)-1] < 1e-11 }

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
		if k.exhausted() || n < 40 || n%4 == 0 {
			var residual float64
			g.energy, g.coefficients, residual = k.Lowest()
			if residual < 1e-11 {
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
	for len(k.Diagonal) < steps && !k.exhausted() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		k.step()
	}
	energies, overlaps, converged := k.Poles(1)
	if !converged {
		return nil, errors.New("the poles of the cluster do not converge; try another cluster")
	}
	var p poles
	for i, c := range slices.Backward(overlaps) {
		if c*c > 1e-18 {
			p = append(p, pole{energy: energies[i], weight: weight * c * c})
		}
	}
	return p, nil
}

// decomposeSeconds is the time of decompose, given that of one step.
func decomposeSeconds(steps int, step float64) float64 {
	return float64(steps) * (step + 4e-8*float64(steps))
}
