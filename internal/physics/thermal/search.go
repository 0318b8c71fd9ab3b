package thermal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// findings are the solutions that a search has seen.
type findings struct {
	kept    *State
	softest float64  // the lowest curvature there, in the directions that the run may take
	lower   *State   // a lower state that the run may not take, or nil
	rivals  []*State // all other minima, the lowest first, and then the solution that cooling gave
}

// unique reports whether the free energy is convex, so that there is only one solution. It is if the
// interaction is a repulsion between densities, or too weak for the temperature: no response exceeds β/4.
func (hf *hartreeFock) unique() bool {
	v, phonons := hf.system.Vertex, hf.system.Model.Phonons()
	if v.Dense() {
		return false
	}
	repulsive := !hf.system.Polarised() && v.OnSite()
	for i, u := range hf.system.H.Interaction.U {
		if phonons != nil {
			u -= 4 * phonons.Coupling[i] * phonons.Coupling[i] / phonons.Frequency
		}
		repulsive = repulsive && u >= 0
	}
	largestPotential := hf.interaction // per unit of ρ
	if !v.OnSite() || phonons != nil {
		largestPotential *= 3
	}
	return repulsive || hf.beta/4*largestPotential < 0.5
}

// chosen reports whether the seed picks one state, so that lower ones are only reported.
func (hf *hartreeFock) chosen() bool { return hf.initial.Seeded() && !hf.initial.BreakSymmetry }

// protected reports whether the state has to keep the symmetries of H.
func (hf *hartreeFock) protected() bool { return !hf.initial.Seeded() && !hf.initial.BreakSymmetry }

type firstSolutionKey struct{}

// FirstSolution returns a context under which the mean field is the first solution that is found, stable or not.
// A stored run may have started from that one.
func FirstSolution(ctx context.Context) context.Context {
	return context.WithValue(ctx, firstSolutionKey{}, true)
}

// search returns the lowest state that the run may take.
func (hf *hartreeFock) search() (findings, error) {
	if err := hf.refuseOddNumber(); err != nil {
		return findings{}, err
	}
	if hf.unique() || hf.ctx.Value(firstSolutionKey{}) != nil {
		s, err := hf.first()
		return findings{kept: s, softest: 1}, err
	}
	b, err := hf.begin()
	if err != nil {
		return findings{}, err
	}
	found, err := hf.choose(b)
	if err != nil {
		return findings{}, err
	}
	if found.kept != nil && (!hf.ground() || isFrozen(found.kept)) {
		return found, nil
	}
	if found.kept == nil && (!hf.ground() || b.cooled == nil) {
		return findings{}, cmp.Or(b.failure, errNoConvergence)
	}
	refusal := hf.noGap(cmp.Or(found.kept, b.cooled))
	if found.lower != nil && isFrozen(found.lower) {
		refusal.Reason += fmt.Sprintf("; or set initial.seed = %s for a state with a gap, which breaks a symmetry", hf.seedFor(cmp.Or(found.kept, b.cooled), found.lower))
	}
	return findings{}, refusal
}

// first returns the state of a molecule's given orbitals, or else the one that cooling gives.
func (hf *hartreeFock) first() (*State, error) {
	if hf.closedShell() {
		given, _, err := hf.closedShells()
		if given != nil && !hf.ground() {
			return hf.solve(given, hf.beta)
		}
		if given != nil || err != nil {
			return given, err
		}
	}
	s, err := hf.byCooling()
	if s != nil && hf.ground() && !isFrozen(s) && hf.ctx.Err() == nil {
		return nil, hf.noGap(s)
	}
	return s, err
}

// beginning is where a search sets out from.
type beginning struct {
	symmetry  *symmetry      // that the run has to keep, or nil
	cooled    *State         // as far as cooling came, or nil
	failure   error          // why it came no further
	solutions []*State       // at the run's temperature
	starts    [][]complex128 // density matrices
}

