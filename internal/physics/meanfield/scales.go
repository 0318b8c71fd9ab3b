package meanfield

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/propagate"
)

// quickWork bounds the operations of QuickScales, to about a tenth of a second.
const quickWork = 1.6e7

// QuickScales is Scales for a system that may yet be refused as too large. Where the levels would take long
// to find, or much memory, their spread is bounded by Gershgorin's discs.
func (s *System) QuickScales() (oneBody, interaction float64) {
	n := s.Sites
	if float64(s.Blocks())*float64(s.N*s.N*s.N+len(s.bonds)+100) <= quickWork {
		return s.Scales()
	}
	radii := make([]float64, n)
	for i, b := range s.bonds {
		hop := s.H.HopSize(i)
		radii[b.From] += hop
		radii[b.To] += hop
	}
	low, high := math.Inf(1), math.Inf(-1)
	for i, radius := range radii {
		level := real(s.H.OneBody.At(i, i))
		radius += s.H.SplitSize(i)
		low, high = min(low, level-radius), max(high, level+radius)
	}
	return s.scales(high - low)
}

// Levels returns the eigenvalues of all blocks of a field, ascending.
func (s *System) Levels(field []complex128) (levels []float64) {
	eigen := linalg.NewEigen(s.N)
	for block := range slices.Chunk(field[:s.Size()], s.N*s.N) {
		levels = append(levels, eigen.Values(block)...)
	}
	slices.Sort(levels)
	return levels
}

// Scales returns the spread of the one-body energies, and a bound on the interaction of one site.
func (s *System) Scales() (oneBody, interaction float64) {
	if s.Kind == basis.Nambu { // its levels depend on the frame
		electrons, pairing := NewSystem(s.Model, basis.Collinear), linalg.MaxAbs(s.H.Pairing)
		electrons.H = s.H
		oneBody, interaction = electrons.Scales()
		return oneBody + 2*pairing, interaction
	}
	levels := s.Levels(s.OneBody())
	return s.scales(levels[len(levels)-1] - levels[0])
}

// scales is Scales, given the spread of the levels of h.
func (s *System) scales(spread float64) (oneBody, interaction float64) {
	for i := range s.Sites {
		sum := s.Vertex.Strength(i)
		if p := s.Model.Phonons(); p != nil {
			sum += 2 * p.Coupling[i] * p.Coupling[i] / p.Frequency
		}
		interaction = max(interaction, sum)
	}
	if s.Model.Bethe() {
		for _, hop := range s.H.Hops[:s.Sites] {
			oneBody = max(oneBody, 4*cmplx.Abs(hop))
		}
	}
	return oneBody + spread, interaction
}

// Diverged describes a failed step to the time t, with a dt that resolves the levels of a sound ρ there.
func (s *System) Diverged(t, dt float64, sound []complex128, cause string) error {
	s.SetTime(t)
	field := make([]complex128, s.Size())
	s.Field(field, sound)
	levels := s.Levels(field)
	oneBody, interaction := s.Scales()
	width := max(oneBody, levels[len(levels)-1]-levels[0]) + interaction
	if p := s.Model.Phonons(); p != nil {
		width += 2 * p.Frequency
	}
	return &propagate.DivergenceError{Time: t, Cause: cause, Dt: stencil.RoundStep(min(dt/2, 0.25/width))}
}
