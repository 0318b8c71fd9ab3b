// Package g1g2 is the time-local form of the Hartree-Fock GKBA. The density matrix ρ moves with
// c, the part of the two-particle density matrix that lies beyond Hartree-Fock:
//
//	i dρ/dt = [F, ρ] + J† - J,     J = tr₂ (c w)
//	i dc/dt = X - X†,              X = (F₁ + F₂) c + Δ w (ρ₁ρ₂ + c)
//
// F is the Hartree-Fock field, w the interaction, and Δ = 1 - ρ₁ - ρ₂. This is the ladder of two
// particles. Second Born lacks the last c, and the other self-energies have the same form in pairs
// of a particle and a hole. One-body matrices are lists of blocks, as in package meanfield.
package g1g2

import (
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
)

// Background is what the correlation moves in.
type Background struct {
	Field, Rho  []complex128
	Interaction model.Interaction
	Coupling    float64 // scales w; 1 once it is switched on
}

// Correlation is the equation of c. The caller owns the variables, whose layout is private. Work
// space is taken on first use.
type Correlation interface {
	// Length is the number of variables.
	Length() int
	// Cost is that of one Collide with its Slope.
	Cost() Cost
	// Reset makes the variables those of c = 0.
	Reset(c []complex128)
	// Collide sets J.
	Collide(j, c []complex128, b *Background)
	// Slope sets the derivative of the variables. It must follow a Collide of the same arguments.
	Slope(dc, c []complex128, b *Background)
	// Double is <n↑ n↓> - <n↑><n↓> at a site. It must follow a Collide likewise.
	Double(c []complex128, site int) float64
	// Transform applies a unitary matrix to the orbitals.
	Transform(c, unitary []complex128)
	// Tidy, called between steps, removes errors that would add up. It may be left out in short runs.
	Tidy(c []complex128)
}

// Cost counts bytes of work space, and operations as propagate.Cost does.
type Cost struct{ Memory, KernelFlops, PlainFlops float64 }

// NewCorrelation returns that of a self-energy, which must be one that package support lists for
// the system's model. Nil is Hartree-Fock.
func NewCorrelation(s *meanfield.System, sigma selfenergy.SelfEnergy, pool *parallel.Pool) Correlation {
	switch {
	case sigma == nil:
		return none{}
	case s.H.Interaction.Integrals != nil:
		return newMolecule(s, pool)
	}
	return NewLattice(s, sigma, pool)
}

// none is c = 0 at all times.
type none struct{}

func (none) Length() int                              { return 0 }
func (none) Cost() Cost                               { return Cost{} }
func (none) Reset([]complex128)                       {}
func (none) Collide(j, _ []complex128, _ *Background) { clear(j) }
func (none) Slope(_, _ []complex128, _ *Background)   {}
func (none) Double([]complex128, int) float64         { return 0 }
func (none) Transform(_, _ []complex128)              {}
func (none) Tidy([]complex128)                        {}

// SharedFlops is the least work in one evaluation for which threads pay: that of about 30 sites. A smaller c
// lives in the cache of one core, and moving it between two costs more than they gain. Only tests change it.
var SharedFlops = 1e8

// poolFor returns the pool, or a single thread if there is too little to share.
func poolFor(c Correlation, pool *parallel.Pool) *parallel.Pool {
	if c.Cost().KernelFlops < SharedFlops {
		return parallel.New(1)
	}
	return pool
}
