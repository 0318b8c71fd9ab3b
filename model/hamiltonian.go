package model

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Hamiltonian is a model at one time. Each goroutine needs its own.
type Hamiltonian struct {
	OneBody     contour.Matrix // the mean of both spins; on an infinite lattice, within the cell
	Splitting   []float64      // added to h_ii for the spin up and taken off for the spin down; nil if the model has none
	Hops        []complex128   // per bond, the factor of c†_To c_From
	Interaction Interaction
	Drives      []float64 // the value of each drive

	// For x, y and z, and nil where the model has none.
	Zeeman   [3][]float64    // per site, the factor of c† σ c. That of z is Splitting
	SpinHops [3][]complex128 // per bond, the factor of c†_To σ c_From
	// Pairing is the factor of c†_i↑ c†_i↓, in the frame that turns with the chemical potential; nil if the model has none.
	Pairing []complex128

	PhononForces []float64 // per site, the factor of b + b†; nil without phonons

	Biases     []float64 // per lead
	LeadPhases []float64 // ∫ bias dt
	BathLevels []float64 // per site, the potential that its bath follows; nil without a wide one
	BathPhases []float64 // its integral

	model       *Model
	coordinates []float64    // what H depends on, per part of a drive
	phases      []float64    // per bond
	turns       []complex128 // exp(i phase)
}

// Hamiltonian returns the undriven Hamiltonian, which defines the initial state.
func (m *Model) Hamiltonian() *Hamiltonian {
	bonds := len(m.bonds)
	h := &Hamiltonian{
		OneBody: contour.NewMatrix(m.sites), Hops: make([]complex128, bonds), Pairing: slices.Clone(m.pairing),
		Interaction: Interaction{U: slices.Clone(m.u), V: m.v, Exchange: m.exchange}, Drives: make([]float64, len(m.names)),
		Biases: make([]float64, len(m.leads)), LeadPhases: make([]float64, len(m.leads)),
		model: m, coordinates: make([]float64, len(m.drives)), phases: make([]float64, bonds), turns: make([]complex128, bonds),
	}
	for axis := range h.Zeeman {
		if m.spinful[SigmaX+Pauli(axis)] {
			h.Zeeman[axis] = make([]float64, m.sites)
		}
		if m.spinfulBonds[SigmaX+Pauli(axis)] {
			h.SpinHops[axis] = make([]complex128, bonds)
		}
	}
	h.Splitting = h.Zeeman[2]
	if m.phonons != nil {
		h.PhononForces = make([]float64, m.sites)
	}
	if m.bath.Gamma > 0 {
		h.BathLevels, h.BathPhases = make([]float64, m.sites), make([]float64, m.sites)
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
	for i, l := range h.model.leads {
		h.LeadPhases[i] = 0 - h.model.GaugeAt(t, l.Site)
	}
	for i := range h.model.drives {
		d := &h.model.drives[i]
		if i < len(h.Drives) {
			h.Drives[i] = d.value(t)
		}
		h.coordinates[i] = h.Drives[d.id]
		if t >= d.from {
			h.coordinates[i] += d.offset
		}
		if d.integral != nil {
			h.coordinates[i] = d.integral.at(t)
		}
		if d.term == Bias {
			h.Biases[d.targets[0]] += d.weights[0] * h.Drives[i]
			h.LeadPhases[d.targets[0]] += d.weights[0] * h.coordinates[i]
		}
	}
	if h.BathLevels != nil {
		h.followPotentials(t)
	}
	h.assemble()
}

// Bonds returns, per bond, the factor of c†_To σ c_From. It is nil if the model has no such terms.
func (h *Hamiltonian) Bonds(p Pauli) []complex128 {
	if p == Identity {
		return h.Hops
	}
	return h.SpinHops[p-SigmaX]
}

// Phase is the angle by which the drives and the kicks have turned the hops of a bond.
func (h *Hamiltonian) Phase(bond int) float64 { return h.phases[bond] }

// HopSize bounds the norm of a bond's matrix over the spins.
func (h *Hamiltonian) HopSize(bond int) (size float64) {
	for p := range SigmaZ + 1 {
		if hops := h.Bonds(p); hops != nil {
			size += cmplx.Abs(hops[bond])
		}
	}
	return size
}

// SplitSize bounds how far the Zeeman and pairing fields of a site move its level.
func (h *Hamiltonian) SplitSize(site int) (size float64) {
	for _, field := range h.Zeeman {
		if field != nil {
			size = math.Hypot(size, field[site])
		}
	}
	if h.Pairing != nil {
		size += cmplx.Abs(h.Pairing[site])
	}
	return size
}

// clear leaves no one-body term.
func (h *Hamiltonian) clear() {
	clear(h.OneBody.Data)
	clear(h.Hops)
	clear(h.Pairing)
	clear(h.PhononForces)
	for axis := range h.Zeeman {
		clear(h.Zeeman[axis])
		clear(h.SpinHops[axis])
	}
}

func (h *Hamiltonian) assemble() {
	m := h.model
	for i, e := range m.onSite {
		h.OneBody.Set(i, i, complex(e, 0))
	}
	copy(h.Hops, m.amplitudes[Identity])
	for axis := range h.Zeeman {
		copy(h.Zeeman[axis], m.zeeman[axis])
		copy(h.SpinHops[axis], m.amplitudes[SigmaX+Pauli(axis)])
	}
	copy(h.Pairing, m.pairing)
	copy(h.Interaction.U, m.u)
	clear(h.phases)
	clear(h.PhononForces)
	for i := range m.drives {
		d := &m.drives[i]
		h.addElements(d.elements, h.coordinates[i])
		for k, target := range d.targets {
			f := d.weights[k] * h.coordinates[i]
			switch d.term {
			case HubbardU:
				h.Interaction.U[target] += f
			case Pairing:
				h.Pairing[target] += complex(f, 0)
			case Phonon:
				h.PhononForces[target] += f
			case Peierls:
				h.phases[target] += f
			}
		}
	}
	h.finish()
}

func (h *Hamiltonian) addElements(elements []element, factor float64) {
	n := h.OneBody.N
	for _, e := range elements {
		switch {
		case e.target >= n:
			h.Bonds(e.pauli)[e.target-n] += linalg.Scaled(factor, e.weight)
		case e.pauli == Identity:
			h.OneBody.Data[e.target*(n+1)] += complex(factor*real(e.weight), 0)
		default:
			h.Zeeman[e.pauli-SigmaX][e.target] += factor * real(e.weight)
		}
	}
}

// finish applies the phases, and enters the bonds within the cell into the matrix.
func (h *Hamiltonian) finish() {
	for i, b := range h.model.bonds {
		h.turns[i] = 1
		if h.phases[i] != 0 {
			h.turns[i] = cmplx.Rect(1, h.phases[i])
			for p := range SigmaZ + 1 {
				if hops := h.Bonds(p); hops != nil {
					hops[i] *= h.turns[i]
				}
			}
		}
		if b.Cell == [3]int{} {
			h.OneBody.Set(b.To, b.From, h.Hops[i])
			h.OneBody.Set(b.From, b.To, cmplx.Conj(h.Hops[i]))
		}
	}
}
