package functional

import (
	"context"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
	"github.com/keldysh-go/keldysh/propagate"
)

// input is the Green function G = (iω + μ - field - Σc)⁻¹. Klein's form needs G⁻¹, which the values of G
// do not give at high frequencies.
type input struct {
	beta, mu float64
	field    []complex128 // a list of the system's blocks
	basis    *dlr.Basis   // nil if neither G nor the functional goes beyond a mean field
	sigma    []complex128 // the blocks one after another, each at all nodes; nil if G is that of free electrons
}

// cold is β times the distance from μ to the nearest level that stands for a ground state. It leaves room
// for a self-energy to narrow the gap severalfold.
const cold = 256

// prepare solves the equations of the source, on a basis that also holds those of the functional.
func (p *Problem) prepare(ctx context.Context, source, own *theory.Problem) (*input, propagate.Equilibrium, error) {
	if source.Dynamic() {
		return p.correlated(ctx, source)
	}
	system := source.System()
	in, rho, err := p.free(ctx, system)
	if err != nil {
		return nil, propagate.Equilibrium{}, err
	}
	if p.ground() {
		in.beta = cold / in.gap(system)
	}
	if own.Dynamic() || p.vertex() {
		in.basis, err = p.newBasis(in.beta, in.beta*p.span(system, in))
	}
	slice := system.NewSlice()
	system.Measure(slice, rho)
	return in, meanfield.Equilibrium(slice, in.mu), err
}

// free returns an input without a self-energy, and its density matrix.
func (p *Problem) free(ctx context.Context, system *meanfield.System) (*input, []complex128, error) {
	if p.Input == KohnSham {
		states, err := kohnsham.OEP(ctx, p.Model, p.Initial)
		if err != nil {
			return nil, nil, err
		}
		s := states[0]
		in := &input{beta: p.Initial.Beta, mu: s.Mu, field: slices.Clone(system.OneBody())}
		kohnsham.AddPotential(in.field, s.Potential)
		return in, s.Density, nil
	}
	s, err := thermal.HartreeFock(ctx, system, p.Initial)
	if err != nil {
		return nil, nil, err
	}
	in := &input{beta: p.Initial.Beta, mu: s.Mu, field: make([]complex128, system.Size())}
	system.Field(in.field, s.Density)
	return in, s.Density, nil
}

// correlated moves the self-consistent G to a finer basis, where its error is of second order.
func (p *Problem) correlated(ctx context.Context, source *theory.Problem) (*input, propagate.Equilibrium, error) {
	origin, err := source.Thermal(p.Tolerance, p.pool).Solve(ctx)
	if err != nil {
		return nil, propagate.Equilibrium{}, err
	}
	system := source.System()
	in := &input{beta: origin.Basis.Beta, mu: origin.Mu, field: make([]complex128, system.Size())}
	system.Field(in.field, origin.Density)
	in.basis, err = p.newBasis(in.beta, max(in.beta*(p.span(system, in)+source.Reach()), -2*origin.Basis.Frequencies[0]))
	if err != nil {
		return nil, propagate.Equilibrium{}, err
	}
	m := twotime.NewMatsubara(source.Build, in.basis, in.mu, p.pool)
	g := make([]complex128, m.Length())
	origin.Basis.Resample(m.Split(g), origin.G, in.basis)
	sigma, _ := m.Evaluate(g)
	in.sigma = slices.Clone(sigma)
	return in, twotime.Equilibrium(source.Build, origin, p.pool), nil
}

// gap is the distance from μ to the nearest level of the field.
func (in *input) gap(system *meanfield.System) float64 {
	gap := math.Inf(1)
	for _, e := range system.Levels(system.FromMu(in.field, in.mu)) {
		gap = min(gap, math.Abs(e-in.mu))
	}
	return gap
}

// span bounds the poles of all that is made from an input. A self-energy has three times the reach of
// the levels, a ladder adds the norm of the interaction, and Dyson's equation pushes the poles out further.
func (p *Problem) span(system *meanfield.System, in *input) float64 {
	levels := system.Levels(system.FromMu(in.field, in.mu))
	_, interaction := system.QuickScales()
	if system.Vertex.Dense() { // an orbital interacts with all others
		interaction *= float64(system.N)
	}
	return 6*max(in.mu-levels[0], levels[len(levels)-1]-in.mu) + 8*interaction
}

func (p *Problem) newBasis(beta, cutoff float64) (*dlr.Basis, error) {
	return dlr.New(beta, dlr.Choose(cutoff, max(p.Tolerance/100, 1e-13)))
}
