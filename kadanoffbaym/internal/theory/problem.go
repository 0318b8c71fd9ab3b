// Package theory turns a model and a self-energy into the equations that package twotime steps. The electrons
// have one line for each block of their basis. Their self-energy is a list of terms: the series of a channel, any terms
// of the user's own, and what leads, phonons and the rest of a Bethe lattice add.
package theory

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Problem is what the equations are made from.
type Problem struct {
	Model   *model.Model
	Initial model.Initial
	Kind    basis.Kind
	Dt      float64 // of the run. It sets how far a wide band reaches where that must end
	Approximation

	// The series of the channel, and their eigenvectors, are the same in every space.
	series func() []*factored
	survey func() ([]twotime.Functions, described)
}

// described is a theory that can tell of itself before it has any memory.
type described interface {
	twotime.Theory
	describe(d *propagate.Description, steps int)
	reach() float64
	flops() (kernelFlops, plainFlops float64)
}

// NewProblem refuses, as a *model.Error, a run that has no equations.
func NewProblem(m *model.Model, initial model.Initial, dt float64, sigma selfenergy.SelfEnergy) (*Problem, error) {
	a, err := Resolve(sigma)
	if err != nil {
		return nil, err
	}
	p := &Problem{Model: m, Initial: initial, Kind: basis.KindOf(m, initial), Dt: dt, Approximation: a}
	p.series = sync.OnceValue(p.factorise)
	p.survey = sync.OnceValues(func() ([]twotime.Functions, described) {
		functions, theory := twotime.Survey(p.Build)
		return functions, theory.(described)
	})
	return p, p.check()
}

func (p *Problem) check() error {
	if p.Strong() && math.IsInf(p.Initial.Beta, 1) {
		return &model.Error{Key: "initial.beta", Reason: "nca needs a finite beta"}
	}
	if p.Strong() && p.Initial.Electrons != 0 && p.Model.Bath().Gamma > 0 {
		return &model.Error{Key: "initial.electrons", Reason: "nca needs to know where the band of a bath lies; give its chemical potential mu"}
	}
	named := map[string]bool{}
	for _, t := range p.Own {
		traits := t.Traits()
		if named[traits.Name] {
			return &model.Error{Key: "method.self_energy", Reason: fmt.Sprintf("two terms have the name %q, which their columns need to differ by", traits.Name)}
		}
		named[traits.Name] = traits.Name != ""
		if err := p.checkTerm(traits); err != nil {
			return err
		}
	}
	return p.Descriptor().Check(p.Model, p.Initial)
}

func (p *Problem) checkTerm(t selfenergy.Traits) error {
	refuse := func(key, reason string) error {
		return &model.Error{Key: key, Reason: fmt.Sprintf("%s %s", cmp.Or(t.Name, "a self-energy of your own"), reason)}
	}
	switch {
	case p.Solver != nil:
		return refuse("method.self_energy", "cannot be added to "+p.Descriptor().Name+"; take one of the weak-coupling solvers")
	case p.Kind == basis.Spinor || p.Kind == basis.Nambu:
		return refuse("method.self_energy", "sees one spin at a time, so it takes no spinors or pairing")
	case t.Range == selfenergy.Undeclared && p.Model.Momenta() > 1 && p.Cells == nil:
		return refuse("model.k_points", "does not say for which lattice vectors it holds; to take k points, make it a selfenergy.Term with a Range")
	case t.Kind != selfenergy.Reservoir:
		return nil
	case p.Initial.Product() || math.IsInf(p.Initial.Beta, 1):
		return refuse("initial.beta", "is a reservoir, which needs a finite beta")
	case p.Initial.Electrons != 0:
		return refuse("initial.electrons", "is a reservoir, so the number is not fixed; give its chemical potential mu")
	}
	return nil
}

// System returns a new, undriven system.
func (p *Problem) System() *meanfield.System {
	s := meanfield.NewSystem(p.Model, p.Kind)
	s.Vertex.Cells = p.Cells
	return s
}

