// Package vxc steps Green functions point-wise in time under a dynamical exchange-correlation
// field, with no memory integral (Aryasetiawan, Density-Functional Green Function Theory):
//
//	i ∂_t G≷(t,t') = (h + V_H) G≷ + F≷,     F_ij = Vxc_ij G_ij
//	dρ/dt = -i [h + V_H, ρ] - F<(t,t) - F<(t,t)†
//
// Vxc has poles where G vanishes, so the engine works with the product F, which has none. The
// error is O(dt⁶). Densities take time linear in the steps and constant memory; each t' that is
// asked for adds two independent equations, which run in parallel. V_H has the U of the opposite
// spin alone, U n/2 if the spins are alike. If they differ, each has its own G and field, as has each k point.
// Spinors and pairs have one over the rows of their basis, and V_H has all of the mean field of U.
package vxc

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Field is Exchange, Exact, MatrixProduct, SecondOrder, Windows, Tiles or Dimer, or a Custom one of your own.
type Field interface {
	descriptor() descriptor.Descriptor
	// source checks that the field suits the problem. It does no costly work.
	source(p *problem) (source, traits, error)
}

// Options are the settings of a Stepper.
type Options struct {
	// Sampling says which parts of G and of the field go into the slices.
	Sampling propagate.Sampling
	// Threads is the number of cores to use; the results do not depend on it. Default: all.
	Threads int
}

// problem is what a field is applied to.
type problem struct {
	model    *model.Model
	n        int     // the rows of a block
	frame    float64 // the μ that h is counted from in a Nambu basis
	bonds    []model.Bond
	basis    *basis.Basis
	initial  model.Initial
	grid     contour.Grid
	sampling propagate.Sampling
	pool     *parallel.Pool
}

// system returns the undriven mean-field theory.
func (p *problem) system() *meanfield.System {
	s := meanfield.NewSystem(p.model, p.basis.Kind)
	s.SetFrame(p.frame)
	return s
}

// setFrame takes the μ of the initial state, which is NaN for given occupations.
func (p *problem) setFrame(mu float64) {
	p.frame = mu
	if math.IsNaN(mu) {
		p.frame = p.initial.Mu
	}
}

// ofDensities reports whether the model is finite, with spins that do not mix and an interaction between densities. Then the field is the
// potential of a hole, and h has no elements beside its bonds.
func (p *problem) ofDensities() bool {
	return !p.basis.Mixed() && p.model.Momenta() == 0 && p.model.Shells() == nil && p.model.Molecule() == nil
}

// equation returns the equation of motion under a field that on such a model has only some bonds.
func (p *problem) equation(bonds []model.Bond) timelocal.Equation {
	if p.ofDensities() {
		return timelocal.Sparse(p.n, bonds)
	}
	return timelocal.Equation{N: p.n}
}

// traits are what is known of a field before it starts.
type traits struct {
	guarantees, audited propagate.Laws
	advice              []string
	cost                propagate.Cost // beyond the engine's own

	exchange  bool // it reads the stage's Σx
	local     bool // F is a function of the present G and ρ, and of nothing else
	hole      bool // its lines have addHole
	imaginary bool // it gives the imaginary branch
	electrons bool // its equal-time F in a Nambu basis leaves out the vacuum
	anchored  bool // the undriven slope at t = 0 is taken off the equation for ρ

	columns    []string // of the observables; the source is then a reporter
	other      Field    // if not nil, it runs alongside to estimate the error
	difference string   // the name of that estimate
}

// A line is the field along the diagonal t = t', or along one branch at a fixed t'. It may have
// variables of its own, aux, which are integrated together with G.
type line interface {
	// auxLength is known once the line has begun or is restored.
	auxLength() int
	// advance moves what the line does not leave to the integrator across a step, and keeps it
	// for each node of the step.
	advance(from, to float64) error
	// product adds F to f, which is zero, and sets the derivative of aux.
	product(st *stage, f, g, aux, auxSlope []complex128)
	// addHole adds the hole times G, in the layout of propagate.Sample.
	addHole(st *stage, hole [2][]complex128, g, aux []complex128)
	// auditHole returns the residuals of the hole's laws against the propagated g.
	auditHole(st *stage, g []complex128) (sum, onTop float64)

	state() []propagate.Array
	restore(c *packing.Cursor)
}

// A solution is a line that knows G itself, so that the engine has nothing to integrate.
type solution interface {
	// green returns G of a sector at the end of the last step.
	green(sector int) []complex128
}

// A switcher is a source with a state of its own, which takes the model's kick and its driven Hamiltonian at t = 0.
type switcher interface{ switchOn(aux []complex128) }

// A turner is a source whose variables a later kick must act on.
type turner interface {
	turn(aux, unitary []complex128)
}

// A reporter is a source with observables of its own.
type reporter interface{ report(values []float64) }

// A column is a line at a fixed t'.
type column interface {
	line
	// begin sets the line up at t = t', and returns its aux.
	begin(st *stage) []complex128
}

// A source is a field at work. It is itself the line along the diagonal, where g is iρ, for the stage of any sector.
type source interface {
	line
	start(ctx context.Context) (origin, error)
	column(branch contour.Branch, block int) column
	// correlation is the double occupancy beyond n↑ n↓.
	correlation(st *stage, site int) float64
	// kicked returns an independent copy after exp(-i Σ angle_i n_i), and applies that to aux.
	kicked(angles []float64, aux []complex128) (source, error)
}

// origin is an initial state.
type origin struct {
	rho, aux  []complex128
	mu        float64
	imaginary []propagate.Sample // if they were asked for
}

// plain has the methods of a line without memory, variables or hole.
type plain struct{}

func (plain) auxLength() int                                         { return 0 }
func (plain) advance(_, _ float64) error                             { return nil }
func (plain) addHole(_ *stage, _ [2][]complex128, _, _ []complex128) {}
func (plain) auditHole(*stage, []complex128) (sum, onTop float64)    { return 0, 0 }
func (plain) state() []propagate.Array                               { return nil }
func (plain) restore(*packing.Cursor)                                {}
func (plain) begin(*stage) []complex128                              { return nil }

func (Exchange) descriptor() descriptor.Descriptor      { return descriptor.ExchangeField }
func (Exact) descriptor() descriptor.Descriptor         { return descriptor.ExactField }
func (MatrixProduct) descriptor() descriptor.Descriptor { return descriptor.MatrixProductField }
func (SecondOrder) descriptor() descriptor.Descriptor   { return descriptor.SecondOrderField }
func (Windows) descriptor() descriptor.Descriptor       { return descriptor.WindowsField }
func (Tiles) descriptor() descriptor.Descriptor         { return descriptor.TilesField }
func (Dimer) descriptor() descriptor.Descriptor         { return descriptor.DimerField }
func (Custom) descriptor() descriptor.Descriptor        { return descriptor.FormulaField }
