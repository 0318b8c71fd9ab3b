package theory

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/propagate"
)

// A term is one summand of the electrons' self-energy. It declares any equations of its own when it is made, and the
// memory of a run is counted from those declarations.
type term interface {
	// sigma sets the electrons' rows Sigma, or adds to them.
	sigma(add bool)
	// measure reports the term's energy, inflow and columns.
	measure(m *measurement)
	// traits must not be costly, nor need the term's memory.
	traits() traits
}

// traits are what is known of a term before it runs.
type traits struct {
	columns   []string
	reservoir bool           // its energy is not the system's
	rowless   bool           // it adds nothing to the rows Sigma
	sources   bool           // it reports its inflow by site
	exempt    propagate.Laws // that cannot be tested with it

	reach  func() float64           // the energy that it adds to the spectrum; may be nil
	advice func(steps int) []string // may be nil

	kernelFlops, plainFlops float64 // for one pair of times

	functional Functional
}

// Functional is the part of Φ that a term derives from.
type Functional struct {
	// A resummed series has Φ = Weight Tr[ln(1 - K) + K], as a mean over the momenta of its Ratios K.
	Pairs  string
	Weight float64
	Ratios func() [][]complex128
	// Any other term has Φ = Tr(Σ G) / Lines.
	Lines float64
	// Energy is the share of Tr(Σ G) that is the term's energy.
	Energy float64
}

// secondOrder is the Functional of second Born.
var secondOrder = Functional{Lines: 4, Energy: 0.5}

// setting is what a term reads and writes, for each sector.
type setting struct {
	*electrons
	g, out []twotime.Argument
}

// A declaration makes a term that is a function of G.
type declaration func(setting) term

func (s setting) formula(out, in []twotime.Argument, set func(*twotime.Run)) *twotime.Formula {
	return s.space.NewFormula(out, in, s.system.Model.KPoints(), set)
}

// momenta is the number of k points that G has in the setting.
func (s setting) momenta() int { return len(s.g[0].Rows) }

// Summand is one term on the imaginary branch.
type Summand struct {
	Functional
	Sigma []complex128 // in the layout of g
}

// Summands evaluates each term alone. The theory must have no lines but the electrons'.
func Summands(m *twotime.Matsubara, g []complex128) (summands []Summand) {
	e := m.Theory().(*electrons)
	for i, t := range e.terms {
		sigma, _ := m.EvaluateWith(g, e.alone[i])
		summands = append(summands, Summand{t.traits().functional, slices.Clone(sigma)})
	}
	return summands
}
