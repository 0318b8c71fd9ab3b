package manybody

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/band"
	"github.com/keldysh-go/keldysh/model"
)

// balanced is the sector with the least spin projection, which holds a member of every multiplet.
func balanced(electrons int) sector { return sector{(electrons + 1) / 2, electrons / 2} }

func (s *preparation) pure(of sector) *ensemble {
	return newEnsemble(s.fock, s.pool, []block{{sector: of, energies: []float64{0}}})
}

// smallestGap, relative to the energy scale, separates a gap from a degeneracy.
const smallestGap = 1e-7

func degenerate(format string, args ...any) error {
	return &model.Error{Key: "initial.beta", Reason: "beta = inf needs a gap, but " + fmt.Sprintf(format, args...)}
}

// isotropic reports whether the undriven H conserves the total spin.
func (f *fock) isotropic() bool {
	h := f.model.Hamiltonian()
	return f.mixing == unmixed && h.SpinHops[2] == nil && !slices.ContainsFunc(h.Splitting, func(v float64) bool { return v != 0 })
}

// clearance, relative to the width of the band, puts μ so far outside it that the gap is beyond doubt.
const clearance = 1e-3

// candidates are the sectors that must be searched for the ground state.
func (s *preparation) candidates() []sector {
	wanted, isotropic := int(s.initial.Electrons), s.fock.isotropic()
	low, high := band.Edges(s.fock.model)
	switch {
	case s.fock.mixing == byPairs:
	case wanted == 0 && s.initial.Mu < low-clearance*(high-low):
		return []sector{{}}
	case wanted == 0 && s.initial.Mu > high+clearance*(high-low):
		return []sector{{s.fock.sites, s.fock.sites}}
	}
	return slices.DeleteFunc(s.fock.sectors(false), func(c sector) bool {
		return wanted != 0 && c.up+c.down != wanted || isotropic && c != balanced(c.up+c.down)
	})
}

// groundSector returns the one that minimises E - μN.
func (s *preparation) groundSector(ctx context.Context, scale float64) (sector, error) {
	candidates := s.candidates()
	if len(candidates) == 1 {
		return candidates[0], nil
	}
	var levels []float64
	for _, c := range candidates {
		energy, _, err := s.pure(c).lowestState(ctx, nil, 1e-6*scale, false)
		if err != nil {
			return c, err
		}
		levels = append(levels, energy-s.initial.Mu*float64(s.fock.counted(c)))
	}
	lowest := slices.Min(levels)
	best := candidates[slices.Index(levels, lowest)]
	for i, c := range candidates {
		switch {
		case c == best || levels[i]-lowest >= smallestGap*scale:
		case s.fock.mixing == byPairs:
			return best, degenerate("the ground state has a free spin; use a finite beta, or lift the degeneracy with model.zeeman")
		case c.up+c.down != best.up+best.down:
			return best, degenerate("at mu = %g the states with %d and %d electrons are degenerate; give electrons, or a finite beta",
				s.fock.model.Hbar()*s.initial.Mu, best.up+best.down, c.up+c.down)
		default:
			return best, degenerate("the states with %d and with %d of the %d electrons up are degenerate; use a finite beta, or lift the degeneracy",
				best.up, c.up, c.up+c.down)
		}
	}
	return best, nil
}

// prepareGround returns the given μ, or NaN if the number is given: a sector has none.
func (s *preparation) prepareGround(ctx context.Context) (mu float64, err error) {
	scale := max(s.pure(sector{}).scale(), 1e-6)
	best, err := s.groundSector(ctx, scale)
	if err != nil {
		return 0, err
	}
	e := s.pure(best)
	energy, psi, err := e.lowestState(ctx, nil, 1e-13*scale*float64(s.fock.sites), true)
	if err != nil {
		return 0, err
	}
	if e.length > 1 {
		next, _, err := e.lowestState(ctx, psi, 1e-6*scale, false)
		if err != nil {
			return 0, err
		}
		if next-energy < smallestGap*scale {
			return 0, degenerate("the ground state with %d electrons is degenerate; use a finite beta, or lift the degeneracy", best.up+best.down)
		}
	}
	e.blocks[0].energies[0] = energy
	s.ensemble, s.psi = e, psi
	if !s.alike && s.fock.isotropic() {
		s.fillMultiplet()
	}
	if s.initial.Electrons != 0 {
		return math.NaN(), nil
	}
	return s.initial.Mu, nil
}

// fillMultiplet turns a pure state of definite spin into the even mixture of all its projections,
// which a drive on one spin tells apart. Each step of the ladder has the squared norm
// S(S+1) - m(m±1), which is 0 at its end and at least 1 before.
func (s *preparation) fillMultiplet() {
	first, seed := *s.ensemble.blocks[0], s.psi
	blocks := []block{first}
	for _, step := range []int{1, -1} {
		for at, psi := first.sector, seed; ; {
			next := sector{at.up + step, at.down - step}
			if !s.fock.holds(next) {
				break
			}
			psi = s.fock.flip(psi, at, next)
			norm := cmplxs.Norm(psi, 2)
			if norm < 0.5 {
				break
			}
			linalg.Scale(psi, 1/norm)
			at, blocks, s.psi = next, append(blocks, block{sector: next, energies: first.energies}), append(s.psi, psi...)
		}
	}
	linalg.Scale(s.psi, 1/math.Sqrt(float64(len(blocks))))
	s.ensemble = newEnsemble(s.fock, s.pool, blocks)
}

// flip applies S⁺ = Σ c†_i↑ c_i↓ or its adjoint, whichever leads from one sector to the other, up to a sign.
func (f *fock) flip(psi []complex128, from, to sector) []complex128 {
	result, downs, newUps, newDowns := make([]complex128, f.dimension(to)), f.space(from.down).masks, f.space(to.up), f.space(to.down)
	for u, up := range f.space(from.up).masks {
		for d, down := range downs {
			free := down &^ up
			if to.up < from.up {
				free = up &^ down
			}
			for ; free != 0; free &= free - 1 {
				i := bits.TrailingZeros(free)
				at := newUps.index[up^1<<i]*len(newDowns.masks) + newDowns.index[down^1<<i]
				result[at] += linalg.Scaled(float64(1-2*parity(up^down, i)), psi[u*len(downs)+d])
			}
		}
	}
	return result
}
