// Package band bounds the energies at which a model takes up electrons.
package band

import (
	"math"

	"github.com/keldysh-go/keldysh/model"
)

// Edges returns chemical potentials below which the undriven model is empty, and above which it is full,
// in its ground state and in mean field. They are the outer edges of the Gershgorin discs of h, each
// widened by the most that the interactions can do. Leads do not count.
func Edges(m *model.Model) (low, high float64) {
	h, radii := m.Hamiltonian(), make([]float64, m.Sites())
	for k, b := range m.Bonds() {
		radii[b.From] += h.HopSize(k)
		radii[b.To] += h.HopSize(k)
	}
	for i := range radii {
		radii[i] += h.SplitSize(i)
	}
	for _, x := range h.Interaction.Exchange {
		radii[x.A] += 4 * math.Abs(x.J)
		radii[x.B] += 4 * math.Abs(x.J)
	}
	if m.Molecule() != nil {
		addIntegrals(radii, m.Molecule().Integrals)
	}
	low, high = math.Inf(1), math.Inf(-1)
	for i, radius := range radii {
		level, u := real(h.OneBody.At(i, i)), h.Interaction.U[i]
		down, up := min(0, u), max(0, u)
		for _, c := range h.Interaction.Couplings(i) { // Hartree, and the exchange on the bond
			down, up = down+2*min(0, c.Value)-math.Abs(c.Value)/2, up+2*max(0, c.Value)+math.Abs(c.Value)/2
		}
		if p := m.Phonons(); p != nil {
			polaron := p.Coupling[i] * p.Coupling[i] / p.Frequency
			down, up = down-4*polaron, up+polaron
		}
		low, high = min(low, level-radius+down), max(high, level+radius+up)
	}
	return low, high
}

// addIntegrals adds a bound on each row of a molecule's mean field: twice the direct term, and the exchange.
func addIntegrals(radii, integrals []float64) {
	for at, v := range integrals {
		radii[at%len(radii)] += 3 * math.Abs(v)
	}
}