// Build implements twotime.Build.
func (p *Problem) Build(s *twotime.Space) twotime.Theory {
	system := p.System()
	if t, steady := s.Stationary(); steady {
		system.SetTime(t)
	}
	if p.Strong() {
		return newStrong(p, s, system)
	}
	e := newElectrons(s, system)
	if !s.Imaginary {
		e.system.SetFrame(s.Mu)
	}
	p.declareLeads(e)
	for _, declare := range p.correlations(e) {
		e.add(p.project(e, declare))
	}
	for _, t := range p.Own {
		e.add(p.declareOwn(e, t))
	}
	p.addEnvironment(e, local)
	if p.Model.Bethe() {
		e.add(newBethe(e))
	}
	return e
}

// declareLeads must come before any Weiss function, which has them too.
func (p *Problem) declareLeads(e *electrons) {
	if p.Model.Leads() != nil || p.Model.Bath().Gamma > 0 {
		e.leads = newLeads(p, e)
	}
}

// addEnvironment adds the leads, the baths and the phonons. within declares a term for the local G.
func (p *Problem) addEnvironment(e *electrons, within func(*electrons, declaration) term) {
	if e.leads != nil {
		e.add(e.leads)
	}
	if p.Model.Bath().Spectrum != nil {
		e.add(within(e, newPhononBath))
	}
	if p.Model.Phonons() != nil {
		e.add(newPhonons(e))
	}
}

// correlations is the one place that picks the algorithm for a channel.
func (p *Problem) correlations(e *electrons) (declarations []declaration) {
	v := e.system.Vertex
	switch {
	case p.Channel == nil:
		return nil
	case p.Channel != channel.SecondBorn || e.system.Mixed():
	case v.OnSite():
		return []declaration{newOnSiteSecondBorn}
	case p.Model.Momenta() == 0 && (v.Dense() || v.KeepsDensities()): // sums over sites cost less than matrices over their pairs
		return []declaration{newFiniteSecondBorn}
	}
	for _, f := range p.series() {
		declarations = append(declarations, func(s setting) term { return newSeries(s, f) })
	}
	return declarations
}

// Dynamic reports whether there is any self-energy beyond the mean field.
func (p *Problem) Dynamic() bool {
	return p.Channel != nil || p.Solver != nil || p.Own != nil || descriptor.FeaturesOf(p.Model, p.Initial)&descriptor.Environment != 0
}

// Functions lists the two-time functions that Build declares.
func (p *Problem) Functions() []twotime.Functions {
	functions, _ := p.survey()
	return functions
}

func (p *Problem) dry() described {
	_, theory := p.survey()
	return theory
}

// Reach is the energy that the terms add to the spectrum of the electrons.
func (p *Problem) Reach() float64 { return p.dry().reach() }

// PairFlops estimates the operations of the terms for one pair of times, as propagate.Cost counts them.
func (p *Problem) PairFlops() (kernelFlops, plainFlops float64) { return p.dry().flops() }

// Describe returns the description of the stepper.
func (p *Problem) Describe(steps int) propagate.Description {
	d := propagate.DescribeFreedom(p.Kind.Freedom())
	p.dry().describe(&d, steps)
	return d
}

// Thermal returns the equations of the initial state, on a basis of the given tolerance.
func (p *Problem) Thermal(tolerance float64, pool *parallel.Pool) *thermal.Problem {
	isReservoir := func(t selfenergy.Term) bool { return t.Traits().Kind == selfenergy.Reservoir }
	isJoined := func(r *reservoir.Reservoir) bool {
		return r.Joined(reservoir.Ensemble{Beta: p.Initial.Beta, Mu: p.Initial.Mu})
	}
	return &thermal.Problem{
		System: p.System(), Build: p.Build, Initial: p.Initial, Tolerance: tolerance, Reach: p.Reach(), Strong: p.Strong(), Pool: pool,
		Broadened: p.Model.Bethe() || slices.ContainsFunc(reservoir.All(p.Model, p.System().Basis), isJoined) || slices.ContainsFunc(p.Own, isReservoir),
	}
}
