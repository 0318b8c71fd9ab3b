package theory

import (
	"github.com/keldysh-go/keldysh/internal/support"
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
)

// Named are the self-energies by their names in a run file.
var Named = map[string]selfenergy.SelfEnergy{
	"hartree-fock": nil,
	"second-born":  selfenergy.SecondBorn{},
	"gw":           selfenergy.GW{},
	"t-matrix":     selfenergy.TMatrix{},
	"t-matrix-ph":  selfenergy.TMatrixPH{},
}

// Name is that of a self-energy in Named, or "".
func Name(sigma selfenergy.SelfEnergy) string {
	for name, known := range Named {
		if known == sigma { // the known ones are comparable
			return name
		}
	}
	return ""
}

// Label is that of the method in package support.
func Label(sigma selfenergy.SelfEnergy) string {
	if local, ok := sigma.(Projected); ok {
		return "dmft, " + Name(local.Solver)
	}
	if name := Name(sigma); name != "" {
		return "kbe, " + name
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

// Functions says what Build would declare, without taking the memory.
func (p *Problem) Functions() []twotime.Functions {
	s := p.System()
	functions, series := []twotime.Functions{{N: s.N, Count: s.Blocks()}}, twotime.Functions{N: s.N, Count: s.Momenta, Volterra: true}
	sigma, projected := p.solver()
	if s.H.Interaction.Integrals != nil {
		series.N = s.N * (s.N + 1) / 2
	}
	if projected && s.H.Interaction.V == nil {
		series.Count = 1
	}
	switch sigma.(type) {
	case selfenergy.GW, selfenergy.TMatrix, selfenergy.TMatrixPH:
		functions = append(functions, series)
	}
	if p.Model.Phonons() != nil {
		functions = append(functions, twotime.Functions{N: 2 * s.N, Count: 1})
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