// begin finds the symmetry and the first solutions. Orbitals that solve a molecule are a part of its
// input, and may lower its symmetry; without those, a closed shell keeps none.
func (hf *hartreeFock) begin() (b beginning, err error) {
	var given *State
	if hf.closedShell() {
		given, b.starts, err = hf.closedShells()
	}
	if err == nil && hf.protected() && (given != nil || !hf.closedShell()) {
		b.symmetry, err = hf.findSymmetry(given)
	}
	if err != nil {
		return b, err
	}
	hf.symmetry = b.symmetry
	defer func() { hf.symmetry = nil }()
	if given != nil && hf.ground() {
		b.solutions = []*State{given}
		return b, nil
	}
	b.cooled, b.failure = hf.byCooling()
	switch {
	case b.failure == nil:
		b.solutions = append(b.solutions, b.cooled)
	case !errors.Is(b.failure, errNoConvergence):
		return b, b.failure
	case b.cooled != nil:
		b.starts = append(b.starts, b.cooled.Density)
	case hf.initial.Seeded():
		b.starts = append(b.starts, hf.seeded())
	}
	if given != nil {
		b.starts = append(b.starts, given.Density)
	}
	return b, nil
}

// findSymmetry samples temperatures that are low enough for the ends of a chain to be felt far inside.
func (hf *hartreeFock) findSymmetry(given *State) (*symmetry, error) {
	var field []complex128
	if given != nil {
		field = hf.field(given.Density)
	}
	betas := [samples]float64{3, 10, 30}
	return findSymmetry(hf.ctx, hf.system, hf.interaction, 1e-11, field, func(field []complex128, sample int) []complex128 {
		return hf.field(hf.occupy(field, betas[sample]/hf.scale).Density)
	})
}

// choose looks for the lowest of all states and, if the run may not take that, for the lowest that it may.
func (hf *hartreeFock) choose(b beginning) (found findings, err error) {
	all, err := hf.explore(b)
	if err != nil || len(all) == 0 {
		return found, err
	}
	allowed := all
	if hf.chosen() {
		allowed = minima{slices.MinFunc(all, func(a, b minimum) int { return cmp.Compare(a.order, b.order) })}
	} else if !b.symmetry.holds(hf.field(all[0].Density), 1e-7*hf.interaction) {
		hf.symmetry = b.symmetry
		allowed, err = hf.explore(b)
		hf.symmetry = nil
	}
	if len(allowed) > 0 {
		found.kept, found.softest = allowed[0].State, allowed[0].softest
	}
	if hf.lower(found.kept, all[0].State) != found.kept {
		found.lower = all[0].State
	}
	for _, s := range slices.Concat(all.states(), b.solutions) {
		isSame := func(known *State) bool { return known != nil && linalg.Distance(known.Density, s.Density) < 1e-4 }
		if !isSame(found.kept) && !slices.ContainsFunc(found.rivals, isSame) {
			found.rivals = append(found.rivals, s)
		}
	}
	return found, err
}

// minimum is a solution that has been followed downhill.
type minimum struct {
	*State
	softest, free float64
	order         int // in which it was found
}

// minima is a list by rising free energy. Of equal ones, that which was found first comes first.
type minima []minimum

func (list minima) states() (states []*State) {
	for _, m := range list {
		states = append(states, m.State)
	}
	return states
}

// add follows a solution downhill, and enters the result unless that is known.
func (hf *hartreeFock) add(list minima, s *State) (minima, error) {
	isKnown := func(s *State) bool {
		return slices.ContainsFunc(list, func(m minimum) bool { return linalg.Distance(m.Density, s.Density) < 1e-5 })
	}
	if s == nil || isKnown(s) {
		return list, nil
	}
	s, softest, err := hf.downhill(s)
	if err != nil || isKnown(s) || hf.ground() && hf.closedShell() && !isFrozen(s) {
		return list, err
	}
	m := minimum{State: s, softest: softest, free: hf.freeEnergy(s), order: len(list)}
	at := slices.IndexFunc(list, func(other minimum) bool { return hf.below(m.free, other.free) })
	if at < 0 {
		at = len(list)
	}
	return slices.Insert(list, at, m), nil
}

// explore returns the minima that the beginning and further starts lead to.
func (hf *hartreeFock) explore(b beginning) (list minima, err error) {
	for _, s := range b.solutions {
		list, err = hf.add(list, s)
		if err != nil {
			return nil, err
		}
	}
	starts := hf.newStarts(b.starts)
	for field := starts.next(list); field != nil; field = starts.next(list) {
		s, err := hf.relax(field, list.states())
		if err == nil {
			list, err = hf.add(list, s)
		}
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}

// levels counts the different free energies of a list; states that a symmetry maps on each other have one.
func (hf *hartreeFock) levels(list minima) (count int) {
	last := math.Inf(-1)
	for _, m := range list {
		if count == 0 || hf.below(last, m.free) {
			count, last = count+1, m.free
		}
	}
	return count
}
