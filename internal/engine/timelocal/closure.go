package timelocal

import (
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Background is what the variables of a Closure move in.
type Background struct {
	Field, Rho  []complex128
	Interaction model.Interaction
	Forces      []float64 // on the phonons, if there are any
	Coupling    float64   // scales the closure's interaction; 1 once that is switched on

	Bath  float64        // the width that a bath gives every row
	Leads [][]complex128 // for each sector, the w of each channel of the wide leads as a column; empty without any
}

// Closure gives the collision term from variables c, which have an equation of their own. The caller owns those
// variables, whose layout is private. Work space is taken on first use.
type Closure interface {
	// Length is the number of variables.
	Length() int
	// Cost is the work of one Collide with its Slope.
	Cost() Cost
	// Reset makes the variables those of an uncorrelated state with that density.
	Reset(c, rho []complex128)
	// Collide sets the collision term I, and adds any mean field of its own to that of the background.
	Collide(collision, c []complex128, b *Background)
	// Slope sets the derivative of the variables. It must follow a Collide of the same arguments.
	Slope(dc, c []complex128, b *Background)
	// Double is <n↑ n↓> - <n↑><n↓> at a site. It must follow a Collide likewise.
	Double(c []complex128, site int) float64
	// Transform applies a unitary matrix to the orbitals.
	Transform(c, unitary []complex128)
	// Tidy, called between steps, removes errors that would add up. It may be left out in short runs.
	Tidy(c []complex128)
}

// Reporter is a Closure with more to measure.
type Reporter interface {
	// Report completes a slice. It must follow a Collide of the same variables.
	Report(s *propagate.Slice, c []complex128)
}

// Damped is a Closure whose variables decay under wide bands.
type Damped interface {
	// Loss is the rate at which that changes their energy.
	Loss(c []complex128, b *Background) float64
}

// Purifier is a Closure that can take what is unphysical off its variables.
type Purifier interface{ Purify(c, rho []complex128) }

// Cost counts bytes of work space, and operations as propagate.Cost does.
type Cost struct{ Memory, KernelFlops, PlainFlops float64 }

// None is the closure of Hartree-Fock.
type None struct{}

// Length implements Closure.
func (None) Length() int { return 0 }

// Cost implements Closure.
func (None) Cost() Cost { return Cost{} }

// Reset implements Closure.
func (None) Reset(_, _ []complex128) {}

// Collide implements Closure.
func (None) Collide(j, _ []complex128, _ *Background) { clear(j) }

// Slope implements Closure.
func (None) Slope(_, _ []complex128, _ *Background) {}

// Double implements Closure.
func (None) Double([]complex128, int) float64 { return 0 }

// Transform implements Closure.
func (None) Transform(_, _ []complex128) {}

// Tidy implements Closure.
func (None) Tidy([]complex128) {}
