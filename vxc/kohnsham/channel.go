package kohnsham

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
)

// channel is the orbitals and the potential of one spin, or of both if they are alike. Its methods take its own part of a state.
type channel struct {
	*Stepper
	sector   int
	theory   theory
	length   int     // of its part
	constant float64 // the mean of u, where the theory leaves that free

	// Those of the last slope.
	phi, x, rho, field []complex128
	u                  []float64
}

// own returns the channel's block of a list.
func (s *channel) own(list []complex128) []complex128 { return s.lattice.Block(list, s.sector, 0) }

// part returns the channel's part of a state.
func (s *channel) part(y []complex128) []complex128 {
	return y[s.sector*s.channels[0].length:][:s.length]
}

// split returns the columns √f_j φ_j, and X if the theory has one.
func (s *channel) split(y []complex128) (phi, x []complex128) {
	if !s.withX {
		return y, nil
	}
	return y[:len(y)-len(s.rho)], y[len(y)-len(s.rho):]
}

// loadOwn sets phi, X and ρ, and returns X.
func (s *channel) loadOwn(y []complex128) []complex128 {
	n := s.lattice.N
	s.phi, s.x = s.split(y)
	clear(s.rho)
	kernel.MulAdjointAdd(s.rho, s.phi, s.phi, n, n, len(s.phi)/n, 1)
	return s.x
}

// ownSlope adds u to h + V_H, and sets dy/dt. Each orbital has its own energy taken off, which changes only its phase.
func (s *channel) ownSlope(dy []complex128, t float64) {
	n := s.lattice.N
	dPhi, dx := s.split(dy)
	if !s.held {
		s.theory.potential(dx, s.x, t)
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
func (s *channel) enforce(m, free []complex128, t float64, value, rate []float64, a []complex128) {
	l := s.lattice
	l.addInflow(s.u, -1, l.H.Hops, free)
	l.addDriven(s.u, -1, t, m)
	floats.AddScaled(s.u, 2*l.hopping, rate)
	floats.AddScaled(s.u, l.hopping*l.hopping, value)
	l.potentialFor(s.u, a)
	floats.AddConst(s.constant, s.u)
}

// kick applies exp(-i Σ angle_i n_i) to a state.
func (s *channel) kick(y []complex128, angles []float64) {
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
func (s *channel) restrain(y []complex128, t float64) error {
	c, ok := s.theory.(constrained)
	if !ok || s.held {
		return nil
	}
	var angles []float64
	for range 50 {
		x := s.loadOwn(y)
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

// maxDeparture bounds the error of a density under a constraint.
const maxDeparture = 1e-7

// checkConstraint returns the largest error of a density of both spins, for the state that is loaded.
func (s *channel) checkConstraint(x []complex128, t float64) (worst float64, err error) {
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
