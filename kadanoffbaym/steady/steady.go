// Package steady solves for the state that an open system settles in, directly and in frequency. It has the self-energies of
// package kadanoffbaym and of dynamical mean-field theory, and chooses its own grid.
package steady

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Options are the settings. A zero selects the default.
type Options struct {
	// Time is the one whose Hamiltonian holds for ever.
	Time float64
	// Local takes the self-energy as a solver of dynamical mean-field theory, with the Cells of package dmft.
	Local bool
	Cells [][]int
	// Tolerance is the error to choose the grid for: of the densities, and of the currents relative to the model's energies. Default 1e-6.
	Tolerance float64
	// Memory is the most bytes that the grid may take. Default 1e9.
	Memory float64
	// Threads is the number of cores to use; the results do not depend on it. Default: all.
	Threads int
}

// State is a steady state. Everything is summed over spin, and on an infinite lattice per cell.
type State struct {
	// Slice has the equal-time observables, with the electrons per time from each lead as its Inflow.
	*propagate.Slice
	Heats    []float64 // per time, from each lead
	Bath     float64   // electrons per time from the bath
	Voltages []float64 // the chemical potential of each lead, with its bias
	Spectra  []Spectrum

	Points   int     // frequencies that it was solved on
	Error    float64 // an estimate, in the sense of the Tolerance
	Balance  float64 // the sum of all currents, which should vanish
	Warnings []string
}

// Spectrum is the state at one frequency.
type Spectrum struct {
	Omega       float64
	A, Occupied []float64 // of each site, per spin: the spectral function, and the part of it that is occupied
	// Transmissions has tr Γ G^R Γ' G^A per spin, from the first lead to each of the others.
	Transmissions []float64
}

// solver is a problem with its settings.
type solver struct {
	*theory.Problem
	Options
	ctx      context.Context
	pool     *parallel.Pool
	system   *meanfield.System // at the Time
	run      reservoir.Ensemble
	channels []*reservoir.Stationary
	scale    float64 // of the model's energies
}

// Solve takes a model with leads or a bath, whose temperature and chemical potential are those of initial. A nil self-energy is
// Hartree-Fock. Errors of the input are *model.Error.
func Solve(ctx context.Context, m *model.Model, initial model.Initial, sigma selfenergy.SelfEnergy, o Options) (*State, error) {
	s, err := newSolver(m, initial, sigma, o)
	if err != nil {
		return nil, err
	}
	s.ctx = ctx
	guess, err := s.guess()
	if err != nil {
		return nil, err
	}
	solve := s.onGrids
	if s.Channel == nil && s.Solver == nil && s.Own == nil && descriptor.FeaturesOf(m, initial)&(descriptor.Phonons|descriptor.PhononBath|descriptor.Bethe) == 0 {
		solve = s.byQuadrature
	}
	state, err := solve(guess)
	if err != nil {
		return nil, err
	}
	s.judge(state)
	return state, nil
}

func newSolver(m *model.Model, initial model.Initial, sigma selfenergy.SelfEnergy, o Options) (*solver, error) {
	err := initial.Validate(m)
	switch {
	case m.Leads() == nil && m.Bath().Gamma == 0:
		return nil, &model.Error{Key: "initial.mu", Reason: "only reservoirs of electrons fix a steady state; add a [[lead]], or a [bath] with gamma"}
	case err != nil:
		return nil, err
	case initial.Electrons != 0:
		return nil, &model.Error{Key: "initial.electrons", Reason: "a steady state has no fixed number; give the chemical potential mu of the bath"}
	}
	if o.Local {
		local, err := theory.Project(m, sigma, o.Cells)
		if err != nil {
			return nil, err
		}
		sigma = local
	}
	p, err := theory.NewProblem(m, initial, 1, sigma)
	if err != nil {
		return nil, err
	}
	o.Tolerance, o.Memory = cmp.Or(o.Tolerance, 1e-6), cmp.Or(o.Memory, 1e9)
	s := &solver{Problem: p, Options: o, pool: parallel.New(o.Threads), system: p.System(), run: reservoir.Ensemble{Beta: initial.Beta, Mu: initial.Mu}}
	s.system.SetTime(o.Time)
	s.system.SetFrame(initial.Mu)
	s.channels, s.scale = reservoir.Settle(s.system, s.run, o.Time), energies.Scale(m, []float64{o.Time})
	return s, nil
}

// guess is the mean field of the system alone. It is warm, unless it is to keep the order of a seed.
func (s *solver) guess() ([]complex128, error) {
	initial := s.Initial
	if !initial.Seeded() {
		initial.Beta = min(initial.Beta, 2/s.scale)
	}
	state, err := thermal.HartreeFock(thermal.FirstSolution(s.ctx), s.System(), initial)
	if err != nil {
		return nil, err
	}
	return state.Density, nil
}

