package thermal

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
)

const (
	// firm is the curvature of a mean field above which correlations do not make its only minimum unstable.
	firm = 0.5
	// mostRivals bounds the further solutions of the mean field that are tried as first guesses.
	mostRivals = 3
	// unstable is the curvature below which a correlated state is followed downhill. Differences give it less accurately than a mean field's.
	unstable = -1e-3
)

// contest compares correlated solutions.
type contest struct {
	*correlated
	guess    *State    // of the mean field, that the first solution came from
	symmetry *symmetry // found once it is needed
	kept     *State
	lower    *State  // that the run may not take, or nil
	margin   float64 // by which that is lower
}

// lowest returns the lowest solution that the run may take, among a first one, those near the other solutions of the mean
// field, and those downhill from them.
func (c *correlated) lowest(first *State, meanField findings) (*State, error) {
	guided := !c.broadened() && c.System.Kind != basis.Nambu // phonons pair electrons only beyond the mean field
	if c.Strong || c.hf.unique() || guided && meanField.rivals == nil && meanField.softest > firm {
		return first, nil
	}
	t := &contest{correlated: c, guess: meanField.kept, kept: first}
	rivals := meanField.rivals
	if len(rivals) > mostRivals { // the last is the one that cooling gave
		rivals = append(rivals[:mostRivals-1:mostRivals-1], rivals[len(rivals)-1])
	}
	for _, rival := range rivals {
		s, err := unlessDiverged(c.solve(rival, first.Beta))
		if err == nil && s != nil {
			err = t.enter(s, !c.hf.chosen())
		}
		if err != nil {
			return nil, err
		}
	}
	stuck, err := t.downhill()
	switch {
	case err != nil:
		return nil, err
	case t.lower != nil:
		c.hf.warnOfLower(t.kept, t.lower, t.margin)
	case stuck:
		c.hf.warnOfSaddle()
	}
	return t.kept, nil
}

// enter compares a solution with the one that is kept, and takes it if it is lower, eligible and symmetric.
func (t *contest) enter(s *State, eligible bool) error {
	if linalg.Distance(s.Density, t.kept.Density) < 1e-6 {
		return nil
	}
	gain, err := t.gain(t.kept, s)
	if err != nil || !(gain > 100*t.Tolerance*t.hf.scale*float64(t.System.N)) {
		return err
	}
	if eligible && t.hf.protected() {
		eligible, err = t.symmetric(s)
		if err != nil {
			return err
		}
	}
	switch {
	case eligible:
		t.kept, t.margin = s, t.margin-gain
		if t.margin <= 0 {
			t.lower, t.margin = nil, 0
		}
	case gain > t.margin:
		t.lower, t.margin = s, gain
	}
	return nil
}

// symmetric reports whether a solution has the symmetries of the equations, which leads or a ladder make fewer than those of the mean field.
func (t *contest) symmetric(s *State) (bool, error) {
	if t.symmetry == nil {
		m, err := t.on(3/t.hf.scale, t.spanOf(t.guess))
		if err != nil {
			return false, err
		}
		size := t.System.Size()
		t.symmetry, err = findSymmetry(t.ctx, t.System, t.hf.interaction, 1e-8, t.hf.field(t.guess.Density), func(field []complex128, _ int) []complex128 {
			g, all := make([]complex128, m.Length()), m.Field(halfFilled(t.System))
			copy(all, field)
			m.Solve(g, all, nil, t.kept.Mu)
			sigma, _ := m.Evaluate(g)
			m.Solve(g, all, sigma, t.kept.Mu)
			return t.hf.field(m.Density(g)[:size])
		})
		if err != nil {
			return false, err
		}
	}
	return t.symmetry.holds(t.hf.field(s.Density[:t.System.Size()]), 1e-5*t.hf.interaction), nil
}

// downhill follows unstable directions both ways, by plain iteration. It reports whether one led to no solution at all.
func (t *contest) downhill() (stuck bool, err error) {
	for from := (*State)(nil); from != t.kept; {
		from = t.kept
		m := twotime.NewMatsubara(t.Build, from.Basis, t.Initial.Mu, t.Pool)
		g := slices.Concat(from.G...)[:m.Length()]
		direction, err := t.unstableMode(m, g, from.Mu)
		if direction == nil {
			return false, err
		}
		stuck = true
		for _, size := range []complex128{0.15, -0.15} {
			pushed := slices.Clone(g)
			kernel.Axpy(pushed, size, direction)
			start := *from
			start.G = m.Split(pushed)
			plain := *t.correlated
			plain.iterations = followsSeed
			s, err := unlessDiverged(plain.solve(&start, from.Beta))
			if err == nil && s != nil {
				stuck, err = false, t.enter(s, true)
			}
			if err != nil {
				return false, err
			}
		}
	}
	return stuck, nil
}

