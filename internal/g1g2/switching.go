package g1g2

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
)

// ErrUnstable is a state that diverges without any drive.
var ErrUnstable = errors.New("the correlation diverges")

// UndrivenSteps is the number of steps in which Switch and Drift cover a time. They resolve the
// energies of two particles. It is a float since it has no bound.
func UndrivenSteps(s *meanfield.System, span float64) float64 {
	oneBody, interaction := s.QuickScales()
	return math.Ceil(span * (2*oneBody + interaction) / 0.5)
}

// undriven steps over a time, with the coupling as a function of the share that has passed.
func (m *Motion) undriven(ctx context.Context, span float64, coupling func(x float64) float64, after func()) error {
	defer func() { m.background.Coupling = 1 }()
	m.Changed()
	steps := UndrivenSteps(m.system, span)
	for step := 0.0; step < steps; step++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		m.Step(span/steps, func(share float64) { m.background.Coupling = coupling((step + share) / steps) })
		if !meanfield.Bounded(m.Y[:m.system.Size()]) {
			return ErrUnstable
		}
		after()
	}
	return nil
}

// Switch raises the coupling of the correlation from 0 to 1, with the slope 2 sin² πx. The mean field
// has its full strength throughout.
func (m *Motion) Switch(ctx context.Context, span float64) error {
	return m.undriven(ctx, span, func(x float64) float64 { return x - math.Sin(2*math.Pi*x)/(2*math.Pi) }, func() {})
}

// Drift returns the largest change of an element of ρ over a time, as in the sum of both spins. It
// leaves the state as it is.
func (m *Motion) Drift(ctx context.Context, span float64) (drift float64, err error) {
	defer m.Save()()
	first := slices.Clone(m.Rho())
	err = m.undriven(ctx, span, func(float64) float64 { return 1 }, func() { drift = max(drift, 2*linalg.Distance(first, m.Rho())) })
	return drift, err
}
