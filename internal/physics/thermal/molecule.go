package thermal

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// In a stretched or open-shell molecule, exchange opens the gap itself, and cooling can end on a
// saddle with half-filled levels. So the search for a closed shell also starts from the given orbitals.

// closedShell reports whether the system is a spin-restricted molecule with a number of pairs.
func (hf *hartreeFock) closedShell() bool {
	return hf.system.Model.Molecule() != nil && hf.system.Spins() == 1 && hf.initial.Electrons > 0 && math.Mod(hf.initial.Electrons, 2) == 0
}

// closedShells returns starts for the search. If a determinant of the given orbitals is self-consistent, it is
// the state of the program that made them, and is returned as such.
func (hf *hartreeFock) closedShells() (given *State, starts [][]complex128, err error) {
	first := make([]bool, hf.system.N)
	for i := range int(hf.initial.Electrons) / 2 {
		first[i] = true
	}
	lowest := hf.exchangeOrbitals(slices.Clone(first))
	for _, occupied := range slices.CompactFunc([][]bool{hf.canonical(lowest), lowest, first}, slices.Equal) {
		s, err := hf.selfConsistent(hf.determinant(occupied))
		if err != nil {
			return nil, nil, err
		}
		given = hf.lower(given, s)
	}
	if given != nil {
		return given, nil, nil
	}
	return nil, [][]complex128{hf.determinant(lowest), hf.occupy(hf.system.OneBody(), hf.coldest).Density}, nil
}

// selfConsistent returns the ground state of a determinant that is a solution to the accuracy of other programs, or nil.
func (hf *hartreeFock) selfConsistent(rho []complex128) (*State, error) {
	if linalg.Distance(hf.occupy(hf.field(rho), hf.coldest).Density, rho) > 1e-3 {
		return nil, nil
	}
	s, err := unlessDiverged(hf.accelerate(rho, hf.coldest, maxIterations))
	if s == nil || !isFrozen(s) {
		return nil, err
	}
	return s, nil
}

func (hf *hartreeFock) determinant(occupied []bool) []complex128 {
	return hf.system.Product(func(_, i int) float64 {
		if occupied[i] {
			return 1
		}
		return 0
	})
}

// exchangeOrbitals moves one pair at a time for as long as that lowers the energy. Programs that use
// a point group list the orbitals by symmetry, not by energy. From i to a, a pair costs
//
//	2 (F_aa - F_ii) + w_aa + w_ii - 2 w_ia,   w_pq = 2 (pp|qq) - (pq|pq)
func (hf *hartreeFock) exchangeOrbitals(occupied []bool) []bool {
	n, v := hf.system.N, hf.system.H.Interaction.Integrals
	w := func(p, q int) float64 { return 2*v[(n+1)*(p+n*n*q)] - v[(n*n+1)*(p+n*q)] }
	for range n * n {
		field, least, from, to := hf.field(hf.determinant(occupied)), -1e-8, 0, 0
		for pair := range n * n {
			i, a := pair%n, pair/n
			if cost := 2*real(field[a*(n+1)]-field[i*(n+1)]) + w(a, a) + w(i, i) - 2*w(i, a); occupied[i] && !occupied[a] && cost < least {
				least, from, to = cost, i, a
			}
		}
		if from == to {
			break
		}
		occupied[from], occupied[to] = false, true
	}
	return occupied
}

// canonical returns the orbitals whose filling makes the field most nearly diagonal. The occupations
// are the least-squares solution, and where that is not unique the one nearest to a guess, of
//
//	F_pq = h_pq + Σ_i n_i (2 (pq|ii) - (pi|qi)) = 0,   p ≠ q
func (hf *hartreeFock) canonical(guess []bool) []bool {
	n, v, field := hf.system.N, hf.system.H.Interaction.Integrals, hf.field(hf.determinant(guess))
	a, b := mat.NewDense(n*n+1, n, nil), mat.NewVecDense(n*n+1, nil)
	for i := range n {
		a.Set(i*(n+1), i, 1e-5) // in place of the diagonal, a weak pull to the guess
		a.Set(n*n, i, 1)        // the number is kept
		for pq := range n * n {
			if p, q := pq%n, pq/n; p != q {
				a.Set(pq, i, 2*v[pq+n*n*i*(n+1)]-v[p+n*(i+n*(q+n*i))])
				b.SetVec(pq, -real(field[pq]))
			}
		}
	}
	var change mat.VecDense
	if change.SolveVec(a, b) != nil {
		return guess
	}
	occupied := slices.Clone(guess)
	for i := range occupied {
		occupied[i] = guess[i] != (math.Abs(change.AtVec(i)) > 0.5)
	}
	return occupied
}

// keepReal drops the rounding errors that could grow into a solution with complex orbitals, which
// carries currents. That concerns a molecule whose spins do not mix.
func (hf *hartreeFock) keepReal(rho []complex128) {
	for i := 0; i < len(rho) && hf.system.Vertex.Dense() && !hf.system.Mixed(); i++ {
		rho[i] = complex(real(rho[i]), 0)
	}
}
