package theory

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/support"
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Named are the self-energies by their names in a run file.
var Named = map[string]selfenergy.SelfEnergy{
	"hartree-fock": nil,
	"second-born":  selfenergy.SecondBorn{},
	"gw":           selfenergy.GW{},
	"t-matrix":     selfenergy.TMatrix{},
	"t-matrix-ph":  selfenergy.TMatrixPH{},
}

// Solvers are those that only DMFT has.
var Solvers = map[string]selfenergy.SelfEnergy{"ipt": IPT{}, "nca": NCA{}}

// Shared is a self-energy with the ranks that share its k points.
type Shared struct {
	selfenergy.SelfEnergy
	Ranks twotime.Ranks
}

// Name is that of a self-energy in a run file, or support.Own.
func Name(sigma selfenergy.SelfEnergy) string {
	for _, registry := range []map[string]selfenergy.SelfEnergy{Named, Solvers} {
		for name, known := range registry {
			if known == sigma { // the known ones are comparable
				return name
			}
		}
	}
	return support.Own
}

// solver is the self-energy without its projection.
func (p *Problem) solver() (sigma selfenergy.SelfEnergy, projected bool) {
	if local, ok := p.SelfEnergy.(Projected); ok {
		return local.Solver, true
	}
	return p.SelfEnergy, false
}

// Check refuses a problem that has no equations.
func (p *Problem) Check() error {
	sigma, projected := p.solver()
	_, local := sigma.(selfenergy.Local)
	switch name := Name(sigma); {
	case name == support.Own && !local:
		return &model.Error{Key: "method.self_energy", Reason: "a self-energy of your own must implement selfenergy.Local"}
	case name == "nca" && math.IsInf(p.Initial.Beta, 1):
		return &model.Error{Key: "initial.beta", Reason: "nca needs a finite beta"}
	case projected:
		return support.Check("dmft, "+name, p.Model, p.Initial)
	case Solvers[name] != nil:
		return &model.Error{Key: "method.self_energy", Reason: name + " is an impurity solver; it needs the method dmft"}
	default:
		return support.Check("kbe, "+name, p.Model, p.Initial)
	}
}

// Strong reports whether the electrons' mean field is no guide to the solution.
func (p *Problem) Strong() bool {
	sigma, _ := p.solver()
	return sigma == NCA{}
}

// Describe is that of the stepper.
func (p *Problem) Describe(steps int) propagate.Description {
	d := propagate.Description{Spins: p.Initial.Spins(p.Model), Advice: p.bandAdvice(steps)}
	if p.Model.Phonons() != nil {
		d.Columns = []string{"energy_phonon", "energy_electron_phonon"}
	}
	if p.Strong() { // there is no self-energy to rebuild after a kick
		d.Exempt = propagate.FSum
	}
	return d
}

// Functions says what Build would declare, without taking the memory.
func (p *Problem) Functions() []twotime.Functions {
	s := p.System()
	sigma, projected := p.solver()
	functions := []twotime.Functions{{N: s.N, Set: twotime.Mesh(s.Spins, s.Momenta)}}
	series, bath := twotime.Functions{N: s.N, Set: twotime.Mesh(1, s.Momenta), Volterra: true}, twotime.Functions{N: s.N, Set: twotime.Copies(s.Spins), Volterra: true}
	switch sigma.(type) {
	case selfenergy.GW, selfenergy.TMatrix, selfenergy.TMatrixPH:
		if s.H.Interaction.Integrals != nil {
			series.N = s.N * (s.N + 1) / 2
		}
		if projected && s.H.Interaction.V == nil {
			series.Set = twotime.Copies(1)
		}
		functions = append(functions, series)
	case IPT:
		functions = append(functions, twotime.Functions{N: s.N, Set: bath.Set})
	case NCA:
		functions = []twotime.Functions{{N: 1, Set: twotime.Copies(len(atom) * s.N)}, series}
	}
	if Solvers[Name(sigma)] != nil && !p.Model.Bethe() {
		functions = append(functions, bath)
	}
	if p.Model.Phonons() != nil {
		functions = append(functions, twotime.Functions{N: 2 * s.N, Set: twotime.Copies(1)})
	}
	return functions
}

// PairFlops estimates the operations of a costly self-energy for one pair of times, as propagate.Cost counts them.
func (p *Problem) PairFlops() (kernelFlops, plainFlops float64) {
	s := p.System()
	n, w := float64(s.N), s.H.Interaction
	switch sigma, _ := p.solver(); {
	case w.Integrals != nil && sigma != nil:
		return float64(s.Spins*s.Spins) * 32 * n * n * n * n * n, 10 * n * n * n * n
	case w.V != nil:
		return 0, 100 * float64(s.Size()*(1+len(w.V[s.N/2])))
	}
	return 0, 0
}
