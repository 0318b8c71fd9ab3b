package manybody

import (
	"cmp"
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// sector is a number of electrons of each spin.
type sector struct{ up, down int }

// copies is the number of sectors that s stands for. If the spins are alike, flipping them all
// changes no result, so sectors with up > down count twice and those with up < down are left out.
func (s sector) copies(alike bool) float64 {
	if !alike {
		return 1
	}
	return float64(1 + cmp.Compare(s.up, s.down))
}

// A family is the sectors that a state spreads over: one alone, those of a number if spins flip, or those of a moment with
// a pairing field. Any of them stands for the family.

// mixing is what joins the sectors of a family.
type mixing int

const (
	unmixed mixing = iota
	byFlips
	byPairs
)

// mixingOf ignores a seed, as the many-body state does.
func mixingOf(m *model.Model, initial model.Initial) mixing {
	f := model.Initial{Density: initial.Density}.Freedom(m)
	switch {
	case f.Transverse:
		return byFlips
	case f.Pairs:
		return byPairs
	}
	return unmixed
}

// family lists the sectors of one, by their rising number of spins up. It is empty if none of them exists.
func (f *fock) family(of sector) (members []sector) {
	for up := range f.sites + 1 {
		s := sector{up, of.down}
		switch {
		case f.mixing == byFlips:
			s.down -= up - of.up
		case f.mixing == byPairs:
			s.down += up - of.up
		case up != of.up:
			continue
		}
		if f.holds(s) {
			members = append(members, s)
		}
	}
	return members
}

func (f *fock) holds(s sector) bool { return min(s.up, s.down) >= 0 && max(s.up, s.down) <= f.sites }

// sectors lists the first of each family that has copies.
func (f *fock) sectors(alike bool) (list []sector) {
	for up := range f.sites + 1 {
		for down := range f.sites + 1 {
			if s := (sector{up, down}); s.copies(alike) > 0 && f.family(s)[0] == s {
				list = append(list, s)
			}
		}
	}
	return list
}

// configurations is their number in one sector.
func (f *fock) configurations(s sector) int {
	return len(f.space(s.up).masks) * len(f.space(s.down).masks)
}

// dimension is the number of configurations in a family.
func (f *fock) dimension(of sector) (sum int) {
	for _, s := range f.family(of) {
		sum += f.configurations(s)
	}
	return sum
}

// counted is the number of electrons that μ multiplies in the weights. With a pairing field, the energies include that term.
func (f *fock) counted(s sector) int {
	if f.mixing == byPairs {
		return 0
	}
	return s.up + s.down
}

// relative returns the block of a sector in the same family, or nil.
func (b *block) relative(s sector) *block {
	at := s.up - b.family[0].up
	if at < 0 || at >= len(b.family) || b.family[at].sector != s {
		return nil
	}
	return b.family[at]
}

// families returns the first block of each.
func (e *ensemble) families() []*block {
	return slices.DeleteFunc(slices.Clone(e.blocks), func(b *block) bool { return b != b.family[0] })
}
