package thermal_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

// chain is a Hubbard chain with V, and a Hartree-Fock solver for it that shares no code with the program's.
type chain struct {
	levels             [2][]float64
	spins, ring        bool
	u, v               float64
	beta, mu, electron float64
}

func randomChain(r *rand.Rand, longest int) chain {
	n := 2 + r.IntN(longest-1)
	c := chain{spins: r.IntN(3) > 0, ring: n > 2 && r.IntN(4) == 0, u: -8 + 16*r.Float64(), beta: math.Pow(200, r.Float64())}
	if r.IntN(2) == 0 {
		c.v = -1 + 4*r.Float64()
	}
	disorder := math.Pow(1000, -r.Float64())
	for range n {
		level, field := disorder*r.NormFloat64(), 0.0
		if c.spins {
			field = disorder * r.NormFloat64()
		}
		c.levels[0], c.levels[1] = append(c.levels[0], level+field), append(c.levels[1], level-field)
	}
	c.mu = c.u/2 + 2*c.v + r.NormFloat64()
	if r.IntN(2) == 0 {
		c.mu, c.electron = 0, float64(1+r.IntN(2*n-1))
	}
	return c
}

func (c chain) system() (*meanfield.System, model.Initial) {
	spec := model.Spec{Shape: []int{len(c.levels[0])}, Periodic: []bool{c.ring}, Hopping: 1, U: []float64{c.u}, NeighbourV: c.v, OnSite: c.levels[0]}
	if c.spins {
		spec.OnSite, spec.OnSiteUp, spec.OnSiteDown = nil, c.levels[0], c.levels[1]
	}
	return meanfield.SystemOf(Must(model.New(spec)), model.Initial{}), model.Initial{Beta: c.beta, Mu: c.mu, Electrons: c.electron}
}

func (c chain) bonds() (bonds [][2]int) {
	n := len(c.levels[0])
	for i := range n {
		if i < n-1 || c.ring {
			bonds = append(bonds, [2]int{i, (i + 1) % n})
		}
	}
	return bonds
}

// freeEnergy is E - S/β - μN of any two density matrices.
func (c chain) freeEnergy(rho [2]*mat.SymDense) (free float64) {
	for spin, r := range rho {
		var eigen mat.EigenSym
		if mat.Trace(r) < 1e-30 { // gonum panics on a tiny matrix
			continue
		}
		eigen.Factorize(r, false)
		for i, f := range eigen.Values(nil) {
			free += (c.levels[spin][i] - c.mu + c.u/2*rho[1-spin].At(i, i)) * r.At(i, i)
			if f > 0 && f < 1 {
				free += (f*math.Log(f) + (1-f)*math.Log(1-f)) / c.beta
			}
		}
		for _, b := range c.bonds() {
			hop := r.At(b[0], b[1])
			free += -2*hop - c.v*hop*hop + c.v*r.At(b[0], b[0])*(rho[0].At(b[1], b[1])+rho[1].At(b[1], b[1]))
		}
	}
	return free
}

// iterate mixes a share of the thermal state in the field of ρ into ρ, and returns that state.
func (c chain) iterate(rho [2]*mat.SymDense, share float64) (next [2]*mat.SymDense) {
	n := len(c.levels[0])
	var levels [2][]float64
	var orbitals [2]mat.Dense
	for spin := range rho {
		field := mat.NewSymDense(n, nil)
		for i, level := range c.levels[spin] {
			field.SetSym(i, i, level+c.u*rho[1-spin].At(i, i))
		}
		for _, b := range c.bonds() {
			field.SetSym(b[0], b[1], -1-c.v*rho[spin].At(b[0], b[1]))
			for k, i := range b {
				field.SetSym(i, i, field.At(i, i)+c.v*(rho[0].At(b[1-k], b[1-k])+rho[1].At(b[1-k], b[1-k])))
			}
		}
		var eigen mat.EigenSym
		eigen.Factorize(field, true)
		eigen.VectorsTo(&orbitals[spin])
		levels[spin] = eigen.Values(nil)
	}
	mu := c.mu
	fermi := func(e float64) float64 { return 1 / (1 + math.Exp(c.beta*(e-mu))) }
	for width := 64.0; c.electron != 0 && width > 1e-14; width /= 2 {
		excess := -c.electron
		for i := range n {
			excess += fermi(levels[0][i]) + fermi(levels[1][i])
		}
		mu -= math.Copysign(width, excess)
	}
	for spin := range rho {
		next[spin] = mat.NewSymDense(n, nil)
		for a, e := range levels[spin] {
			next[spin].SymRankOne(next[spin], fermi(e), orbitals[spin].ColView(a))
		}
		for at := range n * n {
			if i, j := at%n, at/n; i <= j {
				rho[spin].SetSym(i, j, (1-share)*rho[spin].At(i, j)+share*next[spin].At(i, j))
			}
		}
	}
	return next
}

// lowest returns the least free energy that damped iterations from random occupations reach. Any state is an upper bound, converged or not.
func (c chain) lowest(r *rand.Rand, starts int) float64 {
	n, least := len(c.levels[0]), math.Inf(1)
	for range starts {
		rho := [2]*mat.SymDense{mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)}
		for i := range n {
			rho[0].SetSym(i, i, float64(r.IntN(2)))
			rho[1].SetSym(i, i, rho[0].At(i, i))
			if c.spins {
				rho[1].SetSym(i, i, float64(r.IntN(2)))
			}
		}
		for range 60 {
			c.iterate(rho, 0.4)
		}
		least = min(least, c.freeEnergy(c.iterate(rho, 0)))
	}
	return least
}

// solve returns the program's state and its warnings.
func solve(t *testing.T, system *meanfield.System, initial model.Initial) (s *thermal.State, warnings []string) {
	t.Helper()
	s, err := thermal.HartreeFock(journal.Collect(t.Context(), &warnings), system, initial)
	if err != nil {
		t.Fatal(err)
	}
	return s, warnings
}

func TestNoRandomChainHasALowerState(t *testing.T) {
	chains, longest, starts := 20, 5, 10
	if Thorough {
		chains, longest, starts = 150, 9, 30
	}
	for seed := range chains {
		r := Seeded(uint64(seed))
		c := randomChain(r, longest)
		system, initial := c.system()
		state, warnings := solve(t, system, initial)
		var rho [2]*mat.SymDense
		for spin := range rho {
			rho[spin] = mat.NewSymDense(system.N, nil)
			for at, v := range system.Block(state.Density, spin%system.Spins(), 0) {
				rho[spin].SetSym(at%system.N, at/system.N, real(v))
			}
		}
		if own, other := c.freeEnergy(rho), c.lowest(r, starts); own > other+1e-8 {
			t.Errorf("chain %d, %+v: the free energy is %.9f, but there is a state with %.9f", seed, c, own, other)
		}
		for spin, next := range c.iterate(rho, 0) {
			if !mat.EqualApprox(next, rho[spin], 1e-8) {
				t.Errorf("chain %d, %+v: the state is not self-consistent", seed, c)
			}
		}
		if warnings != nil && (!c.ring || c.v == 0) { // a ring may prefer a current, which time reversal forbids
			t.Errorf("chain %d, %+v: %q", seed, c, warnings)
		}
	}
}
