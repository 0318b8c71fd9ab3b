package timelocal

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// ErrUnstable is a state that diverges without any drive.
var ErrUnstable = errors.New("the correlation diverges")

// UndrivenSteps is the number of steps in which Switch and Drift cover a time. They resolve the
// energies of two particles. It is a float since it has no bound.
func UndrivenSteps(s *meanfield.System, span float64) float64 {
	oneBody, interaction := s.QuickScales()
	return math.Ceil(span * (2*oneBody + interaction) / 0.5)
}

// undriven steps over a time, with the coupling as a function of the share that has passed. It returns
// the largest change of an element of ρ, as in the sum of both spins.
func (m *Motion) undriven(ctx context.Context, span float64, coupling func(x float64) float64) (drift float64, err error) {
	defer func() { m.background.Coupling = 1 }()
	m.Changed()
	first, steps := slices.Clone(m.Rho()), UndrivenSteps(m.system, span)
	step, diverged := 0.0, false
	err = journal.Loop{Name: "switching", Results: []any{&m.Y, &drift, &diverged}, Work: []any{&step, m.Past}}.Run(ctx, func() (bool, error) {
		if step < steps {
			m.Step(span/steps, func(share float64) { m.background.Coupling = coupling((step + share) / steps) })
			drift, diverged = max(drift, 2*linalg.Distance(first, m.Rho())), !Bounded(m.Rho())
			step++
		}
		return diverged || step >= steps, nil
	})
	m.Changed()
	if diverged {
		err = ErrUnstable
	}
	return drift, err
}

// Switch raises the coupling of the correlation from 0 to 1, with the slope 2 sin² πx. The mean field
// has its full strength throughout.
func (m *Motion) Switch(ctx context.Context, span float64) error {
	_, err := m.undriven(ctx, span, func(x float64) float64 { return x - math.Sin(2*math.Pi*x)/(2*math.Pi) })
	return err
}

// Drift returns the largest change of an element of ρ over a time, as in the sum of both spins. It
// leaves the state as it is.
func (m *Motion) Drift(ctx context.Context, span float64) (drift float64, err error) {
	defer m.Save()()
	return m.undriven(ctx, span, func(float64) float64 { return 1 })
}
