// Package selfenergy holds the correlation self-energies for package kadanoffbaym, and the
// interface for one of your own. Below, G is G(z,z') and Ḡ is G(z',z). Each of those here derives
// from a Φ functional, so it conserves number and energy.
package selfenergy

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// SelfEnergy is a type of this package, or a Local one of your own.
type SelfEnergy interface {
	// Guarantees returns the laws that the approximation keeps.
	Guarantees() propagate.Laws
}

// Local is a self-energy that is local on the contour: Σ(z,z') is a function of G(z,z') and G(z',z).
// One formula then serves all components. Unless it is also a Term, it counts as an Interaction, and takes no k points.
type Local interface {
	SelfEnergy
	// Evaluate sets sigma = Σ(z,z'), which comes as zeros. It is called from several goroutines, each with its own
	// Pair. The double occupancy is right only if Σ is linear in U at z, or does not depend on it.
	Evaluate(sigma contour.Matrix, p *Pair)
}

// Vertex is one end of a self-energy.
type Vertex struct {
	Point       contour.Point
	Interaction model.Interaction
}

// Pair is the argument of a self-energy, to be read only.
type Pair struct {
	Left, Right Vertex         // z and z'
	Later       bool           // z comes after z' on the contour, as in the greater component
	Spin        model.Spin     // of Σ; Both if the spins are alike
	Forward     contour.Matrix // G(z,z')
	Backward    contour.Matrix // G(z',z)

	OppositeForward, OppositeBackward contour.Matrix // the same for the other spin

	// Cell is the lattice vector from the columns of Σ and of Forward to their rows. It is zero without k points.
	Cell [3]int
	// Beta and Mu are those of the reservoirs. They are set only for a Reservoir.
	Beta, Mu float64

	scratch []contour.Matrix
	tensors *tensors
}

// Scratch returns work space number i, which belongs to the calling goroutine.
func (p *Pair) Scratch(i int) contour.Matrix {
	for len(p.scratch) <= i {
		p.scratch = append(p.scratch, contour.NewMatrix(p.Forward.N))
	}
	return p.scratch[i]
}

// GW sums the bubbles of both spins in the spin-independent interaction v, with v_ii = U_i and v_ij = V_ij:
//
//	P_ij = -i Σ_s G_ij Ḡ_ji,     χ = P + P v χ,     Σ_ij = i G_ij (v χ v)_ij
//
// It lets an electron screen itself, so its error is of second order in an on-site U. For a molecule,
// P and χ are matrices over the eigenvectors of its integrals.
type GW struct{}

// TMatrix sums the ladder of two electrons, or two holes, with its exchange diagrams. For an on-site U:
//
//	P_ij = i G↑_ij G↓_ij,     χ = P + P U χ,     Σ↑_ij = -i (U χ U)_ij Ḡ↓_ji
//
// It suits a low density of either.
type TMatrix struct{}

// TMatrixPH sums the ladder of an electron and a hole of the opposite spin, and adds the second order
// between equal spins. For an on-site U:
//
//	P_ij = -i G↑_ij Ḡ↓_ji,     χ = P - P U χ,     Σ↑_ij = i (U χ U)_ij G↓_ij
//
// It has the spin fluctuations near half filling.
type TMatrixPH struct{}

// Guarantees implements SelfEnergy.
func (GW) Guarantees() propagate.Laws { return propagate.Conserving }

// Guarantees implements SelfEnergy.
func (TMatrix) Guarantees() propagate.Laws { return propagate.Conserving }

// Guarantees implements SelfEnergy.
func (TMatrixPH) Guarantees() propagate.Laws { return propagate.Conserving }
