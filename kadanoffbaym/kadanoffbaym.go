// Package kadanoffbaym steps the one-particle Green function on the three-branch contour:
//
//	(i ∂_z - h - Σ_HF[ρ]) G(z,z') = δ(z,z') + ∫ Σ(z,z̄) G(z̄,z') dz̄
//
// The Hartree-Fock field is always included. Σ is a correlation self-energy from package selfenergy,
// and that of the model's leads and phonons. The error is O(dt^Order), from the first step on.
package kadanoffbaym

import (
	"cmp"
	"fmt"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Options are the numerical settings. A zero selects the default.
type Options struct {
	// Order is the order in dt of the time step and of the memory integrals, from 2 to 8. Default 8.
	Order int
	// CorrectorTolerance ends a step once the corrector changes no element of G by more. That
	// last change is carried into the next step, so it does not add up. Default 1e-7; may be Automatic.
	CorrectorTolerance float64
	// BasisTolerance is the accuracy of the imaginary-time basis. Default 1e-11; may be Automatic.
	BasisTolerance float64
	// Compression is the tolerance to which the history is compressed, or Automatic. The time then
	// grows about as the square of the steps, and the memory as their number. 0 keeps it dense.
	Compression float64
	// MemoryTime, if not 0, cuts off every self-energy between times that are further apart. The time is
	// then linear in the steps and the memory constant. The law propagate.MemoryTail watches the cut.
	// It may be Automatic.
	MemoryTime float64
	// Threads is the number of cores to use; the results do not depend on it. Default: all.
	Threads int
	// Sampling says which parts of G, and of the field F = Σ * G, go into the slices. It has no
	// hole, and NewHartreeFock takes none: vxc.Exchange is the same approximation.
	Sampling propagate.Sampling
	// Ranks, if not nil, share the k points of a Stepper. All must make the same calls of theirs, but only rank 0 calls Start:
	// the others restore its first record.
	Ranks propagate.Ranks
}

// WithDefaults returns the settings that take effect.
func (o Options) WithDefaults() Options {
	o.Order = cmp.Or(o.Order, 8)
	o.CorrectorTolerance = cmp.Or(o.CorrectorTolerance, 1e-7)
	o.BasisTolerance = cmp.Or(o.BasisTolerance, 1e-11)
	return o
}

// setup is what both steppers are made from.
type setup struct {
	model   *model.Model
	initial model.Initial
	grid    contour.Grid
	options Options
	rows    int // of a block of G
}

func newSetup(m *model.Model, initial model.Initial, grid contour.Grid, o Options) (setup, error) {
	o = o.WithDefaults()
	s := setup{model: m, initial: initial, grid: grid, options: o, rows: basis.Finite(m.Sites(), basis.KindOf(m, initial)).N}
	switch {
	case o.Order < 2 || o.Order > 8:
		return s, &model.Error{Key: "method.order", Reason: fmt.Sprintf("%d is not between 2 and 8", o.Order)}
	case o.CorrectorTolerance != Automatic && !(o.CorrectorTolerance >= 1e-14 && o.CorrectorTolerance <= 1e-3):
		return s, &model.Error{Key: "method.corrector_tolerance", Reason: fmt.Sprintf("%g is not between 1e-14 and 1e-3", o.CorrectorTolerance)}
	case o.BasisTolerance != Automatic && !(o.BasisTolerance >= 1e-13 && o.BasisTolerance <= 1e-4):
		return s, &model.Error{Key: "method.basis_tolerance", Reason: fmt.Sprintf("%g is not between 1e-13 and 1e-4", o.BasisTolerance)}
	case o.Sampling.Hole:
		return s, &model.Error{Key: "output.hole", Reason: "a self-energy gives the field, but not the hole behind it"}
	}
	return s, cmp.Or(initial.Validate(m), grid.Validate(), o.Sampling.Validate(initial, grid))
}
