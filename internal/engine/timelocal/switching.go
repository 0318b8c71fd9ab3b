package timelocal

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
)

// ErrUnstable is a state that diverges without any drive.
var ErrUnstable = errors.New("the correlation diverges")

// UndrivenSteps is the number of steps in which Switch and Drift cover a time. They resolve the energies of two
// particles, of a phonon, and those that separate the levels from any reservoir at μ. It is a float since it has no bound.
func UndrivenSteps(s *meanfield.System, mu, span float64) float64 {
	oneBody, interaction := s.QuickScales()
	if p := s.Model.Phonons(); p != nil {
		oneBody += p.Frequency
	}
	if reservoir.HasWide(s.Model) {
		oneBody += reservoir.Reach(s.Model, s.H, mu)
	}
	return math.Ceil(span * (2*oneBody + interaction) / 0.5)
}

// undriven steps over a time, with the coupling as a function of the share that has passed. It returns
// the largest change of an element of ρ, as in the sum of both spins.
func (m *Motion) undriven(ctx context.Context, span float64, coupling func(x float64) float64) (drift float64, err error) {
	defer func() { m.background.Coupling = 1 }()
	m.Changed()
	first, step, diverged := slices.Clone(m.Rho()), 0.0, false
	steps, advance, past := m.undrivenSteps(span, &step, coupling)
	err = journal.Loop{Name: "switching", Results: []any{&m.Y, &drift, &diverged}, Work: []any{&step, past}}.Run(ctx, func() (bool, error) {
		if step < steps {
			diverged = advance() != nil || !Bounded(m.Rho())
			drift = max(drift, 2*linalg.Distance(first, m.Rho()))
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

// undrivenSteps returns their number, what takes Y from a step to the next, and what that remembers.
func (m *Motion) undrivenSteps(span float64, step *float64, coupling func(x float64) float64) (steps float64, advance func() error, past journal.Variable) {
	if m.wide == nil || span == 0 {
		steps = UndrivenSteps(m.system, 0, span)
		return steps, func() error {
			m.Step(span/steps, func(share float64) { m.background.Coupling = coupling((*step + share) / steps) })
			return nil
		}, m.Past
	}
	steps = max(stencil.MaxPoints, UndrivenSteps(m.system, m.wide.Run.Mu, span))
	grid := contour.Grid{Dt: span / steps, Steps: int(steps)}
	o := m.On(-span, grid.Dt, seams.None(grid), func(step int) { m.background.Coupling = coupling(float64(step) / steps) })
	return steps, func() error {
		err := o.Solve(int(*step) + 1)
		o.Select(int(*step) + 1)
		return err
	}, resumable{o, step}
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
