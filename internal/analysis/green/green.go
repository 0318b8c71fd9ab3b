// Package green gives the two-time Green function of a run, whether the method stores it or has to
// compute it again. It hands G out block by block, so nothing of the size of the history is ever made.
package green

import (
	"context"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Block is G<(t,t') and G>(t,t') of one spin and k point, for t >= t' and in the layout of contour.Matrix.
// Its data hold only during a visit.
type Block struct {
	Line            int // counts the k points of the spin up and then, if it differs, of the spin down
	Step, Prime     int // t and t'
	Lesser, Greater []complex128
}

// Column is the times t = t', t' + stride, ... up to Last, at the step Prime of t'.
type Column struct{ Prime, Last int }

// Function is G of a run.
type Function struct {
	Model *model.Model
	Grid  contour.Grid // up to the last time of G. It may be finer than that of the run
	First int          // the earliest step, which is 0 unless a memory window has dropped it
	Spins int          // 2 if they differ, and else 1
	N     int          // the rows of a block
	Units units.Names
	// Whole, if not nil, has the spinor or Nambu blocks of which these are the diagonal parts.
	Whole *Function

	Initial model.Initial
	History History // nil unless the method stores G

	Origin string // says where G comes from
	Caveat string // what a reader of its spectrum should know; may be empty
	// Auxiliary says that G is that of a Kohn-Sham system, whose levels are not the first moments of the electrons' spectrum.
	Auxiliary bool
	Decays    bool // G is known to vanish between distant times
	MeanField bool // G is that of free electrons in the field h + Σ_HF[ρ]

	// Densities visits ρ of a crystal, as a list of the blocks of its System, at some ascending steps.
	Densities func(ctx context.Context, steps []int, visit func(step int, rho []complex128, mu float64)) error

	// Row visits every t' from the step first on, at one t. It is nil for a method that propagates
	// G only in t.
	Row func(ctx context.Context, step, first int, visit func(Block)) error
	// Columns visits the blocks of some columns, which must ascend in t'. The order of the visits is always the same.
	Columns func(ctx context.Context, columns []Column, stride int, visit func(Block)) error
	// Flops estimates the work of Columns, in the units of propagate.Cost.PlainFlops. It is nil if that is small.
	Flops func(columns []Column) float64
}

// Points is the number of k points, and 1 without a mesh.
func (f *Function) Points() int { return max(1, f.Model.Momenta()) }

// Lines is the number of blocks at each pair of times.
func (f *Function) Lines() int { return f.Spins * f.Points() }

// System returns the Hartree-Fock theory whose blocks are the lines, or those of Whole.
func (f *Function) System() *meanfield.System { return meanfield.SystemOf(f.Model, f.Initial) }

func newFunction(m *model.Model, initial model.Initial, grid contour.Grid, origin string) *Function {
	f := &Function{Model: m, Initial: initial, Grid: grid, Spins: 1, N: m.Sites(), Origin: origin}
	if initial.Spins(m) {
		f.Spins = 2
	}
	return f
}

// has reports whether a step is one of the column's.
func (c Column) has(step, stride int) bool {
	return step >= c.Prime && step <= c.Last && (step-c.Prime)%stride == 0
}

// end is the last step of any column.
func end(columns []Column) (last int) {
	for _, c := range columns {
		last = max(last, c.Last)
	}
	return last
}
