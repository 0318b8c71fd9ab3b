package kohnsham

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/propagate"
)

// target is the system whose densities are reproduced.
type target interface {
	propagate.Estimator
	propagate.Storable
	Guarantees() propagate.Laws
	Describe() propagate.Description
	Start(ctx context.Context) (propagate.Equilibrium, error)
	// at returns the source's state at a step, or on one side of a cut. The times are asked for in order.
	at(from, to float64) (point, error)
}

// point is a target at one step, as a list that can be stored: the densities of one spin or of each in turn, their first and second
// derivatives, the double occupancies, the energy, and what a memory window cuts off.
type point []float64

func newPoint(l *lattice) point { return make(point, 4*l.N*l.Sectors+2) }

func (p point) derivative(order int) []float64 { return p[order*(len(p)/4):][:len(p)/4] }
func (p point) doubleOccupancy() []float64     { return p.derivative(3) }
func (p point) energy() float64                { return p[len(p)-2] }
func (p point) memoryTail() float64            { return p[len(p)-1] }

// pointOf leaves the second derivative at zero.
func pointOf(l *lattice, s *propagate.Slice) point {
	p, rho := newPoint(l), l.LocalBlocks(&s.State)
	for sector := range l.Sectors {
		copy(p.derivative(0)[sector*l.N:], static.Diagonal(l.N, l.Block(rho, sector, 0)))
		l.addInflow(p.derivative(1)[sector*l.N:], 1, s.Hamiltonian.Hops, l.Block(rho, sector, 0))
	}
	copy(p.doubleOccupancy(), s.DoubleOccupancy)
	s.OneBodyEnergy = s.Hamiltonian.OneBodyEnergy(&s.State)
	p[len(p)-2], p[len(p)-1] = s.Energy(), s.MemoryTail
	return p
}

// inversion finds the potential that gives the Kohn-Sham densities the acceleration of the target's. Within a step,
// those are the quintic that has their value, slope and curvature at both ends.
type inversion struct {
	plain
	*course
	work []complex128
}

// course is the target, which the channels share.
type course struct {
	target      target
	origin      propagate.Equilibrium
	before, now point
	end, length float64 // the time of now, and since before
	wanted      point   // at the time of the last potential
}

// newInversion makes the target for the first channel.
func newInversion(c *channel, newTarget func() (target, error)) (theory, error) {
	if c.inversion != nil {
		return &inversion{plain: plain{c}, course: c.inversion.course}, nil
	}
	t, err := newTarget()
	c.inversion = &inversion{plain: plain{c}, course: &course{target: t, wanted: newPoint(c.lattice)}}
	return c.inversion, err
}

// goal is a derivative of the wanted densities of the channel.
func (v *inversion) goal(order int) []float64 {
	return v.wanted.derivative(order)[v.sector*v.lattice.N:][:v.lattice.N]
}

func (v *inversion) laws() propagate.Laws {
	const ofTarget = propagate.Energy | propagate.Gauge | propagate.MemoryTail
	return v.energyUnlessMoving(propagate.Conserving&^ofTarget | v.target.Guarantees()&ofTarget)
}

func (v *inversion) advice() []string { return v.target.Describe().Advice }

func (*inversion) failure() string {
	return "the density is not representable: the Kohn-Sham potential is singular"
}

func (v *inversion) start(ctx context.Context) (states static.States, err error) {
	v.origin, err = v.target.Start(ctx)
	if err != nil {
		return nil, err
	}
	if v.origin.State == nil {
		return nil, errors.New("the method to be inverted does not give the densities of its initial state")
	}
	states, err = static.Invert(ctx, meanfield.SystemOf(v.model, v.initial), v.initial.Beta, v.lattice.LocalBlocks(v.origin.State))
	for _, s := range states {
		if !math.IsInf(v.initial.Beta, 1) {
			s.Shift(v.origin.Mu - s.Mu)
		}
	}
	return states, err
}

func (v *inversion) prepare(span seams.Span) error {
	next, err := v.target.at(span.From, span.To)
	if err == nil {
		v.moveTo(span, next)
	}
	return err
}

func (v *inversion) moveTo(span seams.Span, next point) {
	v.before, v.now, v.end, v.length = v.now, next, span.To, cmp.Or(span.Length, v.grid.Dt)
	if v.before == nil {
		v.before = next
	}
	copy(v.wanted, next)
}

func (v *inversion) interpolate(t float64) {
	dt := v.length
	x := (v.end - t) / dt // backwards, so that the newest point is met without rounding
	for i := v.sector * v.lattice.N; i < (v.sector+1)*v.lattice.N; i++ {
		at := func(p point) (value, slope, curvature float64) {
			return p.derivative(0)[i], -dt * p.derivative(1)[i], dt * dt * p.derivative(2)[i]
		}
		n0, s0, c0 := at(v.now)
		n1, s1, c1 := at(v.before)
		a, b, c := n1-n0-s0-c0/2, s1-s0-c0, c1-c0
		third, fourth, fifth := 10*a-4*b+c/2, 7*b-15*a-c, 6*a-3*b+c/2
		v.wanted.derivative(0)[i] = n0 + x*(s0+x*(c0/2+x*(third+x*(fourth+x*fifth))))
		v.wanted.derivative(1)[i] = -(s0 + x*(c0+x*(3*third+x*(4*fourth+x*5*fifth)))) / dt
		v.wanted.derivative(2)[i] = (c0 + x*(6*third+x*(12*fourth+x*20*fifth))) / (dt * dt)
	}
}

func (v *inversion) departure([]complex128) (value, rate []float64, a []complex128) {
	value, rate = static.Diagonal(v.lattice.N, v.rho), v.lattice.inflow(v.rho)
	return floats.SubTo(value, v.goal(0), value), floats.SubTo(rate, v.goal(1), rate), v.rho
}

func (v *inversion) potential(_, _ []complex128, t float64) {
	v.interpolate(t)
	v.work = append(v.work[:0], v.rho...)
	commute(v.lattice.N, v.work, v.field, v.rho)
	copy(v.u, v.goal(2))
	value, rate, a := v.departure(nil)
	v.enforce(v.rho, v.work, t, value, rate, a)
}

// measure gives the slice the target's energy, of which all that the orbitals lack counts as interaction.
func (v *inversion) measure(s *propagate.Slice, _ []complex128) {
	if v.now == nil { // the initial state
		s.InteractionEnergy = v.origin.Energy - v.lattice.H.OneBodyEnergy(&s.State)
		copy(s.DoubleOccupancy, v.origin.State.DoubleOccupancy)
		return
	}
	s.InteractionEnergy, s.MemoryTail = v.now.energy()-v.lattice.H.OneBodyEnergy(&s.State), v.now.memoryTail()
	copy(s.DoubleOccupancy, v.now.doubleOccupancy())
}
