package manybody

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/model"
)

// The largest systems.
const (
	MaxThermalSites = 6
	MaxGroundSites  = 12      // and for given occupations
	maxMixedSites   = 10      // in its place, if spins flip or pairs form
	maxAmplitudes   = 1 << 24 // of a mixture from fractional occupations
)

// Check refuses a system that is too large. The initial state must be valid.
func Check(m *model.Model, initial model.Initial) error {
	n, key, noun := m.Sites(), "model.sites", "sites"
	if m.Molecule() != nil {
		key, noun = "model.file", "orbitals"
	}
	if n > MaxGroundSites || n > MaxThermalSites && !initial.Product() && !math.IsInf(initial.Beta, 1) {
		return &model.Error{Key: key, Reason: fmt.Sprintf(
			"%d %s are too many for an exact solution, which takes %d at a finite beta, and %d at beta = inf or with given occupations",
			n, noun, MaxThermalSites, MaxGroundSites)}
	}
	if n > maxMixedSites && mixingOf(m, initial) != unmixed {
		return &model.Error{Key: key, Reason: fmt.Sprintf("%d %s are too many for an exact solution with pairing or with spins that mix, which takes %d", n, noun, maxMixedSites)}
	}
	if !initial.Product() {
		return nil
	}
	if length := newPreparation(m, initial, nil).shape().length; length > maxAmplitudes {
		return &model.Error{Key: "initial.occupations", Reason: fmt.Sprintf(
			"these fractional occupations are a mixture of %.3g amplitudes, and an exact solution takes %.3g; make more of them 0 or 1 for each spin, or take fewer %s",
			length, float64(maxAmplitudes), noun)}
	}
	return nil
}

// Size describes the work on the states of a model.
type Size struct {
	Length  float64 // amplitudes in a state
	Vectors float64 // of that length, to evolve it
	Tables  float64 // bytes beside those
	Prepare float64 // operations, in the units of propagate.Cost.PlainFlops
	Evolve  float64 // the same, for one step

	// PrepareKernel and EvolveKernel are further operations, in matrix products.
	PrepareKernel, EvolveKernel float64
	// Rate is such that a step longer than 1/Rate costs as much as Rate dt short ones.
	Rate float64
}

// load is the size of some states, and the work of one product of H with them.
type load struct{ length, plain, kernel float64 }

// add counts a number of states of a sector.
func (l *load) add(f *fock, s sector, states float64) {
	length, perElement := states*float64(f.dimension(s)), 50+8*float64(len(f.bonds))
	if f.mixing != unmixed || f.model.Shells() != nil {
		perElement *= 3
	}
	if v := f.integrals; v != nil {
		perElement = 100 + 12*float64(s.down*(f.sites-s.down+1))
		l.kernel += 8 * length * float64((1+s.up*(f.sites-s.up))*(v.pairs+1)+len(f.space(s.up).masks)+len(f.space(s.down).masks))
	}
	l.length, l.plain = l.length+length, l.plain+perElement*length
}

// likelyGround is the sector of a ground state that has the least spin, at half filling unless the number is given.
func (s *preparation) likelyGround() sector {
	candidates := s.candidates()
	if len(candidates) == 1 {
		return candidates[0]
	}
	if s.initial.Electrons == 0 {
		return balanced(s.fock.sites)
	}
	return balanced(int(s.initial.Electrons))
}

// shape is the load of the initial state, as far as that is known without solving anything.
func (s *preparation) shape() (l load) {
	f := s.fock
	switch {
	case s.initial.Product():
		s.eachMixture(func(of sector, ups, downs []choice) { l.add(f, of, float64(len(ups)*len(downs))) })
	case math.IsInf(s.initial.Beta, 1):
		ground, members := s.likelyGround(), 1
		if !s.alike && s.fock.isotropic() {
			members += ground.up - ground.down
		}
		l.add(f, ground, float64(members))
	default:
		for _, of := range f.sectors(s.alike) {
			l.add(f, of, float64(f.dimension(of)))
		}
	}
	return l
}

// effort is the load of all products with H that the preparation takes, or its equivalent.
func (s *preparation) effort() (l load) {
	f := s.fock
	switch {
	case s.initial.Product():
		l = s.shape()
		l.plain *= 10 // to lay out and measure the state
	case math.IsInf(s.initial.Beta, 1):
		products := 500.0
		if f.integrals != nil { // a molecule's gap is wider
			products = 250
		}
		l.add(f, s.likelyGround(), products)
		if candidates := s.candidates(); len(candidates) > 1 {
			for _, c := range candidates {
				l.add(f, c, 90)
			}
		}
	default:
		for _, of := range f.sectors(s.alike) {
			n := float64(f.dimension(of))
			l.add(f, of, n)
			l.plain += 45 * n * n * n
		}
	}
	return l
}

// Estimate sizes a run up to a time, without solving anything.
func Estimate(m *model.Model, initial model.Initial, end float64) Size {
	s := newPreparation(m, initial, parallel.New(1))
	constant, scale := newEnsemble(s.fock, s.pool, nil).survey(0, end)
	products, rate := 12.0, scale
	if !constant {
		products, rate = 24, 4*scale
	}
	if initial.Product() { // it spreads over the whole spectrum
		rate *= 2
	}
	if !(rate < 1e12) { // such a run ends at once
		rate = 0
	}
	state, effort := s.shape(), s.effort()
	size := Size{
		Length: state.length, Vectors: krylovSize + 4, Prepare: effort.plain, Evolve: products * (state.plain + 1e4),
		PrepareKernel: effort.kernel, EvolveKernel: products * state.kernel, Rate: rate,
	}
	if s.fock.integrals != nil {
		size.Vectors++
		for _, space := range s.fock.spaces {
			size.Tables += 16 * float64(len(space.masks)*len(space.masks))
		}
	}
	return size
}
