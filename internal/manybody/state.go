// Package manybody holds the many-body states of small systems, evolves them, and measures
// their one- and two-particle Green functions.
package manybody

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/packing"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// The largest systems.
const (
	MaxThermalSites = 6
	MaxGroundSites  = 12
)

// Check refuses a system that is too large.
func Check(m *model.Model, initial model.Initial) error {
	if n := m.Sites(); n > MaxGroundSites || n > MaxThermalSites && !math.IsInf(initial.Beta, 1) {
		return &model.Error{Key: "model.sites", Reason: fmt.Sprintf(
			"%d sites are too many for an exact solution, which takes %d at a finite beta and %d at beta = inf", n, MaxThermalSites, MaxGroundSites)}
	}
	return nil
}

// State is a pure or mixed state. It is not safe for concurrent use, and neither are two that
// share a pool of more than one thread.
type State struct {
	ensemble *ensemble
	psi      []complex128
}

// Evolve takes the state from one time to a later one under the driven Hamiltonian. The error
// is about 1e-11, whatever the span.
func (s *State) Evolve(from, to float64) error { return s.ensemble.evolve(s.psi, from, to) }

// Vector returns the amplitudes themselves.
func (s *State) Vector() []complex128 { return s.psi }

// Clone returns a copy that shares the work space.
func (s *State) Clone() *State { return &State{ensemble: s.ensemble, psi: slices.Clone(s.psi)} }

// Kick applies exp(-i Σ angle_i n_i).
func (s *State) Kick(angles []float64) { s.ensemble.kick(s.psi, s.psi, angles) }

// Measure fills the stepper's part of a slice.
func (s *State) Measure(slice *propagate.Slice) {
	s.ensemble.setTime(slice.Time)
	s.ensemble.measure(slice, s.psi)
}

// DensityMatrix returns ρ of one spin.
func (s *State) DensityMatrix() []complex128 {
	slice := &propagate.Slice{State: s.ensemble.model.NewState(false)}
	s.Measure(slice)
	linalg.Scale(slice.Density.Data, 0.5)
	return slice.Density.Data
}

// Densities returns n_i of both spins.
func (s *State) Densities() []float64 { return packing.Reals(s.ensemble.numbers(s.psi, s.psi)) }

// Initial returns the number and the energy that the state was prepared with. They come from
// the eigenvalues, so an audit can test measurements against them.
func (s *State) Initial() (electrons, energy float64) {
	sums := s.ensemble.accumulate(2, func(b *block, up int, sums []complex128) {
		for k, v := range b.row(s.psi, up) {
			sums[0] += complex(linalg.Abs2(v)*float64(b.up+b.down), 0)
			sums[1] += complex(linalg.Abs2(v)*b.energies[k%len(b.energies)], 0)
		}
	})
	return real(sums[0]), real(sums[1])
}

// StoredArrays is the number of arrays of a stored State.
const StoredArrays = 3

// Arrays returns the state for a checkpoint: the blocks, their energies, and the vector.
func (s *State) Arrays() []propagate.Array {
	var blocks, energies []complex128
	for _, b := range s.ensemble.blocks {
		blocks = packing.Append(blocks, float64(b.up), float64(b.down), float64(len(b.energies)))
		energies = packing.Append(energies, b.energies...)
	}
	return []propagate.Array{{Data: blocks}, {Data: energies}, {Data: s.psi}}
}

// Restore undoes Arrays, and keeps the vector.
func Restore(m *model.Model, pool *parallel.Pool, arrays [][]complex128) (*State, error) {
	if len(arrays) != StoredArrays || len(arrays[0])%3 != 0 {
		return nil, packing.ErrMismatch
	}
	f, energies, length := newFock(m), packing.Reals(arrays[1]), 0
	var blocks []block
	for fields := range slices.Chunk(arrays[0], 3) {
		up, upFits := packing.Integer(fields[0], 0, f.sites)
		down, downFits := packing.Integer(fields[1], 0, f.sites)
		states, statesFit := packing.Integer(fields[2], 1, len(energies))
		if !upFits || !downFits || !statesFit {
			return nil, packing.ErrMismatch
		}
		blocks = append(blocks, block{sector: sector{up, down}, energies: energies[:states]})
		energies, length = energies[states:], length+states*f.dimension(sector{up, down})
	}
	if len(energies) > 0 || length == 0 || length != len(arrays[2]) {
		return nil, packing.ErrMismatch
	}
	return &State{ensemble: newEnsemble(f, pool, blocks), psi: arrays[2]}, nil
}

// Size describes the work on the states of a model.
type Size struct {
	Length  float64 // amplitudes in a state
	Vectors float64 // of that length, to evolve it
	Prepare float64 // operations, in the units of propagate.Cost.PlainFlops
	Evolve  float64 // the same, for one step
}

// Estimate sizes a run up to a time, without solving anything.
func Estimate(m *model.Model, initial model.Initial, end float64) Size {
	f, s, products := newFock(m), Size{Vectors: krylovSize + 4}, 12.0
	if math.IsInf(initial.Beta, 1) {
		s.Length = float64(f.dimension(balanced(cmp.Or(int(initial.Electrons), f.sites))))
		if s.Prepare = 500 * s.Length; initial.Electrons == 0 {
			s.Prepare *= 2
		}
	} else {
		for up := range f.sites + 1 {
			for down := range up + 1 {
				n := float64(f.dimension(sector{up, down}))
				s.Length, s.Prepare = s.Length+n*n, s.Prepare+n*n*n/2
			}
		}
	}
	if constant, _ := newEnsemble(f, parallel.New(1), nil).survey(0, end); !constant {
		products = 24
	}
	perElement := 50 + 8*float64(len(f.bonds))
	s.Prepare, s.Evolve = perElement*s.Prepare, products*(perElement*s.Length+1e4)
	return s
}
