package kohnsham

import (
	"context"

	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// theory is a Potential at work on one channel. It reads the time, ρ and the field from that, and writes u = v_xc + U n there, with
// the n of its spin. The methods up to prepare are called for the first channel alone, and serve all.
type theory interface {
	laws() propagate.Laws
	advice() []string
	// start returns the static states.
	start(ctx context.Context) (static.States, error)
	// prepare is called before each span of a step, and for step 0.
	prepare(seams.Span) error
	// memory returns the matrix X of a static state, if the theory has one.
	memory(s *static.State) []complex128
	// potential sets u, and dX/dt.
	potential(dx, x []complex128, t float64)
	// measure adds to the mean-field observables.
	measure(s *propagate.Slice, x []complex128)
}

// constrained is a theory whose potential is whatever makes the diagonal of a matrix, ρ or X, follow a given course.
// Such a potential may be singular.
type constrained interface {
	// departure returns what that diagonal and its rate lack, and the matrix a in the change -i[u, a] that a potential causes.
	departure(x []complex128) (value, rate []float64, a []complex128)
	// failure is what a singular potential means.
	failure() string
}

// plain has the methods of a theory that has nothing to add.
type plain struct{ *channel }

func (plain) advice() []string                       { return nil }
func (plain) memory(*static.State) []complex128      { return nil }
func (plain) prepare(seams.Span) error               { return nil }
func (plain) measure(*propagate.Slice, []complex128) {}

// energyUnlessMoving takes the energy off the laws if a drive acts on the bonds. Its work is then measured on the
// Kohn-Sham currents and kinetic energies, which are not those that the theory's energy is made of.
func (p plain) energyUnlessMoving(laws propagate.Laws) propagate.Laws {
	if p.lattice.moving {
		return laws &^ propagate.Energy
	}
	return laws
}
