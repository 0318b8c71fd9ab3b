package chains

import (
	"context"
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// spinSector is H = Σ_j S_j·S_j+1 (eq. 379) for a given number of up spins, which the masks mark.
type spinSector struct {
	basis
	sites, bonds int // a ring has as many bonds as sites, an open chain one less
}

// newSpinSector has the total Sz = -lowered.
func newSpinSector(sites, bonds, lowered int) spinSector {
	return spinSector{newBasis(sites, sites/2-lowered), sites, bonds}
}

func (h spinSector) dimension() int { return len(h.masks) }

func (h spinSector) addProduct(y, x []complex128) {
	for i, mask := range h.masks {
		// Bit j says that the spins j and j+1 are opposite.
		opposite := (mask ^ (mask>>1 | mask&1<<(h.sites-1))) & (1<<h.bonds - 1)
		sum := linalg.Scaled(float64(h.bonds)/2-float64(bits.OnesCount32(opposite)), x[i])
		for ; opposite != 0; opposite &= opposite - 1 {
			pair := (opposite & -opposite) * 3
			sum += x[h.index[mask^(pair|pair>>h.sites)&(1<<h.sites-1)]]
		}
		y[i] += linalg.Scaled(0.5, sum)
	}
}

// lower adds c S⁻_site ψ to a vector of the next sector.
func (h spinSector) lower(next spinSector, v []complex128, c complex128, site int, psi []complex128) {
	for i, mask := range h.masks {
		if mask>>site&1 == 1 {
			v[next.index[mask^1<<site]] += c * psi[i]
		}
	}
}

// spinRing is a periodic ring of so many sites.
type spinRing int

// momenta is the number of the ring's momenta from 0 to π.
func (r spinRing) momenta() int { return int(r)/2 + 1 }

// steps is the number of Lanczos steps for times up to end. H is between -L/2 and L/4.
func (r spinRing) steps(end float64) int { return lanczosSteps(0.75*float64(r), end) }

// cost is the memory of a diagonalisation, and the time of a Lanczos step.
func (r spinRing) cost() (bytes, step float64) {
	states := float64(combin.Binomial(int(r), int(r)/2))
	return 8*math.Exp2(float64(r)) + 100*states*float64(r.momenta()), 1.6e-9 * states * float64(r)
}

// excitations returns g(k,t) = <S⁺_k(t) S⁻_k> at the ring's momenta from 0 to π, and the energy
// of the ground state per site. That is a singlet, so k = 0 has no poles.
func (r spinRing) excitations(ctx context.Context, threads, steps int) ([]poles, float64, error) {
	sites := int(r)
	singlet, triplet := newSpinSector(sites, sites, 0), newSpinSector(sites, sites, 1)
	state, err := findGround(ctx, singlet)
	if err != nil {
		return nil, 0, err
	}
	psi, err := state.vector(ctx)
	if err != nil {
		return nil, 0, err
	}
	all, err := collect(threads, r.momenta(), func(i int) (poles, error) {
		if i == 0 {
			return nil, nil
		}
		v, k := make([]complex128, triplet.dimension()), momentum(i, r.momenta())
		for j := range sites {
			singlet.lower(triplet, v, cmplx.Rect(1/math.Sqrt(float64(sites)), k*float64(j)), j, psi)
		}
		p, err := decompose(ctx, triplet, v, steps)
		for n := range p {
			p[n].energy -= state.energy
		}
		return p, err
	})
	return all, state.energy / float64(sites), err
}
