package selfenergy

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/propagate"
)

// Term is a Local self-energy that says what it stands for, so that it can be added to others and audited.
type Term interface {
	Local
	Traits() Traits
}

// Traits describe a Term.
type Traits struct {
	// Name, if not empty, gives the term a column: energy_NAME, or current_NAME for a Reservoir.
	Name  string
	Kind  Kind
	Range Range
	// Reach is the largest energy that the term adds to the spectrum, counted from μ.
	Reach float64
}

// Kind is the physical origin of a Term. It fixes how its collision term I = Σ * G enters the balances.
type Kind int

// The kinds.
const (
	// Interaction is between two electrons. Its energy is half of Im tr I.
	Interaction Kind = iota
	// Scattering is off something that takes no energy, such as static disorder. Its energy is Im tr I.
	Scattering
	// Reservoir exchanges electrons and energy with the system, and does not depend on G. Its energy is not the system's.
	// It is at the temperature and the chemical potential of the initial state.
	Reservoir
)

// Range says for which lattice vectors a Term is evaluated on k points.
type Range int

// The ranges.
const (
	Undeclared Range = iota // the term is refused on k points
	WithinCell              // only for Pair.Cell = 0; it is zero between cells
	AllCells                // for every Pair.Cell of the mesh
)

// Sum is a self-energy with further terms. A nil Base is Hartree-Fock.
type Sum struct {
	Base  SelfEnergy
	Terms []Term
}

// Guarantees implements SelfEnergy: a sum keeps the laws that all its parts keep.
func (s Sum) Guarantees() propagate.Laws {
	laws := propagate.Conserving
	if s.Base != nil {
		laws = s.Base.Guarantees()
	}
	for _, t := range s.Terms {
		laws &= t.Guarantees()
	}
	return laws
}

// Level is g(z,z') of a free level of a Reservoir. A level that is coupled by v gives the self-energy |v|² g.
func (p *Pair) Level(energy float64) complex128 {
	x, left, right := energy-p.Mu, p.Left.Point, p.Right.Point
	if right.Imaginary {
		filled := fermi(p.Beta*x) * math.Exp(min(0, x)*right.Tau)
		if x > 0 {
			filled = fermi(-p.Beta*x) * math.Exp(-x*(p.Beta-right.Tau))
		}
		return 1i * cmplx.Rect(filled, -energy*left.Time)
	}
	weight := fermi(p.Beta * x)
	if p.Later {
		weight = -fermi(-p.Beta * x)
	}
	return 1i * cmplx.Rect(weight, -energy*(left.Time-right.Time))
}

func fermi(x float64) float64 { return 1 / (1 + math.Exp(x)) }
