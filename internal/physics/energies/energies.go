// Package energies measures a model: the energy against which its residuals are judged, and the
// frequencies that a time grid must resolve. Every result changes with the unit of energy as an energy does.
package energies

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// Sizes are the energies of a Hamiltonian at one time.
type Sizes struct {
	Hopping   float64 // the largest amplitude that moves an electron
	Bandwidth float64 // twice the largest sum of the bonds at a site; that of the Bethe lattice
	Low, High float64 // bounds on the one-body levels
	U         float64 // the largest on-site interaction, in size
	Other     float64 // the largest energy that is no hopping
}

// Measure takes a time that grows with the bonds, and so does not diagonalise.
func Measure(m *model.Model, h *model.Hamiltonian) Sizes {
	s := Sizes{Low: math.Inf(1), High: math.Inf(-1), Hopping: contact(m)}
	radii := make([]float64, m.Sites())
	for i, b := range m.Bonds() {
		size := h.HopSize(i)
		s.Hopping = max(s.Hopping, size)
		radii[b.From] += size
		radii[b.To] += size
	}
	s.Bandwidth = 2 * slices.Max(radii)
	lowest, highest := math.Inf(1), math.Inf(-1)
	for i, radius := range radii {
		level, splitting := real(h.OneBody.At(i, i)), h.SplitSize(i)
		lowest, highest = min(lowest, level-splitting), max(highest, level+splitting)
		s.Low, s.High = min(s.Low, level-splitting-radius), max(s.High, level+splitting+radius)
		s.U = max(s.U, math.Abs(h.Interaction.U[i]))
		for _, c := range h.Interaction.Couplings(i) {
			s.Other = max(s.Other, math.Abs(c.Value))
		}
	}
	s.Other = max(s.Other, s.U, highest-lowest, environment(m, h))
	if c := m.Molecule(); c != nil {
		s.Hopping = max(s.Hopping, repulsion(c, m.Sites()))
		s.Bandwidth = max(s.Bandwidth, s.Hopping)
	}
	return s
}

// contact is the strongest coupling to a chain, or the width that all wide bands give.
func contact(m *model.Model) float64 {
	coupling, width := 0.0, m.Bath().Gamma
	for _, l := range m.Leads() {
		coupling = max(coupling, math.Abs(l.Coupling))
		width += l.Gamma
	}
	return max(coupling, width)
}

// environment is the largest hopping or bias of a lead, or energy of the phonons.
func environment(m *model.Model, h *model.Hamiltonian) (largest float64) {
	for i, l := range m.Leads() {
		largest = max(largest, math.Abs(l.Hopping), math.Abs(h.Biases[i]))
	}
	if p := m.Phonons(); p != nil {
		largest = max(largest, p.Frequency, slices.Max(p.Coupling), -slices.Min(p.Coupling))
	}
	return largest
}

// repulsion is the mean of (pp|pp). It stands for a hopping, since h may be diagonal in a molecule's orbitals.
func repulsion(c *model.Molecule, n int) (mean float64) {
	for p := range n {
		mean += math.Abs(c.Integrals[p*(n+1)*(n*n+1)]) / float64(n)
	}
	return mean
}

// minor is the weight of the energies that do not set the scale unless they dwarf the hopping.
const minor = 0.1

func (s Sizes) scale() float64 {
	if s.Bandwidth == 0 {
		return max(s.Hopping, s.Other)
	}
	return max(s.Hopping, minor*s.Other)
}

// Scale is the largest hopping, or a tenth of the largest other energy if that is more. The driven Hamiltonian
// at the given times counts a tenth too. In a model without bonds, such as a quantum dot, all count in full.
func Scale(m *model.Model, times []float64) float64 {
	h := m.Hamiltonian()
	undriven, level, driven := Measure(m, h), 0.0, 0.0
	for _, t := range times {
		h.SetTime(t)
		s := Measure(m, h)
		driven, level = max(driven, s.scale()), max(level, s.High, -s.Low)
	}
	switch {
	case undriven.Bandwidth > 0:
		return max(undriven.scale(), minor*driven)
	case undriven.scale() > 0 || driven > 0:
		return max(undriven.scale(), driven)
	case level > 0: // levels that are all equal, and do nothing
		return level
	}
	return 1
}
