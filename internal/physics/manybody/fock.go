package manybody

import (
	"math/bits"

	"github.com/keldysh-go/keldysh/model"
)

// space is the configurations of a number of electrons of one spin, as bit masks.
type space struct {
	masks []uint
	index []int // by mask

	// The hopping matrix by rows: row r is hops[starts[r]:starts[r+1]].
	starts []int
	hops   []hop
	// pairs are the elements of c†_j c_i for all i < j, by source, in the same way.
	pairStarts []int
	pairs      []pair
}

// hop is an element of the hopping matrix. Its value is amplitudes[code], with
// code = 4 bond + 2 (if against the bond's direction) + 1 (if the fermion sign is negative).
type hop struct{ source, code int32 }

// pair takes source to target; element is i + j sites.
type pair struct {
	source, target, element int32
	sign                    float32
}

// parity is 1 if an odd number of electrons sit on the sites before the given one.
func parity(mask uint, site int) int { return bits.OnesCount(mask&(1<<site-1)) & 1 }

// move applies c†_to c_from, for different sites.
func move(mask uint, from, to int) (result uint, negative int, possible bool) {
	between := mask &^ (1 << from)
	return between | 1<<to, parity(mask, from) ^ parity(between, to), mask>>from&1 == 1 && mask>>to&1 == 0
}

func newSpace(sites, electrons int, bonds []model.Bond) *space {
	s := &space{index: make([]int, 1<<sites), starts: []int{0}, pairStarts: []int{0}}
	for mask := range uint(1) << sites {
		if bits.OnesCount(mask) == electrons {
			s.index[mask], s.masks = len(s.masks), append(s.masks, mask)
		}
	}
	for row, mask := range s.masks {
		for k, b := range bonds {
			// The source of a hop into this row is found by undoing the hop.
			for against, undo := range [2]model.Bond{{From: b.To, To: b.From}, b} {
				if source, negative, ok := move(mask, undo.From, undo.To); ok {
					s.hops = append(s.hops, hop{int32(s.index[source]), int32(4*k + 2*against + negative)})
				}
			}
		}
		for j := range sites {
			for i := range j {
				if target, negative, ok := move(mask, i, j); ok {
					s.pairs = append(s.pairs, pair{int32(row), int32(s.index[target]), int32(i + j*sites), float32(1 - 2*negative)})
				}
			}
		}
		s.starts, s.pairStarts = append(s.starts, len(s.hops)), append(s.pairStarts, len(s.pairs))
	}
	return s
}

// fock builds and keeps the parts of the many-body basis that a model needs.
type fock struct {
	model     *model.Model
	sites     int
	bonds     []model.Bond
	spaces    map[int]*space
	intersite map[sector][]float64
	mixing    mixing
	frame     float64    // μ, whose multiple of the number is taken off H if there is a pairing field
	integrals *integrals // nil unless the model is a molecule
}

func newFock(m *model.Model, mixed mixing) *fock {
	f := &fock{model: m, mixing: mixed, sites: m.Sites(), bonds: m.Bonds(), spaces: map[int]*space{}, intersite: map[sector][]float64{}}
	if c := m.Molecule(); c != nil {
		f.integrals = newIntegrals(f.sites, c.Integrals)
	}
	return f
}

func (f *fock) space(electrons int) *space {
	if f.spaces[electrons] == nil {
		f.spaces[electrons] = newSpace(f.sites, electrons, f.bonds)
	}
	return f.spaces[electrons]
}

// intersiteEnergies is ½ Σ V_ij n_i n_j, with the exchange between equal spins in a shell, for each configuration of a sector.
func (f *fock) intersiteEnergies(s sector) []float64 {
	if energies := f.intersite[s]; energies != nil {
		return energies
	}
	w, energies := f.model.Hamiltonian().Interaction, make([]float64, 0, f.configurations(s))
	downs := f.space(s.down).masks
	for _, up := range f.space(s.up).masks {
		for _, down := range downs {
			sum := 0.0
			for i, couplings := range w.V {
				for _, c := range couplings {
					sum += c.Value * float64((up>>i&1+down>>i&1)*(up>>c.Site&1+down>>c.Site&1))
				}
			}
			for _, x := range w.Exchange {
				sum -= 2 * x.J * float64(up>>x.A&(up>>x.B)&1+down>>x.A&(down>>x.B)&1)
			}
			energies = append(energies, sum/2)
		}
	}
	f.intersite[s] = energies
	return energies
}

// tabulate sets table[mask] to the sum of the values of the sites in the mask.
func tabulate(table []float64, value func(site int) float64) {
	for mask := 1; mask < len(table); mask++ {
		table[mask] = table[mask&(mask-1)] + value(bits.TrailingZeros(uint(mask)))
	}
}
