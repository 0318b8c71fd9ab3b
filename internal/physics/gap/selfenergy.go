package gap

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/model"
)

// The self-energies here are built once from the Kohn-Sham G at zero temperature, where they are finite sums of poles
// on the real axis. The interaction is w_ii = U_i, w_ij = V_ij.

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

// pairDensity is φ*_p φ_q at each site.
func pairDensity(s *kohnsham.State, p, q int) []complex128 {
	return cmplxs.MulConjTo(make([]complex128, len(s.Levels)), s.Orbital(q), s.Orbital(p))
}

// potentialOf is w times a density.
func potentialOf(w model.Interaction, density []complex128) []complex128 {
	v := make([]complex128, len(density))
	for i, u := range w.U {
		v[i] = linalg.Scaled(u, density[i])
		for _, c := range w.Couplings(i) {
			v[i] += linalg.Scaled(c.Value, density[c.Site])
		}
	}
	return v
}

// secondOrder is the direct and the exchange diagram. With A_rqt = φ_r w (φ*_t φ_q),
//
//	Σ(ω) = Σ |A_rqt><2 A_rqt - A_qrt| / (ω + e_t - e_r - e_q)
//
// over r and q empty and t filled, and the reverse.
func secondOrder(s *kohnsham.State, w model.Interaction) (sigma selfEnergy) {
	amplitude := func(r, q, t int) []complex128 {
		a := potentialOf(w, pairDensity(s, t, q))
		cmplxs.Mul(a, s.Orbital(r))
		return a
	}
	filled := s.Filled()
	for t, et := range s.Levels {
		for r, er := range s.Levels {
			for q, eq := range s.Levels {
				if (r < filled) == (t < filled) || (q < filled) == (t < filled) {
					continue
				}
				direct, both := amplitude(r, q, t), amplitude(q, r, t)
				linalg.Scale(both, -1)
				kernel.Axpy(both, 2, direct)
				sigma = append(sigma, pole{er + eq - et, direct, both})
			}
		}
	}
	return sigma
}

// screenedExchange is GW less the bare exchange. With the modes of the random-phase approximation,
//
//	Σ(ω) = Σ_n [ Σ_empty |m_n φ_a><m_n φ_a| / (ω - e_a - Ω_n) + Σ_filled |m*_n φ_i><m*_n φ_i| / (ω - e_i + Ω_n) ]
func screenedExchange(s *kohnsham.State, w model.Interaction) (sigma selfEnergy, stable bool) {
	frequencies, potentials, stable := modes(s, w)
	for k, m := range potentials {
		for j, energy := range s.Levels {
			a := make([]complex128, len(m))
			if j < s.Filled() {
				sigma = append(sigma, pole{energy - frequencies[k], cmplxs.MulConjTo(a, s.Orbital(j), m), a})
			} else {
				sigma = append(sigma, pole{energy + frequencies[k], cmplxs.MulTo(a, s.Orbital(j), m), a})
			}
		}
	}
	return sigma, stable
}

// modes returns the frequencies Ω_n and the potentials m_n = w <0|n|n> of the response χ(ω) = 2 D (ω σ - A)⁻¹ D†. The
// columns of D are the densities of each particle-hole pair and its reverse, σ is +1 and -1 for those, and
// A = |e_a - e_i| + 2 D† w D. They follow from the eigenvectors z of √A σ √A as m = √(2Ω) w D z / √A.
func modes(s *kohnsham.State, w model.Interaction) (frequencies []float64, potentials [][]complex128, stable bool) {
	var densities, felt [][]complex128
	var energies []float64
	for p, ep := range s.Levels {
		for q, eq := range s.Levels {
			if (p < s.Filled()) != (q < s.Filled()) {
				d := pairDensity(s, p, q)
				densities, felt, energies = append(densities, d), append(felt, potentialOf(w, d)), append(energies, eq-ep)
			}
		}
	}
	n, signs := len(energies), make([]float64, len(energies))
	a := make([]complex128, n*n)
	for j, energy := range energies {
		for i, d := range densities {
			a[i+j*n] = 2 * cmplxs.Dot(d, felt[j])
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
		m := make([]complex128, len(s.Levels))
		for j, c := range apply(inverseRoot, vectors[k*n:][:n]) {
			kernel.Axpy(m, linalg.Scaled(math.Sqrt(2*values[k]), c), felt[j])
		}
		potentials = append(potentials, m)
	}
	return values[n/2:], potentials, true
}
