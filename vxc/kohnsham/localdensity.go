package kohnsham

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// WithDefaults returns the settings that take effect.
func (p LocalDensity) WithDefaults() LocalDensity {
	p.Smoothing = cmp.Or(p.Smoothing, 0.05)
	return p
}

func (p LocalDensity) bind(s *channel) (theory, error) {
	p = p.WithDefaults()
	if !(p.Smoothing >= 0.001 && p.Smoothing <= 0.2) {
		return nil, &model.Error{Key: "method.smoothing", Reason: fmt.Sprintf("%g is not between 0.001 and 0.2", p.Smoothing)}
	}
	neighbours := make([]int, s.lattice.N)
	for _, b := range s.lattice.bonds {
		neighbours[b.From]++
		neighbours[b.To]++
	}
	if i := slices.IndexFunc(neighbours, func(count int) bool { return count == 0 || count > 2 }); i >= 0 {
		return nil, &model.Error{Key: "method.potential", Reason: fmt.Sprintf(
			"the local-density potential is that of a chain or a ring, but site %d has %d neighbours", i+1, neighbours[i])}
	}
	if err := repulsive(s.lattice.H); err != nil {
		return nil, &model.Error{Key: "model.U", Reason: err.Error()}
	}
	return localDensity{plain{s}, static.NewLocalDensity(s.model, p.Smoothing)}, nil
}

func repulsive(h *model.Hamiltonian) error {
	if i := slices.IndexFunc(h.Interaction.U, func(u float64) bool { return u < -1e-12 }); i >= 0 {
		return fmt.Errorf("the local-density potential needs U ≥ 0, but site %d has %.4g", i+1, h.Interaction.U[i])
	}
	return nil
}

type localDensity struct {
	plain
	functional *static.LocalDensity
}

// The functional follows a jump of U at once, which changes the energy by more or less than the work.
func (d localDensity) laws() propagate.Laws {
	before, after := d.model.Hamiltonian(), d.model.Hamiltonian()
	after.SetTime(0)
	jumps := func() bool {
		return floats.Distance(before.Interaction.U, after.Interaction.U, math.Inf(1)) > 1e-10*floats.Norm(after.Interaction.U, math.Inf(1))
	}
	for i, all := 0, d.seams().Seams; !jumps() && i < len(all) && all[i].Step <= d.grid.Steps; i++ {
		before.SetTime(all[i].Before())
		after.SetTime(all[i].After())
	}
	if jumps() {
		return propagate.Conserving &^ propagate.Energy
	}
	return propagate.Conserving
}

func (d localDensity) start(ctx context.Context) (static.States, error) {
	return d.functional.Solve(ctx, d.model, d.initial)
}

func (d localDensity) prepare(span seams.Span) error {
	t := span.To
	d.lattice.SetTime(t)
	if err := repulsive(d.lattice.H); err != nil {
		return fmt.Errorf("%w at t = %.10g", err, t)
	}
	return nil
}

func (d localDensity) at(i int) static.Correlation {
	return d.functional.At(i, d.lattice.H.Interaction.U[i], 2*real(d.rho[i*(d.lattice.N+1)]))
}

func (d localDensity) potential(_, _ []complex128, _ float64) {
	for i := range d.u {
		d.u[i] = d.at(i).Potential
	}
}

func (d localDensity) measure(s *propagate.Slice, _ []complex128) {
	for i := range s.DoubleOccupancy {
		c := d.at(i)
		s.InteractionEnergy += c.Energy
		s.DoubleOccupancy[i] += c.DoubleOccupancy
	}
}
