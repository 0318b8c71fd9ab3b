// Package functional evaluates the grand potential as a functional of the Green function. With
// Σ = S + Σc(iω), g = (iω + μ - h - S)⁻¹, and e_a the eigenvalues of h + S - μ,
//
//	F[Σ, G] = -(1/β) Σ_a ln(1 + exp(-β e_a)) - Tr ln(1 - g Σc) - tr(S ρ) - Tr(Σc G) + Φ_HF[ρ] + Φc[G]
//
// Klein's form takes Σ = G0⁻¹ - G⁻¹, and that of Luttinger and Ward takes Σ = δΦ/δG. Both are stationary
// at the self-consistent G, where they agree; neither is a bound. Tr is (1/β) Σ over all frequencies
// of the trace over orbitals and spin, per cell on an infinite lattice.
package functional

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// The functionals beside Hartree-Fock and the channels: the four-point vertex with L' = 0.
const (
	VertexStatic = "vertex-static" // the T-matrix at zero frequency throughout
	VertexMixed  = "vertex-mixed"  // the same, but with its frequency in the particle-particle terms
)

// The input Green functions.
const (
	SelfConsistent = "self-consistent"
	HartreeFock    = "hartree-fock"
	KohnSham       = "kohn-sham"
)

// Problem is a functional with its input.
type Problem struct {
	Model   *model.Model
	Initial model.Initial

	Functional string // the name of a channel, HartreeFock or a vertex
	Input      string
	SelfEnergy string // HartreeFock or the name of the channel that a self-consistent input is solved with

	// Local cuts the self-energies down to cells, as dynamical mean-field theory does. The Cells are those of dmft.Options.
	Local bool
	Cells [][]int

	Tolerance float64 // of the Lehmann basis; by default that of package kadanoffbaym
	Threads   int     // by default all

	pool *parallel.Pool
}

// Result is the values of a functional, with the core energy of a molecule.
type Result struct {
	State     propagate.Equilibrium // of the input
	Electrons float64               // the N of Ω + μN: that which is asked for, or else that of the input

	Klein, LuttingerWard float64
	// GalitskiiMigdal is the energy tr(h ρ) + Φ_HF[ρ] + ½ Tr(Σc[G] G), which is not stationary.
	GalitskiiMigdal float64

	// Undefined says why there are no values, if a logarithm does not exist on this input.
	Undefined error
	Warnings  []string
}

// Unsupported says why a model or its state has no functional here, or is empty.
func Unsupported(m *model.Model, initial model.Initial) string {
	switch {
	case initial.Product():
		return "given occupations are not a thermal state"
	case m.Leads() != nil || m.Bath().Gamma > 0 || m.Bath().Spectrum != nil:
		return "a system with leads or a bath is open, and has no grand potential of its own"
	case m.Phonons() != nil:
		return "the functionals do not support phonons"
	}
	return ""
}

func (p *Problem) vertex() bool { return p.Functional == VertexStatic || p.Functional == VertexMixed }

// equations returns the Dyson equations of a self-energy.
func (p *Problem) equations(name string, local bool) (*theory.Problem, error) {
	var sigma selfenergy.SelfEnergy = channel.Named(name)
	if local {
		projected, err := theory.Project(p.Model, sigma, p.Cells)
		if err != nil {
			return nil, err
		}
		sigma = projected
	}
	return theory.NewProblem(p.Model, p.Initial, 0, sigma)
}

func (p *Problem) checkNames() error {
	known := func(name string) bool { return name == HartreeFock || channel.Named(name) != nil }
	why := Unsupported(p.Model, p.Initial)
	switch {
	case why != "":
		return refuse("functional", "%s", why)
	case !known(p.Functional) && !p.vertex():
		return refuse("functional", "unknown name %q", p.Functional)
	case p.Input != SelfConsistent && p.Input != HartreeFock && p.Input != KohnSham:
		return refuse("input", "unknown name %q", p.Input)
	case p.Input == SelfConsistent && !known(p.SelfEnergy):
		return refuse("input", "a self-consistent input needs a SelfEnergy, not %q", p.SelfEnergy)
	}
	return nil
}

