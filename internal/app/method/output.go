package method

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Output is the table [output].
type Output struct {
	Sampling propagate.Sampling
	Momentum bool    // write n(k, t)
	Every    int     // steps between two that are written
	Mask     float64 // the modulus of G up to which nothing is divided by it
}

const maxTauPoints = 100_000

func readOutput(f *runfile.File) (o Output) {
	t, s := f.Output(), &o.Sampling
	o.Momentum = f.Model.Momenta() > 0 && t.Boolean("momentum", true)
	if o.Momentum {
		o.Every = t.Count("every", defaultEvery(f.Model))
	}
	if !slices.ContainsFunc([]string{"field", "t_prime", "tau_points", "hole"}, t.Has) {
		return o
	}
	if t.Has("t_prime") {
		for _, prime := range t.Numbers("t_prime", nil, 0, f.Grid.Time(f.Grid.Steps)*(1+1e-12)) {
			step := math.Round(prime / f.Grid.Dt)
			s.From = append(s.From, int(step))
			if math.Abs(step-prime/f.Grid.Dt) > 1e-6 {
				t.Fail("t_prime", "%.10g is not a multiple of dt; the nearest is %.10g", prime, step*f.Grid.Dt)
			}
		}
		slices.Sort(s.From)
		s.From = slices.Compact(s.From)
	}
	s.TauPoints, s.Hole = t.Integer("tau_points", 0, 0, maxTauPoints), t.Boolean("hole", false)
	s.EqualTime = t.Boolean("field", true)
	if s.Hole && !s.Any() {
		t.Fail("hole", "has nothing to go with: set field = true, t_prime or tau_points")
	}
	o.Every, o.Mask = t.Count("every", 1), t.Between("mask", 1e-4, 0, 1)
	return o
}

// defaultEvery keeps momentum.csv of a crystal with positions to about 64 rows for each step.
func defaultEvery(m *model.Model) int {
	if !m.Cartesian() {
		return 1
	}
	return max(1, m.Momenta()/64)
}

// SampledTimes returns those that must lie on the grid.
func SampledTimes(f *runfile.File) []float64 {
	if t := f.Output(); t.Has("t_prime") {
		return t.Numbers("t_prime", nil, 0, f.Grid.Time(f.Grid.Steps)*(1+1e-12))
	}
	return nil
}