// centre is the run's chemical potential, as the rows count it.
func (s *solver) centre() float64 { return s.run.Mu - s.system.Frame() }

// newState has no currents yet.
func (s *solver) newState(slice *propagate.Slice) *State {
	state := &State{Slice: slice, Heats: make([]float64, len(slice.Inflow)), Voltages: make([]float64, len(slice.Inflow))}
	clear(slice.Inflow)
	for _, c := range s.channels {
		if c.Index != reservoir.Bath && c.Charge > 0 {
			state.Voltages[c.Index] = c.Mu + s.system.Frame()
		}
	}
	return state
}

// addCurrents adds what one frequency gives to them, by the formula of Meir and Wingreen. G^R and G< are local parts.
func (s *solver) addCurrents(state *State, channels []*reservoir.Stationary, omega, weight float64, retarded, lesser []complex128) {
	n := s.system.N
	for _, c := range channels {
		spectral, occupied := -2*imag(c.Between(retarded[c.Sector*n*n:], n, c)), imag(c.Between(lesser[c.Sector*n*n:], n, c))
		flow := s.system.Copies() * weight / (2 * math.Pi) * c.Width(omega) * (c.Occupation(omega)*spectral - occupied)
		state.Balance += c.Charge * flow
		if c.Index == reservoir.Bath {
			state.Bath += c.Charge * flow
			continue
		}
		state.Inflow[c.Index] += c.Charge * flow
		state.Heats[c.Index] += (omega - c.Mu) * flow
	}
}

// spectrum takes local parts likewise. Under pairing it is that of the spin up, whose rows are electrons.
func (s *solver) spectrum(omega float64, retarded, lesser []complex128) Spectrum {
	b := s.system.Basis
	sp := Spectrum{Omega: omega + s.system.Frame(), A: make([]float64, b.Sites), Occupied: make([]float64, b.Sites), Transmissions: make([]float64, max(0, len(s.Model.Leads())-1))}
	spins := b.Spins()
	if b.Charge(spins-1) < 0 {
		spins = 1
	}
	for at := range spins * b.Sites {
		site, element := at/spins, b.LocalAt(at/spins, at%spins, at/spins, at%spins)
		sp.A[site] -= imag(retarded[element]) / (math.Pi * float64(spins))
		sp.Occupied[site] += imag(lesser[element]) / (2 * math.Pi * float64(spins))
	}
	for _, from := range s.channels {
		for _, to := range s.channels {
			if from.Index == 0 && to.Index > 0 && from.Sector == to.Sector && from.Charge > 0 && to.Charge > 0 {
				amplitude := to.Between(retarded[to.Sector*b.N*b.N:], b.N, from)
				sp.Transmissions[to.Index-1] += from.Width(omega) * to.Width(omega) * linalg.Abs2(amplitude) / float64(spins)
			}
		}
	}
	return sp
}

// unsound is the error, in the sense of the Tolerance, that a state may have without a warning.
const unsound = 1e-4

// judge adds the warnings that any state may need.
func (s *solver) judge(state *State) {
	for site := range state.Hamiltonian.Pairing {
		_, pairs := state.Hamiltonian.PairFlow(site, &state.State)
		state.Balance += 2 * pairs
	}
	limit := max(unsound, s.Tolerance)
	if state.Error > limit {
		state.warn("the largest grid that fits, of %d frequencies, leaves an error of about %.1e; a stronger coupling to the reservoirs or a higher temperature needs fewer", state.Points, state.Error)
	}
	if math.Abs(state.Balance) > limit*s.scale {
		cause := "the grid does not resolve this state"
		if s.Solver != nil && s.Solver.Guarantees()&propagate.Number == 0 {
			cause = s.Descriptor().Name + " conserves the number only at half filling; second-born does everywhere"
		}
		state.warn("the currents do not balance: their sum is %.2g; %s", state.Balance, cause)
	}
	if lowest := minimum(state.DoubleOccupancy); lowest < -limit {
		state.warn("a double occupancy is %.2g, which is impossible: the interaction is too strong for this self-energy", lowest)
	}
}

func minimum(values []float64) float64 {
	lowest := math.Inf(1)
	for _, v := range values {
		if v < lowest {
			lowest = v
		}
	}
	return lowest
}

func (s *State) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

const boundState = "the system has a bound state, which no reservoir fills or empties: its filling depends on the history, and a run may never settle; " +
	"here it is filled as in equilibrium at the run's beta and mu. A [bath] would fix it"

// distance compares two states in the sense of the Tolerance.
func (s *solver) distance(a, b *State) float64 {
	worst := max(linalg.Distance(a.Density.Data, b.Density.Data), linalg.Distance(a.Spin.Data, b.Spin.Data), math.Abs(a.Bath-b.Bath)/s.scale)
	for i, current := range a.Inflow {
		worst = max(worst, math.Abs(current-b.Inflow[i])/s.scale)
	}
	return worst
}
