package manybody

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/model"
)

// Change is the addition or the removal of an electron.
type Change int

// The changes, and the Green function that each leads to.
const (
	Remove Change = -1 // G<
	Add    Change = +1 // G>
)

// Excited is a list of states with one electron more or less than a State. It evolves on its
// own, with the phase convention of that State.
type Excited struct {
	State
	Count int // of the list

	change Change
	links  []link
}

// link joins a block of the State to the one with an electron of one spin more or less. In the
// target, member j of the list has the states from j len(source.energies) on.
type link struct {
	source, target *block
	weight         float64 // in the mean over both spins
}

func (l link) changesUp() bool { return l.target.up != l.source.up }

// NewExcited returns a list of zero states, to be filled by Set, that evolve on the given pool. It is
// for a state whose spins are Alike.
func (s *State) NewExcited(change Change, count int, pool *parallel.Pool) *Excited {
	return s.newExcited(change, count, pool, func(from sector) []model.Spin {
		if from.up == from.down { // both spins give the same
			return []model.Spin{model.Up}
		}
		return []model.Spin{model.Up, model.Down}
	})
}

// NewExcitedSpin is NewExcited for a state whose spins are not Alike. Both gives their mean.
func (s *State) NewExcitedSpin(spin model.Spin, change Change, count int, pool *parallel.Pool) *Excited {
	return s.newExcited(change, count, pool, func(sector) []model.Spin {
		if spin == model.Both {
			return []model.Spin{model.Up, model.Down}
		}
		return []model.Spin{spin}
	})
}

func (s *State) newExcited(change Change, count int, pool *parallel.Pool, spinsFor func(sector) []model.Spin) *Excited {
	x, f := &Excited{Count: count, change: change}, s.ensemble.fock
	var blocks []block
	var families []int // of the target of each link
	for _, first := range s.ensemble.families() {
		spins := spinsFor(first.sector)
		for _, spin := range spins {
			changed := func(b *block) sector {
				if spin == model.Down {
					return sector{b.up, b.down + int(change)}
				}
				return sector{b.up + int(change), b.down}
			}
			before := len(x.links)
			for _, b := range first.family {
				if f.holds(changed(b)) {
					x.links = append(x.links, link{source: b, target: &block{sector: changed(b)}, weight: 1 / float64(len(spins))})
					families = append(families, len(blocks))
				}
			}
			if len(x.links) > before {
				blocks = append(blocks, block{sector: changed(first), energies: slices.Repeat(first.energies, count)})
			}
		}
	}
	x.ensemble = newEnsemble(f, pool, blocks)
	x.psi = make([]complex128, x.ensemble.length)
	targets := x.ensemble.families()
	for i, l := range x.links {
		x.links[i].target = targets[families[i]].relative(l.target.sector)
	}
	return x
}

// Set makes member j of the list c_site s, or c†_site s, for site = first + j.
func (x *Excited) Set(s *State, first int) {
	clear(x.psi)
	for _, l := range x.links {
		states := len(l.source.energies)
		for j := range x.Count {
			l.each(first+j, x.change, s.psi, x.psi, func(sign float64, source, target []complex128, _, _ int) {
				for k, v := range source {
					target[j*states+k] = linalg.Scaled(sign, v)
				}
			})
		}
	}
}

// Eigenstates returns all eigenstates of the undriven H with an up electron more or less than a
// pure state with equally many of both spins, and the poles of its Green function.
func (s *State) Eigenstates(change Change, pool *parallel.Pool) (x *Excited, poles []float64) {
	b := s.ensemble.blocks[0]
	sp := s.ensemble.diagonalise(sector{b.up + int(change), b.down})
	n := len(sp.energies)
	x = s.NewExcited(change, n, pool)
	for i, v := range sp.vectors {
		x.psi[i/n+i%n*n] = v
	}
	for _, energy := range sp.energies {
		poles = append(poles, math.Copysign(1, float64(change))*(energy-b.energies[0]))
	}
	return x, poles
}

// each visits the configurations that c_site, or c†_site, joins: the amplitudes of both, the
// fermion sign, and the target's indices. The sign for passing the other spin's electrons counts from the first block of a family.
func (l link) each(site int, change Change, source, target []complex128, visit func(sign float64, source, target []complex128, up, down int)) {
	from, to := l.source, l.target
	states, members, needed := len(from.energies), len(to.energies), uint(1-change)/2
	for up, upMask := range from.ups.masks {
		toUp, sign := up, 1.0
		if l.changesUp() {
			if upMask>>site&1 != needed {
				continue
			}
			toUp, sign = to.ups.index[upMask^1<<site], float64(1-2*parity(upMask, site))
		}
		sourceRow, targetRow := from.row(source, up), to.row(target, toUp)
		for down, downMask := range from.downs.masks {
			toDown := down
			if !l.changesUp() {
				if downMask>>site&1 != needed {
					continue
				}
				toDown, sign = to.downs.index[downMask^1<<site], float64(1-2*(parity(downMask, site)^(from.up-from.family[0].up)&1))
			}
			visit(sign, sourceRow[down*states:][:states], targetRow[toDown*members:][:members], toUp, toDown)
		}
	}
}
