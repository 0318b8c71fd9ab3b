package kohnsham

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/propagate"
)

func (OEP) bind(s *channel) (theory, error) {
	if s.lattice.Vertex.OnSite() {
		return onSiteExchange{plain{s}}, nil
	}
	s.withX = true
	return &optimized{plain: plain{s}}, nil
}

func (KLI) bind(s *channel) (theory, error) {
	if s.lattice.Vertex.OnSite() {
		return onSiteExchange{plain{s}}, nil
	}
	return &kli{plain: plain{s}}, nil
}

// onSiteExchange is v_x = -U n / 2, which is all the exchange there is without V.
type onSiteExchange struct{ plain }

func (onSiteExchange) laws() propagate.Laws { return propagate.Conserving }

func (e onSiteExchange) start(ctx context.Context) (static.States, error) {
	return static.OEP(ctx, e.model, e.initial)
}

func (e onSiteExchange) potential(_, _ []complex128, _ float64) { clear(e.u) }

// optimized carries the memory of the OEP equation in X, the change of ρ to first order in Σx - u:
//
//	i dX/dt = [h_s, X] + [Σx - u, ρ]
//
// The equation says that X has no diagonal. The second derivative of that gives u.
type optimized struct {
	plain
	sigma, work []complex128
}

// A kick moves the diagonal of X, and the pulse in v_x that stops it adds to the currents: hence no f-sum rule.
func (o *optimized) laws() propagate.Laws {
	return o.energyUnlessMoving(propagate.Conserving &^ propagate.FSum)
}

func (*optimized) failure() string { return "the optimized effective potential is singular" }

func (o *optimized) start(ctx context.Context) (static.States, error) {
	return static.OEP(ctx, o.model, o.initial)
}

func (o *optimized) memory(s *static.State) []complex128 {
	return s.Response(static.Excess(o.lattice.H.Interaction, s.Density, s.Remainder()))
}

func (o *optimized) departure(x []complex128) (value, rate []float64, a []complex128) {
	value, rate = static.Diagonal(o.lattice.N, x), o.lattice.inflow(x)
	floats.Scale(-1, value)
	floats.Scale(-1, rate)
	o.work = append(o.work[:0], x...)
	cmplxs.Sub(o.work, o.rho)
	return value, rate, o.work
}

func (o *optimized) potential(dx, x []complex128, t float64) {
	l := o.lattice
	o.sigma, o.work = append(o.sigma[:0], x...), append(o.work[:0], x...)
	copy(o.sigma, o.own(l.Potentials(o.rhos, vertex.Exchange)))
	commute(l.N, dx, o.field, x)
	commute(l.N, o.work, o.sigma, o.rho)
	kernel.Axpy(dx, 1, o.work)

	clear(o.u)
	value, rate, a := o.departure(x)
	o.enforce(x, dx, t, value, rate, a)
	addCommutator(dx, 1, o.u, a)
}

// measure completes the energy that is conserved, tr h (ρ + X) over both spins, and Φ_HF[ρ].
func (o *optimized) measure(s *propagate.Slice, x []complex128) {
	s.InteractionEnergy += o.lattice.Copies() * real(linalg.TraceProduct(o.lattice.N, o.own(o.lattice.OneBody()), x))
}

type kli struct {
	plain
	sigma []complex128
}

func (*kli) laws() propagate.Laws { return propagate.Conserving &^ propagate.Energy }

func (k *kli) advice() []string {
	levels := linalg.NewEigen(k.lattice.N).Values(k.model.Hamiltonian().OneBody.Data)
	for j := 1; j < len(levels); j++ {
		if levels[j]-levels[j-1] < 1e-9*k.lattice.hopping {
			return []string{"the KLI potential depends on how degenerate orbitals are chosen, and this lattice has some; the OEP does not"}
		}
	}
	return nil
}

func (k *kli) start(ctx context.Context) (static.States, error) {
	return static.KLI(ctx, k.model, k.initial)
}

func (k *kli) potential(_, _ []complex128, _ float64) {
	k.sigma = slices.Grow(k.sigma[:0], len(k.rho))[:len(k.rho)]
	copy(k.sigma, k.own(k.lattice.Potentials(k.rhos, vertex.Exchange)))
	copy(k.u, static.KriegerLiIafrate(k.lattice.N, k.phi, k.sigma))
	floats.AddConst(k.constant, k.u)
}
