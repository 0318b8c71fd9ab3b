package kohnsham

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/propagate"
)

// split returns the parts of a state: the columns √f_j φ_j, and X if the theory has one.
func (s *Stepper) split(y []complex128) (phi, x []complex128) {
	if !s.withX {
		return y, nil
	}
	return y[:len(y)-len(s.rho)], y[len(y)-len(s.rho):]
}

// load sets phi and ρ, and returns X.
func (s *Stepper) load(y []complex128) (x []complex128) {
	n := s.lattice.N
	s.phi, x = s.split(y)
	clear(s.rho)
	kernel.MulAdjointAdd(s.rho, s.phi, s.phi, n, n, len(s.phi)/n, 1)
	return x
}

// slope sets dy/dt, and leaves ρ, u and the whole field at that time. Each orbital has its own energy taken off,
// which changes only its phase.
func (s *Stepper) slope(dy, y []complex128, t float64) {
	n, x := s.lattice.N, s.load(y)
	dPhi, dx := s.split(dy)
	s.lattice.SetTime(t)
	s.lattice.HartreeField(s.field, s.rho)
	if !s.held {
		s.theory.potential(dx, x, t)
	}
	static.AddPotential(s.field, s.u)
	clear(dPhi)
	kernel.MulAdd(dPhi, s.field, s.phi, n, len(s.phi)/n, n, 1)
	for at := 0; at < len(s.phi); at += n {
		orbital, change := s.phi[at:][:n], dPhi[at:][:n]
		energy := real(cmplxs.Dot(orbital, change)) / real(cmplxs.Dot(orbital, orbital))
		for i, v := range orbital {
			change[i] = -1i * (change[i] - linalg.Scaled(energy, v))
		}
	}
}

// enforce replaces u, which holds the wanted acceleration of the diagonal of a matrix m, by the potential that
// causes it. free is dm/dt without u. A departure from the constraint is damped critically.
func (s *Stepper) enforce(m, free []complex128, t float64, value, rate []float64, a []complex128) {
	l := s.lattice
	l.addInflow(s.u, -1, l.H.Hops, free)
	l.addDriven(s.u, -1, t, m)
	floats.AddScaled(s.u, 2*l.hopping, rate)
	floats.AddScaled(s.u, l.hopping*l.hopping, value)
	l.potentialFor(s.u, a)
	floats.AddConst(s.constant, s.u)
}

// kick applies exp(-i Σ angle_i n_i) to a state.
func (s *Stepper) kick(y []complex128, angles []float64) {
	phases := make([]complex128, len(angles))
	s.lattice.KickPhases(phases, angles)
	phi, x := s.split(y)
	for orbital := range slices.Chunk(phi, len(phases)) {
		cmplxs.Mul(orbital, phases)
	}
	if x != nil {
		linalg.Rotate(x, phases)
	}
}

// restrain applies the pulse u = θ δ(t) that a constrained theory answers a sudden change of the currents with, at the time
// of the lattice. θ is found by Newton's method.
func (s *Stepper) restrain(y []complex128, t float64) error {
	c, ok := s.theory.(constrained)
	if !ok || s.held {
		return nil
	}
	var angles []float64
	for range 50 {
		x := s.load(y)
		_, rate, a := c.departure(x)
		if floats.Norm(rate, 1) <= 1e-14*s.lattice.hopping*float64(len(rate)) {
			return nil
		}
		s.lattice.potentialFor(rate, a)
		angles = rate
		floats.Scale(min(1, 0.25/floats.Norm(angles, math.Inf(1))), angles)
		if x != nil {
			addCommutator(x, -1, angles, s.rho)
		}
		s.kick(y, angles)
	}
	return s.singular(t, angles, ", where no pulse can follow the sudden change of the currents")
}

func (s *Stepper) singular(t float64, u []float64, more string) error {
	cause := "the Kohn-Sham potential is singular"
	if c, ok := s.theory.(constrained); ok {
		cause = c.failure()
	}
	return &propagate.DivergenceError{Time: t, Cause: fmt.Sprintf("%s on %s%s", cause, s.lattice.steepest(u), more)}
}

const (
	stepTolerance = 1e-10 // between a step and its two halves, whose own error is 63 times smaller
	maxHalvings   = 40
	maxAttempts   = 4000 // in one step
)

// halving is the progress of one step.
type halving struct {
	attempts, depth int
	reached         float64
}

// advance takes y from a step to the next, or as far as it gets.
func (s *Stepper) advance(y []complex128, step int) error {
	t, dt := s.grid.Time(step), s.grid.Dt
	progress := halving{reached: t}
	if s.halve(y, s.stepped(y, t, dt), t, dt, 0, &progress) {
		return nil
	}
	s.slope(make([]complex128, len(y)), y, progress.reached)
	if progress.depth < maxHalvings/2 {
		width := cmplxs.Norm(s.field, math.Inf(1))
		return &propagate.DivergenceError{Time: progress.reached, Cause: "the Hamiltonian is too large for the step", Dt: stencil.RoundStep(min(dt/100, 1/width))}
	}
	u := slices.Clone(s.u)
	s.lattice.SetTime(progress.reached + math.Ldexp(dt, -progress.depth))
	if h := s.lattice.H; slices.ContainsFunc(h.Drives, func(v float64) bool { return !(math.Abs(v) < 1e9) }) || slices.ContainsFunc(h.Hops, cmplx.IsNaN) {
		return &propagate.DivergenceError{Time: progress.reached, Cause: "a drive is singular or not finite"}
	}
	return s.singular(progress.reached, u, "")
}

func (s *Stepper) stepped(y []complex128, t, dt float64) []complex128 {
	next := slices.Clone(y)
	s.integrator.Step(next, t, dt, s.slope)
	return next
}

// halve advances y by dt, given the result of doing so at once, and reports whether it got there.
func (s *Stepper) halve(y, whole []complex128, t, dt float64, depth int, p *halving) bool {
	half := s.stepped(y, t, dt/2)
	both := s.stepped(half, t+dt/2, dt/2)
	p.attempts, p.depth = p.attempts+1, depth
	if linalg.Distance(both, whole) <= stepTolerance {
		copy(y, both)
		p.reached = t + dt
		return true
	}
	return depth < maxHalvings && p.attempts < maxAttempts &&
		s.halve(y, half, t, dt/2, depth+1, p) && s.halve(y, s.stepped(y, t+dt/2, dt/2), t+dt/2, dt/2, depth+1, p)
}

// maxDeparture bounds the error of a density under a constraint.
const maxDeparture = 1e-7

// checkConstraint returns the largest error of a density of both spins, for the state that is loaded.
func (s *Stepper) checkConstraint(x []complex128, t float64) (worst float64, err error) {
	c, ok := s.theory.(constrained)
	if !ok {
		return 0, nil
	}
	value, _, a := c.departure(x)
	worst = 2 * floats.Norm(value, math.Inf(1))
	if !(worst <= maxDeparture) {
		s.lattice.potentialFor(value, a)
		err = s.singular(t, value, fmt.Sprintf(", and misses a density by %.1e; a hopping or a phase that jumps has this effect", worst))
	}
	return worst, err
}
