package thermal

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
)

// In a stretched or open-shell molecule, exchange opens the gap itself, and cooling can end on a
// saddle with half-filled levels. A closed shell is therefore also sought at zero temperature.

// closedShell reports whether the system is a spin-restricted molecule with a number of pairs.
func (hf *hartreeFock) closedShell() bool {
	return hf.system.Model.Molecule() != nil && hf.system.Spins == 1 && hf.initial.Electrons > 0 && math.Mod(hf.initial.Electrons, 2) == 0
}

// molecule returns a determinant of the given orbitals if that is self-consistent, since it is then
// the state of the program that made them. Otherwise it takes the lowest solution that it finds.
func (hf *hartreeFock) molecule() (*State, error) {
	given := make([]bool, hf.system.N)
	for i := range int(hf.initial.Electrons) / 2 {
		given[i] = true
	}
	lowest := hf.exchangeOrbitals(slices.Clone(given))
	ground := hf.selfConsistent(hf.canonical(lowest), lowest, given)
	cooled, err := ground, error(nil)
	if ground == nil || !math.IsInf(hf.initial.Beta, 1) {
		cooled, err = hf.byCooling()
	}
	if ground == nil {
		ground = hf.descendFrom(cooled, hf.determinant(lowest), hf.aufbau(hf.system.OneBody()))
	}
	if ground != nil && !math.IsInf(hf.initial.Beta, 1) {
		ground, _ = hf.solve(ground, hf.initial.Beta) // if that fails, the cooled state remains
	}
	if best := hf.lower(cooled, ground); best != nil || hf.ctx.Err() != nil {
		return best, hf.ctx.Err()
	}
	return nil, err
}

func (hf *hartreeFock) determinant(occupied []bool) []complex128 {
	return diagonal(hf.system, func(_, i int) float64 {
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

func (hf *hartreeFock) field(rho []complex128) []complex128 {
	field := make([]complex128, len(rho))
	hf.system.Field(field, rho)
	return field
}

// aufbau fills the lowest levels of a field.
func (hf *hartreeFock) aufbau(field []complex128) []complex128 {
	n, rho := hf.system.N, make([]complex128, len(field))
	_, vectors := linalg.NewEigen(n).Decompose(field)
	kernel.MulAdjointAdd(rho, vectors, vectors, n, n, int(hf.initial.Electrons)/2, 1)
	keepReal(rho)
	return rho
}

// keepReal drops the rounding errors that could grow into a solution with complex orbitals, which
// carries currents.
func keepReal(rho []complex128) {
	for i, v := range rho {
		rho[i] = complex(real(v), 0)
	}
}

// polish converges a ground state from nearby. It returns nil unless that has a gap.
func (hf *hartreeFock) polish(rho []complex128) *State {
	from := &State{}
	from.Density = rho
	if s, err := hf.solve(from, hf.coldest); err == nil && isFrozen(s) {
		return s
	}
	return nil
}

// selfConsistent returns the lowest that is a solution, to the accuracy of other programs, or nil.
func (hf *hartreeFock) selfConsistent(determinants ...[]bool) (best *State) {
	for _, occupied := range slices.CompactFunc(determinants, slices.Equal) {
		if rho := hf.determinant(occupied); linalg.Distance(hf.aufbau(hf.field(rho)), rho) < 1e-3 {
			best = hf.lower(best, hf.polish(rho))
		}
	}
	return best
}

// descendFrom returns the lowest of the ground states that the starts lead to, or nil. A descent keeps
// any symmetry that it starts with, so it is repeated from random tilts, as often as is cheap.
func (hf *hartreeFock) descendFrom(cooled *State, starts ...[]complex128) (best *State) {
	if cooled != nil {
		starts = append(starts, cooled.Density)
	}
	n, random := hf.system.N, rand.New(rand.NewPCG(1, 1))
	for round := range min(8, 2+200_000/(n*n*n*n)) {
		for _, start := range starts {
			tilted := make([]complex128, len(start))
			for i, v := range start {
				tilted[i] = complex(0.1*float64(round)*random.NormFloat64()/math.Sqrt(float64(n)), 0) - v
			}
			best = hf.lower(best, hf.polish(hf.descend(hf.aufbau(tilted))))
		}
	}
	return best
}

// descend is the optimal damping algorithm. It moves ρ along d = aufbau(F) - ρ to the minimum of
//
//	E(ρ + λ d) = E(ρ) + 2 λ tr(F d) + λ² tr(δF d),   0 ≤ λ ≤ 1
func (hf *hartreeFock) descend(rho []complex128) []complex128 {
	n, field := hf.system.N, hf.field(rho)
	for i := 0; i < 500 && hf.ctx.Err() == nil; i++ {
		d := hf.aufbau(field)
		change := hf.field(d)
		cmplxs.Sub(d, rho)
		cmplxs.Sub(change, field)
		slope, curvature, step := real(linalg.TraceProduct(n, field, d)), real(linalg.TraceProduct(n, change, d)), 1.0
		if slope >= 0 || linalg.MaxAbs(d) < 1e-5 {
			break
		}
		if curvature > -slope {
			step = -slope / curvature
		}
		kernel.Axpy(rho, complex(step, 0), d)
		kernel.Axpy(field, complex(step, 0), change)
	}
	return rho
}

// lower returns the state of less free energy, and the first if they are equal. Either may be nil.
func (hf *hartreeFock) lower(a, b *State) *State {
	if a == nil || b != nil && b != a && hf.freeEnergy(b) < hf.freeEnergy(a)-1e-9 {
		return b
	}
	return a
}

// freeEnergy is tr (h + F) ρ - S / β, for both spins.
func (hf *hartreeFock) freeEnergy(s *State) float64 {
	n := hf.system.N
	energy := real(linalg.TraceProduct(n, hf.system.OneBody(), s.Density) + linalg.TraceProduct(n, hf.field(s.Density), s.Density))
	for _, e := range s.Levels {
		x := s.Beta * math.Abs(e-s.Mu)
		energy -= 2 * (math.Log1p(math.Exp(-x)) + x*dlr.Fermi(x)) / s.Beta
	}
	return energy
}
