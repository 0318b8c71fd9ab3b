package chains

import (
	"context"
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// band is ε_k (eq. 356).
func band(k float64) float64 { return -2 * math.Cos(k) }

// hubbardRing is a ring of L sites,
//
//	H = -Σ_js (c†_js c_j+1,s + h.c.) + U Σ_j n_j↑ n_j↓,    c_j+L = exp(i twist) c_j
//
// whose momenta are those with kL = twist, up to whole turns.
type hubbardRing struct {
	sites    int
	u, twist float64
}

// species is the electrons of one spin, with the rows of their hopping matrix.
type species struct {
	basis
	hops [][]hop
}

type hop struct {
	source    int32
	amplitude complex128
}

func (r hubbardRing) species(electrons int) species {
	s := species{basis: newBasis(r.sites, electrons)}
	for _, mask := range s.masks {
		var row []hop
		for j := range r.sites {
			next, amplitude := (j+1)%r.sites, complex(-1, 0) // of c†_j c_next
			if next == 0 {
				amplitude = cmplx.Rect(1, r.twist+math.Pi*float64(electrons%2)) // it passes all the others
			}
			if mask>>j&1 == 0 {
				amplitude = cmplx.Conj(amplitude)
			}
			if mask>>j&1 != mask>>next&1 {
				row = append(row, hop{s.index[mask^(1<<j|1<<next)], amplitude})
			}
		}
		s.hops = append(s.hops, row)
	}
	return s
}

// hubbardSector is H for given numbers of electrons. The down index runs fastest.
type hubbardSector struct {
	u        float64
	up, down species
}

// sector has half filling, less the given number of up electrons.
func (r hubbardRing) sector(removed int) hubbardSector {
	return hubbardSector{r.u, r.species(r.sites/2 - removed), r.species(r.sites / 2)}
}

func (h hubbardSector) dimension() int { return len(h.up.masks) * len(h.down.masks) }

func (h hubbardSector) addProduct(y, x []complex128) {
	n := len(h.down.masks)
	for i, up := range h.up.masks {
		out, in := y[i*n:][:n], x[i*n:][:n]
		for _, hop := range h.up.hops[i] {
			kernel.Axpy(out, hop.amplitude, x[int(hop.source)*n:][:n])
		}
		for j, down := range h.down.masks {
			sum := linalg.Scaled(h.u*float64(bits.OnesCount32(up&down)), in[j])
			for _, hop := range h.down.hops[j] {
				sum += hop.amplitude * in[hop.source]
			}
			out[j] += sum
		}
	}
}

// steps is the number of Lanczos steps for times up to end. The kinetic energy is within ±4L/π.
func (r hubbardRing) steps(end float64) int {
	return lanczosSteps(float64(r.sites)*(r.u/2+8/math.Pi), end)
}

// holes returns g<(k,t) = <c†_k c_k(t)> of the half-filled ground state, for momenta of the ring.
func (r hubbardRing) holes(ctx context.Context, momenta []float64, steps int) ([]poles, error) {
	full, less := r.sector(0), r.sector(1)
	state, err := findGround(ctx, full)
	if err != nil {
		return nil, err
	}
	psi, err := state.vector(ctx)
	if err != nil {
		return nil, err
	}
	all, n := make([]poles, len(momenta)), len(full.down.masks)
	for m, k := range momenta {
		hole := make([]complex128, less.dimension()) // c_k ψ, with c_k = Σ_j exp(-ikj) c_j / √L
		for i, mask := range full.up.masks {
			for j, sign := 0, 1/math.Sqrt(float64(r.sites)); j < r.sites; j++ {
				if mask>>j&1 == 1 {
					kernel.Axpy(hole[int(less.up.index[mask^1<<j])*n:][:n], cmplx.Rect(sign, -k*float64(j)), psi[i*n:][:n])
					sign = -sign
				}
			}
		}
		all[m], err = decompose(ctx, less, hole, steps)
		if err != nil {
			return nil, err
		}
		for i, p := range all[m] {
			all[m][i].energy = state.energy - p.energy - r.u/2
		}
	}
	return all, nil
}

// gap is E(N+1) + E(N-1) - 2E(N). Particle-hole symmetry makes E(N+1) = E(N-1) + U.
func (r hubbardRing) gap(ctx context.Context) (float64, error) {
	full, err := findGround(ctx, r.sector(0))
	if err != nil {
		return 0, err
	}
	less, err := findGround(ctx, r.sector(1))
	return 2*(less.energy-full.energy) + r.u, err
}

// cost is the memory of a diagonalisation, and the time of a Lanczos step and of a ground state.
func (r hubbardRing) cost() (bytes, step, ground float64) {
	states := math.Pow(float64(combin.Binomial(r.sites, r.sites/2)), 2)
	step = 1.2e-9 * states * float64(r.sites)
	return 200 * states, step, step * float64(r.sites) * (20 + 2*r.u)
}
