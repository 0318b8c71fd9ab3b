// Package manybody holds the many-body states of small systems, evolves them, and measures
// their one- and two-particle Green functions.
package manybody

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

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

// KickAtZero applies the model's Kick, if it has one. Evolve applies the later ones.
func (s *State) KickAtZero() { s.ensemble.applyKick(s.psi, 0, 1) }

// Observe fills the density, the double occupancy and, if there is room for it, the spin.
func (s *State) Observe(state *model.State) { s.ensemble.observe(state, s.psi) }

// Measure fills the stepper's part of a slice.
func (s *State) Measure(slice *propagate.Slice) {
	s.ensemble.setTime(slice.Time)
	s.ensemble.measure(slice, s.psi)
}

// DensityMatrices returns the blocks of ρ in the basis of a system. alike is what Alike says.
func (s *State) DensityMatrices(system *meanfield.System, alike bool) []complex128 {
	state := s.ensemble.model.NewStateWith(system.Kind.Freedom())
	s.Observe(&state)
	if alike {
		clear(state.Spin.Data)
	}
	return system.LocalBlocks(&state)
}

// Densities returns n_i of both spins.
func (s *State) Densities() []float64 { return packing.Reals(s.ensemble.numbers(s.psi, s.psi)) }

// SpinDensities returns n_i of the spin up and of the spin down. alike is what Alike says.
func (s *State) SpinDensities(alike bool) [2][]float64 {
	if alike {
		densities := s.Densities()
		floats.Scale(0.5, densities)
		return [2][]float64{densities, densities}
	}
	state, n := s.ensemble.model.NewState(true), s.ensemble.model.Sites()
	s.Observe(&state)
	densities := [2][]float64{make([]float64, n), make([]float64, n)}
	for i := range n {
		total, moment := real(state.Density.At(i, i)), real(state.Spin.At(i, i))
		densities[0][i], densities[1][i] = (total+moment)/2, (total-moment)/2
	}
	return densities
}

// Initial returns the number and the energy that the state was prepared with. They come from
// the eigenvalues, so an audit can test measurements against them.
func (s *State) Initial() (electrons, energy float64) { return s.ensemble.labels(s.psi) }

// StoredArrays is the number of arrays of a stored State.
const StoredArrays = 3

// Arrays returns the state for a checkpoint: the families, their energies, and the vector. Any mixing comes before the families.
func (s *State) Arrays() []propagate.Array {
	var blocks, energies []complex128
	if e := s.ensemble; e.mixing != unmixed {
		blocks = packing.Append(blocks, none, float64(e.mixing), e.frame)
	}
	for _, b := range s.ensemble.families() {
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
	f, families, energies, length := newFock(m, unmixed), arrays[0], packing.Reals(arrays[1]), 0
	if len(families) > 0 && families[0] == none {
		mixed, _ := packing.Integer(families[1], int(byFlips), int(byPairs))
		f.mixing, f.frame, families = mixing(mixed), real(families[2]), families[3:]
	}
	var blocks []block
	for fields := range slices.Chunk(families, 3) {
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
