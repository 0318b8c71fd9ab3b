package gkba

import (
	"context"
	"errors"
	"fmt"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// The slowest motion is seldom that across the gap. It is the scattering between pairs of levels of
// nearly equal energy, so the automatic time is as long as is affordable.
const (
	shortest, longest = 1200, 3600 // bounds on the automatic time, times the scale of the energies
	adiabatic         = 80         // between them, that time times the gap
	damped            = 300        // that time times the rate at which reservoirs damp the system, if that makes it shorter
	driftShare        = 0.2        // of the automatic time, over which the drift is measured

	// A small system that drifts by more than smallDrift is tried once more, this many times as slowly.
	slower     = 4
	smallDrift = 1e-4
	smallFlops = 1e6 // in one evaluation

	maxSteps = 1e9
)

// switching is what is known of it before the Hartree-Fock state is.
type switching struct {
	needed        bool
	scale         float64 // of the energies
	expectedSteps float64
}

func (s *Stepper) planSwitching() error {
	given := s.options.SwitchingTime
	if given != NoSwitching && !(given >= 0) {
		return &model.Error{Key: "method.switching_time", Reason: fmt.Sprintf("%g is not a time of 0 or more", given)}
	}
	if !s.correlated || s.initial.Product() || s.system.Vertex.Zero() && s.system.Model.Phonons() == nil {
		return nil
	}
	oneBody, interaction := s.system.QuickScales()
	s.switching = switching{needed: true, scale: max(oneBody, interaction, 1e-9)}
	if p := s.system.Model.Phonons(); p != nil {
		s.switching.scale = max(s.switching.scale, p.Frequency)
	}
	span, watch := s.times(1.5 * s.switching.scale / float64(s.system.Sites)) // the gap of a chain
	s.switching.expectedSteps = timelocal.UndrivenSteps(s.system, s.initial.Mu, span+watch)
	if !(s.switching.expectedSteps <= maxSteps) {
		return &model.Error{Key: "method.switching_time", Reason: fmt.Sprintf("%g would take more than %g steps", given, maxSteps)}
	}
	return nil
}

// times returns the length of the switching, and the time over which the drift is measured.
func (s *Stepper) times(gap float64) (span, watch float64) {
	automatic := min(max(adiabatic/gap, shortest/s.switching.scale), longest/s.switching.scale)
	if s.open() {
		automatic = min(automatic, damped/s.relaxation())
	}
	span = max(0, s.options.SwitchingTime)
	if s.options.SwitchingTime == 0 {
		span = automatic
	}
	return span, driftShare * automatic
}

// switchOn correlates the Hartree-Fock state.
func (s *Stepper) switchOn(ctx context.Context, state *thermal.State) (*propagate.Switching, error) {
	if !s.switching.needed {
		return nil, nil
	}
	if s.options.SwitchingTime != NoSwitching && !s.open() {
		state.WarnIfWarm(ctx, "the GKBA")
	}
	span, watch := s.times(state.Gap())
	attempt := func(span float64) (*propagate.Switching, error) {
		s.motion.Reset(state.Density[:s.system.Size()])
		if err := s.motion.Switch(ctx, span); err != nil {
			return nil, err
		}
		drift, err := s.motion.Drift(ctx, watch)
		return &propagate.Switching{Time: span, Drift: drift}, err
	}
	first, err := attempt(span)
	switch {
	case errors.Is(err, timelocal.ErrUnstable):
		return nil, errors.New("the GKBA has no initial state for this interaction and self-energy: even without a drive, " +
			"the occupations leave [0, 1] and diverge before t = 0; try a weaker interaction, another self_energy or kbe")
	case err != nil || first.Drift <= smallDrift || s.options.SwitchingTime != 0 || s.correlation.Cost().KernelFlops > smallFlops:
		return first, err
	}
	restore := s.motion.Save()
	if second, err := attempt(slower * span); err == nil && second.Drift < first.Drift {
		return second, nil
	}
	restore()
	return first, ctx.Err()
}

func (s *Stepper) advice() []string {
	if !s.switching.needed && s.options.SwitchingTime > 0 {
		return []string{"switching_time has no effect: this initial state has no correlation to switch on"}
	}
	return nil
}