// unstableMode returns a change of g that the self-consistency amplifies, or nil. It is scaled to change ρ by 1. A static
// susceptibility has passed a pole exactly if there is one.
func (c *correlated) unstableMode(m *twotime.Matsubara, g []complex128, mu float64) ([]complex128, error) {
	for _, pinned := range []bool{false, true} { // within a gap, μ cannot pin the number; nor need it
		value, direction, err := c.softestMode(m, g, mu, pinned)
		if err != nil || !(value < unstable) {
			return nil, err
		}
		change := m.Density(direction)[:c.System.Size()]
		size := linalg.MaxAbs(change)
		if pinned || c.Initial.Electrons == 0 || !(math.Abs(c.System.Electrons(change)-c.System.Electrons(make([]complex128, len(change)))) > 1e-3*size) {
			linalg.Scale(direction, orientation(change))
			return direction, nil
		}
	}
	return nil, nil
}

// softestMode returns the lowest eigenvalue of 1 - J, where J is the derivative of one iteration, with its vector.
func (c *correlated) softestMode(m *twotime.Matsubara, g []complex128, mu float64, pinned bool) (float64, []complex128, error) {
	const step = 1e-6
	iterated := func(g, potential []complex128) []complex128 {
		out := make([]complex128, len(g))
		c.dyson(m, out, g, potential, mu, pinned)
		return out
	}
	origin := iterated(g, nil)
	probe := c.hf.field(c.hf.noise(rand.New(rand.NewPCG(1, 1))))
	cmplxs.Sub(probe, c.System.OneBody())
	if b := c.System.Basis; b.Kind == basis.Nambu { // the mean field of phonons has no pairs to offer
		pairs := b.NewLocal()
		for site := range b.Sites {
			b.AddPairing(pairs, site, site, complex(c.hf.interaction, 0))
		}
		b.Spread(probe, pairs)
	}
	linalg.Scale(probe, step)
	start := iterated(g, probe)
	cmplxs.Sub(start, origin)
	if linalg.MaxAbs(start) < 1e-5*step { // a full or an empty band
		return 1, nil, nil
	}
	return lowestMode(c.ctx, start, 1e-4, func(x []complex128) []complex128 {
		moved := slices.Clone(g)
		kernel.Axpy(moved, step, x)
		change := iterated(moved, nil)
		cmplxs.Sub(change, origin)
		y := slices.Clone(x)
		kernel.Axpy(y, -1/step, change)
		return y
	})
}

// gain returns by how much the grand potential of one solution, or at a fixed number its free energy, lies above that
// of another. It is Klein's functional, whose Φ need not be known:
//
//	Φ[G₁] - Φ[G₀] = ∫ Tr Σ[G₀ + s (G₁ - G₀)] (G₁ - G₀) ds
//
// The lines of phonons and Weiss functions follow the same path, but their own stationary terms are left out.
func (c *correlated) gain(from, to *State) (gain float64, err error) {
	err = journal.Loop{Name: "comparison", Results: []any{&gain}}.Run(c.ctx, func() (bool, error) {
		m, err := c.on(from.Beta, 2*max(from.span, to.span))
		if err != nil {
			return false, err
		}
		traces := Traces{System: c.System, Basis: m.Basis, Fermions: dlr.NewSum(m.Basis, dlr.Fermions), Pool: c.Pool}
		first, last := transfer(m, from), transfer(m, to)
		change := cmplxs.SubTo(make([]complex128, len(first)), last, first)
		phi := quadrature.Integral(func(s float64) float64 {
			g := slices.Clone(first)
			kernel.Axpy(g, complex(s, 0), change)
			sigma, _ := m.Evaluate(g)
			return traces.Trace(sigma, change)
		}, 0, 1, 8)
		gain = c.withoutPhi(m, traces, first, from.Mu) - c.withoutPhi(m, traces, last, to.Mu) - phi
		return true, nil
	})
	return gain, err
}

// withoutPhi is the grand potential of a solution, or at a fixed number its free energy, less Φ beyond the mean field.
func (c *correlated) withoutPhi(m *twotime.Matsubara, traces Traces, g []complex128, mu float64) float64 {
	rho := m.Density(g)[:c.System.Size()]
	field := c.hf.field(rho)
	sigma, _ := m.Evaluate(g)
	free := traces.Free(field, m.Basis.Beta, mu) - traces.Logarithm(context.WithoutCancel(c.ctx), field, sigma, mu)
	return free + c.hf.energy(rho) - c.System.Expectation(field, rho) - traces.Trace(sigma, g) + mu*c.Initial.Electrons
}
