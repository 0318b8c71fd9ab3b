// Package kohnsham holds the local potentials of a finite lattice, and solves their static problems.
// Density matrices and densities here are per spin. If the spins differ, each has its own State.
//
// The Kohn-Sham Hamiltonian is h + v_H + v_xc, with v_H,i = U_i n_i + Σ_j V_ij n_j. The exchange of an
// on-site U is local by itself, so the code works with what remains, u_i = v_xc,i + U_i n_i,own spin.
package kohnsham

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// State is free electrons in equilibrium under h + Potential. A ground state has a finite Beta, at
// which its gap leaves no thermal occupation.
type State struct {
	Beta, Mu    float64
	Potential   []float64    // v_H + v_xc
	Hartree     []float64    // v_H less U times the density of the own spin
	Levels      []float64    // ascending
	Occupations []float64    // of the levels
	Orbitals    []complex128 // as columns
	Density     []complex128 // ρ
}

// frozen is the product of beta and an energy beyond which occupations are 0 or 1 to rounding.
const frozen = 34

// AddPotential adds v to the diagonal of a matrix.
func AddPotential(a []complex128, v []float64) {
	for i, x := range v {
		a[i*(len(v)+1)] += complex(x, 0)
	}
}

// Diagonal returns the real diagonal of a matrix.
func Diagonal(n int, a []complex128) []float64 {
	d := make([]float64, n)
	for i := range d {
		d[i] = real(a[i*(n+1)])
	}
	return d
}

// Remainder returns u.
func (s *State) Remainder() []float64 {
	return floats.SubTo(make([]float64, len(s.Hartree)), s.Potential, s.Hartree)
}

// Shift adds a constant to the potential, the levels and μ, which changes no density.
func (s *State) Shift(constant float64) {
	floats.AddConst(constant, s.Potential)
	floats.AddConst(constant, s.Levels)
	s.Mu += constant
}

// Gapped reports whether every level is full or empty.
func (s *State) Gapped() bool { return s.Beta*s.distance() >= frozen }

// Inert reports whether the lattice is empty or full, so that no potential moves an electron.
func (s *State) Inert() bool {
	return s.Beta*max(s.Levels[0]-s.Mu, s.Mu-s.Levels[len(s.Levels)-1]) >= frozen
}

// distance is that from μ to the nearest level.
func (s *State) distance() float64 {
	d := math.Inf(1)
	for _, e := range s.Levels {
		d = min(d, math.Abs(e-s.Mu))
	}
	return d
}

// Filled is the number of levels below μ.
func (s *State) Filled() int {
	count, _ := slices.BinarySearch(s.Levels, s.Mu)
	return count
}

// Orbital returns the amplitudes of one orbital on the sites.
func (s *State) Orbital(j int) []complex128 { return s.Orbitals[j*len(s.Levels):][:len(s.Levels)] }

// Weighted returns the orbitals that hold electrons as columns √f_j φ_j, so that ρ = Φ Φ†.
func (s *State) Weighted() (phi []complex128) {
	for j, f := range s.Occupations {
		if f > 1e-15*s.Occupations[0] {
			phi = append(phi, s.Orbital(j)...)
			linalg.Scale(phi[len(phi)-len(s.Levels):], math.Sqrt(f))
		}
	}
	return phi
}

// Project returns the elements <j|a|k> of a matrix between the orbitals.
func (s *State) Project(a []complex128) []complex128 {
	n := len(s.Levels)
	adjoint, half, result := make([]complex128, n*n), make([]complex128, n*n), make([]complex128, n*n)
	linalg.Adjoint(n, adjoint, s.Orbitals, 1)
	linalg.Mul(n, half, a, s.Orbitals)
	linalg.Mul(n, result, adjoint, half)
	return result
}

// slope is (f_j - f_k) / (e_j - e_k), or its limit -β f (1 - f).
func (s *State) slope(j, k int) float64 {
	low, high := min(s.Levels[j], s.Levels[k]), max(s.Levels[j], s.Levels[k])
	pair := dlr.Fermi(s.Beta*(low-s.Mu)) * dlr.Fermi(s.Beta*(s.Mu-high))
	if high == low {
		return -s.Beta * pair
	}
	return pair * math.Expm1(s.Beta*(low-high)) / (high - low)
}

// Response is the first-order change of ρ under a static perturbation D at fixed μ. Between the orbitals,
//
//	X_jk = D_jk (f_j - f_k) / (e_j - e_k)
func (s *State) Response(d []complex128) []complex128 {
	n, x := len(s.Levels), s.Project(d)
	for at := range x {
		x[at] = linalg.Scaled(s.slope(at%n, at/n), x[at])
	}
	half := make([]complex128, n*n)
	linalg.Mul(n, half, s.Orbitals, x)
	clear(x)
	kernel.MulAdjointAdd(x, half, s.Orbitals, n, n, n, 1)
	return x
}

// susceptibility is χ_ik = ∂ρ_ii / ∂v_k at fixed μ.
func (s *State) susceptibility() []float64 {
	n := len(s.Levels)
	sum, pairs := make([]complex128, n*n), make([]complex128, 0, n*n)
	for j := range n {
		pairs = pairs[:0]
		for k := j; k < n; k++ {
			weight := -s.slope(j, k)
			if weight < 1e-20*s.Beta {
				continue
			}
			if k > j { // with its mirror image, in the real part
				weight *= 2
			}
			for i, v := range s.Orbital(k) {
				pairs = append(pairs, linalg.Scaled(math.Sqrt(weight), v*cmplx.Conj(s.Orbital(j)[i])))
			}
		}
		if len(pairs) > 0 {
			kernel.MulAdjointAdd(sum, pairs, pairs, n, n, len(pairs)/n, -1)
		}
	}
	chi := make([]float64, n*n)
	for at, v := range sum {
		chi[at] = real(v)
	}
	return chi
}

// frontier returns each level's share of Σ f (1 - f), which stays defined where that sum underflows.
func (s *State) frontier() []float64 {
	shares, nearest := make([]float64, len(s.Levels)), s.distance()
	for j, e := range s.Levels {
		x := s.Beta * math.Abs(e-s.Mu)
		shares[j] = math.Exp(s.Beta*nearest-x) * dlr.Fermi(-x) * dlr.Fermi(-x)
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// profile is Σ_j share_j |φ_j(i)|².
func (s *State) profile(shares []float64) []float64 {
	p := make([]float64, len(shares))
	for at, v := range s.Orbitals {
		p[at%len(p)] += shares[at/len(p)] * linalg.Abs2(v)
	}
	return p
}

// susceptibilityAtFixedNumber lets μ follow the potential.
func (s *State) susceptibilityAtFixedNumber() []float64 {
	chi, compressibility := s.susceptibility(), 0.0
	for j := range s.Levels {
		compressibility -= s.slope(j, j)
	}
	p := s.profile(s.frontier())
	for at := range chi {
		chi[at] += compressibility * p[at%len(p)] * p[at/len(p)]
	}
	return chi
}
