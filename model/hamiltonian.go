package model

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
)

// Coupling is an element of V: the other site, and its strength.
type Coupling struct {
	Site  int
	Value float64
	Cell  [3]int // of the other site, on an infinite lattice
}

// Interaction is the two-body part of H at one time.
type Interaction struct {
	U         []float64
	V         [][]Coupling // per site; nil if there is no intersite interaction. Read only
	Integrals []float64    // those of a Molecule, or nil. Read only
}

// Couplings returns the elements of V at a site.
func (w Interaction) Couplings(site int) []Coupling {
	if w.V == nil {
		return nil
	}
	return w.V[site]
}

// Hamiltonian is a model at one time. Each goroutine needs its own.
type Hamiltonian struct {
	OneBody     contour.Matrix // the mean of both spins; on an infinite lattice, within the cell
	Splitting   []float64      // added to h_ii for the spin up and taken off for the spin down; nil if the model has none
	Hops        []complex128   // per bond, the factor of c†_To c_From
	Interaction Interaction
	Drives      []float64 // the value of each drive

	Biases     []float64 // per lead
	LeadPhases []float64 // ∫ bias dt

	model       *Model
	coordinates []float64 // what H depends on, per drive
	phases      []float64 // per bond
}

// Hamiltonian returns the undriven Hamiltonian, which defines the initial state.
func (m *Model) Hamiltonian() *Hamiltonian {
	h := &Hamiltonian{
		OneBody: contour.NewMatrix(m.sites), Splitting: slices.Clone(m.splitting), Hops: make([]complex128, len(m.bonds)),
		Interaction: Interaction{U: slices.Clone(m.u), V: m.v}, Drives: make([]float64, len(m.drives)),
		Biases: make([]float64, len(m.leads)), LeadPhases: make([]float64, len(m.leads)),
		model: m, coordinates: make([]float64, len(m.drives)), phases: make([]float64, len(m.bonds)),
	}
	if m.molecule != nil {
		h.Interaction.Integrals = m.molecule.Integrals
	}
	h.assemble()
	return h
}

// SetTime makes h the driven Hamiltonian at t >= 0; at 0, the limit from above.
func (h *Hamiltonian) SetTime(t float64) {
	clear(h.Biases)
	clear(h.LeadPhases)
	for i := 0; i < len(h.LeadPhases) && h.model.gauge != nil; i++ {
		h.LeadPhases[i] = -h.model.gauge[h.model.leads[i].Site]
	}
	for i, d := range h.model.drives {
		h.Drives[i] = d.value(t)
		h.coordinates[i] = h.Drives[i] + d.offset
		if d.integral != nil {
			h.coordinates[i] = d.integral.at(t)
		}
		if d.term == Bias {
			h.Biases[d.targets[0]] += h.Drives[i]
			h.LeadPhases[d.targets[0]] += h.coordinates[i]
		}
	}
	h.assemble()
}

func (h *Hamiltonian) assemble() {
	m, a := h.model, h.OneBody
	for i, e := range m.onSite {
		a.Set(i, i, complex(e, 0))
	}
	copy(h.Splitting, m.splitting)
	copy(h.Hops, m.amplitudes)
	copy(h.Interaction.U, m.u)
	clear(h.phases)
	for i := range m.drives {
		d := &m.drives[i]
		for k, target := range d.targets {
			f := d.weights[k] * h.coordinates[i]
			switch {
			case d.spin != Both:
				a.Data[target*(a.N+1)] += complex(f/2, 0)
				h.Splitting[target] += float64(d.spin) * f / 2
			case d.term == OnSite || d.term == position && target < a.N:
				a.Data[target*(a.N+1)] += complex(f, 0)
			case d.term == position:
				h.Hops[target-a.N] += complex(f, 0)
			case d.term == HubbardU:
				h.Interaction.U[target] += f
			case d.term == Hopping:
				h.Hops[target] -= complex(f, 0)
			case d.term == Peierls:
				h.phases[target] += f
			}
		}
	}
	for i, b := range m.bonds {
		if h.phases[i] != 0 {
			h.Hops[i] *= cmplx.Rect(1, h.phases[i])
		}
		if b.Cell == [3]int{} {
			a.Set(b.To, b.From, h.Hops[i])
			a.Set(b.From, b.To, cmplx.Conj(h.Hops[i]))
		}
	}
}