// check returns the equations of the input and of the functional. Those of a vertex have only its mean field.
func (p *Problem) check() (source, own *theory.Problem, err error) {
	switch {
	case p.vertex() && (p.Model.Momenta() > 0 || p.Model.Bethe()):
		return nil, nil, refuse("functional", "%s needs a finite system; take a ring or a periodic cluster", p.Functional)
	case p.vertex() && descriptor.FeaturesOf(p.Model, p.Initial)&(descriptor.Spinors|descriptor.Pairing) != 0:
		return nil, nil, refuse("functional", "%s takes no spinors or pairing", p.Functional)
	case p.Model.Bethe() && p.Input != SelfConsistent:
		return nil, nil, refuse("input", "the Bethe lattice has a grand potential only on the self-consistent G")
	case p.Input == KohnSham && p.Model.Molecule() != nil:
		return nil, nil, refuse("input", "a Kohn-Sham potential is local in space, and the integrals of a molecule do not say what is local; set this to %q", HartreeFock)
	case p.Input == KohnSham && !descriptor.Plain(p.Model, p.Initial):
		return nil, nil, refuse("input", "the Kohn-Sham potential is for a finite lattice with equal spins; set this to %q, which is the same G if there is no V", HartreeFock)
	}
	name := HartreeFock
	if p.Input == SelfConsistent {
		name = p.SelfEnergy
	}
	source, err = p.equations(name, p.Local)
	if err != nil {
		return nil, nil, err
	}
	if p.vertex() {
		own, err = p.equations(HartreeFock, false)
	} else {
		own, err = p.equations(p.Functional, p.Local)
	}
	return source, own, err
}

func refuse(key, format string, args ...any) error {
	return &model.Error{Key: "equilibrium." + key, Reason: fmt.Sprintf(format, args...)}
}

// fits refuses what would not fit into the memory.
func (p *Problem) fits(source, own *theory.Problem) error {
	const copies = 30 // of a function: its rows, its frequencies, and the iterates of a self-consistent one
	elements := 0.0
	for _, t := range []*theory.Problem{source, own} {
		sum := 0.0
		for _, f := range t.Functions() {
			sum += copies * float64(f.Set.Count) * float64(f.N) * float64(f.N)
		}
		if t.Dynamic() {
			elements = max(elements, sum)
		}
	}
	if p.vertex() {
		elements += pairElements(own.System())
	}
	if elements == 0 {
		return nil
	}
	if need, have := 16*elements*float64(own.Thermal(p.Tolerance, p.pool).ExpectedRank()), machine.Available(); need > have.Bytes {
		return refuse("functional", "%s on %d orbitals needs %s of memory, but %v; take a smaller system, or another functional",
			p.Functional, p.Model.Sites(), machine.Bytes(need), have)
	}
	return nil
}

// Solve finds the input, and evaluates the functional on it. Errors of the input are *model.Error.
func (p *Problem) Solve(ctx context.Context) (*Result, error) {
	p.pool, p.Tolerance = parallel.New(p.Threads), cmp.Or(p.Tolerance, kadanoffbaym.Options{}.WithDefaults().BasisTolerance)
	if err := cmp.Or(p.Initial.Validate(p.Model), p.checkNames()); err != nil {
		return nil, err
	}
	source, own, err := p.check()
	if err == nil {
		err = p.fits(source, own)
	}
	if err != nil {
		return nil, err
	}
	in, state, err := p.prepare(ctx, source, own)
	if err != nil {
		return nil, err
	}
	r := &Result{State: state, Electrons: p.electrons(state)}
	if err := p.evaluate(ctx, own, in, r); err != nil {
		return nil, err
	}
	if p.Initial.Electrons == 0 { // a Kohn-Sham ground state has moved μ within the gap
		shift := (in.mu - p.Initial.Mu) * r.Electrons
		r.State.Mu, r.Klein, r.LuttingerWard = p.Initial.Mu, r.Klein+shift, r.LuttingerWard+shift
	}
	return r, nil
}

// electrons is the number of a state, without the error of its iteration where that is known.
func (p *Problem) electrons(state propagate.Equilibrium) float64 {
	cells := float64(max(1, p.Model.Momenta()))
	switch {
	case p.Initial.Electrons != 0:
		return p.Initial.Electrons
	case p.ground():
		return math.Round(state.Electrons*cells) / cells
	}
	return state.Electrons
}

func (p *Problem) ground() bool { return math.IsInf(p.Initial.Beta, 1) }
