package job

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/kadanoffbaym/functional"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Forms are the values of one potential. One that is not known is nil.
type Forms struct {
	Klein         *float64 `json:"klein"`
	LuttingerWard *float64 `json:"luttinger_ward"`
	Exact         *float64 `json:"exact"`
}

// GrandPotential is Ω, with what it was evaluated from, or the reason why it is absent.
type GrandPotential struct {
	Forms
	Functional string `json:"functional,omitempty"`
	Input      string `json:"input,omitempty"`
	Absent     string `json:"absent,omitempty"`
}

// Potentials are the thermodynamic ones of an initial state.
type Potentials struct {
	GrandPotential  GrandPotential `json:"grand_potential"`
	FreeEnergy      Forms          `json:"free_energy"`      // Ω + μN, which is the energy of a ground state
	GalitskiiMigdal *float64       `json:"galitskii_migdal"` // the energy with the functional's self-energy on the input

	ground bool
}

// smallGround is the most sites whose exact ground state is found unasked.
const smallGround = 8

// readExact reports whether the exact values are wanted. After it, call the file's Err.
func readExact(f *runfile.File) bool {
	t, possible := f.Equilibrium(), descriptor.Exact.Check(f.Model, f.Initial) == nil && manybody.Check(f.Model, f.Initial) == nil
	wanted := t.Boolean("exact", possible && f.Model.Sites() <= smallGround)
	if wanted && !possible {
		t.Fail("exact", "an exact solution needs a finite system of at most %d sites, or %d at beta = inf", manybody.MaxThermalSites, manybody.MaxGroundSites)
	}
	var tooLarge *model.Error
	if wanted && possible && errors.As(manybody.Fits(f.Model, f.Initial, 0), &tooLarge) {
		t.Fail("exact", "%s, or set this to false", tooLarge.Reason)
	}
	return wanted
}

// setFunctional takes the values of a problem.
func (p *Potentials) setFunctional(problem *functional.Problem, r *functional.Result) {
	p.GrandPotential.Functional, p.GrandPotential.Input = problem.Functional, problem.Input
	if r.Undefined != nil {
		p.GrandPotential.Absent = r.Undefined.Error()
		return
	}
	klein, luttingerWard := r.Klein+r.State.Mu*r.Electrons, r.LuttingerWard+r.State.Mu*r.Electrons
	p.GrandPotential.Forms = Forms{Klein: &r.Klein, LuttingerWard: &r.LuttingerWard}
	p.FreeEnergy, p.GalitskiiMigdal = Forms{Klein: &klein, LuttingerWard: &luttingerWard}, &r.GalitskiiMigdal
}

// addExact gives Ω at the same μ, and the free energy of the same number.
func (p *Potentials) addExact(ctx context.Context, f *runfile.File, mu, electrons float64, pool *parallel.Pool) error {
	grand, free, err := manybody.Potentials(ctx, f.Model, f.Initial, mu, electrons, pool)
	p.GrandPotential.Exact, p.FreeEnergy.Exact = &grand, &free
	return err
}

// setExactState is for the exact G, on which both forms have the exact value.
func (p *Potentials) setExactState(ctx context.Context, f *runfile.File, e propagate.Equilibrium, pool *parallel.Pool) (err error) {
	grand, free := e.Energy-e.Mu*e.Electrons, e.Energy
	if !p.ground {
		grand, free, err = manybody.Potentials(ctx, f.Model, f.Initial, e.Mu, e.Electrons, pool)
	}
	p.GrandPotential = GrandPotential{Forms: Forms{&grand, &grand, &grand}, Functional: "exact", Input: functional.SelfConsistent}
	p.FreeEnergy, p.GalitskiiMigdal = (Forms{&free, &free, &free}), &e.Energy
	if math.IsNaN(e.Mu) {
		p.GrandPotential = GrandPotential{Absent: "an exact ground state of a given number has no chemical potential"}
	}
	return err
}

// convert turns the values into the run file's unit of energy.
func (p *Potentials) convert(hbar float64) {
	g, f := &p.GrandPotential, &p.FreeEnergy
	for _, value := range []**float64{&g.Klein, &g.LuttingerWard, &g.Exact, &f.Klein, &f.LuttingerWard, &f.Exact, &p.GalitskiiMigdal} {
		if *value != nil {
			*value = new(hbar * **value)
		}
	}
}

func (p *Potentials) text() string {
	g, free := p.GrandPotential, "free energy"
	if g.Absent != "" {
		return "\nno grand potential: " + g.Absent + "\n"
	}
	if p.ground {
		free = "energy, Omega + mu N"
	}
	rows := []string{"\tgrand potential\t" + free}
	row := func(name string, grand, free *float64) {
		if grand != nil {
			rows = append(rows, fmt.Sprintf("%s\t%.12g\t%.12g", name, *grand, *free))
		}
	}
	if g.Functional != "exact" {
		row("Klein", g.Klein, p.FreeEnergy.Klein)
		row("Luttinger-Ward", g.LuttingerWard, p.FreeEnergy.LuttingerWard)
	}
	row("exact", g.Exact, p.FreeEnergy.Exact)
	about := output.Columns("functional\t"+g.Functional, "input G\t"+g.Input, fmt.Sprintf("Galitskii-Migdal energy\t%.12g", *p.GalitskiiMigdal))
	return "\n" + about + "\n" + output.Columns(rows...)
}

// inputMethod is the method whose state a problem's input is.
func inputMethod(p *functional.Problem, m descriptor.Descriptor) descriptor.Descriptor {
	switch p.Input {
	case functional.KohnSham:
		return descriptor.OEP
	case functional.HartreeFock:
		m.Name = functional.HartreeFock
	default:
		m.Name = p.SelfEnergy
	}
	return m
}
