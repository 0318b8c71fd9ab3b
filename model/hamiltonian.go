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
}

// Interaction is the two-body part of H at one time.
type Interaction struct {
	U []float64
	V [][]Coupling // per site; nil if there is no intersite interaction. Read only
}

// Hamiltonian is a model at one time. Each goroutine needs its own.
type Hamiltonian struct {
	OneBody     contour.Matrix
	Interaction Interaction
	Drives      []float64 // the value of each drive

	model       *Model
	coordinates []float64 // what H depends on, per drive
	phases      []float64 // per bond
}

// Hamiltonian returns the undriven Hamiltonian, which defines the initial state.
func (m *Model) Hamiltonian() *Hamiltonian {
	h := &Hamiltonian{
		OneBody: contour.NewMatrix(m.sites), Interaction: Interaction{U: slices.Clone(m.u), V: m.v},
		Drives: make([]float64, len(m.drives)), model: m,
		coordinates: make([]float64, len(m.drives)), phases: make([]float64, len(m.bonds)),
	}
	h.assemble()
	return h
}

// SetTime makes h the driven Hamiltonian at t >= 0; at 0, the limit from above.
func (h *Hamiltonian) SetTime(t float64) {
	for i, d := range h.model.drives {
		h.Drives[i] = d.value(t)
		h.coordinates[i] = h.Drives[i]
		if d.integral != nil {
			h.coordinates[i] = d.integral.at(t)
		}
	}
	h.assemble()
}

func (h *Hamiltonian) assemble() {
	m, a := h.model, h.OneBody
	for i, e := range m.onSite {
		a.Set(i, i, complex(e, 0))
	}
	for i, b := range m.bonds {
		a.Set(b.To, b.From, m.amplitudes[i])
	}
	copy(h.Interaction.U, m.u)
	clear(h.phases)
	for i, d := range m.drives {
		for k, target := range d.targets {
			switch f := d.weights[k] * h.coordinates[i]; d.term {
			case OnSite:
				a.Set(target, target, a.At(target, target)+complex(f, 0))
			case HubbardU:
				h.Interaction.U[target] += f
			case Hopping:
				b := m.bonds[target]
				a.Set(b.To, b.From, a.At(b.To, b.From)-complex(f, 0))
			default:
				h.phases[target] += f
			}
		}
	}
	for i, b := range m.bonds {
		hop := a.At(b.To, b.From) * cmplx.Rect(1, h.phases[i])
		a.Set(b.To, b.From, hop)
		a.Set(b.From, b.To, cmplx.Conj(hop))
	}
}

// Conjugates returns, for one drive, the parameter q through which it enters H, and <∂H/∂q> in
// a state with the given spin-summed density matrix and double occupancies. The drive's
// work is ∫ force dq.
func (h *Hamiltonian) Conjugates(drive int, density contour.Matrix, doubleOccupancy []float64) (q, force float64) {
	d := &h.model.drives[drive]
	for k, target := range d.targets {
		switch w := d.weights[k]; d.term {
		case OnSite:
			force += w * real(density.At(target, target))
		case HubbardU:
			force += w * doubleOccupancy[target]
		case Hopping:
			b := h.model.bonds[target]
			force -= 2 * w * real(cmplx.Rect(1, h.phases[target])*density.At(b.From, b.To))
		default:
			_, current := h.Flow(h.model.bonds[target], density)
			force -= w * current
		}
	}
	return h.coordinates[drive], force
}

// Flow returns the kinetic energy of a bond, and the particle current from From to To.
func (h *Hamiltonian) Flow(b Bond, density contour.Matrix) (kinetic, current float64) {
	v := h.OneBody.At(b.To, b.From) * density.At(b.From, b.To)
	return 2 * real(v), 2 * imag(v)
}
