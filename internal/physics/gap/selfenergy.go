package gap

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// The self-energies here are built once from the Kohn-Sham G at zero temperature, where they are finite sums of poles
// on the real axis. On a lattice the interaction is w_ii = U_i, w_ij = V_ij, for any two spins.

// pole is the term |left><right| / (ω - energy).
type pole struct {
	energy      float64
	left, right []complex128
}

type selfEnergy []pole

// added returns static + Σ(ω) at each frequency.
func (sigma selfEnergy) added(static []complex128, omegas []float64) (sums [][]complex128) {
	for _, omega := range omegas {
		sum := slices.Clone(static)
		for _, p := range sigma {
			kernel.MulAdjointAdd(sum, p.left, p.right, len(p.left), len(p.left), 1, 1/(omega-p.energy))
		}
		sums = append(sums, sum)
	}
	return sums
}

// pairDensity is |φ_q><φ_p|.
func pairDensity(s *kohnsham.State, p, q int) []complex128 {
	n := len(s.Levels)
	density := make([]complex128, n*n)
	kernel.MulAdjointAdd(density, s.Orbital(q), s.Orbital(p), n, n, 1, 1)
	return density
}

// potentialOf is the matrix Σ (pq|rs) density_sr.
func potentialOf(w vertex.Vertex, n int, density []complex128) []complex128 {
	v := make([]complex128, len(density))
	for e := range w.Elements() {
		v[e.P+e.Q*n] += linalg.Scaled(e.Value, density[e.S+e.R*n])
	}
	return v
}

// copies is the number of spins that each state stands for.
func copies(all kohnsham.States) float64 { return 2 / float64(len(all)) }

// secondOrder is the direct and the exchange diagram. With A_rqt = φ_r w (φ*_t φ_q),
//
//	Σ(ω) = Σ |A_rqt><A_rqt - δ A_qrt| / (ω + e_t - e_r - e_q)
//
// over r and q empty and t filled, and the reverse. q and t have either spin, and δ is 1 if that is the one of r.
func secondOrder(all kohnsham.States, s *kohnsham.State, w vertex.Vertex) (sigma selfEnergy) {
	n := len(s.Levels)
	for _, other := range all {
		for t, et := range other.Levels {
			felt, filled := make([][]complex128, n), t < other.Filled()
			for q := range felt {
				felt[q] = potentialOf(w, n, pairDensity(other, t, q))
			}
			for at := range n * n {
				r, q := at/n, at%n
				if (r < s.Filled()) == filled || (q < other.Filled()) == filled {
					continue
				}
				direct, both := apply(felt[q], s.Orbital(r)), make([]complex128, n)
				kernel.Axpy(both, complex(copies(all), 0), direct)
				if other == s {
					kernel.Axpy(both, -1, apply(felt[r], s.Orbital(q)))
				}
				sigma = append(sigma, pole{s.Levels[r] + other.Levels[q] - et, direct, both})
			}
		}
	}
	return sigma
}

// screenedExchange is GW less the bare exchange. With the modes of the random-phase approximation,
//
//	Σ(ω) = Σ_n [ Σ_empty |m_n φ_a><m_n φ_a| / (ω - e_a - Ω_n) + Σ_filled |m†_n φ_i><m†_n φ_i| / (ω - e_i + Ω_n) ]
func screenedExchange(s *kohnsham.State, frequencies []float64, potentials [][]complex128) (sigma selfEnergy) {
	for k, m := range potentials {
		adjoint := make([]complex128, len(m))
		linalg.Adjoint(len(s.Levels), adjoint, m, 1)
		for j, energy := range s.Levels {
			a, frequency := apply(m, s.Orbital(j)), frequencies[k]
			if j < s.Filled() {
				a, frequency = apply(adjoint, s.Orbital(j)), -frequency
			}
			sigma = append(sigma, pole{energy + frequency, a, a})
		}
	}
	return sigma
}

// modes returns the frequencies Ω_n and the potentials m_n = w <0|n|n> of the response χ(ω) = c D (ω σ - A)⁻¹ D†. The
// columns of D are the densities of each particle-hole pair and its reverse, σ is +1 and -1 for those, and
// A = |e_a - e_i| + c D† w D, for c copies. They follow from the eigenvectors z of √A σ √A as m = √(cΩ) w D z / √A.
func modes(all kohnsham.States, w vertex.Vertex) (frequencies []float64, potentials [][]complex128, stable bool) {
	var densities, felt [][]complex128
	var energies []float64
	for _, s := range all {
		for at := range len(s.Levels) * len(s.Levels) {
			if p, q := at/len(s.Levels), at%len(s.Levels); (p < s.Filled()) != (q < s.Filled()) {
				d := pairDensity(s, p, q)
				densities, felt, energies = append(densities, d), append(felt, potentialOf(w, len(s.Levels), d)), append(energies, s.Levels[q]-s.Levels[p])
			}
		}
	}
	n, signs := len(energies), make([]float64, len(energies))
	a := make([]complex128, n*n)
	for j, energy := range energies {
		for i, d := range densities {
			a[i+j*n] = linalg.Scaled(copies(all), cmplxs.Dot(d, felt[j]))
		}
		a[j*(n+1)] += complex(math.Abs(energy), 0)
		signs[j] = math.Copysign(1, energy)
	}
	eigen, root, inverseRoot := linalg.NewEigen(n), make([]complex128, n*n), make([]complex128, n*n)
	if values, _ := eigen.Decompose(a); !(values[0] > 1e-12*values[n-1]) {
		return nil, nil, false
	}
	eigen.Function(root, math.Sqrt)
	eigen.Function(inverseRoot, func(x float64) float64 { return 1 / math.Sqrt(x) })
	signed := slices.Clone(root)
	linalg.ScaleRows(signed, signs)
	linalg.Mul(n, a, root, signed)
	values, vectors := eigen.Decompose(a)
	for k := n / 2; k < n; k++ {
		m := make([]complex128, len(felt[0]))
		for j, c := range apply(inverseRoot, vectors[k*n:][:n]) {
			kernel.Axpy(m, linalg.Scaled(math.Sqrt(copies(all)*values[k]), c), felt[j])
		}
		potentials = append(potentials, m)
	}
	return values[n/2:], potentials, true
}
