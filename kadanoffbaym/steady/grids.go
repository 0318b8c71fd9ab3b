package steady

import (
	"errors"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/anderson"
	"github.com/keldysh-go/keldysh/internal/numeric/lags"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
	"github.com/keldysh-go/keldysh/model"
)

// Beyond the mean field the equations are iterated on a uniform grid, which is found in three stages. Each solution starts the next.
//
//  1. A fictitious bath makes everything decay. The lags are doubled, and that bath halved, until the system decays without it.
//     If it never does, it has a bound state.
//  2. The lags are doubled until the functions have decayed, or the observables no longer change.
//  3. The step is halved until they no longer do either.

// reach is about how far from the run's chemical potential the electrons have weight.
func (s *solver) reach() float64 {
	sizes, mu := energies.Measure(s.Model, s.system.H), s.run.Mu
	_, interaction := s.system.QuickScales()
	reach := max(sizes.High+interaction-mu, mu-sizes.Low, 0) + interaction/2
	for _, c := range s.channels {
		for _, edge := range c.Edges() {
			reach = max(reach, math.Abs(edge-s.centre()))
		}
		reach = max(reach, math.Abs(c.Mu-s.centre())+3/c.Beta)
	}
	if reservoir.HasWide(s.Model) {
		reach = max(reach, 2*reservoir.Reach(s.Model, s.system.H, mu))
	}
	if p := s.Model.Phonons(); p != nil {
		reach += 2 * p.Frequency
	}
	return reach + s.Model.Bath().Cutoff/2
}

// solution is that on one grid.
type solution struct {
	*twotime.Steady
	g     []complex128
	tail  float64
	state *State
}

// mostPoints is the size of the largest grid.
func (s *solver) mostPoints() int {
	const lists, largest = 45, 1 << 20 // of each function, with the mixer's and those of the grid before
	elements := 0.0
	for _, f := range s.Functions() {
		elements += float64(f.N * f.N * f.Set.Count)
	}
	return int(min(largest, s.Memory/(16*lists*elements)))
}

// heldIterations let the broad functions of a guess sharpen, which would melt the order of a seed.
const heldIterations = 20

// on solves on a grid, from the solution on another or else from a guess of the density.
func (s *solver) on(points int, dt, damping float64, from *solution, guess []complex128) (*solution, error) {
	setting := twotime.Setting{Run: s.run, Time: s.Time, Damping: damping}
	if s.Strong() && reservoir.HasWide(s.Model) {
		setting.Shape = theory.Shape(2 * dt)
	}
	setting.Grid = lags.New(points, dt, !s.Strong() && (damping > 0 || reservoir.HasWide(s.Model)))
	next := &solution{Steady: twotime.NewSteady(s.Build, setting, s.pool)}
	var start []complex128
	if from == nil {
		start = next.Guess(guess)
	} else {
		start = next.Transfer(from.Steady, from.g)
	}
	if from == nil && s.Initial.Seeded() {
		plain := anderson.Mixer{Damping: 0.7}
		for range heldIterations {
			plain.Next(start, next.IterateHeld(start))
		}
	}
	tolerance := s.Tolerance / 30
	if damping > 0 {
		tolerance = max(tolerance, 1e-5)
	}
	var err error
	next.g, err = s.converge(start, tolerance, 150, next.Iterate)
	if err != nil {
		return nil, err
	}
	next.tail = next.Tail()
	next.state = s.measure(next)
	return next, nil
}

func (s *solver) measure(on *solution) *State {
	const most = 4000 // spectra
	retarded, lesser := on.Local()
	state, size := s.newState(on.Measure(on.g)), len(retarded)/on.Rows
	stride := 1 + int(2*s.reach()/on.Grid.Spacing()/most)
	if on.tail > 1e-3 || s.Strong() { // the peaks may be as narrow as the spacing
		stride = 1 + stride/20
	}
	for m, reach := 0, s.reach(); m < on.Rows; m++ {
		omega := s.centre() + on.Grid.Frequency(m)
		s.addCurrents(state, on.Channels, omega, on.Grid.Spacing(), retarded[m*size:], lesser[m*size:])
		if math.Abs(on.Grid.Frequency(m)) <= reach && m%stride == 0 {
			state.Spectra = append(state.Spectra, s.spectrum(omega, retarded[m*size:], lesser[m*size:]))
		}
	}
	state.Points = on.Rows
	return state
}

func (s *solver) onGrids(guess []complex128) (*State, error) {
	dt, most := 0.45/s.reach(), s.mostPoints()
	if s.Strong() {
		dt /= 4
	}
	if most < 2*lags.MinPoints {
		return nil, &model.Error{Key: "model.sites", Reason: fmt.Sprintf("the steady state of so many sites and k points does not fit into %.2g GB", s.Memory/1e9)}
	}
	last, err := s.untilDecayed(dt, most/2, guess)
	if err != nil {
		return nil, err
	}
	change, decayed := 0.0, 30*s.Tolerance                                // of the observables with the lags; a tail that leaves less than the tolerance
	if descriptor.FeaturesOf(s.Model, s.Initial)&descriptor.Chains != 0 { // the edges of a band give one that falls only as a power
		decayed = 3 * s.Tolerance
	}
	for last.Damping == 0 && last.tail > decayed {
		change = max(change, last.tail*last.tail)
		if 4*last.Rows > most {
			break
		}
		next, err := s.on(2*last.Rows, dt, 0, last, nil)
		if err != nil {
			return nil, err
		}
		change, last = s.distance(last.state, next.state), next
		if change < s.Tolerance && last.tail < 1e-2 {
			break
		}
	}
	if last.tail <= decayed {
		change = last.tail / decayed * s.Tolerance
	}
	const gain = 7 // of each halving, at least, less 1
	for stepError := math.Inf(1); stepError > s.Tolerance && 2*last.Rows <= most; {
		next, err := s.on(2*last.Rows, last.Dt/2, last.Damping, last, nil)
		if err != nil {
			return nil, err
		}
		stepError = s.distance(last.state, next.state) / gain
		last, next.state.Error = next, max(change, stepError)
	}
	if last.Damping > 0 {
		last.state.warn(boundState)
	}
	return last.state, nil
}

// untilDecayed returns a solution without the fictitious bath, or one with the least of it on so many points.
func (s *solver) untilDecayed(dt float64, most int, guess []complex128) (last *solution, err error) {
	const (
		decays = 8    // the exponent that the fictitious bath alone gives at the longest lag
		enough = 0.03 // what may be left there without it
		bound  = 1 << 17
	)
	first := lags.MinPoints
	for s.Initial.Seeded() && float64(first)*dt < 5*s.run.Beta && 4*first <= min(most, bound) { // shorter lags blur as a higher temperature would
		first *= 2
	}
	for points := first; ; points *= 2 {
		damping := 4 * decays / (float64(points) * dt)
		if s.Initial.Seeded() { // a stronger bath or a shorter lag may have melted the order
			last = nil
		}
		next, err := s.on(points, dt, damping, last, guess)
		final := 2*points > min(most, bound) && !s.Strong() || 2*points > most
		switch {
		case errors.Is(err, errNoSolution) && !final && points < 32*first:
			continue
		case err != nil:
			return nil, err
		}
		last = next
		if s.Strong() && (last.tail < enough || final) { // which has no such bath
			last.Damping = 0
			return last, nil
		}
		if !s.Strong() && last.tail*math.Exp(0.8*decays) < enough {
			free, err := s.on(points, dt, 0, last, nil)
			if !errors.Is(err, errNoSolution) {
				return free, err
			}
		}
		if final {
			return last, nil
		}
	}
}
