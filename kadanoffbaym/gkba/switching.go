package gkba

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/g1g2"
	"github.com/keldysh-go/keldysh/internal/thermal"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

const (
	adiabatic    = 80  // the automatic time, times the gap
	smallestGap  = 0.1 // of the spread of the levels about μ; a smaller gap does not lengthen the time
	driftShare   = 0.2 // of the automatic time, over which the drift is measured
	longestSteps = 1e9
)

// switching is what is known of it before the Hartree-Fock state is.
type switching struct {
	needed        bool
	scale         float64 // of the energies
	expectedSteps float64
}

// ramp has the slope 8/3 sin⁴ πx, so what it excites at a frequency ω falls as (ω T)⁻⁵.
func ramp(x float64) float64 {
	return x - 2*math.Sin(2*math.Pi*x)/(3*math.Pi) + math.Sin(4*math.Pi*x)/(12*math.Pi)
}

func (s *Stepper) planSwitching() error {
	given := s.options.SwitchingTime
	if given != NoSwitching && !(given >= 0) {
		return &model.Error{Key: "method.switching_time", Reason: fmt.Sprintf("%g is not a time of 0 or more", given)}
	}
	w, nonZero := s.system.H.Interaction, func(v float64) bool { return v != 0 }
	interacting := w.V != nil || slices.ContainsFunc(w.U, nonZero) || slices.ContainsFunc(w.Integrals, nonZero)
	if !s.correlated || s.initial.Product() || !interacting {
		return nil
	}
	oneBody, interaction := s.system.Scales()
	s.switching = switching{needed: true, scale: max(oneBody, interaction, 1e-9)}
	span, watch := s.times(1.5 * s.switching.scale / float64(s.system.N))
	if s.switching.expectedSteps = g1g2.UndrivenSteps(s.system, span+watch); !(s.switching.expectedSteps <= longestSteps) {
		return &model.Error{Key: "method.switching_time", Reason: fmt.Sprintf("%g would take more than %g steps", given, longestSteps)}
	}
	return nil
}

// times returns that of the switching, and that over which the drift is measured.
func (s *Stepper) times(gap float64) (span, watch float64) {
	automatic := adiabatic / min(max(gap, smallestGap*s.switching.scale), s.switching.scale)
	if span = max(0, s.options.SwitchingTime); s.options.SwitchingTime == 0 {
		span = automatic
	}
	return span, driftShare * automatic
}

// gap is the distance between the levels on either side of μ.
func gap(state *thermal.State) float64 {
	above, _ := slices.BinarySearch(state.Levels, state.Mu)
	if above == 0 || above == len(state.Levels) {
		return math.Inf(1)
	}
	return state.Levels[above] - state.Levels[above-1]
}

// switchOn correlates the Hartree-Fock state.
func (s *Stepper) switchOn(ctx context.Context, state *thermal.State) (*propagate.Switching, error) {
	if !s.switching.needed {
		return nil, nil
	}
	span, watch := s.times(gap(state))
	result, err := &propagate.Switching{Time: span}, s.motion.Switch(ctx, span, ramp)
	if err == nil {
		result.Drift, err = s.motion.Drift(ctx, watch)
	}
	if errors.Is(err, g1g2.ErrUnstable) {
		err = fmt.Errorf("the GKBA has no initial state for this interaction and self-energy: without any drive, %w and the occupations leave [0, 1]; "+
			"try a weaker interaction, another self_energy or kbe", err)
	}
	return result, err
}

func (s *Stepper) advice() []string {
	switch {
	case s.switching.needed && !math.IsInf(s.initial.Beta, 1) && s.options.SwitchingTime != NoSwitching:
		return []string{"the GKBA switches the correlation on slowly, so at a finite beta its state is thermal only to first order in the interaction; " +
			"that does no harm where beta times the gap is large"}
	case !s.switching.needed && s.options.SwitchingTime > 0:
		return []string{"switching_time has no effect: this initial state has no correlation to switch on"}
	}
	return nil
}
