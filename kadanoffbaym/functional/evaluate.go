package functional

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/thermal"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
)

// evaluation is a functional at work on one input. Its functions of τ are in the layout of input.sigma.
type evaluation struct {
	*Problem
	*input
	ctx    context.Context
	system *meanfield.System

	rho, g    []complex128
	matsubara *twotime.Matsubara
	traces    thermal.Traces
	bosons    *dlr.Sum
}

// correlation is Φc[G] with its self-energy, which is nil if there is none.
type correlation struct {
	phi   float64
	sigma []complex128

	energy float64 // that of Galitskii and Migdal
}

func (p *Problem) newEvaluation(ctx context.Context, own *theory.Problem, in *input) *evaluation {
	e := &evaluation{Problem: p, input: in, ctx: ctx, system: own.System()}
	e.traces = thermal.Traces{System: e.system, Basis: in.basis, Pool: p.pool}
	if in.basis == nil {
		n, eigen := e.system.N, linalg.NewEigen(e.system.N)
		e.rho = make([]complex128, e.system.Size())
		for at := 0; at < len(e.rho); at += n * n {
			eigen.Decompose(e.system.FromMu(in.field[at:][:n*n], in.mu))
			eigen.Function(e.rho[at:], func(level float64) float64 { return dlr.Fermi(in.beta * (level - in.mu)) })
		}
		return e
	}
	e.matsubara = twotime.NewMatsubara(own.Build, in.basis, in.mu, p.pool)
	e.traces.Fermions, e.bosons = dlr.NewSum(in.basis, dlr.Fermions), dlr.NewSum(in.basis, dlr.Bosons)
	e.g = make([]complex128, e.matsubara.Length())
	e.matsubara.Solve(e.g, in.field, in.sigma, in.mu)
	e.rho = e.matsubara.Density(e.g)
	return e
}

// evaluate fills in the values of a result.
func (p *Problem) evaluate(ctx context.Context, own *theory.Problem, in *input, r *Result) (err error) {
	e, c := p.newEvaluation(ctx, own, in), correlation{}
	if p.vertex() {
		c, err = e.ofVertex()
	} else if own.Dynamic() {
		c, err = e.ofSelfEnergy()
	}
	if errors.As(err, new(*undefined)) {
		r.Undefined = err
		return nil
	} else if err != nil {
		return err
	}
	field := make([]complex128, len(e.rho))
	e.system.Field(field, e.rho)
	energy := (e.mean(e.system.OneBody()) + e.mean(field)) / 2 // tr(h ρ) + Φ_HF
	if molecule := p.Model.Molecule(); molecule != nil {
		energy += molecule.Core
	}
	r.Klein = energy + c.phi + e.legendre(in.field, in.sigma)
	r.LuttingerWard = energy + c.phi + e.legendre(field, c.sigma)
	r.GalitskiiMigdal = energy + c.energy
	if split := math.Abs(r.Klein - r.LuttingerWard); c.sigma != nil && split > max(math.Abs(c.phi)/2, 1e-8*max(1, math.Abs(r.Klein))) {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the two forms differ by %.3g, against a correlation part of %.3g: "+
			"this G is too far from self-consistency to trust either; try a self-consistent input", p.Model.Hbar()*split, p.Model.Hbar()*c.phi))
	}
	if p.ground() && !e.keepsTheGap(field, c.sigma) {
		r.Warnings = append(r.Warnings, "the self-energy of this G moves a level to or across the chemical potential, so the Luttinger-Ward value is not that of this number of electrons")
	}
	return ctx.Err()
}

// mean is tr(a ρ).
func (e *evaluation) mean(a []complex128) float64 { return e.system.Expectation(a, e.rho) }

// legendre is the part of F[Σ, G] that depends on Σ, for the field h + S:
//
//	-(1/β) Σ_a ln(1 + exp(-β e_a)) - Tr ln(1 - g Σc) - tr((h + S) ρ) - Tr(Σc G)
func (e *evaluation) legendre(field, sigma []complex128) float64 {
	value := e.traces.Free(field, e.beta, e.mu) - e.mean(field)
	if sigma == nil {
		return value
	}
	logarithm := e.traces.Logarithm(e.ctx, field, sigma, e.mu)
	if e.vertex() { // its Σc(τ) is not Hermitian, and the adjoint gives the negative frequencies
		adjoint := make([]complex128, len(sigma))
		for at := 0; at < len(sigma); at += e.system.N * e.system.N {
			linalg.Adjoint(e.system.N, adjoint[at:], sigma[at:], 1)
		}
		logarithm = (logarithm + e.traces.Logarithm(e.ctx, field, adjoint, e.mu)) / 2
	}
	return value - logarithm - e.traces.Trace(sigma, e.g)
}

// keepsTheGap reports whether h + Σ(μ) has as many levels below μ as G, and none so near it as to feel
// the temperature that stands for zero.
func (e *evaluation) keepsTheGap(field, sigma []complex128) bool {
	n, total := e.system.N, slices.Clone(field)
	for block := 0; block < e.system.Blocks() && sigma != nil; block++ {
		kernel.Axpy(total[block*n*n:][:n*n], 1, e.traces.Fermions.At(e.traces.Line(sigma, block), 0))
	}
	filled := 0.0
	for _, level := range e.system.Levels(e.system.FromMu(total, e.mu)) {
		filled += dlr.Fermi(e.beta * (level - e.mu))
		if e.beta*math.Abs(level-e.mu) < 16 {
			return false
		}
	}
	for at := 0; at < len(e.rho); at += n * n {
		filled -= real(linalg.Trace(n, e.rho[at:]))
	}
	return math.Abs(e.system.Weight()*filled) < e.system.Weight()/2
}
