package zone

import (
	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/model"
)

// Potential finds the vector potential a of a crystal: the phase that the drives put on any way from a site to its image in the next cell.
// The electrons of the canonical momentum k have the gauge-invariant one k - a.
type Potential struct {
	h       *model.Hamiltonian
	weights []Phases // of the phase of each bond
}

// NewPotential fits a to all loops of bonds, so that phases which are a mere change of gauge count for nothing.
func NewPotential(m *model.Model) *Potential {
	bonds := m.Bonds()
	p := &Potential{h: m.Hamiltonian(), weights: make([]Phases, len(bonds))}
	// The phase of a bond is a·cell + angle(To) - angle(From). A faint ridge fixes what the bonds leave open.
	unknowns := 3 + m.Sites()
	normal, row := mat.NewSymDense(unknowns, nil), func(b model.Bond) *mat.VecDense {
		v := make([]float64, unknowns)
		v[0], v[1], v[2], v[3+b.To] = float64(b.Cell[0]), float64(b.Cell[1]), float64(b.Cell[2]), 1
		v[3+b.From]--
		return mat.NewVecDense(unknowns, v)
	}
	for _, b := range bonds {
		normal.SymRankOne(normal, 1, row(b))
	}
	for i := range unknowns {
		normal.SetSym(i, i, normal.At(i, i)+1e-10)
	}
	var factors mat.Cholesky
	factors.Factorize(normal)
	for axis := range 3 {
		unit, solved := mat.NewVecDense(unknowns, nil), &mat.VecDense{}
		unit.SetVec(axis, 1)
		_ = factors.SolveVecTo(solved, unit) // it only reports the condition, which the ridge sets
		for i, b := range bonds {
			p.weights[i][axis] = mat.Dot(solved, row(b))
		}
	}
	return p
}

// At returns a at a time.
func (p *Potential) At(t float64) (a Phases) {
	p.h.SetTime(t)
	for bond, weights := range p.weights {
		for axis, w := range weights {
			a[axis] += w * p.h.Phase(bond)
		}
	}
	return a
}
