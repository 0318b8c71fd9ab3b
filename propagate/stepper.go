// Package propagate is the time loop. A Stepper produces one Slice per step, and Run hands
// each to its Observers. It knows no method.
package propagate

import (
	"context"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
)

// LeadIn is the number of steps that Run takes before it reports the first slice, even on a
// shorter grid: integrals and derivatives over time need that many for their full order.
const LeadIn = seams.Window - 1

// KickSize bounds the phases in Slice.Kick.
const KickSize = 1e-3

// Stepper is a method, applied to one model, initial state and grid.
type Stepper interface {
	// Start prepares the initial state.
	Start(ctx context.Context) (Equilibrium, error)
	// Step advances to s.Step, which counts up from 0, and fills the stepper's part of s.
	Step(s *Slice) error
	// Guarantees returns the laws that the method keeps as dt goes to 0.
	Guarantees() Laws
}

// Observer receives the slices in order. A slice is valid only during the call.
type Observer interface {
	Observe(s *Slice) error
}

// ObserverFunc makes an Observer of a function.
type ObserverFunc func(s *Slice) error

// Observe calls f.
func (f ObserverFunc) Observe(s *Slice) error { return f(s) }

// Laws is a set of conservation laws and sum rules.
type Laws uint

// The laws.
const (
	Number      Laws = 1 << iota // the number of electrons is constant
	Continuity                   // each density changes by the currents into its site
	Energy                       // the energy changes by the work done
	FSum                         // a kick starts the currents that the kinetic energy demands
	Hermiticity                  // the density matrix is Hermitian
	Occupations                  // its eigenvalues, per spin, lie in [0, 1]
	Gauge                        // a gauge transformation of H changes no density; it takes a second run to test
	HoleSum                      // the exchange-correlation hole of G< holds one electron, and that of G> none
	HoleOnTop                    // on the electron's own site, the hole takes away the whole density
	Bound                        // no row of G has a norm above 1
	MemoryTail                   // what a memory window cuts off is negligible

	// Conserving is what an exact or a Φ-derivable, positive method guarantees.
	Conserving = Number | Continuity | Energy | FSum | Hermiticity | Occupations | Gauge
)

// Equilibrium describes the initial state, under the undriven Hamiltonian.
type Equilibrium struct {
	Mu        float64
	Electrons float64
	Energy    float64 // <H>, without -μN

	// State is nil if the stepper does not give it, and in a run that was restored. It need have no
	// DoubleOccupancy.
	State *model.State
	// Momentum is as in a Slice. It may be nil.
	Momentum []complex128

	Switching *Switching // nil unless the method has to switch the correlation on before t = 0

	// Warnings are about the state, such as that a symmetry keeps it from a lower one. Run.Start adds those
	// of the built-in searches. A run that was restored has none.
	Warnings []string
}

// Switching describes an initial state that is only nearly stationary.
type Switching struct {
	Time  float64 // that it took
	Drift float64 // the largest change of an element of the density matrix that follows without any drive
}

// Slice is the system at one time. Everything is summed over spin, and on an infinite lattice per cell.
type Slice struct {
	// Set by Run before the step.
	Step        int
	Time        float64
	Hamiltonian *model.Hamiltonian // the model's own, for observers
	Kick        []float64          // small phases for KickResponse; nil if that is not wanted

	// Set by the stepper.
	model.State
	InteractionEnergy float64
	KickResponse      []float64 // change of the stepper's dn_i/dt if exp(-i Σ Kick_i n_i) acted now
	Asymmetry         float64   // how far the stepper's own operators are from Hermitian, as an energy

	// Set by the stepper if the model has these parts.
	Momentum     []complex128 // ρ_k of one spin at each k point; if the spins differ, up and then down. The blocks are those of a Historian
	PhononEnergy float64      // of the phonons and their coupling
	Inflow       []float64    // electrons per time from each lead
	Sources      []float64    // electrons per time into each site, beyond the Inflow of each lead at its Site, if the Description is Open
	EnergyInflow float64      // from all of those

	// Set by a stepper whose Description or Sampling says so.
	Extra                                 []float64 // one value for each of Description.Columns
	HoleSum, HoleOnTop, Bound, MemoryTail float64   // residuals of those laws
	Samples                               []Sample

	// Set by Run after the step.
	OneBodyEnergy float64
	Work          float64 // energy that the drives have put in since equilibrium, jumps and kicks included
	ElectronsIn   float64 // from the leads, a pairing field and other reservoirs, since t = 0
	EnergyIn      float64 // likewise
	// What the balances of the electrons and of the energy were off by so long ago that the state has forgotten it, at the rate of Description.Relaxation.
	ForgottenElectrons, ForgottenEnergy float64

	run *Run
}

// Energy is <H(t)>.
func (s *Slice) Energy() float64 { return s.OneBodyEnergy + s.InteractionEnergy + s.PhononEnergy }

// Current is the whole particle current along an axis: that of the bonds, and the rate at which the dipoles change.
func (s *Slice) Current(axis int) float64 {
	current, r := s.Hamiltonian.Current(axis, &s.State), s.run
	if r == nil || !r.Model.Dipoles() { // outside a run nothing changes
		return current
	}
	window := s.Window()
	at := s.Step - window[0].Step
	if len(r.slopes[at]) != len(window) {
		r.slopes[at] = stencil.Derivative(len(window), float64(at))
	}
	for a, other := range window {
		current += r.slopes[at][a] * other.Hamiltonian.Polarisation(axis, &other.State) / r.Grid.Dt
	}
	return current
}

// Equilibrium is the state that the run started from.
func (s *Slice) Equilibrium() Equilibrium { return s.run.equilibrium }

// Window returns consecutive slices that include s: it and the LeadIn before it, or the first LeadIn+1 of the run, or fewer if
// one of those steps failed. Under a Piecewise stepper, they lie between two jumps of the drives in the same way.
// Only their stepper's part and their Hamiltonian are set.
func (s *Slice) Window() []*Slice { return s.run.stencil(s.Step) }

// DivergenceError is a step that has no usable solution.
type DivergenceError struct {
	Time  float64
	Cause string
	Dt    float64 // a step that is likely to work, or 0
}

func (e *DivergenceError) Error() string {
	text := fmt.Sprintf("the run diverged at t = %.10g: %s", e.Time, e.Cause)
	if e.Dt > 0 && !math.IsInf(e.Dt, 0) {
		text += fmt.Sprintf("; try dt = %g", e.Dt)
	}
	return text
}
